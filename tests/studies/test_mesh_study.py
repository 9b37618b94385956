import pytest
from study_runs import column, read, run_quick

pytestmark = pytest.mark.slow


def test_both_ways_load_the_same_mesh(tmp_path):
    run_quick("mesh_reading", tmp_path)
    table = tmp_path / "mesh_reading.csv"
    assert [row["read"] for row in read(table)] == ["whole", "slabs"]
    for key, count in {"cells": 6 * 4**3, "in region 2": 3 * 4**3, "on side 6": 2 * 4**2}.items():
        assert column(table, key) == [count, count]
    assert [len(row["peak MB, loaded"].split()) for row in read(table)] == [2, 2]
