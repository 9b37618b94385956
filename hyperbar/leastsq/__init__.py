"""Nonlinear least squares by Gauss-Newton, its correction, and their damped form."""

from hyperbar.leastsq.callables import CallableProblem
from hyperbar.leastsq.loop import METHODS, minimise
from hyperbar.leastsq.problem import EvaluationFailed, Problem
from hyperbar.leastsq.result import Evaluations, Iterate, Result, Status
from hyperbar.leastsq.scipy_style import LeastSquaresResult, least_squares
from hyperbar.leastsq.statistics import Uncertainty, uncertainty

__all__ = [
    "METHODS",
    "CallableProblem",
    "EvaluationFailed",
    "Evaluations",
    "Iterate",
    "LeastSquaresResult",
    "Problem",
    "Result",
    "Status",
    "Uncertainty",
    "least_squares",
    "minimise",
    "uncertainty",
]
