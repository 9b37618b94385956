import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from hyperbar.errors import InputError
from hyperbar.materials.homogeneous import response
from hyperbar.materials.library import load_model, make_material
from hyperbar.materials.modes import STANDARD_MODES, VOLUME_MODES

MODES = [*STANDARD_MODES, "biaxial"]
STRETCH = np.array([0.6, 0.93, 1.07, 1.4, 2.0])
TISSUE = {"C10": 0.3, "k1": 1.2, "k2": 0.2, "kappa": 0.1}
FIBRES = [[2, 1, 0], [2, -1, 0]]


def check_derivatives(material, mode):
    x = np.c_[STRETCH, STRETCH[::-1] ** 0.5] if mode == "biaxial" else STRETCH
    free = tuple(reversed(material.values))
    test = response(material, mode, free)
    theta = np.array([material.values[name] for name in free])

    def difference(function, direction):
        up, down = (dict(zip(free, theta + h * direction, strict=True)) for h in (1e-5, -1e-5))
        return (function(x, up) - function(x, down)) / 2e-5

    tolerance = 1e-7 * abs(test.stress(x, material.values)).max()
    columns = np.stack([difference(test.stress, step) for step in np.diag(theta)], axis=-1)
    assert_allclose(test.jacobian(x, material.values) * theta, columns, 1e-7, tolerance, False)
    twice = {name: np.array([1.01 * value, value]) for name, value in material.values.items()}
    together = test.batch(x, twice)[:, 1]
    assert_allclose(together[0], test.stress(x, material.values).ravel(), 1e-9, tolerance, False)
    assert_allclose(together[1:].T * theta, columns.reshape(-1, len(free)), 1e-7, tolerance, False)
    v = theta * np.cos(np.arange(len(free)))
    found = test.curvature(x, material.values, v)
    assert_allclose(found * theta, difference(test.jacobian, v) * theta, 1e-7, tolerance, False)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("more", [{}, {"K": 30.0}], ids=["incompressible", "K"])
def test_derivatives(isotropic, mode, more):
    check_derivatives(isotropic(**more), mode)


@pytest.mark.parametrize("mode", MODES)
def test_derivatives_with_fibres_and_coupling(build, coupled, mode):
    check_derivatives(build("holzapfel-gasser-ogden", FIBRES, **TISSUE), mode)
    check_derivatives(build("holzapfel-gasser-ogden", FIBRES, **TISSUE, K=20), mode)
    check_derivatives(coupled, mode)


@pytest.mark.parametrize("mode", ["uniaxial", *VOLUME_MODES])
@pytest.mark.parametrize("nu", [1e-3, 0.2])
def test_derivatives_of_a_foam(build, mode, nu):
    check_derivatives(build("hyperfoam", mu1=1, alpha1=5, nu1=nu, mu2=0.1, alpha2=-2), mode)


def test_coupled_uniaxial_has_its_closed_form(coupled):
    mu, lam = coupled.values.values()
    x = np.geomspace(0.05, 20, 15)
    width2 = (np.sqrt(mu**2 + 2 * lam * x**2 * (lam / 2 + mu)) - mu) / (lam * x**2)
    test = response(coupled, "uniaxial")
    assert_allclose(test.stress(x, coupled.values), mu * (x - width2 / x), 1e-11, 1e-11)
    assert_allclose(test.deformation_gradient(x, coupled.values)[:, 2, 2] ** 2, width2, 1e-11)


@given(st.floats(0.5, 8), st.floats(1, 12), st.floats(-9, 9))
def test_bulk_modulus_in_any_units(stretch, log_ratio, log_unit):
    mu, K = 10**log_unit, 10 ** (log_unit + log_ratio)
    material = make_material(load_model("neo-hooke"), {"mu": mu, "K": K})

    def kirchhoff(volume):
        return mu * np.exp(-2 * volume / 3) * (stretch**2 - np.exp(volume) / stretch)

    volume = brentq(lambda v: kirchhoff(v) / 3 - K * v, -3, 3, xtol=1e-15)
    found = response(material, "uniaxial").stress([stretch], material.values)
    assert_allclose(found, kirchhoff(volume) / stretch, rtol=1e-9, atol=1e-14 * K)


@pytest.mark.parametrize("more", [{}, {"K": 5e4}])
def test_stiff_tissue_is_free_of_lateral_stress(build, more):
    values = {"C10": 3.82, "k1": 996.6, "k2": 524.6, "kappa": 0.0}
    material = build("holzapfel-gasser-ogden", [[1, 2, 0], [1, -2, 0]], **values, **more)
    x = np.linspace(0.7, 2.2, 40)
    uniaxial = response(material, "uniaxial")
    width = uniaxial.deformation_gradient(x, material.values)[:, 1, 1]
    both = response(material, "biaxial").stress(np.c_[x, width], material.values)
    assert_allclose(both, np.c_[uniaxial.stress(x, material.values), 0 * x], 1e-8, 1e-7, False)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("more", [{}, {"K": 1e3}])
def test_overflow_spoils_only_its_own_point(build, more):
    material = build("veronda-westmann", A=1, B=100, **more)
    test = response(material, "uniaxial", ("A", "B"))
    x, v = [1.01, 30.0], material.values
    for found in (test.stress(x, v), test.jacobian(x, v), test.curvature(x, v, [1, 1])):
        assert np.isfinite(found[0]).all() and not np.isfinite(found[1]).any()
    assert not np.isfinite(test.stress(x, v | {"A": np.inf, "B": 0})).any()


def test_a_bar_has_only_a_uniaxial_response(build):
    with pytest.raises(InputError, match="describes a bar"):
        response(build("linear", E=1), "equibiaxial")
    with pytest.raises(InputError, match="no volumetric response"):
        response(build("neo-hooke", mu=1), "volumetric")
    with pytest.raises(InputError, match="did you mean 'pure-shear'"):
        response(build("neo-hooke", mu=1), "pure_shear")
