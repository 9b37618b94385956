"""Cells that fold at the edge of a bonded face, and an inflated beam."""

import pytest
from solving import fail_to_solve, solve
from support.real_parts import random_part, usual

from hyperbar.solvers.policy import DAMPING, RELAXATION


def pad(cells, x, y, cell="triangle"):
    mesh = {"size": [2, 1], "cells": [2 * cells, cells], "cell": cell}
    return {
        "mesh": {"rectangle": mesh, "hypothesis": "plane-strain"},
        "material": {"model": "neo-hooke", "mu": 1.0, "K": 1000.0},
        "boundary": [
            {"on": "ymin", "displacement": {"x": 0, "y": 0}},
            {"on": "ymax", "displacement": {"x": x, "y": y}},
        ],
    }


@pytest.mark.slow
def test_damping_saves_iterations_and_leaves_no_force(monkeypatch):
    damped = solve(pad(32, 0.5, -0.1))
    monkeypatch.setattr(DAMPING, "few", 0.0)
    plain = solve(pad(32, 0.5, -0.1))
    assert [each["kind"] for each in damped.events] == ["damping"]
    assert damped.iterations < 0.7 * plain.iterations
    assert damped.reactions["ymax"] == pytest.approx(plain.reactions["ymax"], rel=1e-7)


@pytest.mark.parametrize("cells", [16, 24])
def test_a_fold_that_ends_the_solve_is_named_by_its_edge(cells):
    failed = fail_to_solve(pad(cells, 0, -0.7, "quadrilateral"))
    side = "ymin" if failed.trouble_at[1] < 0.5 else "ymax"
    assert f"creases at the edge of '{side}'" in failed.advice and "fillet" in failed.advice


@pytest.mark.slow
def test_a_crease_in_a_bore_is_not_blamed_on_the_bonded_base(tmp_path, monkeypatch):
    _, bumper, factor = random_part(2, 45)
    case = bumper.case(tmp_path / "part.msh", factor)
    # Given time, the damping carries this one through its fold, which must not pass for sound.
    assert "not physical" in "".join(solve(case).warnings)
    monkeypatch.setattr(RELAXATION, "budget", 20)
    failed = fail_to_solve(case)
    assert failed.trouble_at[2] > 10 and "creases at the place of trouble" in failed.advice


@pytest.mark.slow
def test_a_sheared_bearing_needs_no_load_steps(tmp_path):
    _, bearing, factor = random_part(2, 59)
    found = solve(case := bearing.case(tmp_path / "part.msh", factor))
    stepped = solve(case | {"output": {"steps": 8}})
    assert found.load_steps == 1 and found.iterations <= 10
    assert bearing.read(vars(found)) == pytest.approx(bearing.read(vars(stepped)), rel=1e-6)


@pytest.mark.slow
def test_a_finer_bushing_carries_on_through_its_folds(tmp_path):
    part = usual("bushing")
    coarse, fine = (solve(part.case(tmp_path / f"{each}.msh", each)) for each in (1.0, 0.7))
    assert fine.load_steps == 1 and fine.iterations <= 20 and fine.stable
    # Taylor-Hood elements give 2007 and 1967 on these meshes, and fall as they are refined.
    assert [part.read(vars(each)) for each in (coarse, fine)] == pytest.approx([2007, 1967], 0.025)


@pytest.mark.slow
def test_a_pneumatic_actuator_curls_in_one_load_step(tmp_path):
    part = usual("pneunet")
    found = solve(part.case(tmp_path / "part.msh", 2.0))
    assert found.load_steps == 1 and found.iterations <= 15
    # Taylor-Hood elements give 18.0 on this mesh, and rise as it is refined.
    assert 18.0 < part.read(vars(found)) < 19.0
