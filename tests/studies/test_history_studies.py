import pytest
from study_runs import column, run_quick

pytestmark = pytest.mark.slow


def test_history(tmp_path):
    run_quick("history", tmp_path)
    assert max(map(abs, column(tmp_path / "answers.csv", "error"))) < 5e-3
    assert max(column(tmp_path / "holds.csv", "increments")) <= 40
    assert max(column(tmp_path / "holds.csv", "force")) < 5e-3
    assert max(column(tmp_path / "random.csv", "force")) < 5e-3
    assert len(column(tmp_path / "cost.csv", "ratio")) == 3


def test_safeguards(tmp_path):
    run_quick("safeguards", tmp_path)
    table = tmp_path / "safeguards.csv"
    usual, without = (
        column(table, "stable", **{"switched off": name})
        for name in ("nothing", "reversal of a leaning column")
    )
    assert without < usual
