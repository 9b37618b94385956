"""Stages that set new supports and loads, or release them."""

import numpy as np
import pytest
from forward_samples import CLAMP, SLIDES, block, end, tip
from solving import solve
from support import contact_cases, job_cases
from support.analytic.solids import balloon_pressure

import hyperbar

NEO = job_cases.NEO_HOOKE
PULLED = {"factors": {"xmax": 1}}


def nominal(stretch):
    return stretch - stretch**-2


def pulled(first, *stages, supports=SLIDES, **tables):
    return block(NEO, [*supports, end(**first)], across=1, stage=[PULLED, *stages], **tables)


def assert_halfway(values, start, finish):
    assert list(values[-3:]) == pytest.approx([start, (start + finish) / 2, finish], abs=1e-7)


@pytest.mark.parametrize("linear", ["direct", "iterative"])
@pytest.mark.parametrize("load", [{"traction": [0.5, 0, 0]}, {"force": [0.5, 0, 0]}])
def test_a_displacement_becomes_a_force(load, linear):
    stage = {"set": {"xmax": load}, "steps": 2}
    curves = solve(pulled({"displacement": {"x": 2.0}}, stage, solver={"linear": linear})).curves
    assert_halfway(nominal(1 + curves["xmax.displacement_x"] / 2), nominal(2), 0.5)
    assert_halfway(curves["xmax.reaction_x"], nominal(2), 0)


def test_a_force_becomes_a_displacement_that_factors_then_scale():
    stages = {"set": {"xmax": {"displacement": {"x": 1.0}}}, "steps": 2}, {"factors": {"xmax": 0.5}}
    found = solve(pulled({"traction": [nominal(2), 0, 0]}, *stages))
    assert list(found.curves["xmax.displacement_x"]) == pytest.approx([0, 2, 1.5, 1, 0.5])
    halfway = found.curve[2]
    assert halfway.applied_forces["xmax"][0] == pytest.approx(nominal(2) / 2)
    assert halfway.reactions["xmax"][0] == pytest.approx(nominal(1.75) - nominal(2) / 2)
    assert found.reactions["xmax"][0] == pytest.approx(nominal(1.25))


def test_components_that_are_not_set_stay_where_they_are():
    case = pulled({"displacement": {"x": 1.0, "y": 0.0, "z": 0.2}}, supports=[CLAMP])
    case["stage"] = [{"factors": {"xmax": 0.5}}, {"set": {"xmax": {"displacement": {"y": 0.3}}}}]
    assert solve(case).mean_displacements["xmax"] == pytest.approx([0.5, 0.3, 0.1])


def test_a_turned_face_goes_on_along_its_circle():
    def turn(degrees):
        return {"rotation": {"axis": [1, 0, 0], "degrees": degrees}}

    found = solve(pulled(turn(60), {"set": {"xmax": turn(-140)}, "steps": 2}, supports=[CLAMP]))
    for readings, degrees in zip(found.curve[2:], (-40, -140), strict=True):
        direct = solve(pulled(turn(degrees), supports=[CLAMP]))
        assert readings.probes["tip"]["displacement"] == pytest.approx(tip(direct), abs=1e-9)
        assert readings.moments["xmax"] == pytest.approx(direct.moments["xmax"], abs=1e-6)


@pytest.mark.parametrize(
    "acting",
    [
        {"displacement": {"x": 2.0}},
        {"traction": [1.0, 0, 0]},
        {"rigid": {"force": [1.0, 0, 0], "free": ["x"]}},
        {"rigid": {}, "displacement": {"x": 1.0}},
    ],
)
def test_what_is_released_fades(acting):
    found = solve(
        pulled(acting, {"release": "xmax", "steps": 2}, {"factors": {}}, supports=[CLAMP])
    )
    held = -found.curves["xmin.reaction_x"]
    assert held[1] > 0.9
    assert_halfway(held[:-1], held[1], 0)
    exerted = [
        sum(v.get("xmax", [0])[0] for v in (e.reactions, e.applied_forces)) for e in found.curve
    ]
    assert exerted == pytest.approx(list(held), abs=1e-6)
    assert tip(found) == pytest.approx(0, abs=1e-8)


def test_a_spring_is_released():
    case = pulled({"traction": [nominal(2), 0, 0]}, {"release": ["bed"]})
    case["boundary"].append(end(name="bed", spring={"normal": 3.0}))
    first, last = (each["mean_displacements"]["xmax"][0] for each in solve(case).stages.values())
    assert (nominal(1 + first / 2) + 3 * first, last) == pytest.approx((nominal(2), 2))


def test_a_rigid_face_changes_its_drive():
    stages = [
        {"set": {"xmax": each}, "steps": 2}
        for each in ({"force": [0.5, 0, 0]}, {"displacement": {"x": 0.2}})
    ]
    curves = solve(
        pulled({"rigid": {}, "displacement": {"x": 1.0}}, *stages, supports=[CLAMP])
    ).curves
    force, travel = -curves["xmin.reaction_x"], curves["xmax.displacement_x"]
    assert_halfway(force[:4], force[1], 0.5)
    assert_halfway(travel, travel[3], 0.2)


def test_a_pressure_goes_on_following_its_face():
    stages = {"set": {"xmax": {"pressure": 1.0}}, "steps": 2}, {"release": ["xmax"], "steps": 2}
    stretch = 1 + solve(pulled({"pressure": -2.0}, *stages)).curves["xmax.displacement_x"] / 2
    assert list(1 / stretch - stretch**2) == pytest.approx([0, -2, -0.5, 1, 0.5, 0], abs=1e-8)


def test_a_balloon_is_filled_sealed_pumped_and_let_go(tmp_path):
    changes = [
        {"cavity": {"volume": 1.0}},
        {"cavity": {"volume": 8.0}},
        {"cavity": {"volume": 1.1}},
        {"pressure": 0.02},
    ]
    stages = [
        {"factors": {"inner": 1}},
        *({"set": {"inner": each}, "steps": 2} for each in changes),
    ]
    case = job_cases.balloon_case(pressure=balloon_pressure(1.1)) | {"stage": stages}
    found = solve(case, out=tmp_path)
    stretches = 1 + found.curves["bore.probe_x"]
    assert list((stretches[1:8] / 1.1) ** 3) == pytest.approx(
        [1, 1, 1, 4.5, 8, 4.55, 1.1], rel=2e-3
    )
    pressures = [balloon_pressure(each) for each in stretches]
    assert [each.pressures["inner"] for each in found.curve[2:8]] == pytest.approx(
        pressures[2:8], rel=2e-3
    )
    assert pressures[-2:] == pytest.approx([pressures[-3] / 2 + 0.01, 0.02], rel=2e-3)


def test_a_tool_is_moved_pushed_and_taken_away(tmp_path):
    changes = [
        {"displacement": [0.3, 0, -0.2]},
        {"force": [0, 0, -2.0]},
        {"displacement": [0, 0, -0.1]},
    ]
    stages = [{"set": {"tool": each}, "steps": 2} for each in changes]
    stages = [{"factors": {"tool": 1}}, *stages, {"release": ["tool"], "steps": 2}]
    found = solve(contact_cases.platen_case() | {"stage": stages}, out=tmp_path)
    travel, force = found.curves["tool.displacement_z"], found.curves["tool.reaction_z"]
    assert_halfway(travel[:4], -0.5, -0.2)
    assert_halfway(force[:6], nominal(0.8), -2.0)
    assert list(found.curves["tool.displacement_x"][3:6]) == pytest.approx([0.3] * 3)
    assert_halfway(travel[:8], travel[5], -0.1)
    assert_halfway(force, nominal(0.9), 0)
    assert found.warnings == []


def test_a_radial_force_on_a_ring_is_refused():
    with pytest.raises(hyperbar.InputError, match=r"radial force.*or a traction"):
        solve(job_cases.balloon_case(force=[1.0, 0]))


def test_a_grip_that_lets_go_of_relaxed_rubber_leaves_it_to_recover():
    case = pulled(
        {"displacement": {"x": 0.002}}, {"release": ["xmax"], "duration": 0}, {"duration": 2}
    )
    case["material"] = NEO | {"prony": {"g": 0.6, "tau": 1.0}}
    left = solve(case).curves["xmax.displacement_x"][-2:] / 0.002
    assert list(left) == pytest.approx([0.6, 0.6 * np.exp(-0.4 * 2)], rel=5e-3)


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([{"release": ["xmx"]}], r"stage\[2\]: release: .*did you mean 'xmax'"),
        ([{"release": ["xmax", "xmin"]}], r"stage\[2\]: the body is free to move along x"),
        ([{"release": ["xmax"]}] * 2, r"stage\[3\]: release: nothing acts"),
        ([{"release": ["xmax"]}, PULLED], r"stage\[3\].factors: 'xmax' has been released"),
        ([{"release": ["xmax"], "set": {"xmax": {"pressure": 1}}}], "both set and released"),
        ([{"set": {"xmax": {}}}], r"set.xmax: is empty"),
        ([{"set": {"xmax": {"displacement": [1, 2]}}}], "set.xmax: displacement: give 3 numbers"),
        ([{"set": {"xmax": {"displacement": ["a"]}}}], "give finite numbers"),
        ([{"set": {"xmax": {"presure": 1}}}], "did you mean 'pressure'"),
        ([{"set": {"xmax": {"rigid": {}}}}], "cannot become rigid"),
    ],
)
def test_mistakes_are_named(stages, message):
    with pytest.raises(hyperbar.InputError, match=message):
        solve(pulled({"displacement": {"x": 1.0}}, *stages))
