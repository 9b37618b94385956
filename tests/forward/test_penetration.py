"""A body that passes through itself is reported, and one that only touches itself is not."""

import json
import re
from itertools import pairwise

import launch
import numpy as np
import pytest
from mesh_samples import bricks, write_parts
from mpi4py import MPI
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation
from solving import solve

from hyperbar.case.forward.job import build_job, read_case
from hyperbar.fem.results.penetration import PenetrationSearch

NEO = {"model": "neo-hooke", "mu": 1.0}
SIMPLICES = {2: [0, 1, 2, 0, 2, 3], 3: [[0, 6, a, b] for a, b in pairwise([1, 2, 3, 7, 4, 5, 1])]}
ON_RANKS = "import solving, json, sys; print(solving.solve(json.loads(sys.argv[1])).warnings)"


def case_of(path, dimension, boundary):
    plane = {"hypothesis": "plane-strain"} if dimension == 2 else {}
    return {"mesh": {"file": str(path)} | plane, "material": NEO, "boundary": boundary}


def held(on, dimension, **moves):
    return {"on": on, "displacement": dict.fromkeys("xyz"[:dimension], 0) | moves}


def tongs(path, dimension, load):
    """Two jaws, 1 apart and joined at x < 2. The upper one is pushed down at its end."""
    points, cells = bricks([12, 3, 2][:dimension], [12, 3, 1][:dimension])
    middles = points[cells].mean(axis=1)
    write_parts(path, (points, cells[(middles[:, 0] < 2) | (abs(middles[:, 1] - 1.5) > 0.5)]))
    end = {"box": {"lower": [12, 2, 0][:dimension], "upper": [12, 3, 2][:dimension]}}
    return case_of(
        path,
        dimension,
        [held("ymin", dimension), {"name": "end", "on": end, "displacement": {"y": -load}}],
    )


def crossings(solution):
    return [each for each in solution.warnings if "passes through itself" in each]


@pytest.mark.parametrize("dimension", [2, 3])
def test_jaws_that_close(tmp_path, dimension):
    assert not crossings(solve(tongs(tmp_path / "a.vtu", dimension, 0.97)))
    assert crossings(solve(tongs(tmp_path / "a.vtu", dimension, 1.1)))
    through = tongs(tmp_path / "a.vtu", dimension, 4) | {"output": {"steps": 5}}
    (warning,) = crossings(solve(through))
    assert "by load factor 0.4" in warning
    heights = sorted(float(y) for y in re.findall(r"\([^,]+, ([^,)]+)", warning))
    assert 0 < heights[0] < 1 < 2 < heights[1] < 3


@pytest.mark.slow
def test_two_ranks_name_the_same_place(tmp_path):
    case = tongs(tmp_path / "a.vtu", 2, 2)
    done = launch.script("-c", ON_RANKS, json.dumps(case), ranks=2)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count(crossings(solve(case))[0]) == 2


class TwoBodies:
    """Separate boxes, moved at will. The first begins at 0, and the second at x = 10."""

    def __init__(self, path, sizes, counts, simplices):
        self.dimension = dimension = len(sizes[0])
        parts = [bricks(*each) for each in zip(sizes, counts, strict=True)]
        if simplices:
            parts = [(x, c[:, SIMPLICES[dimension]].reshape(-1, dimension + 1)) for x, c in parts]
        self.apart = 10 * np.eye(dimension)[0]
        write_parts(path, parts[0], (parts[1][0] + self.apart, parts[1][1]))
        case = case_of(path, dimension, [held("all", dimension)]) | {"material": NEO | {"K": 2}}
        self.model = build_job(read_case(case, MPI.COMM_SELF), MPI.COMM_SELF).model
        self.search = PenetrationSearch(self.model)

    def find(self, turn, shift, warp=lambda x: x):
        nodes, rows = self.model.nodes, self.model.nodes.owned
        rest = nodes.position[rows, : self.dimension]
        placed = warp(np.where(rest[:, :1] > 9, (rest - self.apart) @ turn.T + shift, rest))
        self.model.x.array[rows] = (placed - rest)[np.arange(len(rows)), nodes.axis[rows]]
        return self.search.find()


def overlap(sizes, turn, shift):
    """The radius of the largest ball in both boxes; negative if they are apart."""
    unit = np.eye(len(shift))
    normals = np.vstack([-unit, unit, -turn.T, turn.T])
    levels = np.concatenate([0 * shift, sizes[0], -turn.T @ shift, turn.T @ shift + sizes[1]])
    table = np.column_stack([normals, np.ones(len(levels))])
    return linprog([0] * len(shift) + [-1], table, levels, bounds=(None, None)).x[-1]


@pytest.mark.parametrize("simplices", [False, True])
@pytest.mark.parametrize("dimension", [2, 3])
def test_separate_bodies_in_random_places(tmp_path, dimension, simplices):
    sizes = np.array([[2, 2, 2], [3, 0.5, 1.5]])[:, :dimension]
    counts = [[2, 3, 2][:dimension], [3, 1, 2][:dimension]]
    bodies = TwoBodies(tmp_path / "a.vtu", sizes, counts, simplices)
    rng, outcomes = np.random.default_rng(dimension), set()
    for _ in range(30):
        spin = 2 * rng.normal(size=3) * [dimension == 3, dimension == 3, 1]
        turn = Rotation.from_rotvec(spin).as_matrix()[:dimension, :dimension]
        shift = rng.uniform(-1, 3, dimension)
        depth, found = overlap(sizes, turn, shift), bodies.find(turn, shift)
        assert found if depth > 0.08 else depth > 0 or not found
        outcomes.add(bool(found))
        if found:
            first, second = sorted([found.first, found.second])
            assert turn @ (second - bodies.apart) + shift == pytest.approx(first, abs=0.01)
    assert outcomes == {False, True}


@pytest.mark.parametrize("simplices", [False, True])
def test_sheets_that_touch_that_are_rolled_up_together_and_that_cross(tmp_path, simplices):
    sizes = np.array([[4, 4, 0.05]] * 2)
    bodies = TwoBodies(tmp_path / "a.vtu", sizes, [[8, 3, 1], [8, 2, 1]], simplices)

    def rolled(x):
        radius, angle = 2 + x[:, 2], x[:, 0] / 2
        return np.stack([radius * np.sin(angle), x[:, 1], radius * np.cos(angle)], axis=1)

    for warp in (lambda x: x, rolled):
        assert not bodies.find(np.eye(3), [0.2, 0.1, 0.05], warp)
        assert bodies.find(np.eye(3), [0.2, 0.1, 0.04], warp)
    assert bodies.find(np.eye(3), [0, 0, 0])
    assert bodies.find(Rotation.from_rotvec([1.3, 0, 0]).as_matrix(), [0.1, 1.7, -0.9])
