"""Nodal stresses, their peaks and the estimate of their error."""

import launch
import numpy as np
import pytest
from forward_samples import RUBBER, SLIDES, bar, block, end, nominal_stress
from solving import solve
from support.analytic.tube_stress import tube_stresses

NEO = {"model": "neo-hooke", "mu": 1.0}
CELLS = ["hexahedron", "tetrahedron"]


def section(cells, boundary, cell="quadrilateral", hypothesis="plane-strain", **shape):
    rectangle = {"size": [2, 1], "cells": cells, "cell": cell} | shape
    return {
        "mesh": {"rectangle": rectangle, "hypothesis": hypothesis},
        "material": NEO,
        "boundary": boundary,
    }


def held(on, **moves):
    return {"on": on, "displacement": {"x": 0, "y": 0} | moves}


@pytest.mark.parametrize("cell", ["quadrilateral", "triangle"])
def test_the_bore_of_a_thick_tube_in_section(cell):
    ends = [{"on": side, "displacement": {"y": 0}} for side in ("ymin", "ymax")]
    shape = {"size": [1, 0.2], "origin": [1, 0]}
    case = section([10, 2], [*ends, {"on": "xmin", "pressure": 0.4}], cell, "axisymmetric", **shape)
    solution = solve(case | {"probe": [{"name": "bore", "at": [1, 0.13]}]})
    radial, axial, hoop = tube_stresses(1, 2, 1.0, 0.4, np.array(1.0))
    found = solution.probes["bore"]
    assert found["principal_stresses"] == pytest.approx([hoop, axial, radial], abs=0.01 * 0.4)
    assert found["cauchy_stress"][8] == pytest.approx(hoop, rel=0.01)
    peak = solution.peak_stresses["material"]["largest_principal"]
    assert (peak["value"], peak["at"][0]) == (pytest.approx(hoop, rel=0.01), pytest.approx(1))
    assert peak["error"] < 0.01 * hoop


def test_the_bore_of_a_thick_tube_in_3d():
    planes = {"bottom": "z", "top": "z", "symmetry_x": "x", "symmetry_y": "y"}
    sides = [{"on": name, "displacement": {axis: 0}} for name, axis in planes.items()]
    case = {"mesh": {"file": launch.ROOT / "meshes/tube.msh"}, "material": NEO}
    grid, frame = solve(case | {"boundary": [*sides, {"on": "inner", "pressure": 0.4}]}).fields()
    at_bore = frame.point_data["nodal_principal_stresses"][np.hypot(*grid.points.T[:2]) < 1.001]
    np.testing.assert_allclose(
        at_bore / tube_stresses(1, 2, 1.0, 0.4, np.array(1.0))[::-1], 1, 0.01
    )


@pytest.mark.parametrize("cell", CELLS)
def test_each_material_keeps_its_own_stress_up_to_their_joint(cell):
    layer = {"name": "stiff", "on": {"box": {"lower": [0, 0, 0], "upper": [1, 1, 1]}}}
    layer["material"] = RUBBER | {"mu": 10 * RUBBER["mu"]}
    pulled = [*SLIDES, {"on": "zmax", "displacement": {"z": 0.5}}]
    solution = solve(block(RUBBER, pulled, 1, cell, region=[layer]))
    grid, frame = solution.fields()
    stress = 1.5 * nominal_stress(RUBBER, 1.5)
    expected = stress * (1 + 9 * frame.cell_data["region"])
    assert (
        pytest.approx(np.tile(expected, (grid.cells.shape[1], 1)))
        == frame.point_data["nodal_von_mises"][grid.cells].T
    )
    peaks = {name: each["von_mises"]["value"] for name, each in solution.peak_stresses.items()}
    assert peaks == pytest.approx({"material": stress, "stiff": 10 * stress})
    assert (solution.stress_error < 1e-7, solution.warnings) == (True, [])


@pytest.mark.parametrize("degree", [1, 2])
def test_the_stress_at_the_ends_of_a_bar(degree):
    solution = solve(bar({"model": "linear", "E": 1e6}, degree=degree))
    assert solution.probes["tip"]["von_mises"] == pytest.approx(5, rel=1e-3)
    assert solution.peak_stresses["material"]["von_mises"]["value"] == pytest.approx(25, rel=1e-3)


@pytest.mark.parametrize("turn", [0, 60])
def test_a_body_free_of_stress_has_no_error(turn):
    solution = solve(block(RUBBER, [end(rotation={"axis": [1, 2, 3], "degrees": turn})], 1))
    assert (solution.stress_error < 0.01, solution.warnings) == (True, [])


@pytest.mark.parametrize("cell", ["quadrilateral", "triangle"])
def test_the_estimate_falls_despite_sharp_corners_and_marks_them(cell):
    squeezed = [held("ymin"), held("ymax", y=-0.15)]
    coarse, fine = (solve(section([2 * n, n], squeezed, cell)) for n in (4, 8))
    assert fine.stress_error < 0.65 * coarse.stress_error
    assert coarse.warnings == fine.warnings == []
    peak = fine.peak_stresses["material"]["von_mises"]
    assert peak["error"] > 0.05 * peak["value"]
    grid, frame = fine.fields()
    worst = grid.points[grid.cells[frame.cell_data["stress_error"].argmax()]]
    assert np.abs(worst[:, :2] - [1, 0.5]).max(axis=0) == pytest.approx([1, 0.5])


def test_a_mesh_that_is_too_stiff_by_a_tenth_gets_a_warning():
    bent = [held("xmin"), end(traction=[0, 0.002])]
    coarse, fine = (solve(section(n, bent, "triangle", size=[20, 1])) for n in ([6, 2], [40, 2]))
    assert coarse.mean_displacements["xmax"][1] < 0.92 * fine.mean_displacements["xmax"][1]
    assert any("too coarse" in each for each in coarse.warnings)
    assert fine.warnings == []
