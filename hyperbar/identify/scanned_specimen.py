"""A specimen whose mesh was taken under load, so its unloaded shape depends on the material."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from hyperbar.analysis.equilibrium import Parametrised, Values
from hyperbar.analysis.load_path import Path, PathFollower
from hyperbar.analysis.stages import Stage, up_to_mesh
from hyperbar.analysis.unloading import Unloaded, Unloader
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.reshaping import Shapes
from hyperbar.identify.path_specimen import PathSpecimen
from hyperbar.solvers.nonlinear.methods import Settings
from hyperbar.solvers.policy import UNLOADING


@dataclass(frozen=True)
class _ScannedPath(Path):
    unloaded: Unloaded
    follower: PathFollower


class _ScannedFollower:
    """As `PathFollower`, from the unloaded shape that belongs to each set of values.

    Displacements count from the mesh's shape, since no instrument has seen the unloaded one.
    """

    def __init__(
        self, scanned: Parametrised, stages: Sequence[Stage], linear: str, watched: int
    ) -> None:
        self._scanned, self._stages, self._linear, self._watched = scanned, stages, linear, watched
        self._unloader = Unloader(Shapes(scanned.model), up_to_mesh(stages), Settings(), linear)
        self._last: Unloaded | None = None

    def trace(self, values: Values, levels: Sequence[float]) -> Path | None:
        if (start := self._start(values, self._last) or self._start(values, None)) is None:
            return None
        self._last = start[0]
        return self._from_mesh(start[1].trace(values, levels), *start)

    def retrace(self, values: Values, base: Path, checks_stability: bool = False) -> Path | None:
        assert isinstance(base, _ScannedPath)
        start = self._start(values, base.unloaded)
        return start and self._from_mesh(start[1].retrace(values, base, checks_stability), *start)

    def settle(self, path: Path) -> DiscreteModel:
        assert isinstance(path, _ScannedPath)
        return path.follower.settle(path)

    def _start(self, values: Values, near: Unloaded | None) -> tuple[Unloaded, PathFollower] | None:
        def prepare(model: DiscreteModel) -> None:
            replace(self._scanned, model=model).set_values(values)

        unloaded = self._unloader.search(near, UNLOADING.tolerance_in_a_fit, prepare)
        if not (model := unloaded.is_found and self._unloader.shapes.model(unloaded.shape)):
            return None
        parametrised = replace(self._scanned, model=model)
        return unloaded, PathFollower(parametrised, self._stages, self._linear, self._watched)

    def _from_mesh(
        self, path: Path | None, unloaded: Unloaded, follower: PathFollower
    ) -> Path | None:
        if path is None:
            return None
        # The measurements are read by the mesh's own model, under the last stage's supports.
        scanned = self._scanned.model
        scanned.state.restore(path.end)
        offset = self._unloader.shapes.as_unknowns(unloaded.shape, 0 * scanned.x)
        responses = {at: replace(each, x=each.x + offset) for at, each in path.responses.items()}
        return _ScannedPath(path.values, path.stations, responses, path.end, unloaded, follower)


class ScannedSpecimen(PathSpecimen):
    follower = _ScannedFollower
