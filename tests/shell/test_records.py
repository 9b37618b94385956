import csv
import json
from dataclasses import dataclass
from enum import Enum
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from launch import python

from hyperbar.report.figures import figure, literal
from hyperbar.report.records import to_json, write_csv


def test_json_takes_numpy_and_our_own_types():
    @dataclass
    class Result:
        status: Enum
        values: np.ndarray

    result = Result(Enum("Status", {"OK": "ok"}).OK, np.array([[1.5, np.nan, -np.inf]]))
    record = {"result": result, np.int64(2): (np.True_, np.float32(0.5), Path("é"))}
    assert json.loads(to_json(record)) == {
        "result": {"status": "ok", "values": [[1.5, None, None]]},
        "2": [True, 0.5, "é"],
    }


@given(st.dictionaries(st.text(), st.lists(st.floats())))
def test_json_is_strict_and_loses_no_digit(record):
    expected = {key: [x if np.isfinite(x) else None for x in row] for key, row in record.items()}
    assert json.loads(to_json(record)) == expected


def test_csv_keeps_numbers_and_disarms_formulas(tmp_path):
    write_csv(tmp_path / "a.csv", ["=1+1", "a,b", " @x"], [[-0.1, np.nan, np.float64(1 / 3)]])
    with (tmp_path / "a.csv").open(newline="") as file:
        assert list(csv.reader(file)) == [["'=1+1", "a,b", "' @x"], ["-0.1", "", repr(1 / 3)]]


@pytest.mark.filterwarnings("error")
def test_labels_are_literal(tmp_path):
    labels = [r"$\nonsense$", "_first", "試験", "a\udce9"]
    with figure(tmp_path / "a.png") as drawing:
        axes = drawing.subplots()
        for label in labels:
            axes.plot([0, 1], label=literal(label))
        assert len(axes.legend().get_texts()) == len(labels)
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


def test_versions_lists_only_what_is_loaded():
    done = python("-c", "from hyperbar.report.records import versions; print(*versions())")
    assert done.stdout.split() == ["python", "hyperbar", "numpy"]
