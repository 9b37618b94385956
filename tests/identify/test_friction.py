"""Fits that follow a path: friction, contact between parts, and stages with `set`.

All data are synthetic.
"""

import json
import tomllib

import launch
import meshio
import numpy as np
import pytest
from forward_samples import as_toml
from mpi4py import MPI
from solving import solve

import hyperbar
from hyperbar.case.fit.cases import problem_through_cases
from hyperbar.case.fit.schema import FitSpec
from hyperbar.case.reading import read_document
from hyperbar.errors import InputError
from hyperbar.identify.specimen import polyline_levels

FLOOR = {"name": "floor", "plane": {"point": [0, 0], "normal": [0, 1]}}
LID = {"name": "lid", "plane": {"point": [0, 1], "normal": [0, -1]}, "displacement": [0, -0.05]}
BASE = {"on": "ymin", "displacement": {"x": 0, "y": 0}}
SLAB = {"rectangle": {"size": [3, 1], "cells": [3, 1]}, "hypothesis": "plane-strain"}


def rubber(mu):
    return {"model": "neo-hooke", "mu": mu, "K": 10.0}


def rough(table, friction):
    return table if friction is None else table | {"friction": friction}


def under_a_lid(mu=1.0, friction=None, steps=1):
    drag = {"set": {"lid": {"displacement": [0.3, -0.05]}}, "steps": steps}
    return {
        "mesh": SLAB,
        "material": rubber(mu),
        "boundary": [BASE],
        "tool": [rough(LID, friction)],
        "stage": [{"factors": {"lid": 1}}, drag],
    }


def on_a_floor(mu=1.0, friction=None, steps=1):
    """A boundary presses it, and moves on while it presses further."""
    top = {"name": "top", "on": "ymax", "displacement": {"x": 0.02, "y": -0.05}}
    drag = {"set": {"top": {"displacement": {"x": 0.3}}}, "steps": steps}
    return {
        "mesh": SLAB,
        "material": rubber(mu),
        "boundary": [top],
        "tool": [rough(FLOOR, friction)],
        "stage": [{"factors": {"top": 1}}, drag],
    }


def two_blocks(folder, mu=1.0, friction=None, steps=1):
    def strip(xs, low):
        return [[x, y] for x in xs for y in (low, low + 0.5)]

    points = strip([-1, 0.7, 2.3, 4], -0.5) + strip([0, 1.4, 3], 0)
    cells = [[n, n + 2, n + 3, n + 1] for n in (0, 2, 4, 8, 10)]
    meshio.write_points_cells(folder / "two.vtu", np.pad(points, ((0, 0), (0, 1))), {"quad": cells})
    case = on_a_floor(mu, steps=steps) | {"tool": [], "contact": rough({}, friction)}
    case["mesh"] = {"file": str(folder / "two.vtu"), "hypothesis": "plane-strain"}
    return case | {"boundary": [BASE, *case["boundary"]]}


def drag_of(case, name):
    """The rows of the last stage, and the last normal force."""
    rows = solve(case).curve[-case["stage"][-1]["steps"] :]
    curve = {
        "displacement": [float(each.mean_displacements[name][0]) for each in rows],
        "force": [float(each.reactions[name][0]) for each in rows],
    }
    return curve, -rows[-1].reactions[name][1]


def fit_of(folder, case, curve=None, **options):
    (folder / "case.toml").write_text(as_toml(case))
    curve = curve or {"displacement": [0.1, 0.2, 0.3], "force": [0.1, 0.2, 0.2]}
    data = {"case": str(folder / "case.toml"), "measured": "force", **curve}
    return {"data": [data], "fit": options}


def problem_of(fit):
    return problem_through_cases(read_document(fit, FitSpec), MPI.COMM_WORLD).problem


def test_a_drag_gives_the_friction_and_the_modulus(tmp_path):
    curve, normal = drag_of(under_a_lid(1.3, 0.25, steps=6), "lid")
    assert curve["force"][-1] == pytest.approx(0.25 * normal, rel=1e-6)
    fit = hyperbar.fit(fit_of(tmp_path, under_a_lid(), curve, friction=True))
    assert fit.converged
    assert fit.parameters == pytest.approx({"mu": 1.3, "K": 10, "friction": 0.25}, rel=2e-3)


def test_friction_alone_follows_from_coulombs_law(tmp_path):
    """No solve made these data: a block that slides under a weight of 0.4."""
    case = on_a_floor(friction=0.1)
    weight = {"force": [0, -0.4], "free": ["y"]}
    case["boundary"] = [{"name": "top", "on": "ymax", "displacement": {"x": 0}, "rigid": weight}]
    curve = {"displacement": [0.2, 0.3], "force": [0.22 * 0.4] * 2}
    fit = hyperbar.fit(fit_of(tmp_path, case, curve, friction=["floor"], fixed=["material"]))
    assert fit.converged
    assert fit.parameters["floor.friction"] == pytest.approx(0.22, rel=1e-4)
    assert fit.fixed == ["mu", "K"]


def test_a_reaction_includes_what_it_had_before_a_set(tmp_path):
    case = on_a_floor(friction=0.4, steps=4)
    problem = problem_of(fit_of(tmp_path, case, drag_of(case, "top")[0]))
    assert problem.unknowns.labels == ["mu"]
    assert np.linalg.norm(problem.errors(problem.unknowns.start)) < 1e-6 * problem.size


def test_levels_find_the_corner_of_a_dense_curve():
    factors = np.linspace(0, 1, 501)
    observed = np.minimum(factors / 0.03, 1 + 0.1 * factors)
    levels, mixing = polyline_levels(factors, observed[:, None], 12, from_rest=True)
    assert len(levels) == 12
    assert mixing @ np.interp(levels, factors, observed) == pytest.approx(observed, abs=1e-9)


def test_names_of_contacts_become_parameters(tmp_path):
    pairs = [{"between": ["xmin", "xmax"]}, {"between": ["ymin", "ymax"], "friction": 0.0}]
    case = under_a_lid() | {"contact": {"friction": 0.2, "pair": pairs}}
    options = {"friction": ["body", "ymin-ymax"], "bounds": {"body": {"friction": [-1, 0.5]}}}
    built = problem_through_cases(
        read_document(fit_of(tmp_path, case, **options), FitSpec), MPI.COMM_WORLD
    )
    unknowns = built.problem.unknowns
    assert unknowns.labels == ["mu", "body.friction", "ymin-ymax.friction"]
    assert unknowns.start.tolist() == [1.0, 0.2, 0.3]
    assert [each.bounds for each in unknowns.free[1:]] == [(0, 0.5), (0, np.inf)]
    assert "'lid', 'xmin-xmax', 'body'" in built.notes[0]


@pytest.mark.parametrize(
    ("changes", "options", "words"),
    [
        ({}, {"friction": ["lip"]}, "fit.friction: .*lid"),
        ({}, {"friction": -0.1}, "0 to 100"),
        ({}, {"fixed": ["friction"]}, "only as fit.friction names it"),
        ({}, {"friction": 0.6, "bounds": {"friction": [0, 0.5]}}, "outside its bounds"),
        ({}, {"friction": True, "fixed": ["friction", "mu"]}, "every parameter is fixed"),
        ({"tool": [LID]}, {"friction": True, "fixed": ["friction"]}, "needs one value"),
        ({"tool": [rough(LID, 0.0)]}, {"friction": True}, "Name those to fit"),
        ({"tool": [], "stage": []}, {"friction": True}, "nothing rubs"),
        ({"material": rubber(1) | {"prony": {"g": [0.3], "tau": [1]}}}, {}, "needs the time"),
    ],
)
def test_a_bad_request_is_refused(changes, options, words, tmp_path):
    with pytest.raises(InputError, match=words):
        hyperbar.fit(fit_of(tmp_path, under_a_lid(friction=0.2) | changes, **options))


@pytest.mark.parametrize(
    ("travel", "words"),
    [
        ([0.1, 0.2, 0.3, 0.2, 0.1], "goes back after 1 "),
        ([0.3, 0.2, 0.1], "goes back"),
        ([*np.linspace(0.01, 0.3, 30), 0.295], "goes back"),
        ([0.1, 0.2, 0.4], "past its end"),
    ],
)
def test_rows_that_the_stage_does_not_pass_are_refused(travel, words, tmp_path):
    curve = {"displacement": travel, "force": travel}
    with pytest.raises(InputError, match=rf"data\[1\].*{words}"):
        hyperbar.fit(fit_of(tmp_path, under_a_lid(friction=0.2), curve))


def test_a_drag_from_an_unknown_place_is_refused(tmp_path):
    case = on_a_floor(friction=0.2)
    case["boundary"] = [{"name": "top", "on": "ymax", "displacement": {"y": -0.05}}]
    case["stage"][1]["set"]["top"]["displacement"]["y"] = -0.05
    with pytest.raises(InputError, match="leaves to the solution"):
        hyperbar.fit(fit_of(tmp_path, case))


def test_a_homogeneous_test_has_no_friction():
    test = {"mode": "uniaxial", "stretch": [1.1, 1.2], "nominal_stress": [0.3, 0.5]}
    with pytest.raises(InputError, match="has no friction"):
        hyperbar.fit({"material": rubber(1), "data": [test], "fit": {"friction": True}})


@pytest.mark.slow
def test_friction_between_parts_is_recovered_on_any_number_of_ranks(tmp_path):
    curve, _ = drag_of(two_blocks(tmp_path, 1.3, 0.25, steps=6), "top")
    fit = fit_of(tmp_path, two_blocks(tmp_path), curve, friction=["body"])
    alone = hyperbar.fit(fit)
    assert alone.converged
    assert alone.parameters == pytest.approx({"mu": 1.3, "K": 10, "body.friction": 0.25}, rel=5e-3)

    (tmp_path / "fit.toml").write_text(as_toml(fit))
    done = launch.hyperbar("fit", tmp_path / "fit.toml", "--out", tmp_path / "out", ranks=2)
    assert done.returncode == 0, done.stderr
    record = json.loads((tmp_path / "out/fit.json").read_text())
    assert record["parameters"] == pytest.approx(alone.parameters, rel=1e-5)
    assert "body.friction" in record["intervals"]
    assert "body.friction" in (tmp_path / "out/fit.html").read_text()
    card = tomllib.loads((tmp_path / "out/material.toml").read_text())
    assert card["material"].keys() == {"model", "mu", "K"}


@pytest.mark.slow
def test_a_dense_noisy_drag_resumes_and_covers_the_truth(tmp_path):
    curve, _ = drag_of(on_a_floor(1.3, 0.25, steps=60), "top")
    curve["force"] = (curve["force"] + np.random.default_rng(0).normal(0, 2e-3, 60)).tolist()
    fit = fit_of(tmp_path, on_a_floor(), curve, friction=0.4)
    fit["data"][0]["levels"] = 10

    def interrupt(iterate):
        if iterate.iteration == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        hyperbar.fit(fit, out=tmp_path / "out", on_iterate=interrupt)
    found = hyperbar.fit(fit, out=tmp_path / "out")
    assert found.converged
    assert "resumed an interrupted fit at iteration 2" in found.notes
    for name, truth in {"mu": 1.3, "friction": 0.25}.items():
        assert abs(found.parameters[name] - truth) < 3 * found.standard_errors[name] < 0.1 * truth


@pytest.mark.slow
def test_derivatives_agree_with_wider_differences(tmp_path):
    problem = problem_of(fit_of(tmp_path, under_a_lid(), friction=0.1))
    x, v = problem.unknowns.start, np.array([0.2, 0.02])
    slopes = problem.jacobian_array(x)
    problem.jacobian(x)
    bends = np.column_stack([each.array for each in problem.curvature(x, v)])
    behind, here, ahead = (problem.errors(x + share * v) for share in (-0.1, 0, 0.1))
    assert slopes @ v == pytest.approx((ahead - behind) / 0.2, rel=1e-3)
    assert bends @ v == pytest.approx((ahead - 2 * here + behind) / 0.01, rel=0.05)
