import json
from itertools import pairwise

import launch
import meshio
import numpy as np
import pytest
from forward_samples import CLAMP, RUBBER, SILICONE, SLIDES, bar, block, end
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar
from solving import fail_to_solve, solve
from support import job_cases as known

GENT = {"model": "gent", "mu": 1.0, "Jm": 30.0}


def gent_pressure(stretch):
    def slope(each):
        stiffening = 1 / (1 - (2 * each**2 + each**-4 - 3) / GENT["Jm"])
        return 2 * stiffening * (each - each**-5) / (each**3 - 1)

    return quad(slope, (1 + (stretch**3 - 1) / 1.1**3) ** (1 / 3), stretch)[0]


PEAK = -minimize_scalar(lambda each: -gent_pressure(each), bounds=(1.2, 2)).fun
VALLEY = minimize_scalar(gent_pressure, bounds=(2, 3.5)).fun
FAR = brentq(lambda each: gent_pressure(each) - 0.15, 2.5, 3.9)


def gent_balloon(**tables):
    return known.balloon_case(pressure=0.15) | {"material": GENT} | tables


def bore(readings):
    return 1 + readings.probes["bore"]["displacement"][0]


def test_the_path_of_a_balloon_passes_both_limits():
    solution = solve(gent_balloon(solver={"follow": "path"}))
    assert (solution.converged, solution.stable, solution.warnings) == (True, True, [])
    assert bore(solution) == pytest.approx(FAR, rel=1e-4)
    limits = [0.15 * each["load_factor"] for each in solution.limit_points]
    assert limits == pytest.approx([PEAK, VALLEY], rel=1e-4)
    for before, after in pairwise(solution.curve):
        assert after.time > before.time
        assert 0.15 * after.load_factor == pytest.approx(gent_pressure(bore(after)), rel=1e-3)
        if min(abs(0.15 * after.load_factor - np.array(limits))) > 1e-4:
            assert after.stable == (gent_pressure(bore(after) + 1e-4) > gent_pressure(bore(after)))


def test_a_path_that_never_comes_back_names_its_limit():
    solution = fail_to_solve(known.balloon_case(pressure=0.15) | {"solver": {"follow": "path"}})
    assert 0.15 * solution.limit_points[0]["load_factor"] == pytest.approx(0.118013, rel=1e-4)
    assert "a limit at load factor 0.7867" in solution.advice


@pytest.mark.slow
def test_a_crease_is_named():
    """Under a flat punch that is bonded to it, a block bulges and folds over the punch's edge."""
    top = {"on": "ymax", "displacement": {"x": 0, "y": -0.7}}
    case = {"mesh": {"rectangle": {"size": [1, 1], "cells": [8, 8]}, "hypothesis": "plane-strain"}}
    boundary = [{"on": f"{axis}min", "slide": True} for axis in "xy"]
    solution = fail_to_solve(case | {"material": known.NEO_HOOKE, "boundary": [*boundary, top]})
    assert "The surface creases" in solution.advice


def test_plain_loading_that_stops_names_the_keys():
    solution = fail_to_solve(known.balloon_case(pressure=0.15))
    assert 'follow = "path"' in solution.advice
    assert "`cavity`" in solution.advice


@pytest.mark.parametrize("tables", [{"output": {"steps": 6}}, {"solver": {"follow": "stable"}}])
def test_a_snap_is_reported(tables):
    solution = solve(gent_balloon(**tables))
    assert bore(solution) == pytest.approx(FAR, rel=1e-4)
    (warning,) = solution.warnings
    assert f"snaps through at load factor {PEAK / 0.15:.3f}"[:-1] in warning


@pytest.mark.parametrize(("steps", "method"), [(1, "newton"), (12, None)])
def test_the_snap_of_an_arch_is_reported_and_traced(steps, method):
    case = known.arch_case() | {"output": {"steps": steps}}
    jumped = solve(case, method)
    traced = solve(case | {"solver": {"follow": "path"}})
    assert sum("snaps through" in each for each in jumped.warnings) == 1
    assert [each["kind"] for each in traced.limit_points] == ["maximum", "minimum"]
    assert jumped.mean_displacements["xmin"] == pytest.approx(traced.mean_displacements["xmin"])
    peak = traced.limit_points[0]["load_factor"]
    assert jumped.limit_points[0]["load_factor"] == pytest.approx(peak, rel=1e-4)
    # Moved by its crown, the arch shows the same largest force without any snap.
    case["boundary"][-1] = {"on": "xmin", "rigid": {"free": []}, "displacement": {"y": -2.0}}
    moved = solve(case | {"boundary": case["boundary"][1:], "output": {"steps": 20}})
    forces = [each.reactions["xmin"][1] / traced.applied_forces["xmin"][1] for each in moved.curve]
    assert max(forces) == pytest.approx(peak, rel=5e-3)
    assert moved.limit_points == []


def test_a_jump_onto_an_unstable_branch_close_by_is_reported():
    def pressed(steps, **drive):
        finger = {"name": "finger", "plane": {"point": [0, 4.5], "normal": [0, -1]}, **drive}
        mesh = {"file": str(launch.ROOT / "meshes/keypad.msh"), "hypothesis": "axisymmetric"}
        case = {"mesh": mesh, "material": known.NEO_HOOKE, "output": {"steps": steps}}
        return solve(case | {"boundary": [known.held("base", "x", "y")], "tool": [finger]})

    jumped, moved = pressed(1, force=[0, -2.0]), pressed(6, displacement=[0, -0.55])
    peak = max(-each.reactions["finger"][1] for each in moved.curve)
    assert jumped.stable is False
    assert [2 * each["load_factor"] for each in jumped.limit_points] == pytest.approx([peak], 5e-3)


@pytest.mark.parametrize("steps", [1, 5])
@pytest.mark.parametrize(
    "case",
    [
        bar(SILICONE, 0.0, 40.0),
        bar(RUBBER, 0.0, 40.0),
        bar({"model": "gent", "mu": 1, "Jm": 100}, 0.0, 12.0),
        block(RUBBER, [CLAMP, end(traction=[0, 0, 2])], 1),
        known.balloon_case(pressure=0.117),
    ],
)
def test_a_sound_curve_has_no_snap(case, steps):
    solution = solve(case | {"output": {"steps": steps}})
    assert (solution.converged, solution.limit_points) == (True, [])
    assert not any("snap" in each for each in solution.warnings)


def test_a_straight_column_buckles_into_the_elastica():
    ((_, ours, exact),) = known.elastica(solve, (90,))
    assert ours == pytest.approx(exact, rel=5e-3)
    straight = solve(known.column_case(1.4) | {"solver": {}})
    assert 'follow = "stable"' in straight.warnings[0]
    assert straight.limit_points == []


def test_a_stiff_link_does_not_make_a_slight_instability_neutral():
    case = known.column_case(1.02, length=30) | {"solver": {}}
    case["boundary"][1]["rigid"] = {}
    assert solve(case).stable is False


def ring(path, quarters=4, unevenness=0.0, **tables):
    """Of radius 10 and thickness 0.5, under 1.28 times its buckling pressure."""
    count = 12 * quarters
    shifts = unevenness * np.sin(np.arange(count + 1) ** 2) * (np.arange(count + 1) % 12 > 0)
    angles = (np.arange(count + 1) + shifts)[: count + (quarters < 4)] * np.pi / 24
    points = [[r * np.cos(a), r * np.sin(a), 0] for a in angles for r in (9.75, 10.25)]
    cells = (2 * np.arange(count)[:, None] + [0, 1, 3, 2]) % len(points)
    tags = [np.ones(count, int), np.full(count, 2)]
    data = {"gmsh:physical": tags, "gmsh:geometrical": tags}
    mesh = meshio.Mesh(points, [("quad", cells), ("line", cells[:, 1:3])], cell_data=data)
    mesh.write(path, "gmsh22", binary=False)
    spots = [([10.25, 0], "y"), ([-10.25, 0], "y"), ([0, 10.25], "x")]
    pins = [
        {
            "on": {"box": {"lower": [x - 0.01, y - 0.01], "upper": [x + 0.01, y + 0.01]}},
            "displacement": {axis: 0},
        }
        for (x, y), axis in spots
    ]
    return {
        "mesh": {"file": str(path), "hypothesis": "plane-strain"},
        "material": known.NEO_HOOKE,
        "boundary": [{"on": 2, "pressure": 1.6e-4}, *(pins if quarters == 4 else SLIDES[:2])],
        "solver": {"follow": "stable"},
        **tables,
    }


@pytest.mark.parametrize(
    ("unevenness", "steps"),
    [(0.0, 1), *(pytest.param(*each, marks=pytest.mark.slow) for each in [(0.0, 10), (0.05, 1)])],
)
def test_a_whole_ring_buckles_as_a_quarter_does(unevenness, steps, tmp_path):
    """Its mode is a double one, and its oval can turn at no cost."""
    whole = solve(ring(tmp_path / "whole.msh", 4, unevenness, output={"steps": steps}))
    quarter = solve(ring(tmp_path / "quarter.msh", 1))
    assert whole.energies["stored"] == pytest.approx(4 * quarter.energies["stored"], rel=2e-3)
    assert (whole.stable, whole.limit_points) == (True, [])
    assert ("neutral" in whole.stability) == (not unevenness)
    assert whole.iterations < 400


@pytest.mark.slow
def test_a_ring_buckles_alike_on_two_ranks(tmp_path):
    case = ring(tmp_path / "a.msh", probe=[{"name": "a", "at": [10, 0]}])
    script = (
        "import solving, json, sys; from mpi4py import MPI; "
        "s = solving.solve(json.loads(sys.argv[1])); "
        "MPI.COMM_WORLD.rank or print(json.dumps([s.stability, s.probes['a']['displacement']]))"
    )
    shared, alone = launch.script("-c", script, json.dumps(case), ranks=2), solve(case)
    assert shared.returncode == 0, shared.stderr
    basis, moved = json.loads(shared.stdout)
    assert basis == alone.stability
    assert moved == pytest.approx(alone.probes["a"]["displacement"], abs=5e-3)


@pytest.mark.parametrize("follow", ["path", "stable"])
def test_an_imperfect_column_goes_the_way_it_is_pushed(follow):
    case = known.column_case(1.3932) | {"solver": {"follow": follow}}
    traction = case["boundary"][1]["traction"]
    traction[1] = 1e-3 * traction[0]
    solution = solve(case)
    assert solution.mean_displacements["xmax"][1] == pytest.approx(-76.276, rel=5e-3)
    assert (solution.stable, solution.limit_points) == (True, [])


def test_advice_names_locking_and_no_force_where_there_is_none():
    case = block(GENT | {"Jm": 10.0}, [*SLIDES, end(displacement={"x": 6.0})], 1)
    solution = fail_to_solve(case)
    assert solution.load_factor == pytest.approx(0.842, abs=0.01)
    assert "gent of 'material' has reached its locking limit" in solution.advice
    crushed = fail_to_solve(
        bar(RUBBER) | {"body": None, "boundary": [SLIDES[0], end(displacement={"x": -3.0})]}
    )
    assert not any(word in crushed.advice for word in ("force", "locking"))


@pytest.mark.parametrize("iterations", [20, 60])
def test_a_path_resumes_on_either_side_of_a_limit(iterations, tmp_path):
    case = known.arch_case() | {"solver": {"follow": "path"}}

    def interrupt(progress):
        if (progress.iteration or 0) >= iterations:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        solve(case, out=tmp_path, report=False, on_progress=interrupt)
    resumed, whole = (
        solve(case, out=tmp_path, report=False, resume=True),
        solve(case),
    )
    assert resumed.mean_displacements["xmin"] == pytest.approx(whole.mean_displacements["xmin"])
    limits = [[each["load_factor"] for each in s.limit_points] for s in (resumed, whole)]
    assert limits[0] == pytest.approx(limits[1], rel=1e-3)
    assert all(after.time > before.time for before, after in pairwise(resumed.curve))
    assert resumed.curve[1].load_factor == whole.curve[1].load_factor
    assert resumed.iterations < 1.3 * whole.iterations
