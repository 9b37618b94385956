"""A least-squares problem from plain NumPy functions."""

from collections.abc import Callable
from typing import Any

import numpy as np
from mpi4py import MPI
from numpy.typing import ArrayLike

from hyperbar.errors import InputError
from hyperbar.leastsq import differences
from hyperbar.leastsq.bounds import Bounds, Limits
from hyperbar.leastsq.problem import EvaluationFailed
from hyperbar.leastsq.result import Evaluations

type Function = Callable[[np.ndarray], ArrayLike]
type Curvature = Callable[[np.ndarray, np.ndarray], ArrayLike]


class CallableProblem:
    """`fun(x)` gives m residuals, `jac(x)` and `curvature(x, v)` m × p arrays, all on one rank.

    Finite differences, which stay within `bounds`, stand in for what is missing. `calls` counts
    the calls of the three functions, those for differences too.
    """

    def __init__(
        self,
        fun: Function,
        jac: Function | None = None,
        curvature: Curvature | None = None,
        bounds: Limits = None,
    ) -> None:
        self._fun, self._jac, self._curvature = fun, jac, curvature
        self._bounds = (-np.inf, np.inf) if bounds is None else bounds
        self._rows: int | None = None
        self._recent: list[tuple[np.ndarray, np.ndarray]] = []
        self._tangent: tuple[np.ndarray, np.ndarray, np.ndarray] | None = None
        self.calls = Evaluations()

    def residual(self, x: np.ndarray) -> Any:
        self._recent = [*self._recent[-1:], (x.copy(), self._value(x))]
        return _vector(self._recent[-1][1])

    def jacobian(self, x: np.ndarray) -> list[Any]:
        return [_vector(column) for column in self.arrays(x)[1].T]

    def curvature(self, x: np.ndarray, v: np.ndarray) -> list[Any]:
        if self._curvature:
            self.calls.curvatures += 1
            matrix = self._matrix("curvature", _call(self._curvature, x, v), x)
        else:
            # A share of the step itself is in scale with every parameter, and within bounds.
            share = 1e-5 if self._jac else 1e-3
            matrix = (self._slopes(self._box(x).clip(x + share * v)) - self.arrays(x)[1]) / share
        return [_vector(column) for column in matrix.T]

    def arrays(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The residual and the Jacobian at x; free at the last iterate."""
        if self._tangent is None or not np.array_equal(self._tangent[0], x):
            known = [value for point, value in self._recent if np.array_equal(point, x)]
            value = known[-1] if known else self._value(x)
            self._tangent = x.copy(), value, self._slopes(x, value)
        return self._tangent[1:]

    def _box(self, x: np.ndarray) -> Bounds:
        return Bounds(*(np.broadcast_to(np.asarray(side, float), x.shape) for side in self._bounds))

    def _value(self, x: np.ndarray) -> np.ndarray:
        self.calls.residuals += 1
        value = _call(self._fun, x)
        if value is None:
            if self._rows is None:
                raise EvaluationFailed
            return np.full(self._rows, np.nan)
        if value.ndim > 1 or not value.size or self._rows not in (None, value.size):
            raise InputError(
                f"fun must return a flat array of {self._rows or 'one or more'} residuals at "
                f"every x, not one of shape {value.shape}."
            )
        self._rows = value.size
        return value.reshape(-1)

    def _slopes(self, x: np.ndarray, value: np.ndarray | None = None) -> np.ndarray:
        if self._jac:
            self.calls.jacobians += 1
            return self._matrix("jac", _call(self._jac, x), x)
        value = self._value(x) if value is None else value
        if not np.isfinite(value).all():
            return np.full((value.size, x.size), np.nan)
        return differences.jacobian(self._value, x, value, self._box(x))

    def _matrix(self, name: str, matrix: np.ndarray | None, x: np.ndarray) -> np.ndarray:
        shape = (self._rows or 0, x.size)
        if matrix is None:
            return np.full(shape, np.nan)
        is_flat = matrix.ndim < 2 and 1 in shape and matrix.size == max(shape)
        if matrix.shape != shape and not is_flat:
            raise InputError(
                f"{name} must return an array of shape {shape}, a row for each residual and a "
                f"column for each parameter, not one of shape {matrix.shape}."
            )
        return matrix.reshape(shape)


def _call(function: Callable[..., ArrayLike], *arguments: np.ndarray) -> np.ndarray | None:
    """The function's value as a new array of floats; None where it has none."""
    try:
        value = np.asarray(function(*(argument.copy() for argument in arguments)))
    except (EvaluationFailed, ArithmeticError):
        return None
    if value.dtype.kind not in "fiub":
        raise InputError(
            f"fun, jac and curvature must return real numbers, not {value.dtype} values. "
            "Split complex residuals into their real and imaginary parts."
        )
    return value.astype(float)


def _vector(values: np.ndarray) -> Any:
    from petsc4py import PETSc

    return PETSc.Vec().createWithArray(np.array(values), comm=MPI.COMM_SELF)
