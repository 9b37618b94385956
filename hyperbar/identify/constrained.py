"""The best fit among the materials that are stable over the data's range and a margin.

Too low a tangent stiffness at a sampled state is a further residual, whose weight is raised in
stages. The result is then checked on a fine grid, and any state that fails joins the samples.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hyperbar.identify import envelope
from hyperbar.identify.batch import Batch
from hyperbar.identify.homogeneous import Stresses
from hyperbar.identify.projection import Projection
from hyperbar.identify.starts import lowest_minima
from hyperbar.identify.unknowns import Unknowns
from hyperbar.materials.moduli import moduli
from hyperbar.materials.solid import MAIN_REGION
from hyperbar.materials.stability import unstable_at
from hyperbar.materials.tangent import tangent_stiffnesses

MARGIN = 1.1
"""The strain of the data, as stretch − 1, is multiplied by this."""
_LEAST_STIFFNESS = 0.01  # of the shear modulus that the data suggest
_COARSE, _FINE, _MOST_ADDED = 12, 800, 12
_WEIGHTS = (0.3, 3.0, 30.0, 100.0, 100.0, 300.0, 300.0, 1e3, 1e4)
_STEP = 1e-7


def wanted_reach(tests: Sequence[Stresses]) -> float:
    return 1 + MARGIN * (envelope.reach_of(tests) - 1)


def failing_states(tests: Sequence[Stresses], x: NDArray) -> NDArray:
    material = tests[0].unknowns.at(x)[MAIN_REGION]
    standard = envelope.states(material, wanted_reach(tests), _FINE)
    F = np.concatenate([standard, *(test.gradients(x) for test in tests)])
    return F[unstable_at(material, F, locked=False)]


def stable_optimum(
    tests: Sequence[Stresses], coarse: Batch, whole: Batch, x: NDArray, count: int, seed: int
) -> NDArray | None:
    """`x` is the optimum without the constraint. None if no stable material is found."""
    unknowns = tests[0].unknowns
    F = envelope.states(unknowns.at(x)[MAIN_REGION], wanted_reach(tests), _COARSE)
    F = np.concatenate([F, _some(failing_states(tests, x))])
    first = _penalised(coarse, unknowns, F, _WEIGHTS[0] / 10)
    members = lowest_minima(first, unknowns, np.array([x, unknowns.start]), count, seed)[0]
    for stage, weight in enumerate(_WEIGHTS):
        projection = _penalised(whole, unknowns, F, weight)
        members = projection.advanced(projection.started(members.x), 60, 1e-7).best(2)
        failing = failing_states(tests, members.x[0])
        if stage and not len(failing) and np.isfinite(members.cost[0]):
            return members.x[0]
        F = np.concatenate([F, _some(failing)])
    return None


def _some(F: NDArray) -> NDArray:
    return F[np.linspace(0, len(F) - 1, min(len(F), _MOST_ADDED)).astype(int)]


def _penalised(batch: Batch, unknowns: Unknowns, F: NDArray, weight: float) -> Projection:
    material, size = unknowns.materials[MAIN_REGION], len(unknowns.free)
    modulus = 2 * abs(moduli(material).shear) or 1.0
    weight *= float(np.linalg.norm(batch.observed))

    def predict(x: NDArray) -> NDArray:
        table = batch(x)
        # A modulus takes a step that shows in the stresses, however small its own value is.
        visible = np.linalg.norm(batch.observed) / np.linalg.norm(table[:, 1:], axis=2)
        scale = np.where(unknowns.is_stress, np.nan_to_num(visible, posinf=modulus), 1)
        steps = _STEP * np.maximum(np.abs(x), 1e-2 * scale)
        points = x[:, None] + steps[:, None] * np.eye(size + 1, size, -1)
        values = unknowns.batch_values(MAIN_REGION, points.reshape(-1, size))
        energy, stiffnesses = tangent_stiffnesses(material, F, values)
        lowest = np.where(np.isnan(energy)[..., None], modulus, stiffnesses[..., :2]) / modulus
        lowest = lowest.reshape(len(x), size + 1, -1)
        # The logarithmic tail keeps one wildly unstable state from outweighing all else.
        short = np.minimum(lowest[:, :1] - _LEAST_STIFFNESS, 0)
        slopes = (
            (lowest[:, 1:] - lowest[:, :1]) / steps[..., None] * (short < 0) / np.hypot(1, short)
        )
        rows = weight * np.concatenate([np.arcsinh(short), slopes], axis=1)
        return np.concatenate([table, rows], axis=2)

    zeros = np.zeros(len(F) * (1 if material.model.bar_only else 2))
    return Projection(predict, np.concatenate([batch.observed, zeros]), unknowns)
