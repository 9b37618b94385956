"""What to tell a user whose solve has failed, from the loads and the state that it stopped in."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hyperbar.analysis.stages import Stage
from hyperbar.fem.constitutive.regions import MaterialRegion
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.spaces import tensors
from hyperbar.fem.spaces.faces import Faces
from hyperbar.solvers.nonlinear.step import newton_direction
from hyperbar.solvers.result import Breakdown, SolveResult, SolveStatus, limits_in
from hyperbar.solvers.workspace import Workspace

_PATH = 'follow = "path" in [solver]'
_HARDLY_ANY = 1e-3
_CREASE, _ACROSS = 2.4, 0.9
"""The ratio of stretches at which a crease can form (Hong, Zhao and Suo, 2009); and the cosine
from which a stretch is across the surface."""
_NEARLY = 0.85
"""Of that ratio. It is read below the surface, and in the last state before the fold."""
_FOLD, _BESIDE = 4, 1.5
"""How many cells from its edge a fold may reach, and from which a crease is that edge's doing."""
_FURTHER = 1.05
"""The factor on the logarithmic strains by which a material is tried beyond its state."""


def advice_for(
    model: DiscreteModel, stage: Stage, result: SolveResult, trouble_at: Sequence[float] | None
) -> str:
    """Collective."""
    status = result.status
    if status is SolveStatus.CONVERGED:
        return status.advice
    changed = model.conditions.problem.changed if stage.loading.remaining(0.0) else ()
    forces = {
        each.name
        for each in model.terms
        if each.pushes and (stage.loading.change(str(each.name)) or each.name in changed)
    }
    if locked := locked_material(model):
        region, stretch = locked
        return (
            f"The material {region.material.model.name} of '{region.name}' has reached its locking "
            f"limit, at a largest stretch of {stretch:.4g}: a little further, it has no finite "
            "energy. Stretch the body less, or choose constants that lock later."
        )
    if status is not SolveStatus.LOAD_NOT_REACHED:
        return status.advice
    ratio = 0.0 if trouble_at is None else _creasing(model, trouble_at)
    reach = _BESIDE if (creases := ratio >= _NEARLY * _CREASE) else _FOLD
    if trouble_at is not None and (name := _folding_edge(model, trouble_at, reach)):
        return (
            f"The surface creases at the edge of '{name}', where it folds over the bonded face. "
            "Finer cells there only fold sooner. Draw that edge with a fillet or a waist, use "
            "larger cells along it, or move the body less."
        )
    if creases:
        return (
            f"The surface creases at the place of trouble: just below it, the body is stretched "
            f"{ratio:.2g} times as much across it as along it, and near {_CREASE} a surface folds "
            "sharply. No mesh resolves such a fold. Move the body less, or give that place a "
            "larger radius."
        )
    mesh = "refine the mesh at the place of trouble, or check the material's stability."
    if stage.follow == "path":
        if peaks := limits_in(result, stage.name, "maximum"):
            return (
                f"The load has a limit at load factor {max(peaks):.6g}, and the path beyond it "
                "did not rise to the full load. The curve shows how far it was followed."
            )
        return f"The path was lost before the full load. Lower the load, {mesh}"
    kind = "stable equilibrium" if stage.follow == "stable" else "equilibrium"
    stopped = f"No {kind} was found past the load factor reached"
    if model.conditions.tethers:
        stopped = f"Only contact holds the body or a part, which may slip away. {stopped}"
    if forces and result.load_factor < _HARDLY_ANY:
        return (
            f"{stopped}: the body bears hardly any of the load. Check that the loads and the "
            "moduli are in the same units, and that no part is free to move or swing. If an "
            f"earlier stage ended at a limit point, follow the curve with {_PATH}."
        )
    if not forces:
        return (
            f"{stopped}: the body may crush or snap back there. Move it less, follow the curve "
            f"with {_PATH}, {mesh}"
        )
    pressed = any(
        each.pressure and each.name in forces for each in model.conditions.problem.boundaries
    )
    encloses = pressed and not model.hypothesis.has_free_sides
    control = "a volume with `cavity`" if encloses else "a displacement"
    return (
        f"{stopped}: it may be the most that the body can bear. Follow the curve through such a "
        f"limit point with {_PATH}, or prescribe {control} in place of the load. Otherwise lower "
        f"the load, {mesh}"
    )


def _is_near(faces: Faces, place: Sequence[float], cells: float = 1) -> NDArray[np.bool_]:
    distances = np.linalg.norm(faces.points.position - place, axis=2).min(axis=1, initial=np.inf)
    return distances < cells * faces.sizes


def _free_faces(model: DiscreteModel) -> Faces:
    domain, dim = model.problem.domain, model.layout.dimension
    free = domain.exterior
    for each in model.conditions.problem.boundaries:
        if each.is_supported and (found := domain.boundary(each.on))[0] == dim - 1:
            free = np.setdiff1d(free, found[1])
    return Faces(model.layout, free)


def _folding_edge(model: DiscreteModel, near: Sequence[float], cells: float) -> str | None:
    """A bonded boundary within so many cells of a place, if a free surface is there too, and the
    body is squeezed and distorted."""
    points, dim = model.solid.points, model.layout.dimension
    if dim == 1:
        return None
    bonded = [
        each.name
        for each in model.conditions.problem.boundaries
        if (len(each.displacement) == dim or each.rigid or each.rotation)
        and model.comm.allreduce(int(_is_near(model.patches[each.name].faces, near, cells).any()))
    ]
    if not bonded:
        return None
    faces = _free_faces(model)
    if not (size := model.largest(faces.sizes[_is_near(faces, near, _FOLD)])):
        return None
    # The folded cells themselves may be in tension, so those behind them count too.
    around = np.linalg.norm(points.position[:dim].T - near, axis=1) < _FOLD * size
    both = model.solid.evaluate("tensors", model.variables(model.x))[:, around]
    F, P = both.T.reshape(-1, 2, 3, 3).swapaxes(0, 1)
    stretches = np.linalg.svdvals(F)
    is_squeezed = model.comm.allreduce(float(np.sum(F * P))) < 0
    is_distorted = model.largest(stretches[:, 0] / stretches[:, -1]) >= _NEARLY * _CREASE
    return bonded[0] if is_squeezed and is_distorted else None


def _creasing(model: DiscreteModel, near: Sequence[float]) -> float:
    """The largest ratio of the stretch across a free surface to the least, in a place's cells."""
    points, dim = model.solid.points, model.layout.dimension
    if dim == 1:
        return 0.0
    is_near = _is_near(faces := _free_faces(model), near)
    F = points.by_cell(points.stretching(model.variables(model.x)))[faces.cells[is_near]]
    _, stretches, axes = np.linalg.svd(F[..., :dim, :dim])
    across = np.einsum("fqi,fi->fq", axes[..., 0, :], faces.points.normal[is_near].mean(axis=1))
    return model.largest((stretches[..., 0] / stretches[..., -1])[abs(across) > _ACROSS])


def locked_material(model: DiscreteModel) -> tuple[MaterialRegion, float] | None:
    """A region whose energy ends just past its present strain, and its largest stretch there."""
    points, variables = model.solid.points, model.variables(model.x).copy()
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
