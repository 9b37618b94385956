"""Finds the equilibrium that a part comes to after a jerk, as when friction lets it go.

No root is then near the last one, however small the increment. So the surface is held by springs,
whose anchors follow it from one root to the next: the motion in a viscous fluid, by the implicit
Euler method. The springs weaken as it comes to rest, and the last root is found without them.
"""

from dataclasses import replace

import numpy as np

from hyperbar.fem.contact.term import surface_of
from hyperbar.fem.contact.tether import Dashpots
from hyperbar.fem.model import DiscreteModel
from hyperbar.solvers.nonlinear.methods import RootFinder
from hyperbar.solvers.nonlinear.stagnation import Attempt
from hyperbar.solvers.policy import RELAXATION
from hyperbar.solvers.result import SolveStatus

_TINY = 1e-100


def relax(model: DiscreteModel, finder: RootFinder, attempt: Attempt) -> SolveStatus:
    """From `model.x`, at the present load. Collective."""
    if (surface := surface_of(model.external)) is None:
        return SolveStatus.STALLED
    work, settings = finder.work, finder.settings
    exact = replace(finder, settings=replace(settings, max_iterations=RELAXATION.iterations))
    rough = replace(exact, settings=replace(exact.settings, rtol=RELAXATION.tolerance))
    last_iteration = work.result.iterations + RELAXATION.budget
    # In cells. A part that has gone further than the body is long has met nothing to stop it.
    room = float(np.linalg.norm(np.ptp(surface.position, axis=0)) / surface.sizes.mean())
    firmness, least, force, is_free = RELAXATION.first, 0.0, 0.0, False
    while work.result.iterations < last_iteration and firmness <= RELAXATION.firmest and room > 0:
        anchor = model.x.copy()
        springs = Dashpots(surface, firmness, model.layout.local(anchor))
        with work.using(model if is_free else model.with_terms([*model.external, springs])):
            status = (exact if is_free else rough).solve(attempt)
        if status is not SolveStatus.CONVERGED:
            anchor.copy(model.x)
            least = firmness = firmness * RELAXATION.firming
            is_free = False
            continue
        if is_free:
            return status
        attempt = replace(attempt, start=work.load_factor)
        travel = max(springs.farthest(model.layout.local(model.x)), _TINY)
        room -= travel
        # The body's own stiffness along its way, which is negative where it is unstable.
        stiffness, force = force / travel - firmness, firmness * travel
        is_free, least = stiffness > RELAXATION.at_rest * firmness, least * RELAXATION.easing
        wanted = force / min(RELAXATION.change * travel, RELAXATION.stride)
        # The first step has taken up the load, and tells nothing of the way on.
        wanted = wanted - stiffness if stiffness > -firmness else 0.0
        firmness = max(wanted, firmness / RELAXATION.change, least)
    return SolveStatus.STALLED
