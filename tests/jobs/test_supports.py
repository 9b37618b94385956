import meshio
import numpy as np
import pytest
from forward_samples import CLAMP, SLIDES, block, end, tip
from launch import ROOT
from solving import solve
from support.analytic.solids import tube_pressure

import hyperbar

NEO = {"model": "neo-hooke", "mu": 1.0}


def strip(boundary, size=(2, 1), cells=(4, 2), hypothesis="plane-strain", **tables):
    return {
        "mesh": {"rectangle": {"size": list(size), "cells": list(cells)}, "hypothesis": hypothesis},
        "material": NEO,
        "boundary": boundary,
        "probe": [{"name": "tip", "at": list(size)}],
        **tables,
    }


def assert_balanced(solution):
    forces = np.array([*solution.reactions.values(), *solution.applied_forces.values()])
    assert abs(forces.sum(axis=0)).max() < 1e-6 * abs(forces).max()


def wedge(boundary):
    at = [np.cos(np.radians(35)), np.sin(np.radians(35)), 0.25]
    return {
        "mesh": {"file": str(ROOT / "meshes/wedge.msh")},
        "material": NEO,
        "boundary": [{"on": each, "slide": True} for each in ("first", "second", "ends")]
        + boundary,
        "probe": [{"name": "tip", "at": at}],
    }


def test_a_wedge_with_sliding_sides_is_a_tube():
    solution = solve(wedge([{"on": "inner", "pressure": tube_pressure(1, 1, 2, 2)}]))
    assert np.linalg.norm(tip(solution)) == pytest.approx(1, rel=1e-3)
    assert (solution.stable, solution.warnings) == (True, [])
    assert_balanced(solution)
    side = solution.reactions["first"]
    assert side[0] / side[1] == pytest.approx(-np.tan(np.radians(20)))


def test_a_round_guide_holds_the_radius_and_lets_the_body_slip():
    case = wedge([{"on": "outer", "slide": True}, {"on": "inner", "slide": True}])
    case["boundary"][2:3] = [SLIDES[2], {"on": "zmax", "displacement": {"z": -0.1}}]
    solution = solve(case | {"material": NEO | {"K": 3.0}})
    assert tip(solution) == pytest.approx([0, 0, -0.05], abs=1e-4)


def plug(top):
    sides = [{"on": "mantle", "slide": True}, {"on": "bottom", "slide": True}, {"on": "top", **top}]
    mesh = {"file": str(ROOT / "meshes/cylinder.msh")}
    return solve({"mesh": mesh, "material": NEO | {"K": 3.0}, "boundary": sides})


def test_a_piston_compresses_a_plug_in_a_round_guide():
    solution, stretch = plug({"rigid": {"free": []}, "displacement": {"z": -0.4}}), 0.8
    stress = 2 / 3 * stretch ** (-2 / 3) * (stretch - 1 / stretch) + 3 * np.log(stretch) / stretch
    assert solution.reactions["top"][2] == pytest.approx(stress * np.pi, rel=1e-3)
    assert (solution.stable, solution.warnings) == (True, [])


def test_sliding_far_around_a_guide_is_pointed_out():
    solution = plug({"rotation": {"axis": [0, 0, 1], "degrees": 20}})
    assert any("around its curve" in each for each in solution.warnings)


def test_one_boundary_may_slide_on_all_its_sides():
    case = block(NEO | {"K": 5.0}, [{"on": "all", "slide": True}], body={"force": [0.1, 0, 0]})
    apart = [{"on": f"{a}{b}", "slide": True} for a in "xyz" for b in ("min", "max")]
    case["probe"] = [{"name": "tip", "at": [1, 1, 1]}]
    whole, parts = solve(case), solve(case | {"boundary": apart})
    assert tip(whole)[0] > 1e-3
    assert tip(whole) == pytest.approx(tip(parts), abs=1e-7)
    assert whole.reactions["all"] == pytest.approx([-0.2, 0, 0], abs=1e-7)


@pytest.mark.parametrize("cell", ["hexahedron", "tetrahedron"])
def test_springs_alone_hold_a_body(cell):
    stress = 1.5 - 1.5**-2
    bed = {"on": "xmin", "spring": {"normal": 4.0}}
    solution = solve(block(NEO, [bed, *SLIDES[1:], end(traction=[stress, 0, 0])], 1, cell))
    assert tip(solution)[0] == pytest.approx(1 + stress / 4)
    assert solution.reactions["xmin"] == pytest.approx([-stress, 0, 0], abs=1e-9)
    bed = {"on": "ymin", "spring": {"normal": 4.0, "tangential": 2.0}}
    sheared = solve(strip([bed, {"on": "ymin", "traction": [0.5, -1]}]))
    assert tip(sheared) == pytest.approx([0.25, -0.25])


def test_a_rigid_face_under_a_force_is_a_displaced_one():
    moved = solve(block(NEO, [CLAMP, end(displacement={"x": 0, "y": 0, "z": -0.8})]))
    force = moved.reactions["xmax"]
    pushed = solve(block(NEO, [CLAMP, end(rigid={"force": [0, 0, force[2]], "free": ["z"]})]))
    assert tip(pushed) == pytest.approx([0, 0, -0.8], abs=1e-5)
    assert pushed.reactions["xmax"] == pytest.approx([force[0], 0, 0], abs=1e-5)
    assert pushed.moments["xmax"] == pytest.approx(moved.moments["xmax"], abs=1e-5)
    assert_balanced(pushed)


def test_a_rigid_face_under_a_moment_is_a_turned_one():
    axis = np.array([1.0, 0.4, 0.2]) / np.linalg.norm([1.0, 0.4, 0.2])
    turned = solve(block(NEO, [CLAMP, end(rotation={"axis": list(axis), "degrees": 50})]))
    loads = {"force": turned.reactions["xmax"], "moment": turned.moments["xmax"]}
    loaded = solve(block(NEO, [CLAMP, end(rigid=loads)]))
    assert tip(loaded) == pytest.approx(tip(turned), abs=1e-5)
    assert loaded.rotations["xmax"] == pytest.approx(50 * axis, abs=1e-3)
    assert loaded.moments["xmax"] == pytest.approx([0, 0, 0], abs=1e-6)
    assert loaded.stable


def twist(degrees, **keys):
    return {"rotation": {"axis": [0, 0, 1], "degrees": degrees, **keys}}


@pytest.mark.slow
def test_a_cylinder_that_is_twisted_grows_longer(tmp_path):
    """Rivlin's torsion, which holds away from the ends, since those cannot narrow."""
    short = meshio.read(ROOT / "meshes/cylinder.msh")
    cells = [each for each in short.cells if each.dim == 3]
    meshio.write_points_cells(tmp_path / "long.vtu", short.points * [1, 1, 3], cells)
    ends = [
        {"on": "zmin", "rigid": {"free": []}},
        {"on": "zmax", "rigid": {"free": ["z"]}, **twist(90)},
    ]
    mesh = {"file": str(tmp_path / "long.vtu")}
    probes = [{"name": f"p{n}", "at": [0.5, 0, z]} for n, z in enumerate((2, 4))]
    solution = solve({"mesh": mesh, "material": NEO, "boundary": ends, "probe": probes})
    low, high = (
        np.add(each["at"], solution.probes[each["name"]]["displacement"]) for each in probes
    )
    rate = (np.arctan2(high[1], high[0]) - np.arctan2(low[1], low[0])) / 2
    stretch = (1 + rate**2 / 4) ** (1 / 3)
    assert (high[2] - low[2]) / 2 - 1 == pytest.approx(stretch - 1, rel=0.02)
    assert solution.moments["zmax"][2] == pytest.approx(np.pi / 2 * rate / stretch, rel=0.01)
    assert solution.rotations["zmax"] == pytest.approx([0, 0, 90])


@pytest.mark.parametrize("free", [["x"], ["x", "y", "z", "rx", "ry", "rz"]])
def test_a_turned_face_with_a_free_length_is_one_that_is_held_at_that_length(free):
    turn = {"axis": [1, 0, 0], "degrees": 100}
    loose = solve(block(NEO, [CLAMP, end(rigid={"free": free}, rotation=turn)], 1))
    length = loose.mean_displacements["xmax"][0]
    held = solve(block(NEO, [CLAMP, end(rotation=turn, displacement={"x": length})], 1))
    assert length > 0.01
    assert held.reactions["xmax"] == pytest.approx([0, 0, 0], abs=1e-6)
    assert loose.moments["xmax"] == pytest.approx(held.moments["xmax"], abs=1e-6)
    assert loose.rotations["xmax"] == pytest.approx([100, 0, 0], abs=1e-6)
    assert (loose.stable, loose.warnings) == (True, held.warnings)


def bent(face, *stages):
    clamp = {"on": "xmin", "displacement": {"x": 0, "y": 0}}
    return strip([clamp, end(**face)], (40, 1), (24, 1), "plane-stress", stage=list(stages))


def test_stages_turn_a_rigid_face_and_hand_it_to_a_moment():
    """A free end that is turned bends a strip into an arc, with the moment E I θ / L."""
    per_degree = np.radians(3 / 12 / 40)
    changes = [twist(-30), {"rigid": {"moment": 50 * per_degree}}, twist(90)]
    stages = [
        {"factors": {"xmax": 0.5}},
        *({"set": {"xmax": each}, "steps": 2} for each in changes),
    ]
    curve = solve(bent({"rigid": {}, **twist(60)}, *stages, {"factors": {"xmax": 2}})).curve[1:]
    angles = np.array([30, 0, -30, 10, 50, 70, 90, 180])
    assert [each.rotations["xmax"][2] for each in curve] == pytest.approx(angles, abs=0.5)
    by_guide = angles * [1, 1, 1, 0, 0, 1, 1, 1]
    moments = [each.moments["xmax"][2] / per_degree for each in curve]
    assert moments == pytest.approx(by_guide, rel=0.02, abs=1e-3)
    assert curve[-1].mean_displacements["xmax"] == pytest.approx([-40, 80 / np.pi], rel=0.02)


def test_a_stage_turns_a_face_that_could_not_turn_and_the_next_takes_it_back():
    changes = [twist(40), {"force": [1e-4, 0]}]
    stages = ({"set": {"xmax": each}, "steps": 2} for each in changes)
    curve = solve(bent({"rigid": {"free": ["x", "y"]}}, *stages)).curve
    assert [each.rotations["xmax"][2] for each in curve] == pytest.approx([0, 20, 40, 20, 0])


def test_a_moment_rolls_a_strip_into_a_half_circle():
    clamp = {"on": "xmin", "displacement": {"x": 0, "y": 0}}
    moment = np.pi * 3 / 12 / 40
    solution = solve(
        strip([clamp, end(rigid={"moment": moment})], (40, 1), (24, 1), "plane-stress")
    )
    assert solution.rotations["xmax"] == pytest.approx([0, 0, 180], rel=0.02)
    assert solution.mean_displacements["xmax"] == pytest.approx([-40, 80 / np.pi], rel=0.02)
    assert solution.stable


def test_snes_is_left_out_of_a_comparison_that_it_cannot_join():
    case = strip([{"on": "ymin", "spring": {"normal": 4.0, "tangential": 2.0}}])
    case["body"] = {"force": [0, -0.1]}
    with pytest.raises(hyperbar.InputError, match="springs"):
        solve(case, "snes")
    solutions = hyperbar.compare(case)
    assert "snes" not in solutions
    assert tip(solutions["newton"]) == pytest.approx(tip(solutions["enr-line"]))


@pytest.mark.parametrize(
    ("boundary", "message"),
    [
        ([{"on": "ymin", "spring": {"normal": 1.0}}], "free to move along x"),
        ([{"on": "ymin", "spring": {}}], "no stiffness"),
        ([{"on": "ymin", "slide": True}], "free to move along x"),
        ([{"on": "all", "slide": True}], "fully enclosed"),
        ([end(rigid={"free": ["rz"]})], "free to turn about z"),
        ([end(rigid={"force": [1, 0], "free": ["y"]})], 'Add "x" to rigid.free'),
        ([end(rigid={"free": ["z"]})], "Choose among x, y, rz"),
        ([end(rigid={"force": [1, 0]}, displacement={"x": 1})], "both drive"),
        ([end(rigid={"moment": 1}, **twist(5))], "both drive the face about z"),
        ([end(rigid={"centre": [0, 0]}, **twist(5, centre=[1, 0]))], "one centre"),
        ([end(rigid={"free": []}, **twist(5)), SLIDES[1]], "different motions"),
        ([end(rigid={}), end(slide=True)], "do not go together"),
        ([end(rigid={}, displacement={"y": 1}), SLIDES[1]], "different motions"),
        ([{"on": {"box": {"lower": [0, 0], "upper": [0, 0]}}, "slide": True}], "slide needs faces"),
    ],
)
def test_mistakes_are_named(boundary, message):
    with pytest.raises(hyperbar.InputError, match=message):
        solve(strip(boundary))
