import numpy as np
import pytest
from forward_samples import SLIDES
from launch import ROOT
from solving import solve
from support.analytic.solids import balloon_pressure, tube_pressure

import hyperbar

NEO = {"model": "neo-hooke", "mu": 1.0}


def balloon(*boundary, hypothesis="axisymmetric", **tables):
    return {
        "mesh": {"file": str(ROOT / "meshes/balloon.msh"), "hypothesis": hypothesis},
        "material": NEO,
        "boundary": list(boundary),
        "probe": [{"name": "bore", "at": [1, 0]}],
        **tables,
    }


def filled(volume):
    return {"on": "inner", "cavity": {"volume": volume}}


@pytest.mark.parametrize("stretch", [1.2, 1.426385, 2.0])
def test_a_volume_takes_a_balloon_past_its_peak(stretch):
    solution = solve(balloon(SLIDES[1], filled(stretch**3)))
    assert solution.pressures["inner"] == pytest.approx(balloon_pressure(stretch), rel=1e-3)
    assert solution.probes["bore"]["displacement"][0] == pytest.approx(stretch - 1, rel=1e-3)
    assert (solution.stable, solution.warnings) == (True, [])


def test_oblique_planes_close_a_cavity():
    sides = [{"on": each, "slide": True} for each in ("first", "second", "ends")]
    mesh = {"file": str(ROOT / "meshes/wedge.msh")}
    solution = solve({"mesh": mesh, "material": NEO, "boundary": [*sides, filled(4.0)]})
    assert solution.pressures["inner"] == pytest.approx(tube_pressure(1, 1, 2, 2), rel=1e-3)
    assert solution.stable


def test_a_sealed_fluid_pushes_back():
    outside = {"on": "outer", "pressure": 0.3}
    solution = solve(balloon(*SLIDES[:2], filled(1.0), outside, hypothesis="plane-strain"))
    assert solution.pressures["inner"] == pytest.approx(0.3)


def test_a_sealed_tube_keeps_its_volume_between_moving_ends():
    shape = {"size": [1, 1], "cells": [4, 1], "origin": [1, 0]}
    ends = [SLIDES[1], {"on": "ymax", "displacement": {"y": 0.5}}]
    case = balloon(*ends, {"name": "bore", "on": "xmin", "cavity": {"volume": 2.0}})
    case["mesh"] = {"rectangle": shape, "hypothesis": "axisymmetric"}
    stages = [{"name": "pull", "factors": {"ymax": 1}}, {"factors": {"bore": 1}}]
    solution = solve(case | {"stage": stages})
    assert solution.stages["pull"]["pressures"]["bore"] == pytest.approx(0, abs=1e-8)
    assert solution.probes["bore"]["displacement"][0] == pytest.approx(np.sqrt(2 / 1.5) - 1)


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (balloon({"on": "outer", "displacement": {"y": 0}}, filled(2)), "do not enclose"),
        (balloon(SLIDES[1], filled(2) | {"on": "outer"}), "no empty space"),
        (balloon(SLIDES[1], filled(2) | {"pressure": 1.0}), "do not go together"),
        (balloon(SLIDES[1], filled(0)), "greater than 0"),
        (balloon(SLIDES[1], filled(0.5), stage=[{"factors": {"inner": 2}}]), "no volume"),
        (balloon(*SLIDES[:2], filled(2), hypothesis="plane-stress"), "free sides"),
    ],
)
def test_mistakes_are_named(case, message):
    with pytest.raises(hyperbar.InputError, match=message):
        solve(case)
