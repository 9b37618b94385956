import pytest
from study_runs import column, read, run_quick

pytestmark = pytest.mark.slow


def test_contact(tmp_path):
    run_quick("contact", tmp_path)
    assert max(map(abs, column(tmp_path / "contact.csv", "error"))) < 5e-3


def test_random_contacts(tmp_path):
    run_quick("contact_random", tmp_path)
    assert column(tmp_path / "summary.csv", "converged", set="all") == [2]
    assert column(tmp_path / "halved_summary.csv", "converged") == [2]


def test_the_cost_of_contact(tmp_path):
    run_quick("contact_cost", tmp_path)
    assert [row["converged"].lower() for row in read(tmp_path / "cost.csv")] == ["true"] * 2
    assert column(tmp_path / "cost.csv", "area in contact", gaps=1)[0] > 0
