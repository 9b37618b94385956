"""Where a failed solve is in trouble."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.fem.constitutive.regions import MaterialRegion
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.spaces import tensors
from hyperbar.solvers.nonlinear.step import newton_direction
from hyperbar.solvers.result import Breakdown
from hyperbar.solvers.workspace import Workspace

_FURTHER = 1.05
"""The factor on the logarithmic strains by which a material is tried beyond its state."""


def locked_material(model: DiscreteModel) -> tuple[MaterialRegion, float] | None:
    """A region whose energy ends just past its present strain, and its largest stretch there."""
    points, variables = model.solid.points, model.variables(model.x)
    F = points.stretching(variables)
    left, stretches, right = np.linalg.svd(np.moveaxis(F, 2, 0))
    further = np.moveaxis(left * stretches[:, None] ** _FURTHER @ right, 0, 2)
    variables[: points.entries] = points.entries_of(further - tensors.identity(len(F)))
    ends = ~np.isfinite(model.solid.evaluate("stress", variables)[-1])
    for region, span in zip(model.regions, model.solid.spans, strict=True):
        if stretch := model.largest(stretches[span, 0][ends[span]]):
            return region, stretch
    return None


def place_of_trouble(model: DiscreteModel, work: Workspace) -> NDArray[np.float64]:
    """The point that a little more load would strain fastest, in the reference body."""
    with model.state.visiting():
        model.set_load(model.state.load_factor + 1e-3)
        try:
            gradient = model.step_gradient(model.x, newton_direction(work, work.point(model.x)))
        except Breakdown:
            gradient = model.step_gradient(model.x, model.x)
    strains = np.nan_to_num(tensors.norm(gradient), nan=np.inf, posinf=np.inf)
    positions = model.solid.points.position[: model.layout.dimension].T
    # Symmetry makes ties, which must not be settled by round-off.
    worst = model.largest(strains)
    near_worst = positions[strains >= (1 - 1e-4) * worst]
    tolerance = 1e-6 * model.length
    candidates = np.concatenate(model.comm.allgather(near_worst))
    return candidates[np.lexsort(np.round(candidates / tolerance).T)[0]]
