"""The iteration that all methods share."""

from collections.abc import Callable
from itertools import count
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from hyperbar.errors import InputError, unknown
from hyperbar.leastsq.bounds import Limits, checked_start
from hyperbar.leastsq.cgn import CorrectedGaussNewton
from hyperbar.leastsq.cgn_damped import DampedCorrectedGaussNewton
from hyperbar.leastsq.evaluator import Evaluator, Tangent, Trial
from hyperbar.leastsq.gn import GaussNewton
from hyperbar.leastsq.problem import Problem
from hyperbar.leastsq.result import Iterate, Result, Status
from hyperbar.leastsq.stopping import is_minimum


class Method(Protocol):
    def start(self, x: np.ndarray) -> Trial:
        """The first iterate."""

    def advance(self, tangent: Tangent) -> Trial | Status:
        """The next iterate, or why there is none."""


METHODS: dict[str, Callable[[Evaluator], Method]] = {
    "gn": GaussNewton,
    "cgn": CorrectedGaussNewton,
    "cgn-damped": DampedCorrectedGaussNewton,
}


def minimise(
    problem: Problem,
    x0: ArrayLike,
    method: str = "cgn-damped",
    bounds: Limits = None,
    *,
    max_iterations: int = 1000,
    step_tolerance: float = 1e-9,
    cost_tolerance: float = 1e-14,
    rank_tolerance: float = 1e-9,
    on_iterate: Callable[[Iterate], None] | None = None,
) -> Result:
    """Minimise ½|r(x)|² from `x0` within `bounds` = (lower, upper). Collective.

    It ends when the Gauss-Newton step would change x by less than the share `step_tolerance`, or
    the cost by less than the share `cost_tolerance`. `rank_tolerance` is the relative error of the
    Jacobian: no step is taken in a direction where the slopes are smaller than that. `on_iterate`
    gets the start and each accepted point, on every rank.
    """
    if method not in METHODS:
        raise InputError(unknown("method", method, METHODS))
    for name, value in [
        ("max_iterations", max_iterations),
        ("step_tolerance", step_tolerance),
        ("cost_tolerance", cost_tolerance),
        ("rank_tolerance", rank_tolerance),
    ]:
        if not 0 <= value < np.inf:
            raise InputError(f"{name} must be finite and not negative; it is {value!r}.")
    x, box = checked_start(x0, bounds)
    evaluator = Evaluator(problem, box, rank_tolerance)
    stepper = METHODS[method](evaluator)
    history = []

    with np.errstate(all="ignore"):  # overflow at a trial point is an answer, not an accident
        point = stepper.start(x)
        for iteration in count():
            history.append(Iterate(iteration, point.x, point.cost))
            if on_iterate and not point.failed:
                on_iterate(history[-1])
            tangent = None if point.failed else evaluator.tangent(point)
            outcome: Trial | Status
            if tangent is None:
                outcome = Status.BAD_START if point.failed else Status.BAD_DERIVATIVE
            elif is_minimum(tangent, step_tolerance, cost_tolerance):
                outcome = Status.CONVERGED
            elif iteration >= max_iterations:
                outcome = Status.MAX_ITERATIONS
            else:
                outcome = stepper.advance(tangent)
            if isinstance(outcome, Status):
                status = outcome
                break
            point = outcome

    factor = tangent.factor if tangent else np.full((x.size, x.size), np.nan)
    gain = 0.0
    if tangent and status is Status.CONVERGED and point.norm:
        gain = tangent.model.gain(tangent.model.step(), point.norm)
    counts, rows, sides = evaluator.counts, evaluator.rows, box.side(point.x)
    return Result(point.x, point.cost, status, history, counts, factor, rows, sides, gain)
