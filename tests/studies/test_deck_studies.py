import shutil

import pytest
from study_runs import column, read, run_quick

pytestmark = pytest.mark.slow


def test_febio_decks(tmp_path, reference_data):
    run_quick("febio_decks", tmp_path)
    assert max(map(abs, column(tmp_path / "decks.csv", "difference %", gaps=1))) < 1
    assert "tied-line" in read(tmp_path / "decks.csv", deck="co59")[0]["remark"]


@pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX's ccx")
def test_calculix_decks(tmp_path):
    run_quick("calculix_decks", tmp_path)
    assert max(column(tmp_path / "decks.csv", "reactions %")) < 0.1
    assert max(column(tmp_path / "decks.csv", "displacements %")) < 0.1


def test_deck_reading(tmp_path):
    run_quick("deck_reading", tmp_path)
    assert column(tmp_path / "reading.csv", "nodes") == [6**3, 9**3] * 2
