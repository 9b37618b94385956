import json

import pytest
from iterative import solids
from iterative.solids import RUBBER, SOLIDS, block, compare, difference, solve
from launch import python

import hyperbar


@pytest.mark.parametrize("name", SOLIDS)
def test_gives_the_direct_answer_in_few_steps(name):
    gap, steps_per_solve = compare(name)
    assert gap < 1e-7
    assert 0 < steps_per_solve < 25


def test_gives_the_direct_answer_on_two_ranks():
    done = python(solids.__file__, ranks=2)
    assert done.returncode == 0, done.stderr
    results = json.loads(done.stdout)
    assert results.keys() == SOLIDS.keys()
    for name, (gap, steps_per_solve) in results.items():
        assert gap < 1e-7 and 0 < steps_per_solve < 30, name


def test_homogeneous_stretch_has_the_closed_form_force():
    case = block()
    case["boundary"] = [{"on": f"{axis}min", "displacement": {axis: 0.0}} for axis in "xyz"]
    case["boundary"].append({"on": "xmax", "displacement": {"x": 0.3}})
    mu, nu, stretch = RUBBER["mu"], RUBBER["nu"], 1.3
    force = mu * nu * (stretch - stretch**-2) + mu * (1 - nu) * (1 - stretch**-3)
    solution = solve(case, "iterative")
    assert solution.reactions["xmax"][0] == pytest.approx(force, rel=1e-8)
    assert solution.stable is None


def test_steps_grow_little_over_a_tenfold_size():
    small, large = (solve(block([cells] * 3), "iterative") for cells in (3, 7))
    assert large.converged and large.unknowns > 10 * small.unknowns
    assert large.krylov_iterations < 1.5 * small.krylov_iterations


@pytest.mark.parametrize(("length", "stress"), [(1e-3, 1e9), (1e3, 1e-9)])
def test_steps_do_not_depend_on_units(length, stress):
    pull = {"on": "xmax", "displacement": {"x": 0.3 * length, "y": 0.0, "z": 0.0}}
    material = {**RUBBER, "mu": RUBBER["mu"] * stress}
    scaled = solve(block(size=[length] * 3, material=material, load=pull), "iterative")
    plain = solve(block(), "iterative")
    assert scaled.converged
    assert scaled.krylov_iterations == pytest.approx(plain.krylov_iterations, abs=2)


def test_plain_newton_keeps_its_iterations():
    direct, iterative = (
        solve(block(), linear, method="newton") for linear in ("direct", "iterative")
    )
    assert iterative.iterations == direct.iterations
    assert difference(iterative, direct) < 1e-7


@pytest.mark.parametrize(
    "options",
    [
        {"ksp_rtol": 1e-11},
        {"fieldsplit_node_pc_type": "jacobi"},
        {"fieldsplit_node_mg_levels_pc_sor_omega": 0.2},
        {"fieldsplit_node_mg_coarse_pc_type": "jacobi"},
    ],
)
def test_options_reach_every_level(options):
    case = block((6, 2, 2), size=(3, 1, 1))
    usual, slowed = solve(case, "iterative"), solve(case, "iterative", petsc_options=options)
    assert slowed.krylov_iterations > 1.3 * usual.krylov_iterations
    assert difference(slowed, usual) < 1e-7


def test_options_may_replace_the_field_split():
    options = {"pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
    solution = solve(block(), "iterative", petsc_options=options)
    assert solution.converged and solution.krylov_iterations == solution.back_solves


def test_a_solve_that_gets_nowhere_is_reported():
    solution = solve(block(), "iterative", petsc_options={"ksp_max_it": 1})
    assert solution.status == "linear-solve-failed" and solution.load_factor == 0


def test_the_bar_is_never_iterative():
    bar = {
        "mesh": {"bar": {"length": 2.0, "cells": 5}},
        "material": {"model": "linear", "E": 100.0},
        "boundary": [{"on": "xmin", "displacement": {"x": 0.0}}, {"on": "xmax", "traction": [20]}],
        "solver": {"linear": "iterative"},
    }
    solution = hyperbar.solve(bar)
    assert solution.converged and solution.krylov_iterations == 0
