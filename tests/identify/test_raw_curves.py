"""Curves as machines record them: each flaw is named, and its key gives the right modulus."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
from fit_oracles import save

import hyperbar
from hyperbar.case.fit.schema import FitSpec
from hyperbar.errors import InputError
from hyperbar.labdata.curve import read_curve
from hyperbar.labdata.tables.source import DataSource

FAULTS = Path(__file__).with_name("faults")
RAMP = np.linspace(0, 20, 81)


def force(travel):
    """Of a neo-Hookean specimen with mu = 0.5 MPa, 20 mm long and of 10 mm²."""
    stretch = 1 + travel / 20
    return 5 * (stretch - stretch**-2)


def fit(model="neo-hooke", **keys):
    data = {"mode": "uniaxial", **keys}
    sizes = {"length": 20} if "displacement" in keys else {}
    sizes |= {"area": 10} if "force" in keys else {}
    return hyperbar.fit({"material": {"model": model}, "data": [sizes | data]})


def fault(name, **keys):
    tables = tomllib.loads((FAULTS / name / "fit.toml").read_text())
    data = tables["data"][0] | {"file": str(FAULTS / name / "data.csv")} | keys
    return hyperbar.fit(tables | {"data": [{k: v for k, v in data.items() if v is not None}]})


def assert_is_right(found, rel=1e-4):
    assert (found.parameters["mu"], found.warnings) == (pytest.approx(0.5, rel=rel), [])


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("cr_cr_lf", {}),
        ("empty_strain_column", {}),
        ("gap_column", {"columns": {"gap": 1}}),
        ("gap_column", {"columns": None, "length": None}),
        ("header_starts_with_number", {}),
        ("header_starts_with_number", {"columns": None}),
        ("lambda_x_heading", {}),
        ("relaxation_hold", {}),
        ("unlabelled_percent", {"units": {"engineering_strain": "%"}}),
        ("unzeroed_displacement", {"zero": True}),
        ("unzeroed_displacement", {"zero": 35}),
    ],
)
def test_laboratory_files(name, keys):
    found = fault(name, **keys)
    assert_is_right(found, 2e-4)
    assert len(found.data[0].observed) == 11


def test_laboratory_files_name_their_keys():
    assert "after line 12 the test is held" in fault("relaxation_hold", rows=None).warnings[1]
    assert 'units.engineering_strain = "%"' in fault("unlabelled_percent").warnings[0]
    unzeroed = fault("unzeroed_displacement")
    assert "the fit is poor (R² = 0.355)" in unzeroed.warnings[0]
    assert "zero = true" in unzeroed.warnings[1]
    assert unzeroed.errors_trusted is False
    with pytest.raises(InputError, match=r"columns\.gap = 1"):
        fault("gap_column")


CYCLES = np.concatenate([RAMP, RAMP[-2::-1], RAMP[1:], RAMP[-2::-1], RAMP[1:]])
SOFTENING = np.repeat([1.3, 0.8, 1, 0.7, 0.9], [81, 80, 80, 80, 80])
HOLD = np.concatenate([RAMP, np.full(300, 20.0)])
RELAXING = np.concatenate([np.ones(81), 0.7 + 0.3 * np.exp(-np.arange(1, 301) / 40)])
FLAWS = {
    "offset": (RAMP + 3, force(RAMP), "zero = true", {"zero": True}),
    "negative offset": (RAMP - 2, force(RAMP), "zero = true", {"zero": True}),
    "preload": (RAMP, force(RAMP) + 0.6, "tare = true", {"tare": True}),
    "sensor offset": (RAMP, force(RAMP) - 0.6, "tare = true", {"tare": -0.6}),
    "both": (RAMP + 50, force(RAMP) + 0.1, "zero = true", {"zero": True, "tare": True}),
    "slack": (RAMP, force(np.maximum(RAMP - 3.1, 0)), r"zero = 3\.[01]", {"zero": 3.1}),
    "hold": (HOLD, force(HOLD) * RELAXING, 'held.*rows = "loading"', {"rows": "loading"}),
    "cycles": (CYCLES, force(CYCLES) * SOFTENING, "cycle = N .* 3 loadings", {"cycle": 2}),
    "last cycle": (CYCLES, force(CYCLES) * SOFTENING / 0.9, "cycle = N", {"cycle": "last"}),
}


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("flaw", FLAWS)
def test_a_flaw_is_named_and_its_key_mends_it(flaw, noise):
    travel, load, hint, keys = FLAWS[flaw]
    random = np.random.default_rng(0)
    travel, load = (each + noise * random.standard_normal(len(each)) for each in (travel, load))
    assert re.search(hint, " ".join(fit(displacement=travel, force=load).warnings))
    assert_is_right(fit(displacement=travel, force=load, **keys), 1e-9 + noise)


def test_a_platen_that_starts_above_the_specimen():
    gap = np.linspace(21, 12, 37)
    load = -force(np.minimum(gap - 20, 0))
    keys = {"mode": "uniaxial-compression", "force": load}
    assert_is_right(fit(gap=gap, length=20, **keys))
    assert_is_right(fit(gap=gap, zero=20, **keys))
    assert re.search(r"zero = (19\.9|20)", " ".join(fit(gap=gap, **keys).warnings))
    with pytest.raises(InputError, match=r"columns\.gap"):
        fit(displacement=gap, **keys)


@pytest.mark.parametrize("seed", range(4))
def test_sound_curves_get_no_warning(seed):
    random = np.random.default_rng(seed)
    shapes = [
        lambda e: 1 + e - (1 + e) ** -2,
        lambda e: np.expm1(random.uniform(1, 7) * e / e[-1]),
        lambda e: e ** random.uniform(1, 3),
        lambda e: np.tanh(12 * e / e[-1]) + (e / e[-1]) ** 6,
    ]
    for _ in range(100):
        count, reach = int(10 ** random.uniform(0.8, 3)), random.uniform(0.1, 1.8)
        strain = np.linspace(random.choice([0, 0, reach / count]), reach, count)
        stress = random.choice(shapes)(strain)
        stress += random.choice([0, 1e-3, 5e-3]) * stress.max() * random.standard_normal(count)
        arrays = {"engineering_strain": [strain.tolist()], "nominal_stress": [stress.tolist()]}
        assert read_curve(DataSource(Path("a"), arrays=arrays), "uniaxial").warnings == ()


def test_a_small_percentage_is_told_from_a_large_strain():
    travel = np.linspace(0, 1, 21)
    small = fit(engineering_strain=5 * travel, nominal_stress=force(travel) / 10)
    assert 'units.engineering_strain = "%"' in " ".join(small.warnings)
    assert_is_right(fit(engineering_strain=5 * travel, nominal_stress=force(100 * travel) / 10))


def test_a_strong_trend_is_a_warning_though_r_squared_is_high():
    found = fit(displacement=RAMP, force=force(RAMP) * (1 + (RAMP / 24) ** 3))
    assert found.data[0].r_squared > 0.9
    assert "strong trend" in found.warnings[0] and found.errors_trusted is False


def test_dense_sampling_neither_shrinks_the_errors_nor_weighs_on_the_fit(tmp_path):
    def sampled(travel):
        load = force(travel) + np.random.default_rng(1).normal(0, 0.05, len(travel))
        file = save(tmp_path / "long.csv", "Extension (mm),Load (N)", travel, load)
        return fit(file=file, length=20, area=10)

    sparse, dense = (sampled(np.linspace(0, 20, count)) for count in (100, 30_000))
    assert dense.standard_errors["mu"] == pytest.approx(sparse.standard_errors["mu"], rel=0.25)
    assert dense.parameters["mu"] == pytest.approx(0.5, abs=dense.standard_errors["mu"])
    assert "30000 rows, lines 2 to 30001, thinned to 1000" in dense.data[0].read_as[-1]
    slow_start = sampled(np.append(np.linspace(0, 2, 27_000), np.linspace(2, 20, 3000)))
    assert np.median(slow_start.data[0].fitted.where) > 1.3


def test_a_checkpoint_keeps_the_name_that_the_first_release_gave_it():
    tables = tomllib.loads((FAULTS.parent / "every_key.toml").read_text())
    released = (FAULTS.parent / "every_key.txt").read_text().strip()
    assert FitSpec.model_validate(tables).fingerprint == released
    tables["data"][0]["zero"] = True
    assert FitSpec.model_validate(tables).fingerprint != released
