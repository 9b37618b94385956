"""Counted calls of a problem, turned into points and linear models."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from mpi4py import MPI

from hyperbar.leastsq.bounds import Bounds
from hyperbar.leastsq.linear import LinearModel, truncated
from hyperbar.leastsq.problem import EvaluationFailed, Problem
from hyperbar.leastsq.result import Evaluations
from hyperbar.leastsq.tsqr import column_norms, norm, triangle


@dataclass(frozen=True)
class Trial:
    x: np.ndarray
    residual: np.ndarray  # this rank's rows
    norm: float  # over all ranks; inf where the residual has no value

    @property
    def failed(self) -> bool:
        return self.norm == np.inf

    @property
    def cost(self) -> float:
        return self.norm * self.norm / 2


@dataclass(frozen=True)
class Tangent:
    """A point with this rank's rows of its Jacobian, and the Gauss-Newton model."""

    point: Trial
    jacobian: np.ndarray
    factor: np.ndarray  # R of J = QR
    model: LinearModel


class Evaluator:
    def __init__(self, problem: Problem, box: Bounds, rank_tolerance: float) -> None:
        self.problem = problem
        self.box = box
        self.rank_tolerance = rank_tolerance
        self.counts = Evaluations()
        self.comm: MPI.Comm = MPI.COMM_SELF  # until the first residual shows the real one
        self.rows = 0
        self._layout: Any = None

    def norm(self, rows: np.ndarray) -> float:
        return abs(float(triangle(self.comm, rows[:, None])[0, 0]))

    def point(self, x: np.ndarray) -> Trial:
        failure = Trial(x, np.empty(0), np.inf)
        if not np.isfinite(x).all():
            return failure
        self.counts.residuals += 1
        try:
            vector = self.problem.residual(x.copy())
        except EvaluationFailed:
            return failure
        if self._layout is None:
            self._layout = vector.duplicate()  # PETSc frees a communicator with its last vector
            self.comm, self.rows = self._layout.getComm().tompi4py(), vector.getSize()
        residual = np.array(vector.array_r)
        size = self.norm(residual)
        return Trial(x, residual, size) if np.isfinite(size) else failure

    def moved(self, point: Trial, step: np.ndarray) -> Trial:
        lower, upper = self.box
        x = np.where(step <= lower - point.x, lower, point.x + step)
        return self.point(np.where(step >= upper - point.x, upper, x))

    def tangent(self, point: Trial) -> Tangent | None:
        """None where the Jacobian has no finite value."""
        self.counts.jacobians += 1
        jacobian = _columns(self.problem.jacobian, point.x)
        return None if jacobian is None else self.linearised(point, jacobian)

    def curvature(self, point: Trial, direction: np.ndarray) -> np.ndarray | None:
        if not np.isfinite(norm(direction)):
            return None
        self.counts.curvatures += 1
        return _columns(self.problem.curvature, point.x, direction)

    def linearised(self, point: Trial, slopes: np.ndarray) -> Tangent | None:
        """The model |r + slopes d|; None if it is not finite."""
        reduced = triangle(self.comm, np.column_stack([slopes, -point.residual]))
        if not np.isfinite(column_norms(reduced)).all():
            return None
        factor, target = reduced[:-1, :-1], reduced[:-1, -1]
        room = Bounds(self.box.lower - point.x, self.box.upper - point.x)
        return Tangent(point, slopes, factor, truncated(factor, target, room, self.rank_tolerance))


def _columns(derivative: Callable[..., list[Any]], *arguments: np.ndarray) -> np.ndarray | None:
    try:
        vectors = derivative(*(argument.copy() for argument in arguments))
    except EvaluationFailed:
        return None
    return np.column_stack([vector.array_r for vector in vectors])
