import pytest
from study_runs import column, read, run_quick

pytestmark = pytest.mark.slow


def test_bar_inverse(tmp_path):
    run_quick("bar_inverse", tmp_path)
    table = tmp_path / "bar_inverse.csv"
    steps = {(row["problem"], row["method"]): float(row["iterations"]) for row in read(table)}
    assert set(column(table, "coverage", method="cgn-damped")) == {100}
    assert steps["linear law", "gn"] == steps["linear law", "cgn"] == 1
    assert steps["veronda-westmann bar", "cgn"] < steps["veronda-westmann bar", "gn"]


def test_identification(tmp_path):
    run_quick("identification", tmp_path)
    assert set(column(tmp_path / "far_starts.csv", "cgn-damped")) == {100}
    assert min(column(tmp_path / "coverage.csv", "covered")[:8]) >= 85
    found = read(tmp_path / "inclusion.csv")[1]
    names = ("A", "B", "inclusion.A", "inclusion.B")
    assert [float(found[name]) for name in names] == pytest.approx([1, 0.6, 4, 1.2], rel=0.03)


def test_history_fits(tmp_path):
    run_quick("history_fits", tmp_path)
    assert column(tmp_path / "optima.csv", "reached", data="all") == [2]
    assert set(column(tmp_path / "iterations.csv", "at_optimum", method="cgn-damped")) == {2}
    assert max(column(tmp_path / "in_a_model.csv", "greatest_gap_percent")) < 0.5
