"""The verdict against Biot's, Euler's and Lévy's critical loads."""

import numpy as np
import pytest
from forward_samples import CLAMP, end
from solving import solve
from support.benchmark_cases import held
from support.section_cases import meshed

NEO = {"model": "neo-hooke", "mu": 1.0}
SLAB = {"size": [1, 1, 0.2], "cells": [8, 8, 1]}
SQUARE = {"size": [1, 1], "cells": [8, 8]}
MESHES = {
    "hexahedra": {"box": SLAB},
    "tetrahedra": {"box": SLAB | {"cell": "tetrahedron"}},
    "quadrilaterals": {"rectangle": SQUARE, "hypothesis": "plane-strain"},
    "triangles": {"rectangle": SQUARE | {"cell": "triangle"}, "hypothesis": "plane-strain"},
}


@pytest.mark.parametrize("bulk", [{}, {"K": 1000.0}], ids=["incompressible", "K"])
@pytest.mark.parametrize("name", MESHES)
def test_a_free_surface_wrinkles_at_biots_stretch(name, bulk):
    walls = [held("zmin", "z"), held("zmax", "z")] * ("box" in MESHES[name])
    stretches = (0.8, 1.02 * 0.5437, 0.98 * 0.5437)
    case = {
        "mesh": MESHES[name],
        "material": NEO | bulk,
        "boundary": [held("xmin", "x"), held("ymin", "y"), *walls, end(displacement={"x": -1})],
        "stage": [{"factors": {"xmax": 1 - each}} for each in stretches],
    }
    assert [each["stable"] for each in solve(case).stages.values()] == [True, True, False]


def column(share, cell="hexahedron", **solver):
    """Half of a pinned column, so that no clamp stiffens its root."""
    euler = np.pi**2 * 3 / 12 / (2 * 30) ** 2
    corner = held({"box": {"lower": [0, 0, 0], "upper": [0, 0, 0]}}, "y", "z")
    edge = held({"box": {"lower": [0, 1, 0], "upper": [0, 1, 0]}}, "z")
    return {
        "mesh": {"box": {"size": [30, 1, 1], "cells": [15, 1, 1], "cell": cell}},
        "material": NEO,
        "boundary": [held("xmin", "x"), corner, edge, end(traction=[-share * euler, 0, 0])],
        "solver": solver,
    }


@pytest.mark.parametrize("cell", ["hexahedron", "tetrahedron"])
def test_a_column_buckles_at_eulers_load(cell):
    assert [solve(column(share, cell)).stable for share in (0.98, 1.02)] == [True, False]


@pytest.mark.parametrize(
    "options",
    [
        {"pc_type": "lu"},
        {"pc_type": "lu", "pc_factor_mat_solver_type": "superlu_dist"},
        {"mat_mumps_icntl_13": 0},
        {"mat_mumps_cntl_4": 1e-9},
    ],
)
def test_the_verdict_does_not_depend_on_the_users_factorisation(options):
    solution = solve(column(1.5, petsc_options=options))
    assert solution.stable is False
    assert any("2 unstable modes" in each for each in solution.warnings)


@pytest.mark.parametrize(("share", "stable"), [(0.9, True), (1.1, False), (10, False)])
def test_a_ring_buckles_under_a_follower_pressure(share, stable, tmp_path):
    """A quarter of it, in plane stress, where the pressure has no potential: p = 3EI/R³."""
    script = """Point(1) = {9.75, 0, 0}; Point(2) = {10.25, 0, 0}; Line(1) = {1, 2};
        Transfinite Curve{1} = 2;
        made[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Curve{1}; Layers{24}; Recombine; };
        Physical Curve("outer") = {made[2]}; Physical Surface("ring") = {made[1]};"""
    pressure = share * 3 * 3 * 0.5**3 / 12 / 10**3
    case = {
        "mesh": {"file": meshed(tmp_path / "ring", script), "hypothesis": "plane-stress"},
        "material": NEO,
        "boundary": [held("xmin", "x"), held("ymin", "y"), {"on": "outer", "pressure": pressure}],
    }
    assert solve(case).stable is stable


def test_a_missing_verdict_has_a_reason():
    case = column(0.5, check_stability=False) | {"boundary": [CLAMP]}
    solution = solve(case)
    assert (solution.stable, solution.warnings) == (None, [])
    assert "check_stability" in solution.stability
