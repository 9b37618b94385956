"""A body that passes through a plane of symmetry is reported, and a sound one is not."""

import json
import re

import launch
import numpy as np
import pytest
from mesh_samples import bricks, write_parts
from solving import solve

NEO = {"model": "neo-hooke", "mu": 1.0}
ON_RANKS = "import solving, json, sys; print(solving.solve(json.loads(sys.argv[1])).warnings)"


def jaw(path, travel, base, degrees=0.0, hook=False):
    """Half of a pair of tongs: an arm 1 above the plane y = 0, whose end is pushed down."""
    points, cells = bricks([12, 3], [12, 3])
    x, y = points[cells].mean(axis=1).T[:2]
    cos, sin = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    turn = np.array([[cos, sin], [-sin, cos]])
    points[:, 1] -= 1
    points[:, :2] = points[:, :2] @ turn
    kept = (y > 2) | ((x < 2) & (y > 1)) | (hook & (x > 11))
    write_parts(path, (points, cells[kept]))
    end = np.array([12, 2]) @ turn
    plane = {"plane": {"point": [0, 0], "normal": turn[1].tolist()}}
    tip = {"box": {"lower": (end - 0.01).tolist(), "upper": (end + 0.01).tolist()}}
    shift = dict(zip("xy", (-travel * turn[1]).tolist(), strict=True))

    return {
        "mesh": {"file": str(path), "hypothesis": "plane-strain"},
        "material": NEO,
        "boundary": [
            {"name": "base", "on": plane, **base},
            {"name": "end", "on": tip, "displacement": shift},
        ],
    }


def crossings(case):
    return [each for each in solve(case).warnings if "The whole body would meet itself" in each]


@pytest.mark.parametrize(
    ("base", "degrees"), [({"displacement": {"y": 0}}, 0), ({"slide": True}, 130)]
)
def test_a_jaw_that_closes_on_its_mirror_image(tmp_path, base, degrees):
    assert not crossings(jaw(tmp_path / "a.vtu", 0.97, base, degrees))
    case = jaw(tmp_path / "a.vtu", 2.4, base, degrees) | {"output": {"steps": 4}}
    (warning,) = crossings(case)
    assert "plane of symmetry 'base' by load factor 0.5" in warning
    assert float(re.findall(r"is (\S+) beyond", warning)[0]) == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize("held", [{"x": 0, "y": 0}, {"y": 0.01}])
def test_a_clamp_or_a_face_that_moves_is_no_plane_of_symmetry(tmp_path, held):
    assert not crossings(jaw(tmp_path / "a.vtu", 1.5, {"displacement": held}))


def test_a_part_may_lie_on_both_sides_of_a_sliding_face(tmp_path):
    case = jaw(tmp_path / "a.vtu", 1.5, {"slide": True}, hook=True)
    case["boundary"][0]["on"] = {"box": {"lower": [-1, -0.01], "upper": [2.01, 0.01]}}
    assert not crossings(case)


def test_a_bore_that_is_pushed_across_the_axis():
    def pinched(travel):
        shape = {"size": [1, 1], "cells": [1, 1], "origin": [0.01, 0]}
        bore = {"on": "xmin", "displacement": {"x": -travel, "y": 0}}
        mesh = {"rectangle": shape, "hypothesis": "axisymmetric"}
        return {"mesh": mesh, "material": NEO | {"K": 2.0}, "boundary": [bore]}

    assert not crossings(pinched(0.009))
    assert "through its axis" in crossings(pinched(0.04))[0]


@pytest.mark.slow
def test_every_rank_names_the_same_point(tmp_path):
    case = jaw(tmp_path / "a.vtu", 1.5, {"slide": True})
    shared = launch.script("-c", ON_RANKS, json.dumps(case), ranks=2)
    assert shared.returncode == 0, shared.stderr
    assert shared.stdout.count(crossings(case)[0]) == 2
