import pytest
from study_runs import column, run_quick

pytestmark = pytest.mark.slow


@pytest.mark.slow
def test_jobs(tmp_path):
    run_quick("jobs", tmp_path)
    errors = [abs(error) for error in column(tmp_path / "jobs.csv", "error")]
    for error, within in zip(errors, [1e-3, 1e-6, 0.07, 0.07, 2e-3, 2e-3], strict=True):
        assert error < within
    assert column(tmp_path / "random_contact_summary.csv", "converged") == [2]
