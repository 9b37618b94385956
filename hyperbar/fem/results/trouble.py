"""Where a failed solve is in trouble."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.spaces import tensors
from hyperbar.solvers.nonlinear.newton import newton_direction
from hyperbar.solvers.result import Breakdown
from hyperbar.solvers.workspace import Workspace


def place_of_trouble(model: DiscreteModel, work: Workspace) -> NDArray[np.float64]:
    """The point that a little more load would strain fastest, in the reference body."""
    reached = model.load_factor
    model.set_load(reached + 1e-3)
    try:
        gradient = model.step_gradient(model.x, newton_direction(work, work.point(model.x)))
    except Breakdown:
        gradient = model.step_gradient(model.x, model.x)
    model.set_load(reached)
    strains = np.nan_to_num(tensors.norm(gradient), nan=np.inf, posinf=np.inf)
    positions = model.solid.points.position[: model.layout.dimension].T
    # Symmetry makes ties, which must not be settled by round-off.
    worst = model.largest(strains)
    near_worst = positions[strains >= (1 - 1e-4) * worst]
    tolerance = 1e-6 * model.length
    candidates = np.concatenate(model.comm.allgather(near_worst))
    return candidates[np.lexsort(np.round(candidates / tolerance).T)[0]]
