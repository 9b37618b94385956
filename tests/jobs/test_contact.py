import numpy as np
import pytest
from forward_samples import SLIDES, as_toml
from hypothesis import given, settings
from hypothesis import strategies as st
from mpi4py import MPI
from solving import fail_to_solve, solve
from support import contact_cases as known

import hyperbar
from hyperbar.case.fit.cases import problem_through_cases
from hyperbar.case.fit.schema import FitSpec
from hyperbar.case.forward.job import build_job, read_case
from hyperbar.case.reading import read_document
from hyperbar.fem.contact.guide import ToolGuide
from hyperbar.fem.contact.profile import Profile

NEO = known.NEO_HOOKE
FLOOR = {"name": "floor", "plane": {"point": [0, 0], "normal": [0, 1]}}


def square(tools, boundary=SLIDES[:2], hypothesis="plane-strain", cells=3, **tables):
    return {
        "mesh": {"rectangle": {"size": [1, 1], "cells": [cells] * 2}, "hypothesis": hypothesis},
        "material": NEO,
        "boundary": boundary,
        "tool": tools,
        **tables,
    }


def lid(height=1.0, **drive):
    return {"name": "lid", "plane": {"point": [0, height], "normal": [0, -1]}, **drive}


def ball(height=1.0, radius=1.0, **drive):
    return {"name": "ball", "sphere": {"centre": [0, height + radius], "radius": radius}, **drive}


def deepest(solution):
    """How far any node is in a tool, over the size of its cell."""
    grid, frame = solution.fields()
    sizes = np.linalg.norm(np.ptp(grid.points[grid.cells], axis=1), axis=1)
    return np.max(-frame.point_data["gap"][grid.cells].min(axis=1) / sizes)


def squeezing(stretch):
    """The nominal stress of plane strain."""
    return stretch - stretch**-3


@pytest.mark.parametrize(
    ("cell", "material"),
    [("hexahedron", NEO), ("tetrahedron", NEO), ("tetrahedron", NEO | {"K": 3})],
)
def test_a_platen_compresses_a_block_evenly(cell, material):
    case = known.platen_case(0.6, cell) | {"material": material}
    held = case | {"tool": [], "boundary": [*SLIDES, {"on": "zmax", "displacement": {"z": -0.4}}]}
    solution, exact = solve(case), solve(held)
    assert solution.reactions["tool"] == pytest.approx(exact.reactions["zmax"], rel=1e-6)
    assert (solution.iterations <= 8, solution.stable, solution.warnings) == (True, True, [])
    grid, frame = solution.fields()
    pressure = -exact.fields()[1].cell_data["cauchy_stress"][0, 8] * (grid.points[:, 2] > 0.999)
    assert frame.point_data["contact_pressure"] == pytest.approx(pressure, rel=1e-5)
    assert frame.point_data["gap"] == pytest.approx(0.6 * (1 - grid.points[:, 2]), abs=1e-7)


@pytest.mark.parametrize("height", [0.9, 1.0, 3.0])
@pytest.mark.parametrize("follow", ["load", "path"])
def test_a_tool_may_start_anywhere_and_be_driven_either_way(height, follow):
    for drive in ({"displacement": [0, 0.7 - height]}, {"force": [0, squeezing(0.7)]}):
        solution = solve(square([lid(height, **drive)], solver={"follow": follow}))
        assert solution.reactions["lid"] == pytest.approx([0, squeezing(0.7)], rel=1e-6)
        assert solution.mean_displacements["lid"] == pytest.approx([0, 0.7 - height], abs=1e-6)
        assert (solution.warnings, solution.limit_points) == ([], [])


@pytest.mark.parametrize("drive", [{"displacement": [0, -0.3]}, {"force": [0, squeezing(0.7)]}])
def test_tools_alone_hold_a_body_and_let_it_go(drive):
    stages = [{"name": "close", "factors": {"lid": 1}}, {"factors": {"lid": 0}}]
    solution = solve(square([FLOOR, lid(**drive)], [], stage=stages))
    closed = solution.stages["close"]
    assert closed["reactions"]["floor"] == pytest.approx([0, -squeezing(0.7)], rel=1e-6)
    assert (solution.converged, closed["stable"], solution.warnings) == (True, True, [])
    assert solution.reactions["floor"] == pytest.approx([0, 0], abs=1e-6)


def test_the_pressure_in_plane_stress_is_on_the_deformed_thickness():
    case = square([lid(force=[0, -10.5])], hypothesis="plane-stress", cells=2)
    case["mesh"]["thickness"] = 3
    assert solve(case).contacts["lid"]["peak_pressure"] == pytest.approx(2 - 0.25, rel=1e-5)


def test_a_plane_squeezes_a_bar():
    platen = {"name": "platen", "plane": {"point": [2.1], "normal": [-1]}, "displacement": [-1.1]}
    case = {"mesh": {"bar": {"length": 2.0, "cells": 3}}, "material": NEO, "boundary": SLIDES[:1]}
    assert solve(case | {"tool": [platen]}).reactions["platen"] == pytest.approx([0.5 - 4])


def test_a_body_falls_onto_a_floor_and_slides_off_a_slope():
    low = {"name": "floor", "plane": {"point": [0, -2.0], "normal": [0, 1]}}
    solution = solve(square([low], [], body={"force": [0, -0.2]}))
    assert solution.reactions["floor"] == pytest.approx([0, 0.2], rel=1e-6)
    slipping = fail_to_solve(square([FLOOR], [], cells=1, body={"force": [0.1, -0.2]}))
    assert "slip away" in slipping.advice


def test_a_sleeve_widens_a_tube_and_a_hollow_holds_it():
    case = square([], SLIDES[1:2], "axisymmetric")
    case["mesh"]["rectangle"]["origin"] = [1, 0]
    pin = {"name": "pin", "cylinder": {"point": [0, 0], "radius": 1.5}}
    bore = {"name": "bore", "cylinder": {"point": [0, 0], "radius": 2.1, "inside": True}}
    solution = solve(case | {"tool": [pin, bore], "boundary": [SLIDES[1], {"on": "ymax"}]})
    assert solution.mean_displacements["ymax"][1] == pytest.approx(3 / 2.16 - 1, rel=0.02)
    assert (
        solution.reactions["pin"][0] > 0 > solution.reactions["bore"][0],
        solution.warnings,
    ) == (True, [])


@pytest.mark.parametrize("degrees", [0, 25])
def test_a_corner_of_the_body_sits_in_a_sharp_corner_of_a_tool(degrees):
    c, s = np.cos(np.radians(degrees)), np.sin(np.radians(degrees))
    corner = {"name": "corner", "profile": [[-3 * s, 3 * c], [0, 0], [3, 0]]}
    side = {"name": "side", "plane": {"point": [1, 0], "normal": [-1, 0]}, "force": [-0.05, 0]}
    case = square([corner, side, lid(force=[0, -0.05])], [], material=NEO | {"K": 10.0})
    solution = solve(case | {"probe": [{"name": "tip", "at": [0, 0]}]})
    assert solution.reactions["corner"] == pytest.approx([0.05, 0.05], rel=1e-5)
    assert solution.probes["tip"]["displacement"] == pytest.approx([0, 0], abs=1e-4)
    assert solution.iterations <= 12


def test_a_cylinder_in_3d_is_a_circle_in_plane_strain():
    flat = solve(square([ball(displacement=[0, -0.2])]))
    roller = {"point": [0, 2, 5], "axis": [0, 0, 3], "radius": 1.0}
    solid = solve(
        {
            "mesh": {"box": {"size": [1, 1, 1], "cells": [3, 3, 1]}},
            "material": NEO,
            "boundary": [*SLIDES, {"on": "zmax", "slide": True}],
            "tool": [{"name": "ball", "cylinder": roller, "displacement": [0, -0.2, 0]}],
        }
    )
    assert solid.reactions["ball"] == pytest.approx([*flat.reactions["ball"], 0], rel=3e-3)


@pytest.mark.parametrize(("problem", "within"), [(known.hertz, 0.02), (known.cylinder, 0.02)])
def test_published_answers(problem, within):
    def solve_closely(case):
        solution = solve(case)
        assert solution.iterations <= 12
        assert deepest(solution) < 0.03
        return solution

    for _, ours, published in problem(solve_closely):
        assert ours == pytest.approx(published, rel=within)


@pytest.mark.parametrize("number", range(4))
def test_random_tools_balance_and_do_not_penetrate(number):
    solution = solve(known.random_case(2, number))
    assert solution.iterations <= 25
    assert solution.reactions["tool"][1] == pytest.approx(-solution.reactions["ymin"][1], rel=1e-5)
    assert deepest(solution) < 0.03


@settings(max_examples=15)
@given(st.floats(0.01, 0.45) | st.just(0.0), st.booleans())
def test_a_closed_profile_has_the_distance_of_a_rounded_square(radius, hollow):
    corners = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1], [1, 1]], dtype=float)
    points = np.random.default_rng(0).uniform(-2, 2, (300, 2))
    beyond = abs(points) - 1 + radius
    exact = np.linalg.norm(np.maximum(beyond, 0), axis=1) + np.minimum(beyond.max(1), 0) - radius
    profile = Profile(corners[::-1] if hollow else corners, [radius] * 5)
    gaps = profile.gaps(points / 2, points / 2)
    assert gaps.distance == pytest.approx(-exact if hollow else exact, abs=1e-8)
    walls = np.min([each.gaps(points, 0 * points).distance for each in profile.walls()], axis=0)
    assert np.all((walls > 0) == (gaps.distance > 0))
    drawn = profile.outline(np.zeros(2), 9.0).points
    assert profile.gaps(drawn, 0 * drawn).distance == pytest.approx(0, abs=1e-8)


@pytest.mark.parametrize(
    "shape",
    [
        {"plane": {"point": [0, 0, 2], "normal": [0.1, 0, -1]}},
        {"sphere": {"centre": [0, 0, 50], "radius": 48.0}},
        {"sphere": {"centre": [0.5, 0.5, 0.5], "radius": 2.0, "inside": True}},
        {"cylinder": {"point": [0, 0, 2], "axis": [1, 1, 0], "radius": 0.5}},
    ],
)
def test_outlines_lie_on_the_tools(shape):
    case = known.platen_case() | {"tool": [shape]}
    model = build_job(read_case(case, MPI.COMM_SELF), MPI.COMM_SELF).model
    (tool,) = (each for each in model.terms if isinstance(each, ToolGuide))
    drawn = tool.outline(model.localise(model.x))
    assert tool.shape.gaps(drawn.points, 0 * drawn.points).distance == pytest.approx(0, abs=1e-9)
    assert drawn.triangles.max() == len(drawn.points) - 1
    assert abs(drawn.points).max() < 6


def indentation(folder, drive, material):
    case = square([ball(**drive)], SLIDES[1:2], "axisymmetric", 4, material=material)
    curve = solve(case | {"output": {"steps": 3}}).curve[1:]
    rows = [[each.mean_displacements["ball"][1], each.reactions["ball"][1]] for each in curve]
    np.savetxt(folder / "curve.csv", rows, delimiter=",", header="displacement,force", comments="")
    (folder / "case.toml").write_text(as_toml(case | {"material": material | {"A": 2.0, "B": 0.5}}))
    files = {"file": str(folder / "curve.csv"), "case": str(folder / "case.toml")}
    return {"data": [files | {"measured": "force"}]}


@pytest.mark.parametrize("drive", [{"displacement": [0, -0.3]}, {"force": [0, -1.5]}])
def test_a_fit_recovers_a_material_from_an_indentation(drive, tmp_path):
    fit = indentation(tmp_path, drive, {"model": "veronda-westmann", "A": 1.2, "B": 0.9})
    result = hyperbar.fit(fit)
    assert result.converged
    assert result.parameters == pytest.approx({"A": 1.2, "B": 0.9}, rel=1e-4)
    problem = problem_through_cases(read_document(fit, FitSpec), MPI.COMM_WORLD).problem
    x, v, h = problem.unknowns.start, np.array([0.3, -0.2]), 1e-3
    slopes = np.column_stack([each.array for each in problem.jacobian(x)])
    bends = np.column_stack([each.array for each in problem.curvature(x, v)])
    differences = [problem.errors(x + d) - problem.errors(x - d) for d in h * np.eye(2)]
    assert slopes == pytest.approx(
        np.column_stack(differences) / (2 * h), abs=1e-4 * abs(slopes).max()
    )
    change = problem.jacobian_array(x + h * v) - problem.jacobian_array(x - h * v)
    assert bends == pytest.approx(change / (2 * h), abs=1e-3 * abs(bends).max())


@pytest.mark.parametrize(
    ("tool", "words"),
    [
        (lid(displacement=[0, 0.3]), "never reaches"),
        ({"profile": [[1, 3], [0.085, 0.9], [-1, 3]]}, "reaches into the body"),
        (ball(radius=0.06, displacement=[0.08, -0.1]), "smaller than the cells"),
        (FLOOR | {"displacement": [0, 0.1]}, "reaches into the body"),
    ],
)
def test_a_tool_that_does_not_do_its_job_is_pointed_out(tool, words):
    assert any(words in each for each in solve(square([tool])).warnings)


@pytest.mark.parametrize(
    ("tool", "message"),
    [
        (lid(2.0, force=[0, 1]), "never brings it"),
        (lid(force=[0, 1]), "never brings it"),
        (lid(force=[0, -1], displacement=[0, -1]), "not both"),
        (lid(displacement=[0, 0, 1]), "give 2 numbers"),
        (lid() | {"name": "xmin"}, "is taken"),
        (lid() | {"sphere": ball()["sphere"]}, "exactly one"),
        ({"plane": {"point": [0, 0], "normal": [0, 0]}}, "is zero"),
        ({"plane": {"point": [0, 1], "normal": [0, 1]}}, "wholly inside"),
        ({"cylinder": {"point": [0, 3], "axis": [1, 0], "radius": 1}}, "along z"),
        ({"profile": [[0, 2], [0, 2], [1, 2]]}, "repeats"),
        ({"profile": [[1, 2], [0, 2], [1, 2]]}, "doubles back"),
        ({"profile": [[-1, 1.1], [2, 1.1]]}, "wholly inside"),
        ({"profile": {"points": [[2, 2], [0, 2], [0, 3]], "radii": [0, 5, 0]}}, "do not fit"),
        ({"profile": {"points": [[2, 2], [0, 2]], "radii": [0]}}, "one for each"),
    ],
)
def test_mistakes_are_named(tool, message):
    with pytest.raises(hyperbar.InputError, match=message):
        solve(square([tool]))
