import pytest
from study_runs import column, read


@pytest.fixture
def table(tmp_path):
    (path := tmp_path / "table.csv").write_text("method,error\na,1\na,\nb,2\nc,\n")
    return path


def test_empty_cells_fail_unless_they_are_allowed_for(table):
    assert column(table, "error", method="b") == [2]
    assert column(table, "error", gaps=2) == [1, 2]
    for options in ({"method": "a"}, {"gaps": 1}, {"method": "c", "gaps": 1}):
        with pytest.raises(AssertionError, match="empty cells"):
            column(table, "error", **options)


def test_an_empty_selection_fails(table):
    with pytest.raises(AssertionError, match="no row"):
        read(table, method="d")
    with pytest.raises(AssertionError, match="no row"):
        column(table, "error", method="d", gaps=1)
