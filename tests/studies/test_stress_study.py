import pytest
from study_runs import column, run_quick

pytestmark = pytest.mark.slow


def test_the_estimate_follows_the_true_error(tmp_path):
    run_quick("stress_error", tmp_path)
    ratios = column(tmp_path / "stress_error.csv", "ratio")
    assert len(ratios) == 8
    assert 0.7 < min(ratios) <= max(ratios) < 2.5
