"""Corrected Gauss-Newton with Levenberg-Marquardt damping, steered by the residual's curvature."""

from dataclasses import replace

import numpy as np

from hyperbar.leastsq.bending import propose
from hyperbar.leastsq.evaluator import Evaluator, Tangent, Trial
from hyperbar.leastsq.result import Status
from hyperbar.leastsq.retreat import finite_start, retreat
from hyperbar.leastsq.stopping import at_noise_floor, verdict_on_stall
from hyperbar.leastsq.tsqr import column_norms

_MARGIN = 0.8  # aim at this share of the longest step that the curvature allows
_MOST_GROWTH = 3.0
_MEMORY = 0.8  # the share of a parameter's scale that carries over to the next iteration
_STRAIGHT = 0.05  # below this difference, the plain and the corrected step fare alike
_ENOUGH, _POOR, _GOOD = 1e-4, 0.25, 0.75  # shares of the expected gain
_MOST_ATTEMPTS = 60


class DampedCorrectedGaussNewton:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.damping = 0.0
        self.effect = self.size = np.zeros(len(evaluator.box.lower))  # the largest of late

    def start(self, x: np.ndarray) -> Trial:
        return finite_start(self.evaluator, x)

    def advance(self, tangent: Tangent) -> Trial | Status:
        is_first_step = not self.effect.any()
        if is_first_step and (calmer := retreat(self.evaluator, tangent)):
            return calmer
        point, effect = tangent.point, column_norms(tangent.factor)
        self.effect = np.maximum(effect, _MEMORY * self.effect)
        self.size = np.maximum(abs(point.x), _MEMORY * self.size)
        # Scaled by its effect alone, a parameter that has little, or is losing it, runs away.
        # So doubling it counts for no less than the whole residual.
        least = np.nan_to_num(point.norm / self.size, posinf=0.0)
        scale = np.maximum(self.effect, least)
        cautious = replace(tangent.model, scale=np.where(scale > 0, scale, 1.0))
        outcome = self._search(replace(tangent, model=cautious))
        # Caution may have frozen a parameter, which looks like a stall or a noise floor.
        if not isinstance(outcome, Trial) and np.any(scale > 10 * effect):
            self.effect, self.damping = effect, 0.0
            outcome = self._search(tangent) or outcome
        return outcome or verdict_on_stall(replace(tangent, model=cautious))

    def _search(self, tangent: Tangent) -> Trial | Status | None:
        """Shorten the step until it bends little and lowers the cost; None if it never does."""
        evaluator, point, model = self.evaluator, tangent.point, tangent.model
        for _ in range(_MOST_ATTEMPTS):
            plain = model.step(self.damping)
            length, expected = model.length(plain), model.gain(plain, point.norm)
            if not expected > np.finfo(float).eps or np.all(point.x + plain == point.x):
                break
            steps = propose(evaluator, tangent, plain, self.damping)
            if steps is None or not steps.excess <= 1:
                shrink = np.fmax(_MARGIN / steps.excess, 0.1) if steps else 0.1
                self.damping = model.damping_for(min(shrink, 0.5) * length)
                continue
            trial = evaluator.moved(point, steps.corrected)
            # A residual may cost a whole solve: try the plain step only where it may differ.
            if steps.difference > _STRAIGHT and _gain(point, trial) < _POOR * expected:
                trial = min(trial, evaluator.moved(point, steps.plain), key=lambda p: p.norm)
            quality = _gain(point, trial) / expected
            self.damping = model.damping_for(_growth(quality, steps.excess) * length)
            if quality > _ENOUGH:
                return trial
            if steps.excess < 2 * _STRAIGHT and at_noise_floor(tangent):
                return Status.NOISE_FLOOR
        return None


def _gain(point: Trial, trial: Trial) -> float:
    ratio = trial.norm / point.norm
    return (1 - ratio) * (1 + ratio)


def _growth(quality: float, excess: float) -> float:
    """How much longer the next step may be."""
    if quality < _POOR:
        return 0.5 if quality > 0 else 0.25
    if quality < _GOOD:
        return 1.0
    return max(_MARGIN / max(excess, _MARGIN / _MOST_GROWTH), 1.0)
