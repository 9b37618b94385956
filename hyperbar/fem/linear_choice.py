"""Which linear solver a model gets."""

from hyperbar.fem.model import Model
from hyperbar.roots.direct import DirectSolver
from hyperbar.roots.linear import LinearSolver, Options


def linear_solver(
    model: Model, choice: str = "auto", options: Options | None = None
) -> LinearSolver:
    return DirectSolver(options)
