"""The one result of every least-squares method."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np


class Status(StrEnum):
    """Why the iteration ended."""

    CONVERGED = "converged"
    NOISE_FLOOR = "noise-floor"
    MAX_ITERATIONS = "max-iterations"
    STALLED = "stalled"
    BAD_START = "bad-start"
    BAD_STEP = "bad-step"
    BAD_DERIVATIVE = "bad-derivative"

    @property
    def converged(self) -> bool:
        return self in (Status.CONVERGED, Status.NOISE_FLOOR)

    @property
    def advice(self) -> str:
        return _ADVICE[self]


_ADVICE = {
    Status.CONVERGED: "A further step would change neither the parameters nor the cost.",
    Status.NOISE_FLOOR: "The minimum is as sharp as the precision of the residual allows.",
    Status.MAX_ITERATIONS: (
        "The iteration limit was reached. Start nearer, allow more iterations, or bound a "
        "parameter that is running away."
    ),
    Status.STALLED: (
        "No step lowers the cost, yet this is not a minimum. Check that the residual is smooth "
        "and its derivatives right, or bound the parameters to where the model has a value."
    ),
    Status.BAD_START: "The residual has no finite value at the start. Give other starting values.",
    Status.BAD_STEP: (
        "A full step led to where the residual has no finite value. Use cgn-damped, which "
        "shortens such steps, or start nearer."
    ),
    Status.BAD_DERIVATIVE: (
        "A derivative of the residual is not finite. Start elsewhere, or bound the parameters "
        "away from the singular point."
    ),
}


@dataclass(frozen=True)
class Iterate:
    """An accepted point; iteration 0 is the start."""

    iteration: int
    x: np.ndarray
    cost: float


@dataclass
class Evaluations:
    """Calls of the problem's three methods, failed and rejected ones too."""

    residuals: int = 0
    jacobians: int = 0
    curvatures: int = 0


@dataclass(frozen=True)
class Result:
    x: np.ndarray
    cost: float  # ½|r|²
    status: Status
    history: list[Iterate]
    evaluations: Evaluations
    factor: np.ndarray  # p × p upper triangle with RᵀR = JᵀJ at x; NaN where J has no value
    rows: int  # over all ranks
    at_bound: np.ndarray  # -1 at the lower bound, +1 at the upper, else 0
    remaining_gain: float = 0.0  # share of the cost that the last, negligible step would remove

    @property
    def converged(self) -> bool:
        return self.status.converged

    @property
    def iterations(self) -> int:
        return self.history[-1].iteration
