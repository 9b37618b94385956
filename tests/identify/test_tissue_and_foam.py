"""Known parameters come back from synthetic data, made by closed forms."""

import tomllib

import numpy as np
import pytest
from fit_oracles import MYOCARDIUM, foam, save, six_shears
from scipy.optimize import brentq

import hyperbar
from hyperbar.errors import InputError
from hyperbar.report.fit_plot import protocols

ARTERY = {"C10": 0.02, "k1": 0.3, "k2": 4.0, "kappa": 0.12, "fibre_angle": 32.0}
RAMP = np.linspace(0.02, 0.25, 10)
PROTOCOLS = 1 + np.concatenate([np.outer(RAMP, ratio) for ratio in ([1, 1], [1, 0.5], [0.3, 1])])


def artery(x, y, degrees):
    """The nominal stresses along x and y, with a family of fibres at each of `degrees` from x."""
    C10, k1, k2, kappa, _ = ARTERY.values()
    z, stresses = 1 / (x * y), 0
    matrix = np.array([x - z**2 / x, y - z**2 / y])
    for c, s in zip(np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), strict=True):
        E = kappa * (x**2 + y**2 + z**2 - 3) + (1 - 3 * kappa) * ((c * x) ** 2 + (s * y) ** 2 - 1)
        rate = 2 * kappa * matrix + 2 * (1 - 3 * kappa) * np.array([c**2 * x, s**2 * y])
        stresses = stresses + k1 * np.maximum(E, 0) * np.exp(k2 * E**2) * rate
    return (2 * C10 * matrix + stresses).T


def fit_artery(data, out=None, **material):
    material = {"model": "holzapfel-gasser-ogden", **material}
    options = {"free": ["kappa", "fibre_angle"]}
    return hyperbar.fit({"material": material, "data": data, "fit": options}, out=out)


def test_angle_and_dispersion_from_a_biaxial_test_of_an_oblong_specimen(tmp_path):
    forces = artery(*PROTOCOLS.T, [32, -32]) * [6, 10]
    heading = "XDisplacement_um,YDisplacement_um,XForce_mN,YForce_mN"
    file = save(tmp_path / "b.csv", heading, (PROTOCOLS - 1) * [20e3, 12e3], 1e3 * forces)
    data = {
        "file": file,
        "mode": "biaxial",
        "length": ["20 mm", "12 mm"],
        "area": ["6 mm2", "10 mm2"],
    }
    found = fit_artery([data], tmp_path / "out")
    assert (found.parameters, found.warnings) == (pytest.approx(ARTERY, rel=1e-6), [])
    block = tomllib.loads((tmp_path / "out/material.toml").read_text())["material"]
    c, s = np.cos(np.radians(32)), np.sin(np.radians(32))
    assert np.ravel(block.pop("fibres")) == pytest.approx([c, s, 0, c, -s, 0])
    assert list(block) == ["model", "C10", "k1", "k2", "kappa"]
    assert protocols(found.data[0].fitted.where) == [slice(0, 10), slice(10, 20), slice(20, 30)]


def test_one_family_from_specimens_cut_at_two_angles():
    data = [
        {
            "mode": "biaxial",
            "orientation": cut,
            "stretch": PROTOCOLS,
            "nominal_stress": artery(*PROTOCOLS.T, [-25 - cut]),
        }
        for cut in (0, 30)
    ]
    found = fit_artery(data, fibres=[1, 1, 0])
    assert (found.parameters.pop("fibre_angle") + 25 + 90) % 180 == pytest.approx(90)
    assert found.parameters.items() <= {k: pytest.approx(v) for k, v in ARTERY.items()}.items()


def test_strips_cut_along_each_axis():
    def strip(degrees):
        def width(x):
            return brentq(lambda y: artery(x, y, degrees)[1], 0.3, 1.5, xtol=1e-14)

        stress = [artery(x, width(x), degrees)[0] for x in 1 + 2 * RAMP]
        return {"mode": "uniaxial", "stretch": 1 + 2 * RAMP, "nominal_stress": stress}

    across = strip([58, -58]) | {"orientation": [[0, 1, 0], [1, 0, 0]]}
    assert fit_artery([strip([32, -32]), across]).parameters == pytest.approx(ARTERY, rel=1e-5)


def test_six_shears_give_holzapfel_and_ogdens_constants():
    shear = np.linspace(0.03, 0.5, 15)
    stresses = six_shears(shear, **MYOCARDIUM)
    data = [
        {"mode": m, "shear_strain": shear, "shear_stress": each} for m, each in stresses.items()
    ]
    material = {"model": "holzapfel-ogden", "fibres": [[0, 0, 1], [1, 1, 0]]}
    found = hyperbar.fit({"material": material, "data": data})
    assert (found.parameters, found.warnings) == (pytest.approx(MYOCARDIUM, rel=1e-6), [])


def test_a_foam_from_compression_as_machines_record_it(tmp_path):
    left = np.linspace(0.97, 0.25, 20)
    headings = {
        "uniaxial-compression": "Eng. strain (%),Eng. stress (kPa)",
        "confined-compression": "Eng. strain (%),Stress (kPa)",
        "volumetric": "Volumetric strain (%),Pressure (kPa)",
    }
    data = []
    for mode, heading in headings.items():
        kind = mode.replace("uniaxial-compression", "uniaxial")
        stress = foam(kind, left, 0.08, 9, 0.12) + foam(kind, left, 0.004, -1.5, 0.12)
        file = save(tmp_path / mode, heading, 100 * (1 - left), -1e3 * stress)
        data.append({"file": file, "mode": mode})
    found = hyperbar.fit({"material": {"model": "hyperfoam"}, "data": data, "fit": {"terms": 2}})
    mu1, alpha1, nu, mu2, alpha2 = found.parameters.values()
    terms = sorted([(mu1, alpha1), (mu2, alpha2)])
    assert [nu, *np.ravel(terms)] == pytest.approx([0.12, 0.004, -1.5, 0.08, 9], rel=1e-6)
    assert found.warnings == []


def test_a_volumetric_test_frees_the_bulk_modulus():
    J, shear = np.linspace(1, 0.9, 8), np.linspace(0, 1, 8)
    data = [
        {"mode": "volumetric", "volume_ratio": J, "pressure": -2000 * np.log(J) / J},
        {"mode": "simple-shear", "shear_strain": shear, "shear_stress": 0.4 * shear},
    ]
    found = hyperbar.fit({"material": {"model": "neo-hooke"}, "data": data})
    assert found.parameters == pytest.approx({"mu": 0.4, "K": 2000})


@pytest.mark.parametrize(
    ("material", "keys", "message"),
    [
        ({"fibre_angle": 30}, {}, "needs a model with fibres"),
        ({"model": "holzapfel-gasser-ogden", "fibre_angle": 120}, {}, "at most 90"),
        ({}, {"orientation": [[1, 0, 0], [1, 1, 0]]}, "two perpendicular vectors"),
        ({}, {"orientation": 0, "mode": "shear-fs"}, "takes its axes from `fibres`"),
        ({}, {"stretch": [1, 2]}, "stretch has 2, nominal_stress has 3"),
        ({}, {"stretch": 1}, r"write columns\.stretch"),
        ({}, {"stretch": ["a", "b", "c"]}, "array of numbers"),
        ({}, {"stretch": [1, 2, np.inf]}, "too large"),
        ({}, {"file": "a.csv"}, "either `file`, or arrays"),
        ({}, {"mode": "biaxial"}, r"data\[1\]: .* 2 column"),
    ],
)
def test_mistakes_are_named(material, keys, message):
    data = {"mode": "uniaxial", "stretch": [1, 2, 3], "nominal_stress": [0, 1, 2]} | keys
    with pytest.raises(InputError, match=message):
        hyperbar.fit({"material": {"model": "neo-hooke"} | material, "data": [data]})
