"""Corrected Gauss-Newton with Levenberg-Marquardt damping, steered by the residual's curvature."""

from dataclasses import replace

import numpy as np

from hyperbar.leastsq.cgn import corrected
from hyperbar.leastsq.evaluator import Evaluator, Point, Tangent
from hyperbar.leastsq.linear import LinearModel
from hyperbar.leastsq.result import Status
from hyperbar.leastsq.retreat import finite_start, retreat
from hyperbar.leastsq.stopping import at_noise_floor, verdict_on_stall
from hyperbar.leastsq.tsqr import column_norms

_MOST_BEND = 0.5  # a correction may change the step by this share of its length
_STRAIGHT = 0.05  # below this bend, the plain and the corrected step fare alike
_ENOUGH, _POOR, _GOOD = 1e-4, 0.25, 0.75  # shares of the expected gain
_MOST_ATTEMPTS = 60


class DampedCorrectedGaussNewton:
    def __init__(self, evaluator: Evaluator) -> None:
        self.evaluator = evaluator
        self.damping = 0.0
        self.scale = np.zeros(len(evaluator.box.lower))

    def start(self, x: np.ndarray) -> Point:
        return finite_start(self.evaluator, x)

    def advance(self, tangent: Tangent) -> Point | Status:
        is_first_step = not self.scale.any()
        if is_first_step and (calmer := retreat(self.evaluator, tangent)):
            return calmer
        # Scales do not fall, so that a parameter whose effect is fading does not run away...
        effect = column_norms(tangent.factor)
        self.scale = np.maximum(self.scale, effect)
        outcome = self._search(tangent)
        if outcome is Status.STALLED and np.any(self.scale > 10 * effect):
            # ...unless that has frozen it.
            self.scale, self.damping = effect, 0.0
            outcome = self._search(tangent)
        return outcome

    def _search(self, tangent: Tangent) -> Point | Status:
        """Shorten the step until it bends little and lowers the cost."""
        point = tangent.point
        model = replace(tangent.model, scale=np.where(self.scale > 0, self.scale, 1.0))
        for _ in range(_MOST_ATTEMPTS):
            plain = model.step(self.damping)
            length, expected = model.length(plain), model.gain(plain, point.norm)
            if not expected > np.finfo(float).eps or np.all(point.x + plain == point.x):
                break
            step, bend = self._correct(tangent, model, plain)
            if not bend <= _MOST_BEND:
                shrink = np.clip(np.nan_to_num(0.8 * _MOST_BEND / bend), 0.1, 0.5)
                self.damping = model.damping_for(shrink * length)
                continue
            trial = self.evaluator.moved(point, step)
            # A residual may cost a whole solve: try the plain step only where it may differ.
            differs = model.length(step - plain) > _STRAIGHT * length
            if differs and _gain(point, trial) < _POOR * expected:
                trial = min(trial, self.evaluator.moved(point, plain), key=lambda p: p.norm)
            quality = _gain(point, trial) / expected
            self.damping = model.damping_for(_growth(quality, bend) * length)
            if quality > _ENOUGH:
                return trial
            if bend < _STRAIGHT and at_noise_floor(tangent):
                return Status.NOISE_FLOOR
        return verdict_on_stall(tangent)

    def _correct(
        self, tangent: Tangent, model: LinearModel, plain: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """The better of two second-order steps from one curvature, and how far the path bends.

        CGN corrects the slopes. Geodesic acceleration (Transtrum and Sethna, 2012) corrects the
        residual instead, which keeps to a narrow valley better, and vanishes with the step.
        """
        evaluator, point = self.evaluator, tangent.point
        curvature = evaluator.curvature(point, plain)
        if curvature is None:
            return plain, np.nan
        ahead = replace(point, residual=point.residual + curvature @ plain / 2)
        geodesic, cgn = (
            replace(bent.model, scale=model.scale).step(self.damping) if bent else plain * np.nan
            for bent in (
                evaluator.linearised(ahead, tangent.jacobian),
                corrected(evaluator, tangent, curvature),
            )
        )

        def bend(step: np.ndarray) -> float:
            return float(np.divide(model.length(step - plain), model.length(plain)))

        def forecast(step: np.ndarray) -> float:
            change = tangent.jacobian @ step + curvature @ (step - plain / 2)
            return evaluator.norm(point.residual + change)

        use_cgn = bend(cgn) <= _MOST_BEND and forecast(cgn) <= forecast(geodesic)
        return cgn if use_cgn else geodesic, bend(geodesic)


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
