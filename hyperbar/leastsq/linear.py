"""The linear model |r + A d|, reduced by QR to the size of the parameters."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hyperbar.leastsq.bounds import Bounds
from hyperbar.leastsq.tsqr import column_norms, norm

_ROUND_OFF = 1e-14  # singular values below this share of the largest are zero


@dataclass(frozen=True)
class LinearModel:
    """|r + A d|² = |target - factor d|² + constant, for steps d within `room`."""

    factor: np.ndarray
    target: np.ndarray
    room: Bounds
    scale: np.ndarray  # a step's length is |scale × d|

    def length(self, step: np.ndarray) -> float:
        return norm(self.scale * step)

    def gain(self, step: np.ndarray, residual_norm: float) -> float:
        """The share of the cost that the model expects `step` to remove."""
        change = self.factor @ step / residual_norm
        return float(change @ (2 * self.target / residual_norm - change))

    def step(self, damping: float = 0.0) -> np.ndarray:
        """The shortest d in `room` that minimises |r + A d|² + damping × length(d)²."""
        singular, right, target = self._spectrum
        step = right.T @ (singular * target / (singular**2 + damping)) / self.scale
        if np.any(step < self.room.lower) or np.any(step > self.room.upper):
            return self._bounded_step(damping)
        return step

    def damping_for(self, length: float) -> float:
        """The damping that shortens the step to about `length`; 0 if it is that short already."""
        if self.length(self.step()) <= 1.1 * length:
            return 0.0
        singular, _, target = self._spectrum
        low = np.log(_ROUND_OFF**2 * singular[0] ** 2)
        high = np.log(2 * norm(singular * target)) - np.log(length)
        while high - low > 0.1:
            middle = (low + high) / 2
            if self.length(self.step(np.exp(middle))) > length:
                low = middle
            else:
                high = middle
        return float(np.exp(high))

    @cached_property
    def _scaled(self) -> np.ndarray:
        return np.clip(self.factor / self.scale, -1e100, 1e100)  # their squares must be finite

    @cached_property
    def _spectrum(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        left, singular, right = np.linalg.svd(self._scaled, full_matrices=False)
        kept = singular > _ROUND_OFF * singular.max(initial=0.0)
        return singular[kept], right[kept], (self.target @ left)[kept]

    def _bounded_step(self, damping: float) -> np.ndarray:
        from scipy.optimize import lsq_linear  # slow to import, and most fits meet no bound

        size = len(self.scale)
        unit = self.scale / norm(self.target)
        ridge = max(np.sqrt(damping), _ROUND_OFF) * np.eye(size)
        solution = lsq_linear(
            np.vstack([self._scaled, ridge]),
            np.concatenate([self.target / norm(self.target), np.zeros(size)]),
            bounds=(self.room.lower * unit, self.room.upper * unit),
            method="bvls",
            tol=_ROUND_OFF,
            max_iter=10 * size,
        )
        # A parameter that meets its bound must land on it exactly.
        side = solution.active_mask
        return np.select([side < 0, side > 0], list(self.room), solution.x / unit)


def truncated(
    factor: np.ndarray, target: np.ndarray, room: Bounds, tolerance: float
) -> LinearModel:
    """The model without the directions in which the slopes are no larger than their own error."""
    scale = natural_scale(factor)
    left, singular, _ = np.linalg.svd(factor / scale)
    basis = left[:, singular > tolerance * singular[0]]
    return LinearModel(basis.T @ factor, target @ basis, room, scale)


def natural_scale(factor: np.ndarray) -> np.ndarray:
    """Each parameter's effect on the residual, which makes steps independent of units."""
    norms = column_norms(factor)
    return np.where(norms > 0, norms, 1.0)
