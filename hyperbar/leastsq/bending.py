"""What one curvature call tells about a damped step: a better step, and whether it is too long."""

from dataclasses import dataclass, replace

import numpy as np

from hyperbar.leastsq.cgn import corrected
from hyperbar.leastsq.evaluator import Evaluator, Tangent
from hyperbar.leastsq.tsqr import column_norms, norm, triangle

_MOST_BEND = 0.5  # a correction may change the step by this share of its length
_MOST_FADE = 2.0  # a column of the Jacobian may fall by this many e-folds in a step
_MOST_FOLDS = 10.0  # and a parameter that moves by factors may change by this many
_STRAIGHTER = 0.25  # the share of the curvature that may be left for logarithms to be worth it


@dataclass(frozen=True)
class Proposal:
    plain: np.ndarray
    corrected: np.ndarray
    difference: float  # between the two, as a share of the plain step's length
    excess: float  # about the step's length over the longest that its curvature allows


def propose(
    evaluator: Evaluator, tangent: Tangent, plain: np.ndarray, damping: float
) -> Proposal | None:
    """The better of two second-order steps; None where the curvature is not finite.

    CGN corrects the slopes. Geodesic acceleration (Transtrum and Sethna, 2012) corrects the
    residual instead, which keeps to a narrow valley better, and vanishes with the step.
    """
    point, model, jacobian = tangent.point, tangent.model, tangent.jacobian
    curvature = evaluator.curvature(point, plain)
    if curvature is None:
        return None
    folds = _logarithmic_folds(evaluator, tangent, curvature, plain)
    curvature = curvature + jacobian * folds
    ahead = replace(point, residual=point.residual + curvature @ plain / 2)
    models = evaluator.linearised(ahead, jacobian), corrected(evaluator, tangent, curvature)
    if None in models:
        return None
    geodesic, cgn = (replace(m.model, scale=model.scale).step(damping) for m in models if m)

    def bend(step: np.ndarray) -> float:
        return model.length(step - plain) / model.length(plain)

    def forecast(step: np.ndarray) -> float:
        return evaluator.norm(point.residual + jacobian @ step + curvature @ (step - plain / 2))

    def curved(step: np.ndarray) -> np.ndarray:
        return np.where(folds != 0, point.x * np.expm1(step / point.x), step)

    best = cgn if bend(cgn) <= _MOST_BEND and forecast(cgn) <= forecast(geodesic) else geodesic
    # A parameter whose column fades away is lost on a plateau, however straight the path.
    effect = np.maximum(column_norms(tangent.factor), 1e-2 * model.scale)
    fade = -evaluator.comm.allreduce(np.sum(jacobian / effect * (curvature / effect), axis=0))
    excess = np.max([bend(geodesic) / _MOST_BEND, fade.max() / _MOST_FADE])
    return Proposal(curved(plain), curved(best), bend(best), float(excess))


def _logarithmic_folds(
    evaluator: Evaluator, tangent: Tangent, curvature: np.ndarray, plain: np.ndarray
) -> np.ndarray:
    """step/x of the parameters in whose logarithms the path is much straighter; 0 for the rest.

    The valley of a·exp(b t) is a·exp(b t₀) = constant: a sharp curve in a, and a line in log a.
    """
    folds = plain / tangent.point.x
    folds = np.where(abs(folds) <= _MOST_FOLDS, folds, 0.0)
    terms = np.column_stack([tangent.jacobian * (plain * folds), curvature @ plain])
    reduced = triangle(evaluator.comm, terms)
    changes, left = reduced[:, :-1], reduced[:, -1]
    chosen = np.zeros(len(plain), dtype=bool)
    while not chosen.all():
        sizes = np.where(chosen, np.inf, column_norms(left[:, None] + changes))
        if not sizes.min() < 0.9 * norm(left):
            break
        chosen[sizes.argmin()] = True
        left = left + changes[:, sizes.argmin()]
    return np.where(chosen & (norm(left) < _STRAIGHTER * norm(reduced[:, -1])), folds, 0.0)
