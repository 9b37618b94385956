import numpy as np
import pytest
from support.analytic.nist import digits, read_nist

from hyperbar import InputError, least_squares

SYNTHETIC = """Model:   2 Parameters (b1 and b2)

         y = b1 *
             exp[-b2*x]  +  e

  b1 =   1    2    3.0E+00  1.0E-01
  b2 =   4    5    0.0E+00  2.0E-01

Number of Observations:    2

Data:   y      x
      3.0E0   1E0
      2.5E0   2E0
"""


@pytest.mark.parametrize("encoding", ["ascii", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_reads_however_it_was_saved(tmp_path, encoding, newline):
    (tmp_path / "a.dat").write_text(SYNTHETIC, encoding, newline=newline)
    problem = read_nist(tmp_path / "a.dat")
    assert problem.starts.tolist() == [[1, 4], [2, 5]]
    assert problem.residual(problem.certified).tolist() == [0, 0.5]
    assert problem.jacobian(problem.certified) == pytest.approx(np.array([[1, -3], [1, -6]]))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("      2.5E0   2E0\n", "", "1 of its 2 observations"),
        ("exp[-b2*x]", "print(x)", "not arithmetic"),
        ("-b2", "-b7", "unknown name"),
        ("Data:", "", "not a whole NIST"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, old, new, message):
    (tmp_path / "a.dat").write_text(SYNTHETIC.replace(old, new))
    with pytest.raises(InputError, match=rf"a\.dat: .*{message}"):
        read_nist(tmp_path / "a.dat")


def test_every_problem_is_solved_without_a_jacobian(reference_data):
    problems = [read_nist(path) for path in (reference_data / "nist").glob("*.dat")]
    assert len(problems) >= 20
    for problem in problems:
        for start in problem.starts:
            result = least_squares(problem.residual, start)
            assert result.success, problem.name
            assert digits(result.x, problem.certified) >= 4, problem.name
