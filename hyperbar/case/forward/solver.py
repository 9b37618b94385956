"""The [solver] table of a case."""

from typing import get_args

from hyperbar.analysis.anchor import AnchorChoice
from hyperbar.case.forward.material import is_number
from hyperbar.case.forward.schema import SolverSpec
from hyperbar.errors import InputError, unknown
from hyperbar.fem.hypotheses import Hypothesis
from hyperbar.solvers.nonlinear.methods import Method, Settings

METHODS: tuple[Method, ...] = get_args(Method.__value__)


def check_method(method: str | None) -> None:
    if method is not None and method not in METHODS:
        raise InputError(unknown("method", method, METHODS))


def solver_settings(spec: SolverSpec, method: str | None) -> Settings:
    return Settings(
        method or spec.method,  # type: ignore[arg-type]
        spec.rtol,
        spec.atol,
        spec.max_iterations,
        spec.load_stepping,
        spec.reuse,
        {name.lstrip("-"): value for name, value in spec.petsc_options.items()},
    )


def anchor_choice(spec: SolverSpec, hypothesis: Hypothesis) -> AnchorChoice:
    if isinstance(spec.anchor, list):
        numbers = all(map(is_number, spec.anchor))
        if not hypothesis.uniaxial or len(spec.anchor) < 2 or not numbers:
            raise InputError(
                "solver.anchor: a list gives the positions of two or more evenly spaced points "
                'of a bar. Otherwise use "moving" or "fixed".'
            )
    return AnchorChoice(spec.anchor, spec.phi, spec.perturbation, spec.seed)
