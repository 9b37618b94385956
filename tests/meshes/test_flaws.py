"""A mesh that is not what was meant gets a warning with the place, and a sound one gets none."""

import re
import tomllib

import gmsh
import meshio
import numpy as np
import pytest
from mesh_samples import KUHN, bricks, gmsh_model, load, measure, write_parts
from scipy.spatial.transform import Rotation

from hyperbar.api.inspect import inspect
from hyperbar.mesh import Box, Plane

CUBE = bricks([1, 1, 1], [2, 2, 2])
SQUARE = bricks([1, 1], [2, 2])


@pytest.fixture
def read(tmp_path):
    return lambda *parts, **options: load(write_parts(tmp_path / "a.vtu", *parts), **options)


def tetrahedra(x, cells):
    return x, cells[:, KUHN].reshape(-1, 4)


def only(messages):
    assert len(messages) == 1, messages
    return messages[0]


@pytest.mark.parametrize(
    ("first", "second", "merge", "message"),
    [
        (
            CUBE,
            bricks([1, 1, 1], [2, 2, 2], [1, 0, 0]),
            False,
            r"touch.* 8 faces.*\(1, .*merge = t",
        ),
        (CUBE, bricks([1, 1, 1], [2, 2, 2], [1.001, 0, 0]), False, "touch.*merge = true"),
        (CUBE, bricks([1, 1, 1], [3, 3, 3], [1, 0, 0]), False, "touch.*faces do not match"),
        (CUBE, bricks([1, 1, 1], [4, 4, 4], [1, 0, 0]), True, "touch.*faces do not match"),
        (CUBE, tetrahedra(*bricks([1, 1, 1], [3, 1, 1], [1, 0.3, 0])), False, "do not match"),
        (CUBE, bricks([1, 1, 1], [1, 1, 1], [0.7, 0.7, 0.7]), False, "parts overlap"),
        (CUBE, bricks([0.1] * 3, [1, 1, 1], [0.2, 0.2, 0.2]), False, "parts overlap"),
        (CUBE, CUBE, False, "parts overlap"),
        (CUBE, CUBE, True, r"element 0 near \(0.25, 0.25, 0.25\) \(and 7 more\) is listed twice"),
        (CUBE, bricks([1, 1, 1], [1, 2, 1], [1, 0, 1]), True, "2 cells.* by just 3 nodes"),
        (CUBE, bricks([1, 1, 1], [1, 1, 1], [1, 1, 1]), True, r"just 1 node near \(1, 1, 1\)"),
        (SQUARE, bricks([1, 1], [2, 2], [0, 1]), False, "touch.* 4 edges.*merge = true"),
        (SQUARE, bricks([1, 1], [3, 1], [0, 1]), True, "touch.*edges do not match"),
        (SQUARE, bricks([1, 1], [1, 1], [0.6, 0.6]), False, "parts overlap"),
        (SQUARE, bricks([1, 1], [1, 1], [1, 1]), True, r"just 1 node near \(1, 1\)"),
    ],
)
def test_parts_that_are_not_one_body(read, first, second, merge, message):
    assert re.search(f"a.vtu: .*{message}", only(read(first, second, merge=merge).warnings))


@pytest.mark.parametrize("seed", range(5))
def test_merge_joins_parts_saved_with_six_digits_in_any_pose(read, seed):
    rng = np.random.default_rng(seed)
    turn, unit = Rotation.random(rng=rng), 10.0 ** rng.integers(-6, 6)
    parts = [bricks([1, 1, 1], [count, 2, 2], [start, 0, 0]) for start, count in ((0, 2), (1, 5))]
    parts = [
        (unit * turn.apply(x + rng.uniform(-5e-6, 5e-6, x.shape)), cells) for x, cells in parts
    ]
    assert "merge = true" in only(read(*parts).warnings)
    domain = read(*parts, merge=True)
    assert (domain.warnings, "joined 9 nodes" in only(domain.notes)) == ([], True)
    assert measure(domain, "all") == pytest.approx(10 * unit**2, rel=1e-4)


def test_merge_mends_a_mesh_in_which_each_cell_has_its_own_nodes(read):
    x, cells = tetrahedra(*CUBE)
    apart = x[cells] + 1e-7 * (np.arange(48) % 2)[:, None, None]
    domain = read((apart.reshape(-1, 3), np.arange(cells.size).reshape(-1, 4)), merge=True)
    assert (len(domain.mesh.geometry.x), domain.warnings) == (27, [])


def test_bodies_apart_are_only_noted(read):
    domain = read(CUBE, bricks([1, 1, 1], [2, 2, 2], [1.02, 0, 0]))
    assert (domain.warnings, "2 bodies" in only(domain.notes)) == ([], True)


def test_a_seam_inside_one_body(read):
    x, cells = bricks([2, 1], [2, 2])
    cells[0, cells[0] == 3] = len(x)
    domain = read((np.vstack([x, x[3]]), cells))
    assert "meant as a crack" in only(domain.warnings)


def test_a_missing_cell(read):
    x, cells = bricks([7, 7, 7], [7, 7, 7])
    domain = read((x, np.delete(cells, 171, axis=0)))
    assert "1 hole of just one cell, as near (3.5, 3.5, 3.5)" in only(domain.warnings)


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize("joined", [False, True])
def test_a_pin_in_its_bush(tmp_path, order, joined):
    with gmsh_model(ElementOrder=order, MeshSizeMax=0.7) as model:
        bush = model.occ.addCylinder(0, 0, 0, 0, 0, 1, 2)
        model.occ.cut([(3, bush)], [(3, model.occ.addCylinder(0, 0, 0, 0, 0, 1, 1))])
        model.occ.rotate([(3, model.occ.addCylinder(0, 0, 0, 0, 0, 1, 1))], 0, 0, 0, 0, 0, 1, 0.3)
        if joined:
            model.occ.removeAllDuplicates()
        model.occ.synchronize()
        model.mesh.generate(3)
        gmsh.write(str(tmp_path / "a.msh"))
    warnings = inspect(tmp_path / "a.msh").warnings
    assert warnings == [] if joined else "BooleanFragments" in only(warnings)


def test_a_middle_node_that_is_a_corner_of_finer_cells(tmp_path):
    x, _ = bricks([4, 2], [8, 4])

    def cell(i, j, step):
        steps = [(0, 0), (2, 0), (2, 2), (0, 2), (1, 0), (2, 1), (1, 2), (0, 1), (1, 1)]
        return [5 * (i + step * a) + j + step * b for a, b in steps]

    cells = [cell(0, 0, 2), cell(4, 0, 1), cell(4, 2, 1)]
    meshio.Mesh(x, {"quad9": cells}).write(tmp_path / "a.xdmf")
    domain = load(tmp_path / "a.xdmf")
    assert measure(domain) == pytest.approx(6)
    assert "edges do not match" in only(domain.warnings)


@pytest.mark.parametrize(
    ("points", "cells", "message"),
    [
        ([[0, 0], [1, 0], [0.4, 0.4], [0, 1]], [[0, 1, 2, 3]], "folded or pinched"),
        ([[0, 0], [1, 0], [2, 0.03], [1, 0.03]], [[0, 1, 2, 3]], "sheared"),
        (
            [[0, 0], [2, 0], [1, 1e-4], [1, 1], [1, -1]],
            [[0, 1, 2], [0, 2, 3], [2, 1, 3], [0, 4, 1]],
            "a sliver",
        ),
    ],
)
def test_distorted_cells(read, points, cells, message):
    domain = read((np.array(points, float), np.array(cells)))
    assert re.search(f"element 0 near .* is {message}", only(domain.warnings))


@pytest.mark.parametrize("size", [(1, 1, 1e-3), (1, 1e-3, 1e-3)])
@pytest.mark.parametrize("split", [False, True])
def test_flat_and_long_cells_are_sound(read, size, split):
    x, cells = bricks(size, [4, 3, 2])
    part = Rotation.from_rotvec([0.3, 0.5, 0.7]).apply(x), cells
    assert read(tetrahedra(*part) if split else part).warnings == []


def test_a_thin_plate_that_gmsh_fills_is_sound(tmp_path):
    with gmsh_model(MeshSizeMin=0.2, MeshSizeMax=0.2) as model:
        model.occ.addBox(0, 0, 0, 1, 1, 1e-3)
        model.occ.synchronize()
        model.mesh.generate(3)
        gmsh.write(str(tmp_path / "a.msh"))
    assert inspect(tmp_path / "a.msh").warnings == []


def uneven(dimension, rise):
    x, cells = bricks([10] * dimension, [4] * dimension)
    x[:, -1] *= 1 + rise(x[:, 0]) / 10
    return x, cells


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize(
    ("rise", "caught"),
    [(lambda x: 1e-4 * (x - 10), "only edges or points"), (lambda x: -0.01 * (x < 1), "only 75 %")],
)
def test_a_face_that_is_not_quite_flat(read, tmp_path, dimension, rise, caught):
    domain, side = read(uneven(dimension, rise)), f"{'xyz'[dimension - 1]}max"
    top, up = (10.0,) * dimension, tuple(np.eye(dimension)[-1])
    assert domain.warnings == []
    for selector in (side, side, Plane(top, up), Box(tuple(np.multiply(up, 10)), top)):
        domain.support(selector)
    assert [caught in warning for warning in domain.warnings] == [True] * 3
    assert inspect(tmp_path / "a.vtu").warnings == domain.warnings[:1]

    cure = tomllib.loads(domain.warnings[0].partition("all of it by ")[2][:-1])["on"]["box"]
    whole = Box(tuple(cure["lower"]), tuple(cure["upper"]))
    assert measure(domain, whole) == pytest.approx(10 ** (dimension - 1), rel=1e-5)
    assert len(domain.warnings) == 3


def test_a_sloping_face_gives_an_edge_unless_a_box_asks_for_one(read, tmp_path):
    domain = read(uneven(3, lambda x: 0.2 * x))
    domain.support(Box((10, 0, 12), (10, 10, 12)))
    assert domain.warnings == inspect(tmp_path / "a.vtu").warnings == []
    domain.support("zmax")
    assert "only edges between [10, 0, 12] and [10, 10, 12]" in only(domain.warnings)


def test_a_bump_does_not_make_a_face_uneven(read, tmp_path):
    read(uneven(3, lambda x: 0.3 * (x == 10)))
    assert inspect(tmp_path / "a.vtu").warnings == []


def test_a_flat_face_with_fine_fillets_and_a_knife_edge_are_sound(read):
    x, cells = bricks([2, 1], [80, 1])
    x[:, 1] *= np.sqrt(1 - 0.9 * np.maximum(x[:, 0] - 1, 0) ** 2)
    rounded = read((x, cells))
    knife = read((np.array([[0, 0], [1, 0], [1, 0.02]]), np.array([[0, 1, 2]])))
    rounded.boundary("ymax"), knife.boundary("ymin")
    assert rounded.warnings == knife.warnings == []
