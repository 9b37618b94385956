"""Each form against its closed form."""

import doctest
from pathlib import Path

import numpy as np
import pytest
from fit_oracles import MYOCARDIUM, foam, six_shears
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from hyperbar.materials import nominal_stress
from hyperbar.materials.homogeneous import response
from hyperbar.materials.moduli import moduli

FORMS = sorted((Path(__file__).parents[2] / "forms").glob("*.py"))
STRETCH = np.array([0.4, 0.8, 1.0, 1.0001, 1.5, 2.5])


def stretch_times_slope(material, stretches):
    """λᵢ ∂W/∂λᵢ, from the textbook derivatives of each energy."""
    v, squares = material.values, stretches**2
    I1 = squares.sum(axis=0)
    x, W2 = I1 - 3, 0
    match material.model.name:
        case "ogden":
            terms = [(v[f"mu{n}"], v[f"alpha{n}"]) for n in (1, 2, 3)]
            return sum(2 * mu / alpha * stretches**alpha for mu, alpha in terms)
        case "neo-hooke":
            W1 = v["mu"] / 2
        case "mooney-rivlin":
            W1, W2 = v["mu"] * v["nu"] / 2, v["mu"] * (1 - v["nu"]) / 2
        case "veronda-westmann":
            W1, W2 = v["A"] * np.exp(v["B"] * x), -v["A"] / 2
        case "yeoh":
            W1 = v["C10"] + 2 * v["C20"] * x + 3 * v["C30"] * x**2
        case "gent":
            W1 = v["mu"] / 2 * v["Jm"] / (v["Jm"] - x)
        case "arruda-boyce":  # from the series of the inverse Langevin function
            langevin = [1539 / 875, 297 / 175, 9 / 5, 3]
            W1 = v["mu"] / 6 * np.polyval([126117 / 67375, *langevin], I1 / 3 / v["lambda_m"] ** 2)
    return 2 * squares * (W1 + W2 * (I1 - squares))


@pytest.mark.parametrize("path", FORMS, ids=lambda path: path.stem)
def test_the_example_in_each_form_runs(path):
    docstring = next(part for part in path.read_text("utf-8").split('"""') if ">>>" in part)
    test = doctest.DocTestParser().get_doctest(docstring, {}, path.stem, str(path), 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed


@pytest.mark.parametrize(
    ("mode", "power"), [("uniaxial", -0.5), ("equibiaxial", 1), ("pure-shear", 0)]
)
def test_stretch_modes(isotropic, mode, power):
    material = isotropic()
    tau = stretch_times_slope(material, STRETCH ** np.array([[1], [power], [-1 - power]]))
    stress = response(material, mode).stress(STRETCH, material.values)
    assert_allclose(stress, (tau[0] - tau[2]) / STRETCH, rtol=1e-11, atol=1e-13)


def test_biaxial(isotropic):
    material = isotropic()
    x, y = STRETCH, STRETCH[::-1]
    tau = stretch_times_slope(material, np.array([x, y, 1 / (x * y)]))
    stress = response(material, "biaxial").stress(np.c_[x, y], material.values)
    assert_allclose(stress, np.c_[(tau[0] - tau[2]) / x, (tau[1] - tau[2]) / y], 1e-11, 1e-13)


def test_simple_shear(isotropic):
    material = isotropic()
    tau = stretch_times_slope(material, np.array([STRETCH, 1 / STRETCH, STRETCH**0]))
    stress = response(material, "simple-shear").stress(STRETCH - 1 / STRETCH, material.values)
    assert_allclose(stress, (tau[0] - tau[1]) / (STRETCH + 1 / STRETCH), 1e-11, 1e-13)


def test_aligned_fibres_bear_tension_only():
    values = {"C10": 0.3, "k1": 2.0, "k2": 0.05}
    stress = nominal_stress("holzapfel-gasser-ogden", "uniaxial", STRETCH, [[5, 0, 0]], **values)
    E = np.maximum(STRETCH**2 - 1, 0)
    fibre = 2 * 2.0 * E * np.exp(0.05 * E**2) * STRETCH
    assert_allclose(stress, 0.6 * (STRETCH - STRETCH**-2) + fibre, rtol=1e-11, atol=1e-13)


def test_two_dispersed_families(build):
    c, s, kappa = np.cos(0.7), np.sin(0.7), 0.226
    fibres = [[c, s, 0], [c, -s, 0]]
    material = build("holzapfel-gasser-ogden", fibres, C10=3.82, k1=996.6, k2=524.6, kappa=kappa)
    x, y = np.array([1.02, 1.1, 0.95]), np.array([1.05, 1.0, 0.99])
    z = 1 / (x * y)
    E = kappa * (x**2 + y**2 + z**2 - 3) + (1 - 3 * kappa) * ((c * x) ** 2 + (s * y) ** 2 - 1)
    slope = 2 * 996.6 * np.maximum(E, 0) * np.exp(524.6 * E**2)
    expected = 2 * (3.82 + kappa * slope) * (x - z**2 / x) + 2 * slope * (1 - 3 * kappa) * c**2 * x
    stress = response(material, "biaxial").stress(np.c_[x, y], material.values)
    assert_allclose(stress[:, 0], expected, rtol=1e-10)


def test_guccione_is_its_formula_in_the_green_strain(build):
    turn = Rotation.random(rng=0).as_matrix()
    material = build("guccione", [turn[0]], C=2, bf=8, bt=2, bfs=4)

    def energy(shear):
        F = np.eye(3) + shear * np.outer([1, 0, 0], [0, 1, 0])
        E = turn @ (F.T @ F - np.eye(3)) @ turn.T / 2
        return np.exp(np.sum([[8, 4, 4], [4, 2, 2], [4, 2, 2]] * E**2)) - 1

    found = response(material, "simple-shear").stress([-0.3, 0.5], material.values)
    assert_allclose(found, [energy(shear + 1e-30j).imag / 1e-30 for shear in (-0.3, 0.5)], 1e-11)


@pytest.mark.parametrize("axes", [np.eye(3), Rotation.random(rng=1).as_matrix()])
def test_the_six_shears_of_holzapfel_and_ogden(axes):
    shear = np.array([0.1, 0.3, 0.5])
    for mode, expected in six_shears(shear, **MYOCARDIUM).items():
        found = nominal_stress("holzapfel-ogden", mode, shear, axes[:2], **MYOCARDIUM)
        assert_allclose(found, expected, rtol=1e-10)


@pytest.mark.parametrize("nu", [0, 1e-9, 0.01, 0.3, -0.2])
@pytest.mark.parametrize("mode", ["uniaxial", "confined-compression", "volumetric"])
def test_hyperfoam(mode, nu):
    found = nominal_stress("hyperfoam", mode, STRETCH, mu1=0.4, alpha1=5, nu1=nu)
    assert_allclose(found, foam(mode, STRETCH, 0.4, 5, nu), rtol=1e-10, atol=1e-13)


def test_moduli(build, coupled):
    assert moduli(build("linear", E=90)) == pytest.approx((30, np.inf))
    assert moduli(build("veronda-westmann", A=2.5, B=3, K=70)) == pytest.approx((2.5, 70))
    assert moduli(build("ogden", mu1=1, alpha1=3, mu2=0.5, alpha2=-2)).shear == pytest.approx(1.5)
    for fibre in ([1, 1, 1], [1, 2, 3], [5, 1, 0], [1, 0, 0]):
        tissue = build("holzapfel-gasser-ogden", [fibre], C10=1, k1=50, k2=1)
        assert moduli(tissue).shear == pytest.approx(2)
    assert moduli(coupled) == pytest.approx((185.185, 432.099 + 2 / 3 * 185.185))
