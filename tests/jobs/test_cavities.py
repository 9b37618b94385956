import meshio
import numpy as np
import pytest
from cavity_samples import sector, sleeve
from forward_samples import SLIDES
from launch import ROOT
from scipy.integrate import simpson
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


def test_the_fluid_pushes_on_a_rigid_face():
    moved = solve(sleeve({"displacement": {"x": 0, "y": -0.1}}))
    force = moved.reactions["ymax"][1] - np.pi * moved.pressures["bore"]
    pushed = solve(sleeve({"rigid": {"force": [0, force]}}))
    assert pushed.mean_displacements["ymax"] == pytest.approx([0, -0.1], abs=1e-7)
    assert pushed.pressures == pytest.approx(moved.pressures)
    assert (pushed.stable, pushed.warnings) == (True, [])


def test_a_lid_follows_a_rim_on_springs():
    heights = np.linspace(0, 0.5, 41)
    probes = [{"name": f"p{n}", "at": [1, each]} for n, each in enumerate(heights)]
    solution = solve(sleeve({"spring": {"normal": 1.0, "tangential": 2.0}}, probe=probes))
    x, y = np.array([solution.probes[each["name"]]["displacement"] for each in probes]).T
    assert abs(y[-1]) > 0.003
    assert simpson((1 + x) ** 2, x=heights + y) == pytest.approx(1.3 * 0.5, rel=1e-5)
    assert solution.stable


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["rigid", "spring"])
def test_a_lid_ends_on_planes_of_symmetry(kind):
    def top(*force):
        tables = {"force": list(force), "free": ["xyz"[len(force) - 1]]}
        return {kind: tables if kind == "rigid" else {"normal": 1.0}}

    part, whole = solve(sector(top(0, 0, -0.5))), solve(sleeve(top(0, -6.0)))
    assert part.pressures["bore"] == pytest.approx(whole.pressures["bore"], rel=0.03)
    travel = whole.mean_displacements["ymax"][1]
    assert part.mean_displacements["zmax"][2] == pytest.approx(travel, rel=0.03)


@pytest.mark.parametrize("dim", [2, pytest.param(3, marks=pytest.mark.slow)])
def test_under_a_plate_that_tilts_a_fluid_is_a_very_soft_solid(dim, tmp_path):
    counts, up = [3, 3, 2][-dim:], "xyz"[dim - 1]
    corners = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0]])
    corners = np.vstack([corners, corners + np.eye(3, dtype=int)[2]])[: 2**dim, :dim]
    grid = np.add(counts, 1)
    cells = [
        np.ravel_multi_index((each + corners).T, grid)
        for each in np.ndindex(*counts)
        if set(each[:-1]) != {1}
    ]
    points = np.pad(np.array([*np.ndindex(*grid)], dtype=float), ((0, 0), (0, 3 - dim)))
    meshio.write_points_cells(
        tmp_path / "duct.vtu", points, [(["quad", "hexahedron"][dim - 2], cells)]
    )
    core = {"box": {"lower": [1, 1, -1][-dim:], "upper": [2, 2, 3][-dim:]}}
    plate = {"force": [0.05, 0.1, -0.8][-dim:], "moment": [0.3, -0.2, 0.2] if dim == 3 else -0.6}
    ends = [
        {"on": f"{up}min", "displacement": dict.fromkeys("xyz"[:dim], 0)},
        {"name": "plate", "on": f"{up}max", "rigid": plate},
    ]
    flat = {"hypothesis": "plane-strain"} if dim == 2 else {}
    bore = {"name": "bore", "on": core, "cavity": {}}
    mesh = {"file": str(tmp_path / "duct.vtu"), **flat}
    fluid = solve({"mesh": mesh, "material": NEO, "boundary": [*ends, bore]})
    mesh = {["rectangle", "box"][dim - 2]: {"size": counts, "cells": counts}, **flat}
    plug = {"on": core, "material": NEO | {"mu": 1e-4}}
    solid = solve({"mesh": mesh, "material": NEO, "region": [plug], "boundary": ends})
    assert np.linalg.norm(fluid.rotations["plate"]) > 1
    assert fluid.rotations["plate"] == pytest.approx(solid.rotations["plate"], rel=1e-3)
    travel = solid.mean_displacements["plate"]
    assert fluid.mean_displacements["plate"] == pytest.approx(travel, rel=1e-3)
    assert fluid.stable


def test_a_plate_takes_up_the_pressure_over_the_stage_that_seals_it():
    case = sleeve({"rigid": {}})
    case["boundary"][1] = {"name": "bore", "on": "xmin", "pressure": 0.2}
    changes = [{"cavity": {}}, {"cavity": {"volume": 1.2}}, {"pressure": 0.0}]
    stages = [{"factors": {"bore": 1}}, *({"set": {"bore": each}, "steps": 2} for each in changes)]
    curve = solve(case | {"stage": stages}).curve[1:]
    p = [each.pressures.get("bore") for each in curve]
    # The base bears what the fluid exerts on the plate, and on the wall as it leans.
    on_lid = [0, p[1] - 0.1, p[2], p[3], p[4], p[4] / 2, 0]
    on_wall = np.array([0.2, *p[1:5], p[4] / 2, 0])
    widening = [(1 + each.probes["bore"]["displacement"][0]) ** 2 - 1 for each in curve]
    base = [-each.reactions["ymin"][1] / np.pi for each in curve]
    assert base == pytest.approx(on_lid + on_wall * widening, abs=1e-6)


def test_a_fault_is_placed_on_the_part_of_the_rim_that_has_it():
    with pytest.raises(hyperbar.InputError, match=r"nothing closes their rim at \[1.0, 0.5\]"):
        solve(sleeve({"traction": [0, 1]}))
    half = sleeve({"rigid": {"free": []}})
    half["mesh"]["hypothesis"] = "plane-strain"
    with pytest.raises(hyperbar.InputError, match=r"rim at \[1.0, 0.5\] is on 'ymax'"):
        solve(half)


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
