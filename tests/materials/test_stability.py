import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from hyperbar.materials.library import load_model, make_material
from hyperbar.materials.stability import stable_range, unstable_at, unstable_ranges
from hyperbar.materials.tangent import tangent_stiffnesses

MODES = ["uniaxial", "equibiaxial", "pure-shear", "simple-shear"]


def rotated(strains):
    R, Q = (Rotation.random(len(strains), rng=seed).as_matrix() for seed in (1, 2))
    return R * np.exp(strains)[:, None, :] @ Q


def test_the_silicone_of_the_thesis(build):
    silicone = build("veronda-westmann", A=2.48446, B=0.1686)

    def shear_across(x):
        return np.exp(0.1686 * (x**2 + 2 / x - 3)) - x**2 / 2

    edges = (brentq(shear_across, 1, 2), brentq(shear_across, 3, 5))
    assert unstable_ranges(silicone, "uniaxial") == [pytest.approx(edges, rel=1e-7)]
    assert stable_range(silicone, "uniaxial") == pytest.approx((0.1, edges[0]))
    assert stable_range(silicone, "uniaxial", (1.1, 1.4)) == (1, 1.4)
    F = rotated(np.log([1.4, 2, 3.8])[:, None] * [1, -0.5, -0.5])
    assert unstable_at(silicone, F).tolist() == [False, True, False]


def test_mooney_rivlin_on_treloars_uniaxial_data_is_unstable_at_rest(build):
    C10, C01 = 0.409, -0.748
    material = build("mooney-rivlin", mu=2 * (C10 + C01), nu=C10 / (C10 + C01))
    assert all(stable_range(material, mode) is None for mode in MODES)


@given(st.floats(0, 1), st.floats(1, 50), st.floats(-9, 9), st.booleans())
def test_stable_materials_are_never_flagged(nu, B, log_unit, compressible):
    unit = 10**log_unit
    more = {"K": 10 * unit} if compressible else {}
    F = rotated(np.random.default_rng(0).uniform(-1.5, 1.5, (60, 3)))
    tissue = {"C10": unit, "k1": B * unit, "k2": B, "kappa": nu / 3}
    for name, values, fibres in [
        ("neo-hooke", {"mu": unit}, ()),
        ("mooney-rivlin", {"mu": unit, "nu": nu}, ()),
        ("veronda-westmann", {"A": unit, "B": B}, ()),
        ("ogden", {"mu1": unit, "alpha1": 1 + B / 5, "mu2": unit, "alpha2": -1 - nu}, ()),
        ("holzapfel-gasser-ogden", tissue, [[1, 1, 0], [1, -1, 0]]),
    ]:
        assert not unstable_at(make_material(load_model(name), values | more, fibres), F).any()


@pytest.mark.parametrize("mode", MODES)
def test_stable_ranges_reach_the_limits(build, coupled, mode):
    for material in (
        build("mooney-rivlin", mu=1, nu=0),
        build("veronda-westmann", A=1, B=1, K=100),
        build("veronda-westmann", A=1, B=10),
        coupled,
    ):
        assert unstable_ranges(material, mode) == []


def test_the_range_ends_where_gent_locks(build):
    assert stable_range(build("gent", mu=1, Jm=9), "simple-shear") == pytest.approx((-3, 3))


def test_a_bar_is_judged_by_its_nominal_stress(build):
    assert unstable_ranges(build("linear", E=1), "uniaxial") == []


def test_a_coupled_energy_can_be_unstable_in_volume(form):
    model = form(
        "from hyperbar.materials import material\n@material(coupled=True)\n"
        "def energy(d, mu, K):\n    return mu * (d.isochoric.I1 - 3) + K * (d.J - 1) ** 2\n"
    )
    F = np.cbrt([0.49, 0.51])[:, None, None] * np.eye(3)
    assert unstable_at(make_material(model, {"mu": 1, "K": 5}), F).tolist() == [True, False]


@pytest.mark.parametrize("coupled", [False, True])
def test_principal_axes_give_the_stiffness_that_any_axes_give(form, coupled):
    head = f"import ufl\nfrom hyperbar.materials import material\n@material(coupled={coupled})\n"
    body = "def energy(d, a): return a * {0} ** 2 - d.I2 + d.stretch_sum(-3)"
    strains = np.random.default_rng(2).uniform(-0.7, 0.7, (12, 3))
    F = rotated(np.vstack([strains, strains[:, [0, 0, 1]], np.zeros(3)]))
    by_invariant, by_tensor = (
        tangent_stiffnesses(make_material(form(head + body.format(I1)), {"a": 0.3}), F)[1]
        for I1 in ("d.I1", "ufl.tr(d.C)")
    )
    assert by_invariant == pytest.approx(by_tensor, rel=1e-7, abs=1e-7)


def test_neo_hookes_stiffnesses_at_any_rotation_and_repeated_stretches():
    """Of its five, the three in shear are μ (λᵢ² + λⱼ²), and the others sum to 4 μ I₁ / 3."""
    random = np.random.default_rng(0)
    strains = random.uniform(-3, 3, (300, 3)) * np.repeat([1, 1e-3, 1e-9], 100)[:, None]
    strains[::2, 1] = strains[::2, 0]
    stretches = np.exp(strains - strains.mean(axis=1, keepdims=True))
    left, right = (Rotation.random(300, rng=random).as_matrix() for _ in range(2))
    F = left * stretches[:, None] @ right
    energy, found = tangent_stiffnesses(make_material(load_model("neo-hooke"), {"mu": 1.0}), F)
    I1 = np.sum(stretches**2, axis=1)
    np.testing.assert_allclose(energy, (I1 - 3) / 2, rtol=1e-7, atol=1e-12)
    np.testing.assert_allclose(found.sum(axis=1), 10 * I1 / 3, rtol=1e-7)
    for shear in (I1[:, None] - stretches**2).T:
        assert abs(found / shear[:, None] - 1).min(axis=1).max() < 1e-6
