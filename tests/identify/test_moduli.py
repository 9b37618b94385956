"""Relaxation moduli, DMA sweeps and master curves. The data are synthetic, but for pyvisco's."""

import numpy as np
import pytest
from fit_oracles import save

import hyperbar
from hyperbar.case.fit.curves import homogeneous_fit
from hyperbar.case.fit.schema import FitSpec
from hyperbar.case.reading import read_document
from hyperbar.errors import InputError

G, TAU = np.array([0.5, 0.3, 0.1]), np.array([0.01, 0.3, 20.0])
TRUE = {"mu": 2.0} | {f"{k}{n + 1}": v[n] for n in range(3) for k, v in (("g", G), ("tau", TAU))}
TIMES, FREQUENCIES = np.geomspace(1e-3, 1e3, 60), np.geomspace(1e-3, 1e2, 60)


def relaxation(time):
    """Of shear. The instantaneous modulus is 20."""
    return 20 * (1 - G @ -np.expm1(-time / TAU[:, None]))


def dynamic(hertz):
    x = 2 * np.pi * hertz * TAU[:, None]
    return 2 + 20 * G @ (x**2 / (1 + x**2)), 20 * G @ (x / (1 + x**2))


def wlf(temperature, reference=20):
    return -8 * (temperature - reference) / (100 + temperature - reference)


def fit(*data, options=None, **material):
    material = {"model": "neo-hooke", "prony": "auto"} | material
    return hyperbar.fit({"material": material, "data": data, "fit": options or {}})


def assert_is_true(found, rel=1e-5):
    assert (found.parameters, found.warnings) == (pytest.approx(TRUE, rel=rel), [])


@pytest.mark.parametrize(
    ("header", "factors"),
    [
        ("time (s),G(t) (MPa)", (1, 1)),
        ("t,E_relax\ns,MPa", (1, 3)),
        ("Time (min),Shear modulus (kPa)", (1 / 60, 1000)),
        ("t,E\nh,Pa", (1 / 3600, 3e6)),
    ],
)
def test_a_relaxation_modulus(header, factors, tmp_path):
    file = save(tmp_path / "a.csv", header, TIMES * factors[0], relaxation(TIMES) * factors[1])
    found = fit({"file": file, "mode": "relaxation-modulus"})
    assert_is_true(found)
    assert found.time_range == pytest.approx((1e-3, 1e3))


@pytest.mark.parametrize(
    ("header", "pace", "size"),
    [
        ("f,G',G''", 1, 1),
        ("Frequency (Hz),E' (MPa),E\" (MPa)", 1, 3),
        (
            "Angular frequency (rad/s),Shear storage modulus (Pa),Shear loss modulus (Pa)",
            2 * np.pi,
            1e6,
        ),
        ("omega [1/s],G′ [MPa],G″ [MPa]", 2 * np.pi, 1),
        ("Freq. (kHz),E_stor (GPa),tan delta", 1e-3, 3e-3),
    ],
)
def test_a_dma_sweep(header, pace, size, tmp_path):
    storage, loss = dynamic(FREQUENCIES)
    last = loss / storage if "tan" in header else size * loss
    file = save(tmp_path / "a.csv", header, pace * FREQUENCIES, size * storage, last)
    assert_is_true(fit({"file": file, "mode": "dma"}))


def test_a_modulus_of_no_stated_kind_is_asked_about():
    data = {"mode": "relaxation-modulus", "time": TIMES, "relaxation_modulus": relaxation(TIMES)}
    found = fit(data)
    assert found.parameters["mu"] == pytest.approx(2 / 3)
    assert "was taken as a tensile modulus" in found.warnings[0]
    assert fit(data | {"modulus": "shear"}, K=30.0).parameters == pytest.approx(TRUE | {"K": 30})


@pytest.mark.parametrize("mode", ["relaxation-modulus", "dma"])
def test_derivatives_are_exact(mode):
    data = {"time": TIMES, "relaxation_modulus": relaxation(TIMES)}
    if mode == "dma":
        data = dict(zip(("storage_modulus", "loss_modulus"), dynamic(FREQUENCIES), strict=True))
        data["frequency"] = FREQUENCIES
    tables = {"material": {"model": "arruda-boyce", "prony": 2}, "data": [data | {"mode": mode}]}
    posed = homogeneous_fit(read_document(tables, FitSpec))
    problem = posed.problem(posed.candidates[0])
    test, x = problem.datasets[0].predictor, problem.unknowns.start
    v = x * np.random.default_rng(0).normal(size=len(x))
    ahead, behind = x + 1e-4 * v, x - 1e-4 * v
    slope = (test.value(ahead) - test.value(behind)) / 2e-4
    assert test.jacobian(x) @ v == pytest.approx(slope, rel=1e-5, abs=1e-5)
    bend = (test.jacobian(ahead) - test.jacobian(behind)) / 2e-4
    assert test.curvature(x, v) == pytest.approx(bend, rel=1e-5, abs=1e-5)


def test_a_slow_curve_gives_the_shape_and_a_modulus_the_series():
    s = np.linspace(1, 3, 30)
    curve = {"mode": "uniaxial", "stretch": s, "nominal_stress": (s**4 - s**-2) / s, "rate": 0}
    sweep = {"mode": "relaxation-modulus", "time": TIMES, "relaxation_modulus": relaxation(TIMES)}
    found = fit(curve, sweep | {"modulus": "shear"}, model="ogden", options={"terms": 1})
    expected = {"mu1": 2, "alpha1": 4} | {k: v for k, v in TRUE.items() if k != "mu"}
    assert (found.parameters, found.warnings) == (pytest.approx(expected, rel=1e-5), [])


def sweeps(temperatures, noise=0.0):
    hertz, random = np.geomspace(0.1, 10, 11), np.random.default_rng(0)
    for each in temperatures:
        moduli = np.array(dynamic(hertz * 10 ** wlf(each)))
        yield hertz, *(moduli * (1 + noise * random.normal(size=moduli.shape))), np.full(11, each)


@pytest.mark.parametrize(
    ("unit", "scale", "zero"), [("°C", 1, 0), ("K", 1, 273.15), ("°F", 1.8, 32)]
)
def test_a_master_curve(unit, scale, zero, tmp_path):
    temperatures = np.array([10.0, 20, 30, 45, 60])
    *columns, heat = np.hstack(list(map(np.array, sweeps(temperatures, 0.002))))
    file = save(tmp_path / "a.csv", f"f,G',G'',T\nHz,MPa,MPa,{unit}", *columns, scale * heat + zero)
    found = fit({"file": file, "mode": "dma"}, options={"residual": "relative"})
    assert_is_true(found, 0.02)
    assert found.shifts.reference_temperature == 20
    assert found.shifts.log10_a_T == pytest.approx(wlf(temperatures), abs=0.01)
    assert found.shifts.wlf == pytest.approx(
        {"C1": 8, "C2": 100, "rms_error": 0}, rel=0.05, abs=0.01
    )


def relaxations(temperatures):
    time = np.geomspace(0.1, 30, 30)
    keys = {"mode": "relaxation-modulus", "modulus": "shear", "time": time}
    return [
        keys | {"relaxation_modulus": relaxation(time / 10 ** wlf(each)), "temperature": each}
        for each in temperatures
    ]


def test_a_file_for_each_temperature_and_a_chosen_reference():
    found = fit(*relaxations([0, 10, 20, 40]), prony=3, options={"reference_temperature": 40})
    times = [found.parameters[f"tau{n}"] for n in (1, 2, 3)]
    assert (times, found.warnings) == (pytest.approx(TAU * 10 ** wlf(40), rel=5e-3), [])


def test_sweeps_that_do_not_overlap_are_warned_of():
    assert "at 0 and 40 °C hardly overlap" in " ".join(fit(*relaxations([0, 40])).warnings)


@pytest.mark.parametrize(
    ("keys", "material", "options", "words"),
    [
        ({}, {"prony": 0}, {}, 'Set prony = "auto"'),
        ({"modulus": "tensile"}, {"K": 30.0}, {}, "the bulk modulus does not relax"),
        ({"time": np.log10(TIMES)}, {}, {}, "line 1: .* is not positive"),
        ({"time": None}, {}, {}, "needs the time. Give an array `time`"),
        ({"temperature": np.linspace(0, 30, 60)}, {}, {}, "drifts from 0 to 30"),
        ({"temperature": 20}, {}, {"reference_temperature": 50}, "not among the temperatures"),
        ({"tare": True}, {}, {}, "no meaning for a modulus"),
    ],
)
def test_bad_requests(keys, material, options, words):
    data = {"mode": "relaxation-modulus", "time": TIMES, "relaxation_modulus": relaxation(TIMES)}
    with pytest.raises(InputError, match=words):
        fit({k: v for k, v in (data | keys).items() if v is not None}, options=options, **material)


def test_the_machine_s_own_workbook_gives_pyvisco_s_shifts(reference_data):
    folder = reference_data / "history" / "pyvisco"
    found = fit({"file": folder / "freq_Eplexor_raw.xls", "mode": "dma"}, prony=10).shifts
    name = folder / "time_user_raw__shift_factors.csv"
    theirs = np.loadtxt(name, delimiter=",", skiprows=2, encoding="utf-8-sig")[::-1, 1]
    # Below 10 °C the glass hardly relaxes, and methods differ.
    assert np.diff(found.log10_a_T)[8:] == pytest.approx(np.diff(theirs)[8:], abs=0.15)
