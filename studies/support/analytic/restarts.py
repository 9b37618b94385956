"""A safeguard for the batched methods: give up a run that is going nowhere, and begin another.

Line searches do not help on the thesis's systems, because |F| also falls to zero at infinity. The
restarts follow a spiral from the start towards the origin, so they assume a root of moderate size.
All runs together count against the one iteration limit.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from support.analytic.basins import STEP_TOLERANCE, Method
from support.analytic.systems import System

_PATIENCE = 4  # steps that may fail to be shorter than the one before
_TURN = np.exp(1j * np.pi * (3 - 5**0.5))  # the golden angle never repeats a direction


@dataclass(frozen=True)
class Restarted:
    """`method`, whose state at a point is `begin(system, x)`, with restarts.

    Four more rows of state hold the run's start, its last step's length, and its failures.
    """

    method: Method
    begin: Callable[[System, np.ndarray], np.ndarray]

    def start(self, system: System, x: np.ndarray) -> np.ndarray:
        count = x.shape[1]
        return np.vstack([self.begin(system, x), x, np.full(count, np.inf), np.zeros(count)])

    def __call__(self, system: System, state: np.ndarray) -> np.ndarray:
        origin, last_length, failures = state[-4:-2], state[-2], state[-1]
        inner = self.method(system, state[:-4])
        length = np.hypot(*(inner[:2] - state[:2]))
        failures = failures + ~(length < 0.9 * last_length)
        hopeless = ~np.isfinite(length) | (failures >= _PATIENCE)
        resting = length < STEP_TOLERANCE
        hopeless[resting] = ~_is_root(system, inner[:2, resting])

        state = np.vstack([inner, origin, length, failures])
        z = origin[0, hopeless] + 1j * origin[1, hopeless]
        z = (abs(z) / 2 + 1) * np.exp(1j * np.angle(z)) * _TURN
        state[:, hopeless] = self.start(system, np.array([z.real, z.imag]))
        return state


def _is_root(system: System, x: np.ndarray) -> np.ndarray:
    """A pseudo-inverse step can vanish far from any root; the true Newton step is long there."""
    (a, b), (c, d) = system.jacobian(x)
    f, g = system.residual(x)
    return np.hypot(d * f - b * g, a * g - c * f) < 10 * STEP_TOLERANCE * abs(a * d - b * c)
