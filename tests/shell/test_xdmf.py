import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from launch import run
from read_results import read_xdmf
from vtkmodules import vtkCommonDataModel as vtk

from hyperbar.fem.results.frames import Frame, Grid
from hyperbar.report.xdmf import write_xdmf

# VTK's own reference cell, and its size after stretches of 2, 3 and 4 along the axes.
CELLS = {
    "line": (vtk.vtkLine, 2.0),
    "line3": (vtk.vtkQuadraticEdge, 2.0),
    "hexahedron": (vtk.vtkHexahedron, 24.0),
    "tetra10": (vtk.vtkQuadraticTetra, 4.0),
    "hexahedron27": (vtk.vtkTriQuadraticHexahedron, 24.0),
}
STRETCH = np.array([2.0, 3.0, 4.0])
ODD_NAMES = ["éprouvette 1", "a&b <c>", "at 12:30", "試験 100%"]


def two_cells(cell_type):
    cell = CELLS[cell_type][0]()
    nodes = np.array(cell.GetParametricCoords()).reshape(-1, 3)
    points = np.vstack([nodes, nodes + np.array([5.0, 0, 0])])
    return Grid(points, np.arange(len(points)).reshape(2, -1), cell_type)


def frame(grid, time=1.0):
    return Frame(
        time,
        {"displacement": time * grid.points * (STRETCH - 1), "p <&> é/:": grid.points[:, 0]},
        {"stress": time * np.arange(18.0).reshape(2, 9), "region": np.array([1, 2])},
    )


@pytest.mark.parametrize("cell_type", CELLS)
def test_vtk_reads_cells_and_fields_on_one_grid(tmp_path, cell_type):
    grid = two_cells(cell_type)
    written = frame(grid)
    write_xdmf(tmp_path / "u.xdmf", grid, [written])
    read = read_xdmf(tmp_path / "u.xdmf")
    np.testing.assert_array_equal(read.points[read.cells], grid.points[grid.cells])
    np.testing.assert_equal(read.point_data, written.point_data)
    np.testing.assert_equal(read.cell_data, written.cell_data)
    assert read.sizes(warp="displacement") == pytest.approx([CELLS[cell_type][1]] * 2)


def test_several_frames_are_a_time_series(tmp_path):
    grid = two_cells("tetra10")
    write_xdmf(tmp_path / "u.xdmf", grid, [frame(grid, time) for time in (0.0, 0.25, 1.0)])
    read = read_xdmf(tmp_path / "u.xdmf", frame=1)
    assert read.times == (0.0, 0.25, 1.0)
    assert read.cell_data["stress"][1, 8] == 17 / 4


@pytest.mark.parametrize("name", ODD_NAMES)
def test_odd_names_and_a_moved_folder(tmp_path, name):
    grid = two_cells("hexahedron")
    (tmp_path / "first").mkdir()
    write_xdmf(tmp_path / "first" / f"{name}.xdmf", grid, [frame(grid)])
    folder = (tmp_path / "first").rename(tmp_path / "résultats 2")
    assert read_xdmf(folder / f"{name}.xdmf").sizes().sum() == pytest.approx(2)


@pytest.mark.parametrize("values", [[1.0, np.nan], [np.inf, 1.0], [1.0], np.ones((2, 2))])
def test_a_bad_field_is_refused_before_anything_is_written(tmp_path, values):
    with pytest.raises(ValueError, match="'J'"):
        write_xdmf(tmp_path / "u.xdmf", two_cells("line"), [Frame(1, {}, {"J": np.array(values)})])
    assert not list(tmp_path.iterdir())


def test_other_data_get_another_hdf5_file(tmp_path):
    grid = two_cells("line")
    for time in (1.0, 1.0, 0.5):
        write_xdmf(tmp_path / "u.xdmf", grid, [frame(grid, time)])
    assert len(list(tmp_path.glob("*.h5"))) == 2


@pytest.mark.skipif(not shutil.which("pvpython"), reason="ParaView is not installed")
def test_paraview_warps_every_cell_type_with_each_of_its_readers(tmp_path):
    files = {}
    for index, cell_type in enumerate(CELLS):
        grid, path = two_cells(cell_type), tmp_path / f"{ODD_NAMES[index % 4]} {index}.xdmf"
        write_xdmf(path, grid, [frame(grid, time) for time in (0.5, 1.0)[index % 2 :]])
        files[str(path)] = grid
    script = Path(__file__).with_name("read_in_paraview.py")
    # ParaView's Python is the system's, and finds its library through PATH.
    environment = {**os.environ, "PATH": os.defpath}
    done = run(shutil.which("pvpython"), script, *files, env=environment)
    assert done.returncode == 0, done.stderr
    for path, grid in files.items():
        for seen in json.loads(done.stdout.splitlines()[-1])[path]:
            assert seen["size"] == pytest.approx(2 * CELLS[grid.cell_type][1])
            np.testing.assert_allclose(seen["first cell"], grid.points[grid.cells[0]] * STRETCH)
            assert seen["point fields"] == ["displacement", "p <&> é/:"]
            assert seen["cell fields"] == ["region", "stress"]
