"""What the case format has for the sake of decks, against closed forms."""

import numpy as np
import pytest
from deck_samples import Block, listed, tension
from solving import solve

import hyperbar
from hyperbar.piecewise import TOLERANCE, Piecewise, corners, joint_path

ROLLERS = [{"on": f"{axis}min", "displacement": {axis: 0}} for axis in "xyz"]
CLAMP = {"on": "xmin", "displacement": {"x": 0, "y": 0, "z": 0}}


def cube(*boundaries, **tables):
    return {
        "mesh": {"box": {"size": [1, 1, 1], "cells": [1, 1, 1]}},
        "material": {"model": "neo-hooke", "mu": 1},
        "boundary": [*ROLLERS, *boundaries],
        **tables,
    }


def pulled(points, duration=None, **tables):
    stage = {"name": "test", "factors": {"zmax": "pull"}, "duration": duration}
    curve = [{"name": "pull", "points": points}]
    return cube({"on": "zmax", "displacement": {"z": 1}}, curve=curve, stage=[stage], **tables)


def test_a_curve_gives_the_stresses_of_a_relaxing_bar():
    """The values are those of Simo's convolution for this history."""
    material = {"model": "neo-hooke", "mu": 0.5, "prony": {"g": [0.5], "tau": [1.0]}}
    found = solve(pulled([[0, 0], [1, 1], [2, 1], [3, 0]], 4.0, material=material))
    assert list(found.stages) == ["test at 1", "test at 2", "test at 3", "test"]
    forces = [each["reactions"]["zmax"][2] for each in found.stages.values()]
    assert forces == pytest.approx([2.748380 / 2, 2.117283 / 2, -0.755627, -0.277980], abs=4e-3)
    assert found.physical_time == pytest.approx(4)


def test_an_elastic_body_is_solved_only_where_a_curve_turns():
    times = np.linspace(0, 1, 101)
    found = solve(pulled(np.column_stack([times, np.sin(0.75 * np.pi * times * 4 / 3.2)])))
    last = np.sin(0.75 * np.pi * 4 / 3.2)
    forces = [each["reactions"]["zmax"][2] for each in found.stages.values()]
    assert forces == pytest.approx([tension(2), tension(1 + last)], rel=1e-3)


def test_a_jump_in_a_curve_takes_no_time():
    material = {"model": "neo-hooke", "mu": 0.5, "prony": {"g": [0.5], "tau": [1.0]}}
    found = solve(pulled([[0, 1]], 2.0, material=material))
    forces = [each["reactions"]["zmax"][2] for each in found.stages.values()]
    assert forces == pytest.approx([tension(2), tension(2) * (1 + np.exp(-2)) / 2], rel=1e-6)


def test_a_release_is_spread_over_all_the_legs_of_its_stage():
    case = cube({"on": "zmax", "displacement": {"z": 1}}, {"on": "xmax", "pressure": 1e-9})
    case["curve"] = [{"name": "blip", "points": [[0, 0], [0.25, 1], [1, 0]]}]
    case["stage"] = [{"factors": {"zmax": 1}}, {"release": ["zmax"], "factors": {"xmax": "blip"}}]
    forces = [each["reactions"]["zmax"][2] for each in solve(case).stages.values()]
    assert forces == pytest.approx(tension(2) * np.array([1, 0.75, 0]), abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_legs_keep_to_random_curves_and_to_their_turns(seed):
    rng = np.random.default_rng(seed)
    curves = [
        Piecewise(np.sort(rng.integers(0, 40, 30)) / 40, rng.normal(size=30).cumsum())
        for _ in range(rng.integers(1, 4))
    ]
    times, rows = joint_path(curves, [0.0] * len(curves), 1.0)
    kept, between = corners(times, rows, True), (np.arange(400) + 0.5) / 400
    for curve, values in zip(curves, rows.T, strict=True):
        legs = Piecewise(times[kept], values[kept]).after(between)
        exact = np.interp(between, curve.times, curve.values)
        assert abs(legs - exact).max() <= TOLERANCE * abs(values).max()
    ways = [
        abs(np.diff(each, axis=0)).sum(axis=0) for each in (rows, rows[corners(times, rows, False)])
    ]
    assert ways[1] == pytest.approx(ways[0], rel=0.01)


@pytest.mark.parametrize(
    ("on", "middle"),
    [
        ({"box": {"lower": [2, 0, 1], "upper": [2, 1, 1]}}, [2, 0.5, 1]),
        ({"box": {"lower": [2, 1, 1], "upper": [2, 1, 1]}}, [2, 1, 1]),
    ],
    ids=["edge", "point"],
)
def test_a_force_on_nodes_has_its_resultant_and_its_moment(on, middle):
    force = 1e-6 * np.array([1.0, 2.0, -3.0])
    case = cube() | {"boundary": [CLAMP, {"name": "tip", "on": on, "force": force}]}
    found = solve(case | {"mesh": {"box": {"size": [2, 1, 1], "cells": [2, 2, 1]}}})
    assert found.applied_forces["tip"] == pytest.approx(force, rel=1e-9)
    moment = -np.cross(np.subtract(middle, [0, 0.5, 0.5]), force)
    assert found.moments["xmin"] == pytest.approx(moment, abs=1e-8)


def test_a_true_traction_is_the_cauchy_stress():
    found = solve(cube({"on": "zmax", "true_traction": [0, 0, 2 * tension(2)]}))
    assert found.mean_displacements["zmax"][2] == pytest.approx(1)
    assert found.applied_forces["zmax"][2] == pytest.approx(tension(2))


def test_a_distribution_is_followed_between_the_nodes_of_a_serendipity_face(tmp_path):
    block = Block(quadratic=True)
    lines = [f"{n}, {listed([0, 0, (x[0] - 0.5) * x[1] ** 2])}" for n, x in block.nodes.items()]
    text = block.inp("C3D20") + "*DISTRIBUTION, NAME=warp, LOCATION=NODE\n" + "\n".join(lines)
    (tmp_path / "mesh.inp").write_text(text)
    case = cube() | {
        "mesh": {"file": tmp_path / "mesh.inp"},
        "probe": [{"name": "p", "at": [0.8, 0.4, 1]}],
    }
    case["boundary"].append({"on": "Z1", "displacement": {"z": 0.1}, "distribution": "warp"})
    assert solve(case).probes["p"]["displacement"][2] == pytest.approx(0.1 * 0.3 * 0.4**2)


def test_each_body_force_has_its_own_cells_and_factor():
    half = {"box": {"lower": [0, 0, 0], "upper": [1, 1, 0.5]}}
    body = [{"force": [0, 0, -0.1]}, {"name": "lower", "on": half, "force": [0, 0, -0.4]}]
    case = cube(body=body, stage=[{"factors": {"lower": 1}}, {"factors": {"body": 1}}])
    found = solve(case | {"mesh": {"box": {"size": [1, 1, 1], "cells": [1, 1, 2]}}})
    assert [each["reactions"]["zmin"][2] for each in found.stages.values()] == pytest.approx(
        [0.2, 0.3]
    )


def test_a_relative_displacement_counts_from_the_start_of_its_stage():
    case = cube({"on": "zmax", "force": [0, 0, tension(1.5)]})
    case["stage"] = [
        {"factors": {"zmax": 1}},
        {"set": {"zmax": {"displacement": {"z": 0.5}, "relative": True}}},
        {"set": {"zmax": {"displacement": {"z": 1.5}}}},
    ]
    ends = [each["mean_displacements"]["zmax"][2] for each in solve(case).stages.values()]
    assert ends == pytest.approx([0.5, 1.0, 2.0])


def test_only_lets_go_of_the_components_that_are_left_out():
    case = cube({"on": "zmax", "displacement": {"x": 0, "z": 1}})
    case["stage"] = [
        {"factors": {"zmax": 1}},
        {"set": {"zmax": {"displacement": {"z": 1}, "only": True}}},
    ]
    first, last = (each["reactions"]["zmax"][2] for each in solve(case).stages.values())
    assert first > 1.01 * tension(2)
    assert last == pytest.approx(tension(2))


PLATE = {"name": "plate", "plane": {"point": [0, 0, 1], "normal": [0, 0, -1]}}


@pytest.mark.parametrize(("touches", "force"), [("zmax", tension(0.8)), (["zmin"], 0)])
def test_a_tool_passes_through_the_faces_that_it_does_not_touch(touches, force):
    found = solve(cube(tool=[PLATE | {"displacement": [0, 0, -0.2], "touches": touches}]))
    assert found.reactions["plate"][2] == pytest.approx(force, abs=1e-4)


def test_a_tool_waits_until_a_stage_engages_it():
    plate = PLATE | {"plane": {"point": [0, 0, 0.8], "normal": [0, 0, -1]}}
    case = cube({"on": "zmax", "displacement": {"z": -0.3}}, tool=[plate])
    case["stage"] = [{"factors": {"zmax": 0}}, {"factors": {"zmax": 1}}]
    case["stage"].append({"engage": ["plate"], "release": ["zmax"]})
    found = solve(case)
    forces = [each["reactions"]["plate"][2] for each in found.stages.values()]
    assert forces == pytest.approx([0, 0, tension(0.8)], abs=1e-4)
    assert not found.warnings


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (
            {"curve": [{"name": "pull", "points": [[1, 0], [0, 1]]}]},
            r"curve\[1\]: the time 0 follows 1",
        ),
        (
            {"curve": [{"name": "pul", "points": [[0, 1]]}]},
            r"stage\[1\].factors: unknown curve 'pull'",
        ),
        ({"stage": []}, "no stage follows a curve"),
        (
            {"stage": [{"factors": {"zmax": "pull"}, "engage": "zmax"}]},
            "unknown tool, pair or tie 'zmax'",
        ),
        ({"contact": {"only_pairs": True}}, "contact: only_pairs leaves nothing to touch"),
        ({"body": [{"force": [0, 1]}]}, r"body\[1\].force: give 3 numbers"),
        ({"body": [{"force": [0, 0, 1], "onn": "all"}]}, r"body\[1\]: unknown key 'onn'"),
        (
            {"boundary": [CLAMP, {"on": "zmax", "pressure": 1, "distribution": "a"}]},
            "distribution and pressure do not go together",
        ),
        (
            {"boundary": [CLAMP, {"on": "zmax", "traction": [0, 0, 1], "distribution": "a"}]},
            "boundary 'zmax': distribution: unknown vector array 'a'",
        ),
    ],
)
def test_bad_input_is_named(tables, message):
    with pytest.raises(hyperbar.InputError, match=message):
        solve(pulled([[0, 0], [1, 1]]) | tables)


def test_the_stabilised_element_keeps_the_stiffness_that_the_mixed_one_gives_up():
    """One cell of a foam is bent. Its volume changes in ways that a linear pressure cannot see."""
    case = cube() | {"material": {"model": "compressible-neo-hooke", "E": 1, "poisson": 0.4}}
    case["boundary"] = [CLAMP, {"on": "xmax", "displacement": {"z": 0.01}}]
    plain, mixed, stabilised = (
        solve(case | {"mesh": case["mesh"] | keys}).reactions["xmax"][2]
        for keys in ({}, {"mixed": True}, {"stabilised": True})
    )
    assert mixed < 0.99 * plain
    assert stabilised == pytest.approx(plain, rel=1e-3)


def test_a_body_that_has_slid_off_a_tool_is_not_said_never_to_have_met_it():
    ball = {"name": "ball", "sphere": {"centre": [-1.5, 2.95], "radius": 2}, "displacement": [4, 0]}
    mesh = {"rectangle": {"size": [1, 1], "cells": [4, 4]}, "hypothesis": "plane-strain"}
    base = [{"on": "ymin", "displacement": {"x": 0, "y": 0}}]
    found = solve(cube(tool=[ball], output={"steps": 4}) | {"mesh": mesh, "boundary": base})
    assert found.contacts["ball"]["normal_force"] == 0
    assert not any("never reaches" in each for each in found.warnings)
