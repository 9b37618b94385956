"""The search finds the lowest minimum, and `stable = true` the lowest that is stable."""

import re
from pathlib import Path

import numpy as np
import pytest
from fit_oracles import SILICONE, mooney_rivlin, veronda_westmann
from scipy.optimize import brentq

import hyperbar
from hyperbar.errors import InputError

FAULTS = Path(__file__).with_name("faults")
STRETCH = np.linspace(1.05, 3, 25)


def fit(model, stress, stretch=STRETCH, **options):
    material = model if isinstance(model, dict) else {"model": model}
    data = [{"mode": "uniaxial", "stretch": stretch, "nominal_stress": stress}]
    return hyperbar.fit({"material": material, "data": data, "fit": options})


def ogden(stretch, *terms):
    return sum(2 * mu / a * (stretch**a - stretch ** (-a / 2)) / stretch for mu, a in terms)


def test_two_terms_of_opposite_sign():
    found = hyperbar.fit(FAULTS / "ogden_misses_optimum/fit.toml")
    terms = sorted(np.reshape(list(found.parameters.values()), (2, 2)).tolist())
    assert np.ravel(terms) == pytest.approx([-0.05, -9, 0.13, 3.6], rel=2e-3)
    assert found.cost < 1.5e-10


def test_three_terms_on_ecoflex(reference_data):
    data = [{"file": str(reference_data / "lab/Ecoflex 00-30.csv"), "mode": "uniaxial"}]
    found = hyperbar.fit({"material": {"model": "ogden"}, "data": data, "fit": {"terms": 3}})
    assert found.converged and found.cost < 3.5e-5


@pytest.mark.parametrize("seed", range(6))
def test_no_fit_is_worse_than_the_truth(seed):
    random = np.random.default_rng(seed)
    terms = [(1 / ogden(3.0, (1, a)), a) for a in random.uniform(-9, 9, 2 + seed % 2)]
    noise = 1e-3 * random.standard_normal(len(STRETCH))
    found = fit("ogden", ogden(STRETCH, *terms) + noise, terms=len(terms))
    values = np.reshape(list(found.parameters.values()), (-1, 2))
    errors = ogden(STRETCH, *values) - ogden(STRETCH, *terms) - noise
    assert found.converged
    assert errors @ errors / 2 == pytest.approx(found.cost, rel=1e-3)
    assert found.cost < noise @ noise / 2


def test_a_term_that_fits_one_outlier_is_named_and_ranked_low():
    stress = ogden(STRETCH, (1, 2.5)) + 1e-4 * np.cos(40 * STRETCH**2)
    stress[-1] *= 1.05
    assert "last few measurements" in " ".join(fit("ogden", stress, terms=2).warnings)
    assert list(fit("ogden", stress).parameters) == ["mu1", "alpha1"]


def test_instability_in_a_mode_that_was_not_tested():
    found = hyperbar.fit(FAULTS / "unstable_in_other_modes/fit.toml")
    assert found.stable is False
    assert re.search(r"equibiaxial from 1\.04.*pure shear .*from 1\.08", found.warnings[-1])


def test_the_ranking_puts_the_unstable_below_the_stable():
    found = fit(["mooney-rivlin", "neo-hooke"], mooney_rivlin(STRETCH, 1, 1.3))
    assert [(each.model, each.stable) for each in found.ranking] == [
        ("neo-hooke", True),
        ("mooney-rivlin", False),
    ]
    assert re.search(r"mooney-rivlin .* ranks lower .*unstable.*equibiaxial", found.notes[-1])


def test_a_material_that_locks_beyond_its_data_is_not_unstable():
    stress = (STRETCH - STRETCH**-2) / (1 - (STRETCH**2 + 2 / STRETCH - 3) / 9)
    found = fit("gent", stress, stable=True)
    assert (found.parameters, found.warnings) == (pytest.approx({"mu": 1, "Jm": 9}), [])
    assert found.unconstrained_cost == found.cost


def test_the_stable_mooney_rivlin_lies_on_the_limit_of_stability():
    stress = mooney_rivlin(STRETCH, 1, 1.3)
    found = fit("mooney-rivlin", stress, stable=True)
    # Equibiaxial stretch to 3.2 is the severest state. With C10 = 1 and C01 = -c, the Hessian in
    # the logarithmic strains is diagonal, and the shears are as stiff as 1 - c λ².
    squares = np.array([3.2**2, 3.2**2, 3.2**-4])
    plane = np.array([[1, -1, 0], [1, 1, -2]]) / np.sqrt([[2], [6]])

    def lowest(c):
        normal = np.linalg.eigvalsh(plane * (squares - c / squares) @ plane.T)[0]
        return min(normal, 1 - c * squares[0])

    nu = 1 / (1 - brentq(lowest, 0, 1))
    assert 1 < found.parameters["nu"] <= nu
    assert found.parameters["nu"] == pytest.approx(nu, rel=1e-3)
    shape = mooney_rivlin(STRETCH, 1, found.parameters["nu"])
    assert found.parameters["mu"] == pytest.approx(shape @ stress / (shape @ shape), rel=1e-4)
    assert found.stable and found.unconstrained_cost < 1e-20
    assert f"to {found.cost:.4g}" in found.notes[0]


def test_the_stable_silicone():
    found = fit("veronda-westmann", veronda_westmann(STRETCH, **SILICONE), stable=True)
    assert all(span[1] >= 3.2 for mode, span in found.stable_ranges.items() if "simple" not in mode)

    def margin(B):
        """The least stiffness in shear across the axis of a uniaxial stretch."""
        return min(np.exp(B * (STRETCH**2 + 2 / STRETCH - 3)) - STRETCH**2 / 2)

    assert found.parameters["B"] >= brentq(margin, 0.1, 1)
    assert found.stable


def test_a_stable_ogden_fits_as_well_as_any_with_positive_moduli():
    stress = ogden(STRETCH, (0.13, 3.6), (-0.05, -9))
    found = fit("ogden", stress, terms=2, stable=True)
    positive = fit("ogden", stress, terms=2, bounds={"mu1": [0, np.inf], "mu2": [0, np.inf]})
    assert found.stable and found.stable_ranges["equibiaxial"][1] >= 3.2
    assert found.unconstrained_cost < found.cost <= positive.cost * 1.001


def test_a_constraint_that_cannot_be_met_is_reported():
    stress = mooney_rivlin(STRETCH, 1, 1.3)
    found = fit({"model": "mooney-rivlin", "nu": 1.3}, stress, stable=True, fixed=["nu"])
    assert found.stable is False
    assert "could not be met" in found.warnings[0]
    data = [{"file": "any.csv", "case": "any.toml", "measured": "force"}]
    with pytest.raises(InputError, match=r"fit\.stable: only a fit to homogeneous tests"):
        hyperbar.fit({"data": data, "fit": {"stable": True}})


def test_a_cards_bulk_modulus_follows_the_stiffness_over_the_data(tmp_path):
    found = hyperbar.fit(FAULTS / "card_bulk_modulus/fit.toml", out=tmp_path)
    k = float(re.search("<k>(.*)</k>", (tmp_path / "material.feb").read_text())[1])
    D = float((tmp_path / "material.inp").read_text().splitlines()[-1].split(",")[1])
    assert found.derived["shear modulus"].value < 1e-6
    assert 350 < k < 1e4 and pytest.approx(k) == 2 / D
