"""Fits of the Mullins effect and of a Prony series to homogeneous tests. The data are synthetic."""

import csv
import json
import tomllib
from itertools import pairwise

import launch
import numpy as np
import pytest
from fit_oracles import save
from scipy.optimize import root
from solving import solve
from support import history_cases
from support.fitted_specimens import cube_stresses
from support.synthetic_histories import Law, synthetic

import hyperbar
from hyperbar.case.fit.curves import homogeneous_fit
from hyperbar.case.fit.schema import FitSpec
from hyperbar.case.reading import read_document
from hyperbar.errors import InputError

VISCOUS = Law("neo-hooke", False, 2)
TRUTH = np.array([0.5, 0.8, np.log(0.7), 0.4, np.log(15.0)])
BOTH = {"mullins": {"r": 2.0, "m": 0.3, "beta": 0.2}, "prony": {"g": [0.3, 0.2], "tau": [0.3, 4]}}
TISSUE = {"model": "holzapfel-gasser-ogden", "C10": 0.4, "k1": 0.5, "k2": 0.2}
TISSUE["fibres"] = [[1, 0.6, 0], [1, -0.6, 0]]
OGDEN = {"model": "ogden", "mu1": 0.8, "alpha1": 3.0}
SOLIDS = [
    (OGDEN, "uniaxial"),
    (OGDEN | {"K": 5.0}, "uniaxial"),
    (OGDEN | {"K": 5.0, "volumetric": "quadratic"}, "equibiaxial"),
    (OGDEN | {"K": 5.0}, "confined-compression"),
    ({"model": "mooney-rivlin", "mu": 0.8, "nu": 0.7}, "pure-shear"),
    (TISSUE, "uniaxial"),
    ({"model": "hyperfoam", "mu1": 0.8, "alpha1": 3.0, "nu1": 0.2}, "uniaxial"),
    ({"model": "holmes-mow", "E": 2.0, "poisson": 0.3, "beta": 0.5}, "pure-shear"),
]


def record(path=((0, 1), (1, 2), (60, 2), (62, 1.2)), rows=621, noise=0.0):
    time = np.linspace(0, path[-1][0], rows)
    fine = np.union1d(np.linspace(0, time[-1], 12_401), time)
    stretch = np.interp(fine, *np.transpose(path))
    kept = np.searchsorted(fine, time)
    stress = VISCOUS.stress(TRUTH, "uniaxial", fine, stretch)[kept] if rows < 2e4 else None
    if stress is None:
        stress = VISCOUS.stress(TRUTH, "uniaxial", time, stretch[kept])
    stress = stress + noise * np.random.default_rng(1).normal(size=rows)
    return {"mode": "uniaxial", "time": time, "stretch": stretch[kept], "nominal_stress": stress}


def fit(*data, options=None, out=None, method=None, **material):
    tables = {"material": {"model": "neo-hooke"} | material, "data": data, "fit": options or {}}
    return hyperbar.fit(tables, method, out)


def assert_is_true(found, rel=2e-3):
    assert found.converged
    assert (found.parameters, found.warnings) == (pytest.approx(VISCOUS.named(TRUTH), rel=rel), [])


def problem_of(material, data, **options):
    posed = homogeneous_fit(
        read_document({"material": material, "data": [data], "fit": options}, FitSpec)
    )
    return posed.problem(posed.candidates[0])


def loop(mode):
    """Rows of a loading, a hold, an unloading and a further loading."""
    time = np.array([0.2, 0.5, 1, 1.3, 3, 3.5, 4, 5, 6])
    strain = np.array([0.1, 0.25, 0.5, 0.5, 0.5, 0.3, 0.1, 0.35, 0.6])
    time, strain = np.append(0, time), np.append(0, strain)
    strain *= -0.5 if mode in ("confined-compression", "volumetric") else 1
    if mode == "biaxial":
        strain = np.column_stack([strain, strain**2])
    if "-" in mode and mode.endswith(("simple-shear", "fs")):
        return {"mode": mode, "time": time, "shear_strain": strain, "shear_stress": strain}
    if mode == "volumetric":
        return {"mode": mode, "time": time, "volume_ratio": 1 + strain, "pressure": -strain}
    return {"mode": mode, "time": time, "stretch": 1 + strain, "nominal_stress": strain}


def test_the_law_gives_the_published_stresses():
    time, stretch = np.transpose([(0, 1), *history_cases.RAMPS])
    data = {"mode": "uniaxial", "time": time, "stretch": stretch, "nominal_stress": stretch - 1}
    problem = problem_of({"model": "neo-hooke", "mu": 0.5, "prony": {"g": 0.5, "tau": 1}}, data)
    cauchy = stretch * problem.datasets[0].predictor.value(problem.unknowns.start)[:, 0]
    published = [0, 1.394723, 2.748380, 2.117283, 0.486337, -0.755627, -0.277980]
    assert cauchy == pytest.approx(published, abs=1e-4)


def test_vm268_gives_back_its_constants():
    stretch = np.array([1, 1.5, 2, 3, 2.5, 2, 1.5])
    cauchy = np.array([0, 12.6667, 28, 69.3333, 39.6626, 20.8227, 8.67043])
    data = {"mode": "uniaxial", "stretch": stretch, "true_stress": cauchy}
    found = fit(data, mullins=True, beta=0.2, options={"fixed": ["beta"]})
    assert found.parameters == pytest.approx(
        {"mu": 8, "r": 2.104, "m": 30.45, "beta": 0.2}, rel=2e-4
    )
    (warning,) = fit(data, mullins=True).warnings
    assert "m and beta separately" in warning
    assert "Add an unloading from another stretch" in warning


@pytest.mark.parametrize(
    ("material", "mode", "options"),
    [
        *((*each, {}) for each in SOLIDS),
        (OGDEN, "simple-shear", {"fixed": ["g1", "m"]}),
        (OGDEN, "biaxial", {"bounds": {"g2": [0.1, 0.4]}}),
        (OGDEN | {"K": 5.0}, "volumetric", {}),
        (
            TISSUE | {"K": 9.0},
            "uniaxial",
            {"free": ["K", "fibre_angle"], "fixed": ["g2", "m", "k2"]},
        ),
        (TISSUE, "shear-fs", {}),
    ],
)
def test_derivatives_are_exact(material, mode, options):
    problem = problem_of(material | BOTH, loop(mode), **options)
    test, x = problem.datasets[0].predictor, problem.unknowns.start
    v = x * np.random.default_rng(0).normal(size=len(x))
    ahead, behind = x + 1e-5 * v, x - 1e-5 * v
    slope = (test.value(ahead) - test.value(behind)) / 2e-5
    assert test.jacobian(x) @ v == pytest.approx(slope, rel=1e-6, abs=1e-8)
    bend = (test.jacobian(ahead) - test.jacobian(behind)) / 2e-5
    assert test.curvature(x, v) == pytest.approx(bend, rel=1e-5, abs=1e-7)


def test_simple_shear_is_the_same_law():
    """The closed form has the shear and the second normal stress of a neo-Hookean solid."""
    time = np.linspace(0, 3, 601)
    shear, g, tau = np.interp(time, [0, 1, 2, 3], [0, 1, 1, -0.5]), 0.4, 0.8
    data = {"mode": "simple-shear", "time": time, "shear_strain": shear, "shear_stress": shear}
    problem = problem_of({"model": "neo-hooke", "mu": 1, "prony": {"g": g, "tau": tau}}, data)
    second = np.array([shear * (3 + shear**2) / 3, -(shear**2) / 3])
    kernel = np.tril(np.exp(-np.abs(time[1:, None] - (time[1:] + time[:-1]) / 2) / tau))
    xy, yy = second[:, 1:] + g / (1 - g) * np.diff(second) @ kernel.T
    ours = problem.datasets[0].predictor.value(problem.unknowns.start)[1:, 0]
    assert ours == pytest.approx(xy + shear[1:] * yy, abs=1e-4)


@pytest.mark.parametrize(
    ("material", "mode"),
    [*SOLIDS[1:2], *(pytest.param(*each, marks=pytest.mark.slow) for each in SOLIDS[2:])],
)
def test_a_fitted_material_gives_its_curve_in_a_model_of_the_test(material, mode, tmp_path):
    data = loop(mode)
    problem = problem_of(material | BOTH, data)
    exact = problem.datasets[0].predictor.value(problem.unknowns.start)[:, 0]
    data["nominal_stress"] = exact * (1 + 0.01 * np.random.default_rng(0).normal(size=len(exact)))
    names = [
        each for each in problem.unknowns.labels if each[:2] not in ("mu", "g1", "r", "E", "C1")
    ]
    found = fit(data, options={"fixed": names}, out=tmp_path, **material | BOTH)
    pasted = tomllib.loads((tmp_path / "material.toml").read_text())["material"]
    solved = cube_stresses(solve, pasted, mode, data["stretch"][1:], data["time"][1:])
    curve = found.data[0].fitted.value[1:, 0]
    assert solved == pytest.approx(curve, abs=5e-3 * abs(curve).max())
    assert curve == pytest.approx(exact[1:], abs=0.03 * abs(curve).max())


@pytest.mark.parametrize("seed", range(6))
def test_no_start_is_needed(seed):
    trial = synthetic(7, seed)
    found = hyperbar.fit(trial.tables())
    errors = trial.errors(trial.truth)
    assert found.converged
    assert 0.9 < found.cost / (errors @ errors / 2) <= 1


@pytest.mark.parametrize("method", ["gn", "cgn", "cgn-damped"])
def test_each_method_converges_from_given_values(method):
    starts = {"mu": 0.6, "g1": 0.3, "tau1": 1, "g2": 0.2, "tau2": 12}
    assert_is_true(fit(record(), prony=2, method=method, options={"starts": 1}, **starts))


def test_held_and_bounded_shares():
    true = VISCOUS.named(TRUTH)
    assert_is_true(fit(record(), prony=2, g1=true["g1"], options={"fixed": ["g1"]}))
    bounds = {"g1": [0.3, 0.6], "tau1": [0.01, 3]}
    assert_is_true(fit(record(), prony=2, options={"bounds": bounds}))
    tight = fit(record(), prony=2, options={"bounds": bounds | {"g1": [0.4, 0.6]}})
    assert tight.parameters["g1"] == pytest.approx(0.4)
    assert "g1 = 0.4 is at its lower bound" in tight.warnings[0]


def test_the_errors_of_the_shares_do_not_depend_on_how_they_are_varied():
    data = record(noise=0.01)
    odds, shares = (fit(data, prony=2, options=o) for o in ({}, {"bounds": {"g1": [0, 0.9]}}))
    assert odds.standard_errors == pytest.approx(shares.standard_errors, rel=1e-4)


@pytest.mark.parametrize("noise", [0, 0.003])
def test_auto_finds_the_number_of_terms(noise):
    found = fit(record(noise=noise), prony="auto")
    assert_is_true(found, 0.02)
    assert found.time_range == pytest.approx((0.1, 62))


def test_time_from_a_rate_survives_jitter():
    tests = []
    for rate in (0.01, 0.1, 1.0):
        data = record(((0, 1), (1 / rate, 2), (2 / rate, 1)), rows=4001)
        data["stretch"] += 4e-4 * np.random.default_rng(0).normal(size=4001)
        tests.append({k: v for k, v in data.items() if k != "time"} | {"rate": rate})
    assert_is_true(fit(*tests, prony=2), 0.02)


def test_a_speed_and_units_of_time(tmp_path):
    tests = []
    for rate in (0.01, 1.0):
        data = record(((0, 1), (1 / rate, 2), (2 / rate, 1)))
        keys = {"displacement": 20 * (data["stretch"] - 1), "force": data["nominal_stress"]}
        keys |= {"length": 20, "area": 1, "rate": f"{1200 * rate} mm/min"}
        tests.append({"mode": "uniaxial"} | keys)
    assert_is_true(fit(*tests, prony=2))
    in_minutes = fit(*tests, prony=2, options={"time_unit": "min"})
    assert (in_minutes.parameters["tau2"], in_minutes.time_unit) == (
        pytest.approx(0.25, rel=2e-3),
        "min",
    )


@pytest.mark.parametrize(
    ("heading", "written"),
    [
        ("Time (ms)", lambda t: f"{1000 * t + 5e6:.1f}"),
        ("Zeit [min]", lambda t: f"{t / 60:.9f}"),
        ("time_h", lambda t: f"{t / 3600:.12f}"),
        ("t", lambda t: f"{t:.1f}"),
        ("Elapsed time", lambda t: f"0:{t // 60:02.0f}:{t % 60:04.1f}"),
        ("Time", lambda t: f"2024-03-01 23:{(t + 0.01) // 60:02.0f}:{round(t, 1) % 60:04.1f}"),
        ("Time (s)", lambda t: f"{(t + 0.01) // 1:.0f}"),
    ],
)
def test_clocks(heading, written, tmp_path):
    data = record()
    rows = zip(data["time"].round(6), data["stretch"], data["nominal_stress"], strict=True)
    lines = [f"{heading},Stretch,Nominal stress", *(f"{written(t)},{s},{p}" for t, s, p in rows)]
    (tmp_path / "a.csv").write_text("\n".join(lines))
    assert_is_true(fit({"file": tmp_path / "a.csv", "mode": "uniaxial"}, prony=2))


def test_a_record_that_starts_after_a_step():
    time = np.geomspace(0.05, 100, 80)
    stress = 0.875 * (1 + 0.8 * np.exp(-time / 0.7) + 0.4 * np.exp(-time / 15))
    data = {"mode": "uniaxial", "time": time, "stretch": 2 + 0 * time, "nominal_stress": stress}
    found = fit(data, prony=2)
    assert_is_true(found)
    assert "as by a sudden step at time 0" in " ".join(found.data[0].read_as)


def test_creep():
    trial = next(each for n in range(99) if "creep" in (each := synthetic(8, n)).name)
    rows = slice(len(trial.tests[0].time) // 2)  # the ramp and the hold, whose stress is level
    tables = trial.tables()
    tables["data"] = [
        {k: v if k == "mode" else v[rows] for k, v in e.items()} for e in tables["data"]
    ]
    found = hyperbar.fit(tables)
    assert found.errors_trusted
    low, high = found.intervals["g1"]
    assert low < trial.law.named(trial.truth)["g1"] < high
    elastic = fit(tables["data"][0])
    assert any("creeps under a held load" in w and 'prony = "auto"' in w for w in elastic.warnings)


@pytest.mark.parametrize(
    ("mode", "material"),
    [("uniaxial", {}), ("equibiaxial", {}), ("pure-shear", {"K": 1e5}), ("uniaxial", {"K": 1e5})],
)
def test_noise_on_the_strain_of_a_creep_test_does_not_shrink_the_quick_term(mode, material):
    time = np.concatenate(
        [np.linspace(0, 1, 21), np.linspace(1.2, 60, 230), np.linspace(60.1, 80, 80)]
    )
    load = np.interp(time, [0, 1, 60, 61], [0, 0.4, 0.4, 0])
    stretch = root(lambda s: VISCOUS.stress(TRUTH, mode, time, s) - load, 1 + 0 * time).x
    stretch += 0.01 * np.ptp(stretch) * np.random.default_rng(0).normal(size=len(time))
    data = {"mode": mode, "time": time, "stretch": stretch, "nominal_stress": load}
    found = fit(data, prony=2, **material)
    assert (found.data[0].quantity, found.warnings) == ("strain", [])
    for name, value in VISCOUS.named(TRUTH).items():
        error = found.standard_errors[name]
        assert abs(found.parameters[name] - value) < 3 * error < 0.35 * value


def test_creep_from_a_sudden_load(tmp_path):
    """At small strain, a standard solid's compliance rises with the time tau/g∞."""
    time = np.geomspace(0.02, 40, 200)
    shear = 1e-4 * (1 - 0.6 * np.exp(-time / (2.0 / 0.4)))
    data = {
        "mode": "simple-shear",
        "time": time,
        "shear_strain": shear,
        "shear_stress": 3e-4 + 0 * time,
    }
    found = fit(data, prony="auto", out=tmp_path)
    assert (found.parameters, found.warnings) == (
        pytest.approx({"mu": 3, "g1": 0.6, "tau1": 2}, rel=1e-3),
        [],
    )


def test_a_ramp_whose_first_rows_are_missing():
    assert_is_true(fit(record() | {"rows": [4, 621]}, prony=2))


def test_thinning_keeps_the_turns_and_the_start_of_each_hold():
    corners = [(0, 1)]
    for peak in np.linspace(1.2, 2, 12):
        start = corners[-1][0]
        corners += [(start + 0.2, peak), (start + 20, peak), (start + 25, 1)]
    found = fit(record(corners, rows=120_001), prony=2)
    assert_is_true(found)
    kept = found.data[0].times
    assert len(kept) <= 1000
    assert (np.diff(kept) > 0).all()
    assert all(np.abs(kept - time).min() < 1e-9 for time, _ in corners)
    assert min(np.sum((a < kept) & (kept < b)) for (a, _), (b, _) in pairwise(corners)) > 2


def test_an_elastic_fit_names_the_key_that_would_fit():
    held, looped = record(((0, 1), (1, 2), (60, 2))), record(((0, 1), (5, 2), (10, 1.2)))
    assert 'set prony = "auto" in [material]' in " ".join(fit(held).warnings)
    assert 'mullins = true, prony = "auto" or both' in " ".join(fit(looped).warnings)
    assert 'To fit that, set prony = "auto"' in " ".join(fit(record(), mullins=True).warnings)


def test_a_time_beyond_the_test_is_warned_of():
    found = fit(record(((0, 1), (0.1, 2), (4, 2)), rows=801), prony=2)
    assert found.parameters["tau2"] == pytest.approx(15, rel=0.01)
    assert "cover no time above 4, and the fit has put tau2 there" in found.warnings[0]


def test_a_noisy_slow_test_does_not_determine_quick_times():
    found = fit(record(((0, 1), (100, 2), (200, 1)), rows=1000, noise=0.01), prony=1)
    assert 2 < found.time_range[0] / 0.2 < 30


def test_a_permanent_set_is_named():
    law, stretch = (
        Law("neo-hooke", True, 0),
        np.interp(np.linspace(0, 4, 200), range(5), [1, 2, 1, 3, 1]),
    )
    stress = law.stress(np.array([1, 2, 0.3, 0.2]), "uniaxial", stretch, stretch)
    data = {"mode": "uniaxial", "stretch": stretch, "nominal_stress": stress}
    assert fit(data, mullins=True).warnings == []
    left = 0.1 * (np.maximum.accumulate(stretch) - 1)
    slack = np.maximum(
        1 - left * (np.maximum.accumulate(stretch) - stretch) / (stretch - 1 + 1e-9) / 1.8, 0
    )
    warnings = fit(data | {"nominal_stress": stress * slack}, mullins=True).warnings
    assert any("permanent set" in each and "strain of 0.2" in each for each in warnings)


def test_the_model_s_own_parameter_keeps_its_name():
    material = {"model": "holmes-mow", "beta": 0.5, "mullins": {"beta": 0.3}}
    unknowns = problem_of(material, loop("uniaxial")).unknowns
    values = unknowns.parameters_at(unknowns.start)
    assert (values["beta"], values["mullins.beta"]) == (0.5, 0.3)


def test_models_are_ranked_with_their_histories():
    found = fit(
        record(noise=0.003), model=["ogden", "neo-hooke"], prony="auto", options={"terms": 1}
    )
    assert [each.model for each in found.ranking] == ["neo-hooke", "ogden"]


def test_a_stable_fit_with_a_history():
    data = record(noise=0.003)
    data["nominal_stress"] *= data["stretch"] ** 0.5
    free, kept = (
        fit(data, model="mooney-rivlin", prony=1, options={"stable": each})
        for each in (False, True)
    )
    assert (free.stable, kept.stable) == (False, True)
    assert "g1" in kept.parameters


@pytest.mark.parametrize(
    ("material", "keys", "words"),
    [
        ({"prony": 2}, {"time": None}, "needs the time of each row.*`rate`"),
        (
            {"prony": 2},
            {"time": np.append(np.arange(300), np.arange(321))},
            "line 301: the time runs back",
        ),
        ({"prony": 2}, {"time": np.ones(621)}, "the time is 1 in every row"),
        ({"prony": 2}, {"rate": 0.1}, "both a time and a `rate`"),
        ({"prony": 2}, {"time": None, "rate": 0.1}, "is held .* `rate` cannot tell"),
        ({"prony": 2}, {"time": None, "rate": 0}, "every test has rate = 0"),
        ({"prony": 2}, {"time": None, "rate": -1}, "It has no sign"),
        ({"prony": 2}, {"time": None, "rate": "5 mm/min"}, "needs the specimen's one `length`"),
        ({"prony": 2}, {"cycle": 1}, "depends on all that came before"),
        ({"prony": 2.5}, {}, "from 1 to 50 terms"),
        ({"prony": "many"}, {}, 'should be "auto"'),
        ({"prony": 1, "g2": 0.1}, {}, "Set prony = 2 or more"),
        ({"prony": {"g": [0.6, 0.5], "tau": [1, 2]}}, {}, "sum to 1.1"),
        ({"prony": 1, "tau1": 0}, {}, "tau1: must be a positive time"),
        ({"r": 2}, {}, "Set mullins = true"),
        ({"mullins": 1}, {}, "Write mullins = true"),
        ({"mullins": {"r": 0.5}}, {}, "r: must be greater than 1"),
        ({"mullins": True}, {"rows": "loading"}, "no test unloads"),
    ],
)
def test_bad_requests(material, keys, words):
    with pytest.raises(InputError, match=words):
        fit({k: v for k, v in (record() | keys).items() if v is not None}, **material)


def test_the_command_on_one_rank_and_on_two(tmp_path):
    data = record(noise=0.002)
    columns = data["time"], data["stretch"], data["nominal_stress"]
    file = save(tmp_path / "a.csv", "Time (s),Stretch,Nominal stress (MPa)", *columns)
    flags = "--model", "neo-hooke", "--model", "gent", "--mode", "uniaxial", "--set", "prony=auto"
    one, two = (
        launch.hyperbar("fit", file, *flags, "--json", "--out", tmp_path / f"{n}", ranks=n)
        for n in (1, 2)
    )
    record_, other = json.loads(one.stdout), json.loads(two.stdout)
    assert record_["parameters"] == other["parameters"]
    assert record_["parameters"] == pytest.approx(VISCOUS.named(TRUTH), rel=0.02)
    with (tmp_path / "1" / "fit.csv").open() as stream:
        rows = [(e["time"], e["measured"], e["fitted"]) for e in csv.DictReader(stream)]
    time, measured, fitted = np.array(rows, dtype=float).T
    assert time == pytest.approx(data["time"])
    misfit = np.linalg.norm(fitted - measured) / np.linalg.norm(measured)
    assert record_["relative_misfit"] == pytest.approx(misfit)
    assert "The data determine the relaxation from" in (tmp_path / "1" / "fit.html").read_text()
