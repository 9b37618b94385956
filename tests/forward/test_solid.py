import numpy as np
import pytest
from forward_samples import (
    CLAMP,
    RUBBER,
    SILICONE,
    SLIDES,
    TISSUE,
    bar,
    block,
    cell_data,
    end,
    nominal_stress,
    tip,
)
from launch import ROOT
from scipy.optimize import fsolve
from solving import fail_to_solve, solve
from support.benchmark_cases import pressed_block

CELLS = ["hexahedron", "tetrahedron"]


@pytest.mark.parametrize("cell", CELLS)
def test_homogeneous_tension_in_every_field(cell):
    traction = nominal_stress(RUBBER, 2.5)
    solution = solve(block(RUBBER, [*SLIDES, end(traction=[traction, 0, 0])], 1, cell))
    lateral, stress, fields = 2.5**-0.5, 2.5 * traction, cell_data(solution)
    np.testing.assert_allclose(tip(solution), [3, lateral - 1, lateral - 1], atol=1e-8)
    expected = {
        "cauchy_stress": np.diag([stress, 0, 0]).ravel(),
        "von_mises": stress,
        "pressure": -stress / 3,
        "principal_stretches": [2.5, lateral, lateral],
        "J": 1,
    }
    for name, value in expected.items():
        np.testing.assert_allclose(fields[name] - value, 0, atol=1e-6, err_msg=name)
    assert solution.reactions["xmin"] == pytest.approx([-traction, 0, 0])
    assert solution.applied_forces["xmax"] == pytest.approx([traction, 0, 0])
    assert solution.mean_displacements["xmax"] == pytest.approx([3, *[(lateral - 1) / 2] * 2])
    assert solution.stable is True


@pytest.mark.parametrize(("bulk", "unknowns"), [(2.0, 135), (500.0, 143)])
def test_a_bulk_modulus_in_3d_and_in_the_bar(bulk, unknowns):
    def stresses(stretches):
        axial, lateral = stretches
        J, I1 = axial * lateral**2, axial**2 + 2 * lateral**2
        P = (J ** (-2 / 3) * (stretches**2 - I1 / 3) + bulk * np.log(J)) / stretches
        return P - [1.0, 0.0]

    axial, lateral = fsolve(stresses, [1.5, 0.85], xtol=1e-12)
    material = {"model": "neo-hooke", "mu": 1.0, "K": bulk}
    solid = solve(block(material, [*SLIDES, end(traction=[1, 0, 0])], 1))
    np.testing.assert_allclose(tip(solid), [2 * axial - 2, lateral - 1, lateral - 1], atol=1e-8)
    assert solid.unknowns == unknowns  # a pressure field only where displacement alone would lock
    assert tip(solve(bar(material, 0.0, 1.0))) == pytest.approx([2 * axial - 2])


def test_a_users_coupled_energy_on_cooks_membrane_does_not_lock():
    form = {"model": str(ROOT / "studies/cases/cook_energy.py"), "mu": 185.185, "lame": 926_000.0}
    case = {
        "mesh": {"file": str(ROOT / "meshes/cook.msh")},
        "material": form,
        "boundary": [{**CLAMP, "on": "clamped"}, {"on": "loaded", "traction": [0, 20, 0]}],
        "probe": [{"name": "tip", "at": [48, 60, 0.5]}],
        "solver": {"check_stability": False},
    }
    assert tip(solve(case))[1] == pytest.approx(10.74061, rel=0.002)


def test_two_materials_side_by_side_each_carry_their_own_stress():
    upper = {"on": {"box": {"lower": [0, 0, 0.5], "upper": [2, 1, 1]}}, "material": TISSUE}
    case = block(RUBBER, [*SLIDES, end(displacement={"x": 1.0})], region=[upper])
    solution = solve(case)
    force = (nominal_stress(RUBBER, 1.5) + nominal_stress(TISSUE, 1.5)) / 2
    assert solution.reactions["xmax"][0] == pytest.approx(force, rel=1e-8)
    assert np.bincount(cell_data(solution)["region"].astype(int)).tolist() == [8, 8]


@pytest.mark.parametrize(
    ("cell", "most", "material", "traction", "body"),
    [
        ("hexahedron", 12, {**SILICONE, "B": 10.0}, [30, 0, 0], 60),
        ("hexahedron", 12, TISSUE, [0, 0, 2], 0),
        ("hexahedron", 12, RUBBER, [0, 0, 5], 0),
        ("tetrahedron", 15, RUBBER, [0, 0, 5], 0),
    ],
)
def test_full_load_in_one_step_lands_where_small_steps_do(cell, most, material, traction, body):
    case = block(material, [CLAMP, end(traction=traction)], 2, cell, body={"force": [body, 0, 0]})
    direct, stepped = solve(case), solve({**case, "output": {"steps": 10}})
    np.testing.assert_allclose(tip(direct), tip(stepped), atol=1e-7)
    assert direct.iterations <= most
    fail_to_solve(case, "newton")


def test_units_do_not_change_the_iterations():
    def bent(length, stress):
        material = {**TISSUE, "A": 2.48446 * stress}
        case = block(material, [CLAMP, end(traction=[5 * stress, 0, 2 * stress])])
        case["mesh"]["box"]["size"] = case["probe"][0]["at"] = [2 * length, length, length]
        solution = solve(case)
        return tip(solution) / length, solution.iterations

    (millimetres, counts), (metres, same_counts) = bent(10.0, 1.0), bent(0.01, 1e6)
    np.testing.assert_allclose(metres, millimetres, rtol=1e-8)
    assert abs(counts - same_counts) <= 1


def test_a_whole_turn_is_not_mistaken_for_none():
    turn = end(rotation={"axis": [1, 0, 0], "degrees": 360})
    case = block(RUBBER, [CLAMP, turn], probe=[{"name": "tip", "at": [4, 1, 1]}])
    case["mesh"] = {"box": {"size": [8, 1, 1], "cells": [12, 2, 2]}}
    solution = solve(case)
    np.testing.assert_allclose(tip(solution), [0, -1, -1], atol=0.05)
    saint_venant = 5.289 * 0.1406 * 2 * np.pi / 8
    assert solution.moments["xmax"][0] == pytest.approx(saint_venant, rel=0.1)


def test_a_thin_plate_that_newton_crumples_bends_in_one_step():
    case = block(RUBBER, [CLAMP, end(traction=[0, 0, 0.01 / 20**2])], probe=[])
    case["mesh"] = {"box": {"size": [8, 8, 1 / 20], "cells": [8, 8, 1]}}
    solution = solve(case)
    assert (solution.abandoned_load_steps, solution.stable) == (0, True)
    beam = 0.01 * 8**3 * 4 / (3 * 5.289)  # a wide plate is stiffer, by up to a third
    assert 0.7 * beam < solution.mean_displacements["xmax"][2] < beam


@pytest.mark.parametrize("cell", CELLS)
def test_one_step_to_half_the_height_between_clamps(cell):
    faces = [{**CLAMP, "on": "zmin"}, {"on": "zmax", "displacement": {"x": 0, "y": 0, "z": -0.5}}]
    case = block(RUBBER, faces, 2, cell)
    direct, stepped = solve(case), solve({**case, "output": {"steps": 5}})
    assert (direct.converged, direct.load_steps, direct.stable) == (True, 1, True)
    assert direct.reactions["zmax"][2] == pytest.approx(stepped.reactions["zmax"][2], rel=1e-7)


def test_a_failure_past_buckling_says_so():
    crushed = block(RUBBER, [CLAMP, end(displacement={"x": -1.6})], output={"steps": 16})
    solution = fail_to_solve(crushed, "newton")
    assert (solution.converged, solution.stable) == (False, None)
    assert any("unstable mode" in warning for warning in solution.warnings)


def test_the_silicone_stretched_to_two_is_named_as_unstable():
    solution = solve(block(SILICONE, [*SLIDES, end(displacement={"x": 2.0})]))
    assert (solution.converged, solution.stable) == (True, False)
    assert "the material veronda-westmann is unstable in 100 %" in solution.warnings[0]
    assert "unstable mode" in solution.warnings[1]


def test_stability_is_known_under_a_pressure_that_has_a_potential():
    held = {"symmetry_x": "x", "symmetry_y": "y", "bottom": "z", "top": "z"}
    supports = [{"on": name, "displacement": {axis: 0.0}} for name, axis in held.items()]
    case = {
        "mesh": {"file": str(ROOT / "meshes/tube.msh")},
        "material": RUBBER,
        "boundary": [*supports, {"on": "inner", "pressure": 0.9 * 5.289 * np.log(2)}],
    }
    assert solve(case).stable is True


def test_a_beam_is_stable_under_a_load_with_no_potential():
    solution = solve(block(RUBBER, [CLAMP, {"on": "zmax", "pressure": 0.3}]))
    assert (solution.converged, solution.stable) == (True, True)
    total = np.add(solution.reactions["xmin"], solution.applied_forces["zmax"])
    np.testing.assert_allclose(total, 0, atol=1e-8)
    assert solution.applied_forces["zmax"][0] < -0.05  # the load has turned with the surface


@pytest.mark.parametrize("method", ["enr-line", "enr", "newton", "snes"])
def test_every_method_reaches_the_same_answer_in_3d(method):
    case = block(RUBBER, [*SLIDES, end(traction=[1, 0, 0])], 1)
    stretch = 1 + tip(solve(case, method))[0] / 2
    assert nominal_stress(RUBBER, stretch) == pytest.approx(1, rel=1e-7)


def test_a_failed_enr_says_so_and_leaves_the_body_at_rest():
    case = block(TISSUE, [CLAMP, end(traction=[0, 0, 2])], 1, solver={"max_iterations": 2})
    solution = fail_to_solve(case, "enr")
    assert (solution.converged, solution.stable) == (False, None)
    assert solution.probes["tip"]["displacement"] == [0, 0, 0]


def test_the_published_pressed_block():
    ((_, ours, published),) = pressed_block(solve, cells=6)
    assert ours == pytest.approx(published, rel=0.005)
