"""Input that is too large is refused before the memory for it is spent."""

import resource

import h5py
import launch
import openpyxl
import pytest

import hyperbar
from hyperbar.labdata.tables import file as tables

FIT = "--model", "neo-hooke", "--mode", "uniaxial"


def in_two_gigabytes(*arguments, cwd):
    def limit():
        resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))

    done = launch.hyperbar(*arguments, cwd=cwd, preexec_fn=limit)
    assert done.returncode == 2, done.stderr
    return done.stderr


def test_too_many_cells(tmp_path):
    with h5py.File(tmp_path / "big.h5", "w") as file:
        file.create_dataset("c", (60_000_000, 4), "i8")
        file.create_dataset("x", (11_000_000, 3), "f8")
    (tmp_path / "big.xdmf").write_text(
        '<Xdmf Version="3.0"><Domain><Grid><Topology TopologyType="Tetrahedron">'
        '<DataItem Dimensions="60000000 4" Format="HDF" NumberType="Int">big.h5:/c</DataItem>'
        '</Topology><Geometry GeometryType="XYZ">'
        '<DataItem Dimensions="11000000 3" Format="HDF">big.h5:/x</DataItem>'
        "</Geometry></Grid></Domain></Xdmf>"
    )
    said = in_two_gigabytes("inspect", "big.xdmf", cwd=tmp_path)
    assert "60,000,000 cells are over the limit of 50,000,000" in said


def test_too_many_rows(tmp_path):
    (tmp_path / "a.csv").write_text("stretch,nominal stress\n" + "1.5,0.75\n" * 6_000_000)
    assert "more than 5,000,000 rows" in in_two_gigabytes("fit", "a.csv", *FIT, cwd=tmp_path)


def test_rows_keep_to_the_start_of_a_file_that_is_too_long(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "MAX_DATA_ROWS", 100)
    (tmp_path / "a.csv").write_text("stretch,nominal stress\n1,0\n2,1.75\n" + "2,9\n" * 20_000)
    data = {"file": tmp_path / "a.csv", "mode": "uniaxial", "rows": [1, 3]}
    found = hyperbar.fit({"material": {"model": "neo-hooke"}, "data": [data]})
    assert found.parameters["mu"] == pytest.approx(1)


def test_a_stray_cell_in_the_far_corner_of_a_sheet(tmp_path):
    book = openpyxl.Workbook()
    for row in ["stretch", "nominal stress"], [1, 0], [2, 1.75]:
        book.active.append(row)
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    assert "so far from the others" in in_two_gigabytes("fit", "a.xlsx", *FIT, cwd=tmp_path)
