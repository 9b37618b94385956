"""Fits to homogeneous tests, against published values, closed forms and SciPy."""

import tomllib

import numpy as np
import pytest
from fit_oracles import SILICONE, mooney_rivlin, save, veronda_westmann
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import curve_fit

import hyperbar
from hyperbar.errors import InputError

STRETCH = np.linspace(1.1, 4, 15)
NOISE = 1 + 0.01 * np.random.default_rng(0).standard_normal(15)
HEADER = "stretch,nominal stress (MPa)"


def fit(model, data, method=None, out=None, **options):
    material = model if isinstance(model, dict) else {"model": model}
    return hyperbar.fit({"material": material, "data": data, "fit": options}, method, out)


def treloar(folder, *modes):
    return [
        {"file": str(folder / f"rubber/treloar1944_{mode.replace('-', '_')}.csv"), "mode": mode}
        for mode in modes
    ]


def uniaxial(folder, stress, header=HEADER, stretch=STRETCH, name="u.csv", **keys):
    return [{"file": save(folder / name, header, stretch, stress), "mode": "uniaxial", **keys}]


@pytest.fixture
def silicone(tmp_path):
    return uniaxial(tmp_path, veronda_westmann(STRETCH, **SILICONE) * NOISE)


def test_published_values_on_treloar(reference_data):
    uniaxial, equibiaxial = (treloar(reference_data, mode) for mode in ("uniaxial", "equibiaxial"))
    assert fit("neo-hooke", uniaxial).parameters["mu"] == pytest.approx(0.5672, abs=1e-4)
    found = fit("mooney-rivlin", equibiaxial)
    assert found.derived["C10"].value == pytest.approx(0.17134, abs=1e-5)
    assert found.derived["C01"].value == pytest.approx(0.004685, abs=1e-6)
    assert found.warnings == []


@pytest.mark.parametrize("start", [{}, {"mu": 0.5, "nu": 0.5}])
def test_uniaxial_data_alone_give_an_unstable_material(reference_data, start):
    found = fit({"model": "mooney-rivlin", **start}, treloar(reference_data, "uniaxial"))
    assert found.derived["C01"].value == pytest.approx(-0.748, abs=1e-3)
    assert found.stable is False
    assert any("unstable at rest" in warning for warning in found.warnings)


def test_pure_shear_determines_only_a_sum(reference_data):
    found = fit("mooney-rivlin", treloar(reference_data, "pure-shear"))
    assert found.undetermined == [{"mu": 0, "nu": pytest.approx(1)}]
    assert found.standard_errors["nu"] == np.inf
    assert "only C10 + C01 = 0.1697" in found.warnings[0]


def test_ranking_on_treloar(reference_data):
    data = treloar(reference_data, "uniaxial", "equibiaxial", "pure-shear")
    found = fit(["neo-hooke", "ogden", "gent"], data, terms=3, starts=8)
    assert [each.model for each in found.ranking] == ["ogden", "gent", "neo-hooke"]
    # Ogden's own constants for these data, which a fit must beat.
    own = {"mu1": 0.4095, "alpha1": 1.3, "mu2": 0.003, "alpha2": 5, "mu3": 0.01, "alpha3": -2}
    by_hand = fit({"model": "ogden", **own}, data, fixed=list(own)[1:])
    assert found.cost < by_hand.cost / 2


@pytest.mark.parametrize("method", ["gn", "cgn", "cgn-damped"])
@pytest.mark.parametrize("residual", ["absolute", "relative"])
def test_values_and_errors_agree_with_curve_fit(silicone, method, residual):
    stress = veronda_westmann(STRETCH, **SILICONE) * NOISE
    sigma = stress if residual == "relative" else None
    x, covariance = curve_fit(veronda_westmann, STRETCH, stress, [2, 0.2], sigma, ftol=1e-14)
    found = fit("veronda-westmann", silicone, method, residual=residual)
    errors = np.sqrt(np.diag(covariance))
    assert list(found.parameters.values()) == pytest.approx(x, rel=1e-6)
    assert list(found.standard_errors.values()) == pytest.approx(errors, rel=1e-4)
    assert found.correlations["A"]["B"] == pytest.approx(covariance[0, 1] / errors.prod(), rel=1e-4)
    assert found.intervals["A"][1] == pytest.approx(x[0] + 2.16037 * errors[0])  # t, 13 degrees
    gradient = np.array([1 / x[1], -x[0] / x[1] ** 2])
    error = np.sqrt(gradient @ covariance @ gradient)
    assert found.derived["c1"].standard_error == pytest.approx(error, rel=1e-3)


def test_the_silicone_is_unstable_within_its_data(tmp_path):
    found = fit("veronda-westmann", uniaxial(tmp_path, veronda_westmann(STRETCH, **SILICONE)))
    assert "from 1.48 to 3.74" in found.warnings[0]
    assert found.stable_ranges["uniaxial"][1] == pytest.approx(1.48, abs=0.005)


@settings(max_examples=6)
@given(st.floats(-0.45, 3), st.floats(-3, 6))
def test_mooney_rivlin_comes_back_in_any_unit(tmp_path_factory, ratio, exponent):
    C10, C01 = 10**exponent, 10**exponent * ratio * 4
    stretch = STRETCH + 1
    stress = 2 * (C10 + C01 / stretch) * (stretch - stretch**-2)
    found = fit("mooney-rivlin", uniaxial(tmp_path_factory.getbasetemp(), stress, stretch=stretch))
    if abs(C10 + C01) > 1e-3 * C10:  # at mu = 0, nu is infinite
        assert found.derived["C01"].value == pytest.approx(C01, abs=1e-6 * C10)


@pytest.mark.parametrize("nu", [-40, -5.5, 9])
def test_an_optimum_beyond_the_barrier_at_zero_modulus(tmp_path, nu):
    truth, stretch = {"mu": 1 / nu, "nu": nu}, np.linspace(1.1, 3, 15)
    data = uniaxial(tmp_path, mooney_rivlin(stretch, **truth), stretch=stretch)
    assert fit("mooney-rivlin", data).parameters == pytest.approx(truth)


def test_a_start_that_overflows_is_not_the_end(silicone):
    start = {"model": "veronda-westmann", "A": 200.0, "B": 90.0}
    assert fit(start, silicone).parameters == pytest.approx(SILICONE, rel=0.05)
    assert fit(start, silicone, "gn").status == "bad-start"


def test_every_mode_and_unit_together(tmp_path):
    C10, C01, s = 0.3, 0.05, STRETCH
    other = 1 + (s - 1) / 3

    def biaxial(a, b):
        return 2 * (a - 1 / (a**3 * b**2)) * (C10 + C01 * b**2)

    files = {
        "uniaxial-compression": (
            "eng strain,eng stress (kPa)",
            1 - 1 / s,
            -1e3 * biaxial(1 / s, s**0.5),
        ),
        "equibiaxial": ("stretch,true stress (MPa)", s, s * biaxial(s, s)),
        "pure-shear": ("true strain,nominal stress (Pa)", np.log(s), 1e6 * biaxial(s, 1)),
        "simple-shear": ("shear strain,stress (bar)", s - 1, 20 * (C10 + C01) * (s - 1)),
        "biaxial": (
            "lambda1,lambda2,nominal_stress_1_MPa,nominal_stress_2_MPa",
            *(s, other, biaxial(s, other), biaxial(other, s)),
        ),
    }
    data = [
        {"file": save(tmp_path / mode, *columns), "mode": mode} for mode, columns in files.items()
    ]
    found = fit("mooney-rivlin", data, out=tmp_path / "out", stress_unit="kPa")
    assert found.parameters == pytest.approx({"mu": 700, "nu": 6 / 7})
    assert max(each.rms_error for each in found.data) < 1e-6


def test_weights_multiply_squared_residuals(tmp_path):
    shape = STRETCH - STRETCH**-2
    data = uniaxial(tmp_path, shape, weight=3) + uniaxial(tmp_path, 2 * shape, name="b.csv")
    assert fit("neo-hooke", data).parameters["mu"] == pytest.approx(5 / 4)
    data[1]["noise"] = 0.5
    assert fit("neo-hooke", data).parameters["mu"] == pytest.approx(11 / 7)


def test_bounds_and_fixed_values(tmp_path):
    data, shape = uniaxial(tmp_path, mooney_rivlin(STRETCH, 2, 1.5)), mooney_rivlin(STRETCH, 1, 1)
    expected = {"mu": shape @ mooney_rivlin(STRETCH, 2, 1.5) / (shape @ shape), "nu": 1}
    bounded = fit("mooney-rivlin", data, bounds={"nu": [0, 1]})
    assert bounded.parameters == pytest.approx(expected)
    assert "nu = 1 is at its upper bound" in bounded.warnings[0]
    held = fit({"model": "mooney-rivlin", "nu": 1}, data, fixed=["nu"])
    assert (held.parameters, held.fixed) == (pytest.approx(expected), ["nu"])


def test_a_users_form_and_its_material_block(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import ufl\nfrom hyperbar.materials import material\n\n@material\n"
        "def fung(d, c, b):\n    return c / (2 * b) * (ufl.exp(b * (d.I1 - 3)) - 1)\n"
    )
    stress = 40 * (STRETCH - STRETCH**-2) * np.exp(0.03 * (STRETCH**2 + 2 / STRETCH - 3))
    fit(str(tmp_path / "mine.py"), uniaxial(tmp_path, stress), out=tmp_path / "out")
    block = tomllib.loads((tmp_path / "out/material.toml").read_text())["material"]
    assert (block["c"], block["b"]) == pytest.approx((40, 0.03))


def test_fibres_and_the_bulk_modulus(tmp_path):
    s = np.linspace(1.02, 1.4, 15)
    stress = s - s**-2 + 2 * 3 * s * (s**2 - 1) * np.exp(2 * (s**2 - 1) ** 2)
    material = {"model": "holzapfel-gasser-ogden", "fibres": [1, 0, 0]}
    data = uniaxial(tmp_path, stress, stretch=s)
    expected = {"C10": 0.5, "k1": 3, "k2": 2, "kappa": 0}
    assert fit(material, data).parameters == pytest.approx(expected, rel=1e-6)
    stiff = fit({"model": "neo-hooke", "K": 1e7}, uniaxial(tmp_path, s - s**-2, stretch=s))
    assert (stiff.parameters["mu"], stiff.fixed) == (pytest.approx(1, rel=1e-5), ["K"])


@pytest.mark.parametrize(
    ("material", "data", "options", "message"),
    [
        ({}, {"mode": "shear"}, {}, 'data.1..mode: .*"pure-shear".*"simple-shear"'),
        ({}, {"mode": "uniaxal"}, {}, "did you mean 'uniaxial'"),
        ({}, {"colums": {}}, {}, "did you mean 'columns'"),
        ({}, {"columns": {"true_stres": 2}}, {}, "did you mean 'true_stress'"),
        ({}, {"columns": {"stretch": 0}}, {}, "counted from 1"),
        ({}, {"area": "18 mm"}, {}, "unknown unit of area"),
        ({}, {"weight": float("nan")}, {}, "weight"),
        ({}, {"rows": [2, 2]}, {}, "1 measurement.* cannot determine"),
        ({}, {"probe": "tip"}, {}, "`probe` has no meaning"),
        ({}, {"file": "absent.csv"}, {}, "absent.csv: no such file"),
        ({"model": "yoeh"}, {}, {}, "did you mean 'yeoh'"),
        ({"C1": 1.0}, {}, {}, "did you mean 'C[123]0'"),
        ({}, {}, {"fixed": ["C30"]}, "C30: is fixed, so it needs a value"),
        ({}, {}, {"bounds": {"C11": [0, 1]}}, "fit.bounds: unknown parameter"),
        ({}, {}, {"bounds": {"C10": [1, 0]}}, "lower below the upper"),
        ({"C10": 5.0}, {}, {"bounds": {"C10": [0, 1]}}, "outside its bounds"),
        ({}, {}, {"method": "cng"}, "did you mean 'cgn'"),
        ({}, {}, {"terms": 2}, "at most 1 term"),
    ],
)
def test_mistakes_are_named(silicone, material, data, options, message):
    with pytest.raises(InputError, match=message):
        fit({"model": "yeoh", **material}, [silicone[0] | data], **options)


def test_a_file_without_a_unit_does_not_mix_with_one_that_has(tmp_path, silicone):
    bare = uniaxial(tmp_path, STRETCH - 1, "stretch,nominal stress", name="bare.csv")
    with pytest.raises(InputError, match=r"bare\.csv states no unit"):
        fit("yeoh", silicone + bare)
