"""Corrected Gauss-Newton with Levenberg-Marquardt damping, steered by the correction's size."""

from dataclasses import replace

import numpy as np

from hyperbar.leastsq.cgn import corrected_model
from hyperbar.leastsq.evaluator import Evaluator, Point, Tangent
from hyperbar.leastsq.linear import LinearModel
from hyperbar.leastsq.result import Status
from hyperbar.leastsq.stopping import at_noise_floor, verdict_on_stall
from hyperbar.leastsq.tsqr import column_norms

_MOST_BEND = 0.5  # the correction may change the step by this share of its length
_POOR, _GOOD = 0.25, 0.75  # shares of the expected gain
_MEMORY = 0.5
_MOST_ATTEMPTS = 60


class DampedCorrectedGaussNewton:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.damping = 0.0
        self.scale = np.zeros(len(evaluator.box.lower))

    def advance(self, tangent: Tangent) -> Point | Status:
        point, model = tangent.point, self._rescaled(tangent.model)
        for _ in range(_MOST_ATTEMPTS):
            plain = model.step(self.damping)
            length, expected = model.length(plain), model.gain(plain, point.norm)
            if not expected > np.finfo(float).eps or np.all(point.x + plain == point.x):
                break
            corrected = self._corrected(tangent, model, plain)
            bend = model.length(corrected - plain) / length
            if not bend <= _MOST_BEND:
                shrink = np.clip(np.nan_to_num(0.8 * _MOST_BEND / bend), 0.1, 0.5)
                self.damping = model.damping_for(shrink * length)
                continue
            trial = self.evaluator.moved(point, corrected)
            if _gain(point, trial) <= 0 and at_noise_floor(tangent):
                return Status.NOISE_FLOOR
            # A residual may cost a whole solve: try the plain step only where it may differ.
            if _gain(point, trial) < _POOR * expected and bend > 0.05:
                trial = min(trial, self.evaluator.moved(point, plain), key=lambda p: p.norm)
            quality = _gain(point, trial) / expected
            self.damping = model.damping_for(_growth(quality, bend) * length)
            if quality > 1e-4:
                return trial
        return verdict_on_stall(tangent)

    def _rescaled(self, model: LinearModel) -> LinearModel:
        """Scales fall slowly, so that a parameter whose effect is fading does not run away."""
        self.scale = np.maximum(column_norms(model.factor), _MEMORY * self.scale)
        self.scale = np.minimum(self.scale, 1e3 * model.scale)
        return replace(model, scale=np.where(self.scale > 0, self.scale, 1.0))

    def _corrected(self, tangent: Tangent, model: LinearModel, plain: np.ndarray) -> np.ndarray:
        bent = corrected_model(self.evaluator, tangent, plain)
        if bent is None:
            return np.full_like(plain, np.nan)
        return replace(bent, scale=model.scale).step(self.damping)


def _gain(point: Point, trial: Point) -> float:
    ratio = trial.norm / point.norm
    return (1 - ratio) * (1 + ratio)


def _growth(quality: float, bend: float) -> float:
    """How much longer the next step may be. The bend grows in proportion to the length."""
    if quality < _POOR:
        return 0.5 if quality > 0 else 0.25
    if quality < _GOOD:
        return 1.0
    return float(np.clip(0.8 * _MOST_BEND / max(bend, 1e-3), 1.0, 10.0))
