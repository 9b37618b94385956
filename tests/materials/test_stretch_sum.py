"""Ogden's sum in the invariants, against formulas in the principal stretches."""

from functools import cache
from itertools import permutations

import numpy as np
import pytest
import ufl
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from hyperbar.materials import Kinematics
from hyperbar.materials.numeric import Differentiable, symbol

ALPHAS = [-12.0, -2.0, -0.3, 1.3, 5.0, 18.7]


@cache
def stretch_sum():
    entries, alpha = [symbol() for _ in range(9)], symbol()
    F = ufl.as_matrix([entries[:3], entries[3:6], entries[6:]])
    return Differentiable(
        Kinematics.of(F).stretch_sum(alpha), [*entries, alpha], entries, [*entries, alpha]
    )


def states():
    """Equal, nearly equal and distinct stretches, on both sides of every switch of formula."""
    rng = np.random.default_rng(0)
    gaps = [0, *np.geomspace(1e-12, 1e-3, 8), *np.geomspace(2e-3, 0.7, 60)]
    shapes = [[g, 0, -g] for g in gaps] + [[s * g, 0, 0] for g in gaps for s in (1, -1)]
    shapes += [[e, g, 0] for g in gaps for e in (-2, -0.3, 0.05, 2)]
    strains = np.array([[0, 0, 0], *(np.array(shapes) + rng.uniform(-0.1, 0.1, (len(shapes), 1)))])
    R, Q = (Rotation.random(len(strains), rng=rng).as_matrix() for _ in range(2))
    R[0] = Q[0] = np.eye(3)
    return np.exp(strains), R, Q


def errors(alpha):
    """The largest relative errors of the stress, the tangent and the stress's rate by alpha."""
    stretches, R, Q = states()
    F = np.einsum("nia,na,nja->nij", R, stretches, Q)
    values = [*F.reshape(-1, 9).T, np.float64(alpha)]
    rates = stretch_sum().first(values, np.eye(10)[:, :, None])[1:].reshape(3, 3, 10, -1)
    stress = stretch_sum().value(values)[1:].reshape(3, 3, -1)
    found = [
        np.einsum("ijn,nia,njb->nab", stress, R, Q),
        np.einsum(
            "ijkln,nia,njb,nkc,nld->nabcd",
            rates[:, :, :9].reshape(3, 3, 3, 3, -1),
            R,
            Q,
            R,
            Q,
            optimize=True,
        ),
        np.einsum("ijn,nia,njb->nab", rates[:, :, 9], R, Q),
    ]
    slope = alpha * stretches ** (alpha - 1)
    tangent = np.zeros_like(found[1])
    for a in range(3):
        tangent[:, a, a, a, a] = (alpha - 1) * slope[:, a] / stretches[:, a]
    for a, b in permutations(range(3), 2):
        gap = np.log(stretches[:, a] / stretches[:, b]) + 1e-200
        minus = slope[:, b] / stretches[:, b] * np.expm1((alpha - 1) * gap) / np.expm1(gap)
        plus = (slope[:, a] + slope[:, b]) / (stretches[:, a] + stretches[:, b])
        tangent[:, a, b, a, b], tangent[:, a, b, b, a] = (minus + plus) / 2, (minus - plus) / 2
    by_alpha = slope * (1 / alpha + np.log(stretches))
    exact = [slope[:, :, None] * np.eye(3), tangent, by_alpha[:, :, None] * np.eye(3)]
    flat = [
        (f.reshape(len(F), -1), e.reshape(len(F), -1)) for f, e in zip(found, exact, strict=True)
    ]
    return [(abs(f - e).max(axis=1) / abs(e).max(axis=1)).max() for f, e in flat]


@pytest.mark.parametrize("alpha", ALPHAS)
def test_stress_and_tangent_at_any_stretches(alpha):
    stress, tangent, by_alpha = errors(alpha)
    assert stress < 1e-11
    assert by_alpha < 1e-10
    assert tangent < 1e-10


def test_value():
    stretches, R, _ = states()
    F = R * stretches[:, None, :]
    found = stretch_sum().value([*F.reshape(-1, 9).T, np.float64(3.7)])[0]
    assert_allclose(found, (stretches**3.7).sum(axis=1), rtol=1e-12)
