"""Unstable modes that only the mesh has.

Without friction, a round part rolls and a strip slides at no cost. Any mesh makes that slightly
bumpy, and the top of a bump is unstable. Such a mode leaves the outline of the body as it is, and
the force that drives it dies away within half a cell. That of a real instability goes on growing.
"""

from typing import cast

from petsc4py import PETSc

from hyperbar.fem.active_set import active_set_of
from hyperbar.fem.contact.reshaping import reshaping
from hyperbar.fem.contact.term import surface_of
from hyperbar.fem.model import DiscreteModel
from hyperbar.solvers.continuation.bordered import Corrector, Station
from hyperbar.solvers.continuation.variants import Pinned, Pushed
from hyperbar.solvers.linear.direct import DirectSolver
from hyperbar.solvers.linear.spectrum import Eigenpair
from hyperbar.solvers.nonlinear.loop import Tolerances
from hyperbar.solvers.policy import BUMPS
from hyperbar.solvers.system import System
from hyperbar.solvers.workspace import Workspace

BUMPY = (
    "No disturbance releases more energy than the bumps of the mesh do. The state is neutral: "
    "without friction a part can roll or slide along itself, so how far it has done so is not "
    "determined."
)


def is_bump(model: DiscreteModel, mode: Eigenpair) -> bool:
    """Of the model's present state, which is left as it is. Collective."""
    if (surface := surface_of(model.external)) is None:
        return False
    shape, rows = 0 * model.x, model.nodes.owned
    shape.array[rows] = mode.vector.array_r[rows]
    outward, whole = reshaping(surface, model.layout.local(model.x), model.layout.local(shape))
    if outward >= BUMPS.reshaping * whole:
        return False
    active_set, cell = active_set_of(model), float(surface.sizes.mean()) / whole
    stiffness, shape = abs(mode.value), shape * cell
    found = all(_dies_away(model, shape * side, stiffness) for side in (1, -1))
    active_set.begin(model.x)
    return found


def _dies_away(model: DiscreteModel, move: PETSc.Vec, stiffness: float) -> bool:
    """Lead the body along the `move` by a force of that shape, whose size is left free."""
    springs, start = 0 * move, model.x.copy()
    springs.array[model.nodes.owned] = BUMPS.springs * stiffness
    pinned = Pinned(model, model.masked(springs), start)
    work = Workspace(cast(System, Pushed(pinned, move * stiffness)), DirectSolver(), load_factor=0)
    corrector = Corrector(work, Tolerances(BUMPS.tolerance), active_set_of(model))
    # Against a normal this long, the load does not count in the constraint.
    here, normal, reached = Station(start, 0.0, move), move * (1e9 / move.dot(move)), 0.0
    try:
        for share in BUMPS.shares:
            if there := corrector.correct(here, share - reached, here.load, normal):
                here, reached = Station(there.x, there.load, move), share
                if BUMPS.springs - here.load / share < BUMPS.lasting:
                    return True
        return False
    finally:
        work.linear.release()
        start.copy(model.x)
