"""Tools from STL files."""

import meshio
import numpy as np
import pytest
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation
from solving import solve

from hyperbar.errors import InputError
from hyperbar.fem.contact.faceted import Faceted
from hyperbar.fem.contact.shapes import polylines
from hyperbar.mesh.closed_surface import closed_surface, read_surface

UP = np.eye(3)[2]
POINTS = np.random.default_rng(0).uniform(-2, 2, (2000, 3))


def hull(points):
    found = ConvexHull(points)
    corners = np.array(points, float)[found.simplices]
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    is_inward = np.sum(normals * found.equations[:, :3], axis=1) < 0
    return np.where(is_inward[:, None, None], corners[:, ::-1], corners)


def lathe(section, sides):
    """As CAD programs write it, with facets as long as the section's lines."""
    angles = 2 * np.pi * (np.arange(sides + 1) % sides) / sides
    r, z = np.array(section, float).T[..., None]
    grid = np.stack([r * np.cos(angles), r * np.sin(angles), z + 0 * angles], axis=2)
    a, b, c, d = grid[:-1, :-1], grid[1:, :-1], grid[1:, 1:], grid[:-1, 1:]
    return np.stack([a, b, c, a, c, d], axis=2).reshape(-1, 3, 3)


CUBE = hull([[x, y, z] for x in (-1, 1) for y in (-1, 1) for z in (-1, 1)])


def tool(corners):
    return Faceted(closed_surface(corners))


def at(shape, points):
    return shape.gaps(points / 3, 2 * points / 3)


def to_box(x, half):
    beyond = abs(x) - half
    return np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(axis=1), 0)


def write(path, corners, binary=False):
    cells = [("triangle", np.arange(3 * len(corners)).reshape(-1, 3))]
    meshio.write(path, meshio.Mesh(corners.reshape(-1, 3), cells), binary=binary)
    return path


def assert_curvature_is_derivative(shape, points):
    step = 1e-8 * np.array([0.3, -0.5, 0.8])
    change = at(shape, points + step).normal - at(shape, points - step).normal
    assert abs(change - 2 * at(shape, points).curvature @ step).max() < 1e-12


@pytest.mark.parametrize("seed", range(3))
def test_a_turned_brick(seed):
    turn, half = Rotation.random(rng=seed).as_matrix(), np.array([1.5, 1, 0.25])
    brick = tool(CUBE * half @ turn)
    gaps, step = at(brick, POINTS @ turn), 1e-7 * np.eye(3)
    assert gaps.distance == pytest.approx(to_box(POINTS, half))
    slopes = [to_box(POINTS + each, half) - to_box(POINTS - each, half) for each in step]
    assert abs(gaps.normal - np.transpose(slopes) / 2e-7 @ turn).max() < 1e-6
    assert_curvature_is_derivative(brick, POINTS)
    assert (brick.thinnest, brick.breadth) == pytest.approx((0.25, 2), rel=0.2)


def test_a_hollow_cube_and_one_with_a_sliver():
    hollow = tool(np.concatenate([CUBE, CUBE[:, ::-1] / 2]))
    exact = np.maximum(to_box(POINTS, 1), -to_box(POINTS, 0.5))
    assert at(hollow, POINTS).distance == pytest.approx(exact)
    for a, b, c in (np.roll(CUBE[0], k, axis=0) for k in range(3)):
        m = (a + b) / 2
        gaps = at(tool(np.concatenate([CUBE[1:], [[a, m, c], [m, b, c], [a, b, m]]])), POINTS)
        assert gaps.distance == pytest.approx(to_box(POINTS, 1))
        assert abs(gaps.normal - at(tool(CUBE), POINTS).normal).max() < 1e-9


def test_a_ball_has_a_smooth_normal():
    angles = np.linspace(0, np.pi, 25)
    ball = tool(lathe(np.column_stack([np.sin(angles), np.cos(angles)]).round(12), 48))
    normals = POINTS / np.linalg.norm(POINTS, axis=1, keepdims=True)
    # Beside a pole the areas are as 3 to 1, which tilts a normal by a quarter of a step.
    assert abs(at(ball, normals).normal - normals).max() < angles[1] / 4
    assert_curvature_is_derivative(ball, 1.01 * normals)
    path = np.linspace(0, 2 * np.pi, 20_000)
    circle = np.column_stack([0.6 * np.sin(path), 0.8 * np.sin(path), np.cos(path)])
    assert abs(np.diff(at(ball, circle).normal, axis=0)).max() < 2 * path[1]
    assert ball.thinnest == pytest.approx(1, rel=0.02)


def test_a_rounded_punch_is_exact_on_its_flat_and_a_cone_up_to_its_tip():
    angles = np.linspace(0, np.pi / 2, 7)
    fillet = np.column_stack([0.9 + 0.1 * np.cos(angles), 0.1 - 0.1 * np.sin(angles)])
    punch, below = tool(lathe([[0, 3], [1, 3], *fillet, [0, 0]], 36)), POINTS * [0.3, 0.3, 0]
    assert abs(at(punch, below).normal - [0, 0, -1]).max() < 1e-12
    assert punch.gaps(below, 0 * below + [0, 0, 1e-20]).distance / -1e-20 == pytest.approx(1)
    r = np.linalg.norm(below, axis=1, keepdims=True)
    normals = at(tool(lathe([[0, 1], [2, 1], [0, 0]], 64)), below + r * [0, 0, 0.5]).normal
    assert abs(normals - (below / r - [0, 0, 2]) / 5**0.5).max() < 2e-3


def test_many_long_facets_are_drawn_with_few_lines():
    pin = tool(lathe([[0, 1], [1, 1], [1, -1], [0, -1]], 2000))
    section = np.column_stack([np.hypot(*POINTS.T[:2]), POINTS[:, 2]])
    assert abs(at(pin, POINTS).distance - to_box(section, 1)).max() < 2e-6
    lines = polylines(pin.outline(np.zeros(3), 5.0))
    drawn = np.concatenate(lines)
    assert (len(lines), len(drawn) < 1000) == (17, True)
    assert abs(at(pin, drawn).distance).max() < 1e-12


def test_files_as_programs_write_them(tmp_path):
    noisy = CUBE + np.random.default_rng(0).uniform(-1e-6, 1e-6, CUBE.shape)
    text = write(tmp_path / "a.stl", noisy).read_text()
    binary = write(tmp_path / "a.stl", CUBE, binary=True).read_bytes()
    shouted = text.upper().replace("\n", "\r\n").encode("utf-16")
    for raw in (text.encode(), shouted, binary, b"solid cube".ljust(80) + binary[80:] + b"\n"):
        (tmp_path / "a.stl").write_bytes(raw)
        surface = read_surface(tmp_path / "a.stl", 2.0)
        assert (len(surface.points), surface.areas.sum()) == (8, pytest.approx(96, rel=1e-5))


@pytest.mark.parametrize(
    ("corners", "binary", "length", "message"),
    [
        (CUBE, False, 0, "is empty"),
        (CUBE, False, 400, r"line \d+: is truncated"),
        (CUBE, True, 400, "is truncated.* after 6 of the 12 facets"),
        (CUBE[1:], True, None, r"is open.* 3 edges, as that of facet \d+ near \("),
        ([*CUBE, CUBE[0]], False, None, "more than two facets"),
        ([CUBE[0, ::-1], *CUBE[1:]], False, None, "wound inconsistently.* facet 1 near"),
        (CUBE[:, ::-1], True, None, "is inside out"),
        ([*CUBE, *CUBE[:, ::-1] / 2 + 3], True, None, "is inside out: the shell with facet 13"),
        ([CUBE[0], CUBE[0, ::-1]], True, None, "no volume"),
    ],
)
def test_faults_are_named(tmp_path, corners, binary, length, message):
    path = write(tmp_path / "a.stl", np.array(corners), binary)
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(InputError, match=f"a.stl: .*{message}"):
        read_surface(path)


@pytest.mark.parametrize("kind", ["surface", "profile"])
def test_a_flat_platen_squeezes_a_cube_evenly(tmp_path, kind):
    shapes = {
        "surface": {"file": str(write(tmp_path / "a.stl", CUBE + 1.5 * UP)), "scale": 2},
        "profile": {"points": [[3, 0], [0, 0]], "axis": [0, 0, 1], "point": [0, 0, 1]},
    }
    case = {
        "mesh": {"box": {"size": [1, 1, 1], "cells": [1, 1, 1]}},
        "material": {"model": "neo-hooke", "mu": 1.0},
        "boundary": [{"on": f"{axis}min", "displacement": {axis: 0}} for axis in "xyz"],
        "tool": [{"name": "platen", kind: shapes[kind], "displacement": [0, 0, -0.2]}],
    }
    assert solve(case).reactions["platen"][2] == pytest.approx(0.8 - 0.8**-2, rel=1e-4)


def test_a_point_gets_the_same_answer_whichever_points_go_with_it():
    pin = tool(lathe([[0, 1], [1, 1], [1, -1], [0, -1]], 40))
    points = (4 * POINTS).round() / 4  # many are equally near to several facets
    forward, backward = vars(at(pin, points)), vars(at(pin, points[::-1]))
    assert all(np.array_equal(forward[key], backward[key][::-1]) for key in forward)
