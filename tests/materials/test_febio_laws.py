"""FEBio's materials, turned into ours and back, against the formulas of its stress routines."""

from pathlib import Path
from xml.etree import ElementTree

import febio_stresses as febio
import numpy as np
import pytest
import ufl
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from hyperbar.case.forward.material import SolidSpec, region_of
from hyperbar.errors import InputError
from hyperbar.fem.hypotheses import HYPOTHESES
from hyperbar.importers.febio.laws import bulk, default_pressure_model, law
from hyperbar.materials import Kinematics, nominal_stress
from hyperbar.materials.numeric import Differentiable, symbol
from hyperbar.report.cards import febio_card

AXES = Rotation.random(rng=3).as_matrix()
STATES = np.eye(3) + np.random.default_rng(0).uniform(-0.22, 0.22, (40, 3, 3))
SOLID = next(each for each in HYPOTHESES.values() if each.dimension == 3)

YOUNG = {"E": 7.0, "v": 0.32}
OGDEN = {f"c{n}": c for n, c in enumerate([2, 0.1, 0, 0.3, -0.05, 0.02], 1)}
OGDEN |= {f"m{n}": m for n, m in enumerate([1.3, 5, 0.7, -2, 3, 8], 1)}
COLLAGEN = {"c1": 1.1, "c2": 0.4, "c3": 0.05, "c4": 40.0, "c5": 90.0, "lam_max": 1.08}
ARTERY = {"c": 3.0, "k1": 9.0, "k2": 2.0, "kappa": 0.12, "gamma": 35.0}
EXP_POW, POW_LINEAR = {"ksi": 5.0, "alpha": 3.0, "beta": 2.5}, {"E": 20.0, "beta": 3.0, "lam0": 1.1}
ORTHOTROPIC = {"E1": 9.0, "E2": 4.0, "E3": 2.0, "G12": 1.5, "G23": 0.7, "G31": 1.1}
ORTHOTROPIC |= {"v12": 0.3, "v23": 0.4, "v31": 0.05}
SERIES = {f"c{i}{j}": 0.9 / (i + 2 * j) ** 2 for i in range(3) for j in range(3) if i + j}
WITH_CARDS = [
    ("neo-Hookean", YOUNG),
    ("isotropic elastic", YOUNG),
    ("orthotropic elastic", ORTHOTROPIC),
    ("Holmes-Mow", YOUNG | {"beta": 1.7}),
    ("Ogden unconstrained", OGDEN | {"cp": 4.0}),
    ("trans iso Mooney-Rivlin", COLLAGEN),
    ("trans iso Veronda-Westmann", COLLAGEN),
]
MATERIALS = [
    *WITH_CARDS,
    ("St.Venant-Kirchhoff", YOUNG),
    ("Holmes-Mow", YOUNG | {"beta": 0.0}),
    ("Mooney-Rivlin", {"c1": 1.0, "c2": 0.3, "laugon": 0, "atol": 0.05}),
    ("Mooney-Rivlin", {"c1": 0.2, "c2": -0.2}),
    ("Veronda-Westmann", {"c1": 2.0, "c2": 0.6}),
    ("Ogden", OGDEN),
    ("Yeoh", {f"c{i}": (-0.6) ** (i - 1) for i in range(1, 7)}),
    ("polynomial", SERIES | {"D1": 8.0, "D2": 30.0}),
    ("Arruda-Boyce", {"mu": 1.2, "N": 4.0}),
    ("Gent", {"G": 1.2, "Jm": 5.0}),
    ("incomp neo-Hookean", {"G": 1.2}),
    ("trans iso Mooney-Rivlin", COLLAGEN | {"c3": 0.0}),
    ("trans iso Mooney-Rivlin", COLLAGEN | {"lam_max": 1.0}),
    ("Holzapfel-Gasser-Ogden", ARTERY),
    ("Holzapfel-Gasser-Ogden", ARTERY | {"c": 0.0, "kappa": 0.0}),
    ("Holzapfel-Gasser-Ogden", ARTERY | {"k1": 0.0, "k2": 0.0}),
    ("fiber-exp-pow", EXP_POW | {"lam0": 1.04, "mu": 0.0}),
    ("fiber-exp-pow", EXP_POW | {"alpha": 0.0, "beta": 2.0}),
    ("fiber-exp-pow-uncoupled", EXP_POW),
    ("fiber-pow-linear", POW_LINEAR),
    ("fiber-pow-linear-uncoupled", POW_LINEAR | {"beta": 2.0}),
]


def material_of(table):
    return region_of("material", SolidSpec.model_validate(table), Path(), SOLID, None).material


def parts_of(kind, values):
    parts, _, local = law(kind, values)
    if local is None:
        return parts
    fibres = np.dot([[1, 0, 0]] if local == "fibre" else local, AXES).tolist()
    return [part | {"fibres": fibres} for part in parts]


def cauchy(material):
    entries, values = [symbol() for _ in range(9)], dict(material.values)
    F = ufl.as_matrix([entries[:3], entries[3:6], entries[6:]])
    values = {name: ufl.as_ufl(value) for name, value in values.items()}
    energy = material.energy(Kinematics.of(F, material.directions(values)), values)
    P = Differentiable(energy, entries, entries).value(list(STATES.reshape(-1, 9).T))[1:]
    return P.T.reshape(-1, 3, 3) @ STATES.mT / np.linalg.det(STATES)[:, None, None]


def test_the_states_reach_every_branch_of_a_fibre():
    stretches = np.linalg.norm(STATES @ AXES[0], axis=1) / np.cbrt(np.linalg.det(STATES))
    assert np.histogram(stretches, [0, 1, 1.08, 1.1, 2])[0][[0, 1, 3]].min() >= 3


@pytest.mark.parametrize(("kind", "values"), MATERIALS)
def test_each_type_in_a_mixture_has_febios_stress(kind, values):
    assert law(kind, values).is_coupled == (kind in febio.COUPLED)
    matrix = {"model": "neo-hooke", "mu": 0.5}
    found = cauchy(material_of({"parts": [matrix, *parts_of(kind, values)], "K": 3.0}))
    expected = [
        febio.cauchy(kind, values, F, AXES)
        + febio.cauchy("incomp neo-Hookean", {"G": 0.5}, F)
        + febio.pressure(3.0, 0, np.linalg.det(F))
        for F in STATES
    ]
    assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("number", "name"), list(enumerate(["default", "NIKE3D", "Abaqus", "Abaqus (GOH)"]))
)
def test_pressure_models(number, name):
    outer, parts = bulk(40.0, name)
    assert bulk(40.0, str(number)) == (outer, parts)
    found = cauchy(material_of({"parts": [*parts_of("Gent", {"G": 1, "Jm": 9}), *parts], **outer}))
    mean = np.trace(found, axis1=1, axis2=2) / 3
    assert_allclose(mean, [febio.pressure(40, number, J)[0, 0] for J in np.linalg.det(STATES)])


def test_only_holzapfels_material_has_another_default_pressure_model():
    assert bulk(2.0, default_pressure_model("Holzapfel-Gasser-Ogden")) == bulk(2.0, "3")
    assert bulk(2.0, default_pressure_model("Ogden")) == bulk(2.0, "0")


@pytest.mark.parametrize(("kind", "values"), WITH_CARDS)
def test_a_card_gives_the_same_stress_in_febio(kind, values):
    (part,) = parts_of(kind, values)
    material = material_of(part | ({} if kind in febio.COUPLED else {"K": 3.0}))
    root = ElementTree.fromstring(febio_card(material))
    p = {e.tag: np.squeeze(np.fromstring(e.text, sep=",")) for e in root.iter() if not len(e)}
    axes = [p["a"], p["d"], np.cross(p["a"], p["d"])] if "a" in p else [p.get("fiber")]
    expected = [
        febio.cauchy(root.get("type"), p, F, axes)
        + febio.pressure(p.get("k", 0), 0, np.linalg.det(F))
        for F in STATES
    ]
    assert_allclose(cauchy(material), expected, rtol=1e-9, atol=1e-9)


def test_the_card_of_a_polynomial_holds_its_energy(build):
    card = ElementTree.fromstring(febio_card(build("polynomial", C01=0.3, C21=-2e-7, C06=1.5)))
    found = eval(card.findtext("W").replace("^", "**"), {"I1": 8.0, "I2": 5.0})
    assert found == pytest.approx(0.3 * 2 - 2e-7 * 25 * 2 + 1.5 * 64, rel=1e-13)


@pytest.mark.parametrize(("limit", "error"), [(1.3, 1e-9), (1.5, 1e-6)])
def test_the_gauss_rule_follows_a_steep_toe(limit, error):
    stretch = np.linspace(1.001, limit - 0.001, 9)
    values = {"c1": 0, "c2": 0, "c3": 1, "c4": 100, "c5": 0, "lam_max": limit}
    model, shear = "transversely-isotropic-mooney-rivlin", np.sqrt(stretch**2 - 1)
    found = nominal_stress(model, "simple-shear", shear, [[0, 1, 0]], **values)
    assert_allclose(found, np.expm1(100 * (stretch - 1)) * shear / stretch**2, rtol=error)


def test_spherical_angles_give_the_fibre():
    assert law("fiber-exp-pow", EXP_POW | {"theta": 90}).directions == [[0, 1, 0]]
    (found,) = law("fiber-pow-linear", POW_LINEAR | {"theta": 180, "phi": 60}).directions
    assert found == pytest.approx([-(0.75**0.5), 0, 0.5])


@pytest.mark.parametrize(
    ("kind", "values", "message"),
    [
        ("neo-hookean", YOUNG, "did you mean 'neo-Hookean'"),
        ("neo-Hookean", {"E": 1}, "neo-Hookean: v is missing"),
        ("neo-Hookean", YOUNG | {"c1": 0}, "the parameter c1 is not supported"),
        ("neo-Hookean", YOUNG | {"E": np.nan}, "E must be a finite number"),
        ("Gent", {"G": 1, "Jm": 9, "laugon": 1}, "laugon = 1 is not supported"),
        ("fiber-exp-pow", EXP_POW | {"mu": 2}, "mu = 2 is not supported"),
        ("polynomial", SERIES, "D1 must be positive"),
        ("Ogden", {"c2": 1, "m2": 0}, "m2 must not be zero"),
        ("Arruda-Boyce", {"mu": 1, "N": 0}, "N must be positive"),
        ("trans iso Mooney-Rivlin", COLLAGEN | {"c3": 0, "c4": 0}, "needs a positive c4"),
    ],
)
def test_nothing_is_dropped_in_silence(kind, values, message):
    with pytest.raises(InputError, match=message):
        law(kind, values)


def test_a_bad_bulk_is_refused():
    with pytest.raises(InputError, match="unknown pressure_model '4'"):
        bulk(1.0, "4")
    with pytest.raises(InputError, match="k must be positive"):
        bulk(0.0, "default")
