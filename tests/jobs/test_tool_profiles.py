"""Profiles with open ends, on planes of symmetry, and revolved."""

import numpy as np
import pytest
from mpi4py import MPI
from solving import solve

from hyperbar.case.forward.job import build_job, read_case
from hyperbar.case.forward.mesh import domain_of, hypothesis_of
from hyperbar.case.forward.symmetry import symmetry_planes
from hyperbar.errors import InputError
from hyperbar.fem.contact.profile import AXIS, Profile
from hyperbar.fem.contact.revolved import Revolved
from hyperbar.fem.contact.shapes import polylines

POINTS = np.random.default_rng(0).uniform(-3, 3, (2000, 3))
FLAT = POINTS[:, :2]
NEO = {"model": "neo-hooke", "mu": 1.0}


def profile(points, radii=None, planes=()):
    return Profile(np.array(points, float), radii or [0] * len(points), planes)


def at(shape, points):
    return shape.gaps(points / 3, 2 * points / 3)


def to_box(x, half):
    beyond = abs(x) - half
    return np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(axis=1), 0)


def test_an_open_end_has_a_side():
    ledge = to_box(FLAT - [0, -50], [1, 50])
    assert at(profile([[-1, 0], [1, 0]]), FLAT).distance == pytest.approx(ledge)
    for points in ([[1, 1], [1, -1], [-1, -1], [-1, 1]], [[1, 1], [1, -1], [-1, -1]]):
        assert at(profile(points), FLAT).distance == pytest.approx(to_box(FLAT, 1))


@pytest.mark.parametrize("seed", range(20))
def test_the_distance_to_an_open_profile_is_continuous(seed):
    rng = np.random.default_rng(seed)
    angles = -np.sort(rng.uniform(0, rng.uniform(1, 5.5), rng.integers(2, 7)))
    radii = rng.uniform(1.5, 2, (len(angles), 1)) if seed % 2 else 2
    zigzag = np.column_stack([np.sort(rng.uniform(-2, 2, 6)), rng.uniform(-1, 1, 6)])
    steps = 0.1 * rng.normal(size=FLAT.shape)
    for shape in map(profile, (radii * np.column_stack([np.cos(angles), np.sin(angles)]), zigzag)):
        change = at(shape, FLAT + steps).distance - at(shape, FLAT).distance
        assert np.all(abs(change) <= np.linalg.norm(steps, axis=1) + 1e-9)


@pytest.mark.parametrize(
    ("half", "whole"),
    [
        ([[2, 1], [0, 0]], [[2, 1], [0, 0], [-2, 1]]),
        ([[2, -1], [0, 0]], [[2, -1], [0, 0], [-2, -1]]),
        ([[2, 1], [0, 0], [0, 1], [2, 1]], [[2, 1], [0, 0], [-2, 1], [2, 1]]),
        ([[1, 2], [1, 0], [0, 0], [0, 2]], [[1, 2], [1, 0], [-1, 0], [-1, 2]]),
    ],
)
def test_a_profile_goes_on_across_the_axis(half, whole):
    shape, mirrored = profile(half, planes=[AXIS]), profile(whole)
    found, expected = vars(at(shape, FLAT)), vars(at(mirrored, FLAT))
    for key in found:
        assert found[key] == pytest.approx(expected[key], abs=1e-8)
    on_axis = FLAT * [0, 1]
    assert at(shape, on_axis).distance == pytest.approx(at(mirrored, on_axis).distance)


@pytest.mark.parametrize("is_closed", [False, True])
def test_a_point_in_the_only_hollow_corner_touches_both_sides(is_closed):
    points = [[-1, -1], [-1, 2], [0, 2], [0, 0], [2, 0], [2, -1]] + [[-1, -1]] * is_closed
    found = [at(wall, np.array([[-0.01, -0.02]])) for wall in profile(points).walls()]
    assert sorted(each.distance[0] for each in found) == pytest.approx([-0.02, -0.01])


def block(tool, boundaries=(), hypothesis="plane-strain"):
    return {
        "mesh": {"rectangle": {"size": [4, 2], "cells": [4, 2]}, "hypothesis": hypothesis},
        "material": NEO,
        "boundary": [{"on": "ymin", "displacement": {"y": 0}}, *boundaries],
        "tool": [tool],
    }


@pytest.mark.parametrize(
    ("held", "normals"),
    [
        ({"on": "xmin", "slide": True}, {(1, 0)}),
        ({"on": {"x": 4.0}, "displacement": {"x": 0}}, {(-1, 0)}),
        ({"on": "xmin", "displacement": {"y": 0}}, set()),
        ({"on": "xmin", "displacement": {"x": 0.1}}, set()),
    ],
)
def test_which_edges_are_planes_of_symmetry(held, normals):
    document = read_case(block({"profile": [[1, 2], [0, 2]]}, [held]), MPI.COMM_SELF)
    spec = document.content
    domain = domain_of(spec.mesh, document.folder, MPI.COMM_SELF)
    planes = symmetry_planes(spec, domain, hypothesis_of(spec.mesh, domain))
    assert {tuple(each.normal.round(9)) for each in planes} == normals | {(0, 1)}


def test_a_cone_drawn_to_the_axis_can_be_pushed_by_a_force():
    travels = [
        solve(block({"profile": points, "force": [0, -1]}, (), "axisymmetric")).mean_displacements
        for points in ([[5.5, 4], [0, 2]], [[5.5, 4], [0, 2], [-5.5, 4]])
    ]
    assert travels[0]["tool-1"] == pytest.approx(travels[1]["tool-1"])
    assert travels[0]["tool-1"][1] < -0.1


def test_a_revolved_half_circle_is_a_sphere():
    centre, axis = np.array([0.1, 0.2, 0.3]), np.array([2.0, 3.0, 6.0]) / 7
    ball = Revolved(np.array([[0.0, 1], [1, 1], [1, -1], [0, -1]]), [0, 1, 1, 0], centre, axis)
    arms = np.vstack([POINTS, np.outer([-2, -0.9, 1.5], axis)])
    lengths = np.linalg.norm(arms, axis=1, keepdims=True)
    gaps, normal = at(ball, centre + arms), arms / lengths
    assert gaps.distance == pytest.approx(lengths[:, 0] - 1)
    assert abs(gaps.normal - normal).max() < 1e-9
    bending = (np.eye(3) - normal[:, :, None] * normal[:, None]) / lengths[..., None]
    assert abs(gaps.curvature - bending).max() < 1e-8
    drawn = ball.outline(centre, 5.0)
    assert np.linalg.norm(drawn.points - centre, axis=1) == pytest.approx(1)
    assert len(polylines(drawn)) < 40


def test_a_revolved_circle_is_a_torus_whose_curvature_is_the_derivative_of_its_normal():
    square = np.array([[2.5, 0.5], [2.5, -0.5], [1.5, -0.5], [1.5, 0.5], [2.5, 0.5]])
    torus = Revolved(square, [0.5] * 5, np.zeros(3), np.eye(3)[2])
    gaps, step = at(torus, POINTS), 1e-6 * np.array([0.3, -0.5, 0.8])
    assert gaps.distance == pytest.approx(np.hypot(np.hypot(*FLAT.T) - 2, POINTS[:, 2]) - 0.5)
    ahead, behind = at(torus, POINTS + step), at(torus, POINTS - step)
    assert abs(ahead.distance - behind.distance - 2 * gaps.normal @ step).max() < 1e-12
    assert abs(ahead.normal - behind.normal - 2 * gaps.curvature @ step).max() < 1e-11


@pytest.mark.parametrize(
    ("dimension", "tool", "message"),
    [
        (2, {"profile": {"points": [[1, 2], [0, 2]], "axis": [0, 0, 1]}}, "remove them"),
        (2, {"surface": {"file": "a.stl"}}, "is for a 3D mesh"),
        (3, {"profile": [[1, 2], [0, 2]]}, "axis: is missing"),
        (3, {"profile": {"points": [[1, 2], [0, 2]], "axis": [0, 0, 0]}}, "is zero"),
        (3, {"profile": {"points": [[0, 2], [-1, 2]], "axis": [0, 0, 1]}}, "Make it positive"),
    ],
)
def test_mistakes_are_named(dimension, tool, message):
    case = block(tool)
    if dimension == 3:
        case["mesh"] = {"box": {"size": [1, 1, 1], "cells": [1, 1, 1]}}
    with pytest.raises(InputError, match=message):
        build_job(read_case(case, MPI.COMM_SELF), MPI.COMM_SELF)
