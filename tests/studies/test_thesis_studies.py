import os

import numpy as np
import pytest
from launch import ROOT, python
from study_runs import column, read, run_quick

pytestmark = pytest.mark.slow


def test_worked_examples(tmp_path):
    run_quick("worked_examples", tmp_path)
    cubic, beam = tmp_path / "cubic.csv", tmp_path / "cantilever.csv"
    # Newton and ENR arrive two rows before the secant method.
    assert column(cubic, "newton", gaps=2) == pytest.approx([2, 1.429, 1.128, 1.017, 1], abs=5e-4)
    for method, gaps in (("secant", 0), ("enr", 2)):
        assert column(cubic, method, gaps=gaps)[-1] == pytest.approx(1, abs=1e-3)
    assert column(beam, "gn") == pytest.approx([2000, 2290.541, 2338.880, 2339.921], abs=1e-3)
    assert (tmp_path / "cantilever.png").read_bytes().startswith(b"\x89PNG")


def test_basins(tmp_path):
    run_quick("basins", tmp_path)
    table = tmp_path / "basins.csv"
    published = [row for row in read(table) if row["published"]]
    assert len(published) == 28
    for row in published:
        assert float(row["coverage"]) == pytest.approx(float(row["published"]), abs=5), row
    assert min(column(table, "coverage", method="enr-restarted")) > 95
    assert column(table, "coverage", method="hybr", system="cubic")[0] > 90
    last = read(tmp_path / "diagonal_secant_path.csv")[-1]
    assert complex(float(last["x0"]), float(last["x1"])) ** 3 == pytest.approx(1, abs=1e-4)


def test_minimisation_on_one_rank_and_on_two(tmp_path):
    one, two = tmp_path / "one", tmp_path / "two"
    run_quick("minimisation", one)
    assert run_quick("minimisation", two, ranks=2).count("Coverage in %") == 1
    for name in ("runs.csv", "convergence.csv"):
        assert read(one / name) == read(two / name)

    runs, summary = one / "runs.csv", one / "minimisation.csv"
    for key in ("iterations", "cost"):
        gn, cgn = (column(runs, key, problem="linear", method=name) for name in ("gn", "cgn"))
        assert gn == cgn
    # From far away, round-off in the first step can call for a second.
    assert set(column(runs, "iterations", problem="linear", distance="0.1")) == {1}
    assert max(column(runs, "iterations", problem="linear")) <= 2
    for problem in ("polynomial", "power", "decay"):
        gn, cgn, _ = column(summary, "iterations", problem=problem)
        assert cgn < gn
    # Far from the minimum GN is Newton's method on θ³, which takes a third off at each step.
    errors = column(one / "convergence.csv", "error", method="gn")
    assert 0.5 < errors[5] / errors[4] < 2 / 3 + 0.01
    assert errors[-1] < 1e-6


def test_nist(tmp_path, reference_data):
    run_quick("nist", tmp_path)
    rows = read(tmp_path / "nist.csv", method="cgn-damped")
    assert len(rows) == 2 * len(list((reference_data / "nist").glob("*.dat")))
    assert min(float(row["digits"]) for row in rows) >= 4
    for row in rows:
        # Lanczos1's residuals are round-off, and so are its certified deviations.
        assert float(row["standard_error_digits"]) >= (2 if row["problem"] == "Lanczos1" else 4)
    assert np.all(np.array(column(tmp_path / "summary.csv", "solved")) >= 30)


def test_nist_is_skipped_with_a_reason_without_its_data(tmp_path):
    bare = {key: value for key, value in os.environ.items() if key != "HYPERBAR_REFERENCE_DATA"}
    assert "skipped, because HYPERBAR_REFERENCE_DATA" in run_quick("nist", tmp_path, env=bare)


def test_an_unusable_folder_is_bad_input_on_every_rank(tmp_path):
    (tmp_path / "file").touch()
    done = python(ROOT / "studies/worked_examples.py", "--out", tmp_path / "file", ranks=2)
    assert done.returncode == 2
    assert done.stderr.count("Choose another folder") == 1
