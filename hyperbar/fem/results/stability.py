"""Whether an equilibrium can be trusted, and where a failed solve is in trouble."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hyperbar.fem.model import Model
from hyperbar.fem.results.stresses import point_values
from hyperbar.materials.solid import Material
from hyperbar.materials.stability import unstable_at
from hyperbar.solvers.nonlinear.newton import newton_direction
from hyperbar.solvers.result import Breakdown
from hyperbar.solvers.workspace import Workspace


@dataclass(frozen=True)
class UnstableMaterial:
    region: str
    model: str
    volume_share: float
    largest_stretch: tuple[float, float]
    """Its range over the unstable points."""

    @property
    def widespread(self) -> bool:
        """More than the few points around a singular corner."""
        return self.volume_share > 0.05


def unstable_modes(model: Model, work: Workspace) -> int | None:
    """By inertia: a stable state has one negative eigenvalue for each pressure unknown."""
    if not work.linear.exact:
        return None
    try:
        work.factorize(work.tangent(model.x))
    except Breakdown:
        return None
    negative = work.linear.negative_eigenvalues()
    if negative is None:
        return None
    extras = model.layout.extras
    others = model.comm.allreduce(int(np.sum(model.nodes.axis[: model.nodes.owned] < 0)))
    modes = negative - (others // len(extras) if "pressure" in extras else 0)
    return modes if modes >= 0 else None


def unstable_materials(model: Model) -> list[UnstableMaterial]:
    at, found = point_values(model), []
    for region in (each for each in model.regions if not each.material.model.bar_only):
        cells = region.term.entities
        F, volume = at.F[cells].reshape(-1, 3, 3), at.volume[cells].ravel()
        judge = _unstable_in_bar if model.layout.dimension == 1 else unstable_at
        unstable = judge(region.material, F)
        stretches = np.linalg.svdvals(F[unstable])[:, 0]
        extremes = model.comm.allreduce(
            [stretches.min(), stretches.max()] if len(stretches) else []
        )
        if extremes:
            share = model.comm.allreduce(volume[unstable].sum()) / model.comm.allreduce(
                volume.sum()
            )
            span = float(min(extremes)), float(max(extremes))
            found.append(UnstableMaterial(region.name, region.material.model.name, share, span))
    return found


def _unstable_in_bar(material: Material, F: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Neighbours in a fine bar are in nearly the same state, so each run of them is judged once."""
    stretches = np.exp(np.log(F.diagonal(axis1=1, axis2=2)).round(4))
    starts_run = np.diff(stretches, axis=0, prepend=np.nan).any(axis=1)
    return unstable_at(material, stretches[starts_run, None] * np.eye(3))[np.cumsum(starts_run) - 1]


def place_of_trouble(model: Model, work: Workspace) -> NDArray[np.float64]:
    """The point that a little more load would strain fastest, in the reference body."""
    reached = model.load_factor
    model.set_load(reached + 1e-3)
    try:
        strains = model.step_strains(model.x, newton_direction(work, work.point(model.x)))
    except Breakdown:
        strains = model.step_strains(model.x, model.x)
    model.set_load(reached)
    strains = strains[..., 0]
    positions = point_values(model).position.reshape(-1, 3)[:, : model.layout.dimension]
    # Symmetry makes ties, which must not be settled by round-off.
    worst = max(model.comm.allgather(strains.max(initial=0.0)))
    near_worst = positions[strains.ravel() >= (1 - 1e-4) * worst]
    tolerance = 1e-6 * model.length
    candidates = np.concatenate(model.comm.allgather(near_worst))
    return candidates[np.lexsort(np.round(candidates / tolerance).T)[0]]
