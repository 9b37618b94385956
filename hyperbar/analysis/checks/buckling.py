"""Leaving an unstable equilibrium for a stable one under the same load."""

from petsc4py import PETSc

from hyperbar.analysis.checks.stability import Stability, assess_stability
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.terms.slide import Slide
from hyperbar.solvers.continuation.bordered import Corrector
from hyperbar.solvers.continuation.branching import switch_branch
from hyperbar.solvers.linear.protocol import LinearSolver

_MOST_SWITCHES = 6


def stability_of(model: DiscreteModel, linear: LinearSolver) -> Stability:
    """At `model.x`, with the curvature of any round guide. Collective."""
    guides = [term for term in model.terms if isinstance(term, Slide)]
    for guide in guides:
        guide.shows_curvature = True
    try:
        return assess_stability(model, linear)
    finally:
        for guide in guides:
            guide.shows_curvature = False


def settle(model: DiscreteModel, corrector: Corrector, before: PETSc.Vec) -> bool | None:
    """Whether `model.x` ends stable; None if that cannot be told. `before` is the last state."""
    rows = model.nodes.owned
    for _ in range(_MOST_SWITCHES):
        found = stability_of(model, corrector.work.linear)
        if not found.modes or found.shape is None:
            return None if found.modes is None else found.modes == 0
        push, moved = 0 * model.x, model.x - before
        push.array[rows] = found.shape.array_r[rows]
        # Past its buckling load, an imperfect body balances by leaning the wrong way.
        leans = push.dot(moved) > 1e-7 * push.norm() * moved.norm()
        size = model.forces(model.x).norm() / push.norm()
        if not switch_branch(corrector, model.masked(push * (-size if leans else size))):
            break
    return False
