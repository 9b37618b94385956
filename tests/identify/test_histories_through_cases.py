"""Fits of a history through a finite element model. The data are synthetic."""

import json
import tomllib

import launch
import numpy as np
import pytest
from fit_oracles import save
from forward_samples import as_toml
from solving import solve
from support.fitted_specimens import indentation_with_a_hold, indented_gel
from support.history_cases import uniaxial_case
from support.synthetic_histories import Law

import hyperbar
from hyperbar.errors import InputError

NEO = {"model": "neo-hooke"}
LAW, TRUTH = Law("neo-hooke", False, 1), np.array([0.5, 1.0, np.log(2.0)])
PATH = [(1, 1.5), (8, 1.5), (10, 1.1)]


def record(path=PATH, law=LAW, truth=TRUTH):
    time = np.linspace(0, path[-1][0], 2001)
    stretch = np.interp(time, *np.transpose([(0, 1), *path]))
    force = law.stress(truth, "uniaxial", time, stretch)
    return {"time": time[::20], "displacement": stretch[::20] - 1, "force": force[::20]}


def tables(folder, case, *curves, **material):
    (folder / "case.toml").write_text(as_toml(case))
    data = [{"case": str(folder / "case.toml"), "measured": "force"} | each for each in curves]
    return {"data": data} | ({"material": NEO | material} if material else {})


def assert_is_true(found, rel=5e-3):
    assert found.converged
    assert (found.parameters, found.warnings) == (pytest.approx(LAW.named(TRUTH), rel=rel), [])


def test_the_rows_drive_a_case_with_no_stages(tmp_path):
    quick = record([(0.1, 1.3), (1, 1.3)])
    found = hyperbar.fit(tables(tmp_path, uniaxial_case(NEO, []), record(), quick, prony="auto"))
    assert_is_true(found)
    assert "followed in 3 straight leg(s)" in found.data[0].read_as


@pytest.mark.parametrize("columns", [("time", "force"), ("time", "displacement", "force")])
def test_the_case_s_own_stages_and_starting_values(columns, tmp_path):
    case = uniaxial_case(NEO | {"mu": 1, "prony": {"g": [0.2], "tau": [1]}}, PATH)
    found = hyperbar.fit(tables(tmp_path, case, {name: record()[name] for name in columns}))
    assert_is_true(found)
    assert "timed by the last 3 stage(s) of the case" in found.data[0].read_as


@pytest.mark.slow
def test_stages_that_end_in_an_unloading_need_no_starting_values(tmp_path):
    found = hyperbar.fit(tables(tmp_path, uniaxial_case(NEO, PATH), record(), prony="auto"))
    assert_is_true(found)
    assert found.data[0].fitted.where[:, 0] == pytest.approx(record()["displacement"] / 0.5)


@pytest.mark.slow
def test_the_rows_follow_a_preload(tmp_path):
    whole = record([(1, 1.2), (2, 1.2), (3, 1.5), (10, 1.5)])
    curve = {name: values[20:] for name, values in whole.items()}
    curve["time"] = curve["time"] + 500
    case = uniaxial_case(NEO, [(1, 1.2), (2, 1.2), (3, 2.0)])
    found = hyperbar.fit(tables(tmp_path, case, curve, prony=1))
    assert_is_true(found)
    assert "after the case's first 2 stage(s)" in " ".join(found.data[0].read_as)


@pytest.mark.slow
def test_a_sudden_stage(tmp_path):
    time = np.geomspace(0.05, 10, 20)
    curve = {"time": time, "force": 0.875 * (1 + np.exp(-time / 2))}
    case = uniaxial_case(NEO, [(0, 2.0), (10, 2.0)])
    assert_is_true(hyperbar.fit(tables(tmp_path, case, curve, prony=1)))
    case, curve = uniaxial_case(NEO, []), curve | {"displacement": 1 + 0 * time}
    assert_is_true(hyperbar.fit(tables(tmp_path, case, curve, prony=1)))


@pytest.mark.slow
def test_creep_under_a_force(tmp_path):
    case = uniaxial_case(NEO | {"mu": 0.5, "prony": {"g": [0.5], "tau": [2.0]}}, [])
    case["boundary"][-1] = {"name": "end", "on": "xmax", "traction": [0.4]}
    stages = [{"factors": {"end": 1}, "duration": 0.5, "steps": 5}, {"duration": 20, "steps": 30}]
    curves = solve(case | {"stage": stages}).curves
    curve = {"time": curves["physical_time"], "displacement": curves["end.displacement_x"]}
    curve["force"] = 0.4 * np.minimum(curve["time"] / 0.5, 1)
    assert_is_true(hyperbar.fit(tables(tmp_path, case | {"material": NEO}, curve, prony=1)), 0.01)


@pytest.mark.slow
def test_the_mullins_effect_needs_no_time(tmp_path):
    law, truth = Law("neo-hooke", True, 0), np.array([0.5, 2.0, 0.2, 0.3])
    curve = record([(1, 1.5), (2, 1.0), (3, 2.2), (4, 1.0)], law, truth)
    del curve["time"]
    fit = tables(tmp_path, uniaxial_case(NEO, []), curve | {"levels": 104}, mullins=True)
    found = hyperbar.fit(fit)
    assert (found.parameters, found.warnings) == (pytest.approx(law.named(truth), rel=1e-3), [])


def test_a_held_history_lets_the_modulus_be_fitted(tmp_path):
    case = uniaxial_case(NEO | {"prony": {"g": [0.5], "tau": [2.0]}}, PATH)
    found = hyperbar.fit(tables(tmp_path, case, record()) | {"fit": {"fixed": ["prony"]}})
    assert_is_true(found)
    assert found.fixed == ["g1", "tau1"]


@pytest.mark.parametrize(
    ("path", "change", "words"),
    [
        (PATH, {"time": None}, "needs the time of each row"),
        (PATH, {"time": record()["time"][::-1]}, "runs backwards"),
        ([], {"displacement": None}, "Give each a `duration`"),
        (PATH[:2], {"displacement": None}, "cover the times of the rows"),
        ([(2, 1.5), *PATH[1:]], {}, "nor do they start where its stage 3 does"),
        ([], {"force": -record()["force"]}, "opposite sign"),
    ],
)
def test_bad_requests(path, change, words, tmp_path):
    curve = {k: v for k, v in (record() | change).items() if v is not None}
    with pytest.raises(InputError, match=words):
        hyperbar.fit(tables(tmp_path, uniaxial_case(NEO, path), curve, prony=1))


@pytest.mark.slow
def test_an_indentation_with_a_hold_on_one_rank_and_on_two(tmp_path):
    gel = NEO | {"mu": 5e-3, "prony": {"g": [0.4], "tau": [2.0]}}
    curve = indentation_with_a_hold(solve, gel, cells=3)
    columns = curve["time"], -curve["displacement"], -curve["force"]
    file = save(tmp_path / "a.csv", "Time (s),Displacement (mm),Force (N)", *columns)
    data = {"file": file, "scale": {"force": -1, "displacement": -1}}
    (tmp_path / "fit.toml").write_text(
        as_toml(tables(tmp_path, indented_gel(NEO, [], cells=3), data, prony="auto"))
    )
    runs = [
        launch.hyperbar("fit", tmp_path / "fit.toml", "--json", "--out", tmp_path / "out", ranks=n)
        for n in (1, 2)
    ]
    one, two = (json.loads(each.stdout) for each in runs)
    assert one["parameters"] == pytest.approx({"mu": 5e-3, "g1": 0.4, "tau1": 2}, rel=0.01)
    assert two["parameters"] == pytest.approx(one["parameters"], rel=1e-4)
    assert one["warnings"] == []
    pasted = tomllib.loads((tmp_path / "out" / "material.toml").read_text())["material"]
    again = indentation_with_a_hold(solve, pasted, cells=3)["force"]
    assert again == pytest.approx(curve["force"], abs=5e-3 * abs(again).max())
