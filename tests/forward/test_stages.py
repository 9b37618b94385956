import csv

import numpy as np
import pytest
from forward_samples import CLAMP, RUBBER, SLIDES, as_toml, bar, block, end, nominal_stress
from scipy.integrate import quad
from solving import fail_to_solve, solve

import hyperbar


def tube(material, pressure, stages):
    return {
        "mesh": {"rectangle": {"size": [1, 1], "cells": [12, 1], "origin": [1, 0]}}
        | {"hypothesis": "axisymmetric"},
        "material": material,
        "boundary": [
            SLIDES[1],
            {"name": "end", "on": "ymax", "displacement": {"y": 0.5}},
            {"name": "bore", "on": "xmin", "pressure": pressure},
        ],
        "stage": stages,
        "probe": [{"name": "bore", "at": [1, 0]}],
    }


def tube_pressure(mu, bore, axial):
    def slope(R):
        hoop = np.sqrt(bore**2 + (R**2 - 1) / axial) / R
        return mu * (hoop**2 - (hoop * axial) ** -2) / (hoop**2 * axial * R)

    return quad(slope, 1, 2)[0]


STAGES = [{"name": "stretch", "factors": {"end": 1}}, {"name": "inflate", "factors": {"bore": 1}}]
NEO = {"model": "neo-hooke", "mu": 1.0}


def test_a_tube_is_stretched_and_then_inflated(tmp_path):
    solution = solve(tube(NEO, tube_pressure(1, 1.6, 1.5), STAGES), out=tmp_path)
    stretched, inflated = solution.stages["stretch"], solution.stages["inflate"]
    assert stretched["probes"]["bore"]["displacement"][0] == pytest.approx(1.5**-0.5 - 1)
    assert stretched["reactions"]["end"][1] == pytest.approx(3 * np.pi * (1.5 - 1.5**-2))
    assert inflated["probes"]["bore"]["displacement"][0] == pytest.approx(0.6, rel=1e-4)
    assert (solution.probes, solution.warnings) == (inflated["probes"], [])
    with (tmp_path / "curve.csv").open() as file:
        rows = [(row["stage"], float(row["time"])) for row in csv.DictReader(file)]
    assert rows == [("stretch", 0), ("stretch", 1), ("inflate", 2)]


@pytest.mark.parametrize("method", [None, "enr-line"])
@pytest.mark.parametrize(
    "load", [{"traction": [10, 0, 2]}, {"rotation": {"axis": [1, 0, 0], "degrees": 120}}]
)
def test_unloading_returns_to_rest(load, method):
    stages = [{"factors": {"xmax": share}} for share in (1, 1, 0)]
    solution = solve(block(RUBBER, [CLAMP, end(**load)], stage=stages), method)
    loaded, held = (solution.stages[f"stage-{n}"]["probes"]["tip"]["displacement"] for n in (1, 2))
    assert np.linalg.norm(loaded) > 1
    assert held == pytest.approx(loaded)
    assert solution.converged
    assert abs(solution.fields()[1].point_data["displacement"]).max() < 1e-8


def test_a_failure_names_its_stage_and_keeps_the_earlier_ones():
    case = bar({"model": "gent", "mu": 1, "Jm": 10})
    case["boundary"][1] = end(displacement={"x": 2.0})
    stages = [{"name": "some", "factors": {"xmax": 1}}, {"name": "more", "factors": {"xmax": 5}}]
    solution = fail_to_solve(case | {"stage": stages, "body": None})
    assert (solution.converged, solution.stage, list(solution.stages)) == (False, "more", ["some"])
    assert solution.load_factor == pytest.approx((3.526 - 2) / 4, rel=0.03)


def test_a_load_that_no_stage_names_is_pointed_out():
    solution = solve(bar(RUBBER) | {"stage": [{"factors": {"xmax": 1}}]})
    stretch = 1 + solution.probes["tip"]["displacement"][0] / 2
    assert nominal_stress(RUBBER, stretch) == pytest.approx(5)
    assert [each[:25] for each in solution.warnings] == ["'body' is in no stage's f"]


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        ([{"factors": {"xmx": 1}}], r"stage\[1\].factors: .*did you mean 'xmax'"),
        ([{"name": "a", "factors": {}}] * 2, r"stage\[2\]: the name 'a' is taken"),
        ([{"name": "a"}], "factors"),
    ],
)
def test_mistakes_are_named(stages, message):
    with pytest.raises(hyperbar.InputError, match=message):
        solve(bar() | {"stage": stages})


@pytest.mark.parametrize("rows", [4, 20])
def test_a_fit_uses_the_last_stage(rows, tmp_path):
    bores = np.linspace(1.5**-0.5, 1.3, rows)
    pressures = np.array([max(tube_pressure(0.7, bore, 1.5), 0) for bore in bores]).round(12)
    (tmp_path / "tube.toml").write_text(as_toml(tube(NEO, float(pressures[-1]), STAGES)))
    table = np.column_stack([pressures / pressures[-1], bores - 1])
    np.savetxt(tmp_path / "bore.csv", table, delimiter=",", header="load factor,u", comments="")
    data = {"file": str(tmp_path / "bore.csv"), "case": str(tmp_path / "tube.toml")}
    result = hyperbar.fit({"data": [data | {"measured": "probe", "component": "x"}]})
    assert result.parameters["mu"] == pytest.approx(0.7, rel=2e-4)
