"""`least_squares`: the methods behind the call and the result that SciPy users know."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hyperbar.errors import InputError, unknown
from hyperbar.leastsq.bounds import checked_start
from hyperbar.leastsq.callables import CallableProblem
from hyperbar.leastsq.loop import minimise
from hyperbar.leastsq.result import Iterate, Status
from hyperbar.leastsq.statistics import Uncertainty, uncertainty


@dataclass(frozen=True)
class LeastSquaresResult:
    x: np.ndarray
    cost: float
    success: bool
    status: Status
    message: str
    standard_errors: np.ndarray
    active_mask: np.ndarray
    nit: int
    nfev: int  # every call of fun, those for finite differences too
    njev: int  # every call of jac, those for the correction too
    fun: np.ndarray = field(repr=False)
    jac: np.ndarray = field(repr=False)
    uncertainty: Uncertainty = field(repr=False)
    history: list[Iterate] = field(repr=False)


def least_squares(
    fun: Callable[..., ArrayLike],
    x0: ArrayLike,
    jac: Callable[..., ArrayLike] | str | None = None,
    method: Any = "cgn-damped",
    bounds: Any = None,
    *,
    curvature: Callable[..., ArrayLike] | None = None,
    args: tuple = (),
    kwargs: Mapping[str, Any] | None = None,
    **options: Any,
) -> LeastSquaresResult:
    """Minimise ½|fun(x)|² from `x0` by `gn`, `cgn` or `cgn-damped`.

    `jac(x)` is the m × p Jacobian and `curvature(x, v)` its derivative along v; finite
    differences stand in for either. `bounds` is (lower, upper) or a `scipy.optimize.Bounds`.
    `bounds` may also come fourth and `method` fifth, as in SciPy.
    `args` and `kwargs` go to all three functions, and `options` to `minimise`.

    >>> least_squares(lambda x: [10 * (x[1] - x[0] ** 2), 1 - x[0]], [-1.2, 1]).x.round(6)
    array([1., 1.])
    """

    def bound(name: str, function: Any) -> Callable[..., ArrayLike]:
        if not callable(function):
            cure = "" if name == "fun" else " Leave it out to get finite differences."
            raise InputError(f"{name} must be a function, not {function!r}.{cure}")
        return lambda *point: function(*point, *args, **(kwargs or {}))

    if not isinstance(method, str):
        if not (bounds is None or isinstance(bounds, str)):
            raise InputError("bounds are given twice: as the fourth argument, and as `bounds`.")
        method, bounds = bounds or "cgn-damped", method
    if isinstance(jac, str) and jac in ("2-point", "3-point"):
        jac = None
    known = minimise.__kwdefaults__ or {}
    for option in options.keys() - known:
        raise InputError(unknown("option", option, known))
    x, box = checked_start(x0, (bounds.lb, bounds.ub) if hasattr(bounds, "lb") else bounds)
    problem = CallableProblem(
        bound("fun", fun),
        None if jac is None else bound("jac", jac),
        None if curvature is None else bound("curvature", curvature),
        box,
    )
    if jac is not None:
        options.setdefault("rank_tolerance", 1e-13)
    result = minimise(problem, x, method, box, **options)
    if result.status is Status.BAD_START:
        values, slopes = np.full(result.rows, np.nan), np.full((result.rows, x.size), np.nan)
    else:
        values, slopes = problem.arrays(result.x)
    errors = uncertainty(result)
    return LeastSquaresResult(
        x=result.x,
        cost=result.cost,
        success=result.converged,
        status=result.status,
        message=result.status.advice,
        standard_errors=errors.standard_errors,
        active_mask=result.at_bound,
        nit=result.iterations,
        nfev=problem.calls.residuals,
        njev=problem.calls.jacobians,
        fun=values,
        jac=slopes,
        uncertainty=errors,
        history=result.history,
    )
