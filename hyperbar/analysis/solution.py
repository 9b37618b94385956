"""What a forward solve gives back."""

from dataclasses import dataclass, field, fields
from typing import Any

from hyperbar.fem.model import Model
from hyperbar.fem.results.fields import FieldGatherer
from hyperbar.fem.results.resultants import applied_forces, mean_displacements, moments, reactions
from hyperbar.fem.results.sampling import Sampler
from hyperbar.fem.results.snapshot import Frame, Grid
from hyperbar.solvers.result import Result

type Vectors = dict[str, list[float]]


@dataclass(kw_only=True)
class Readings:
    """What instruments would show at one load factor."""

    load_factor: float
    probes: dict[str, Vectors]
    reactions: Vectors
    moments: Vectors
    applied_forces: Vectors
    mean_displacements: Vectors


def take_readings(model: Model, probe_names: list[str], probes: Sampler) -> Readings:
    def listed(vectors: dict[str, Any]) -> Vectors:
        return {name: vector.tolist() for name, vector in vectors.items()}

    forces = model.forces(model.x)
    sampled = zip(probe_names, probes.everywhere(model.x).tolist(), strict=True)
    return Readings(
        load_factor=model.load_factor,
        probes={name: {"displacement": displacement} for name, displacement in sampled},
        reactions=listed(reactions(model, forces)),
        moments=listed(moments(model, forces)) if model.layout.dimension == 3 else {},
        applied_forces=listed(applied_forces(model)),
        mean_displacements=listed(mean_displacements(model, model.x)),
    )


@dataclass(kw_only=True)
class Solution(Readings, Result):
    """The solver's account, and the readings at the last converged state."""

    method: str
    stable: bool | None
    """None where it was not, or cannot be, decided."""
    trouble_at: list[float] | None
    warnings: list[str]
    unknowns: int
    seconds: dict[str, float]
    curve: list[Readings] = field(repr=False)
    _model: Model = field(repr=False)

    @property
    def displacement(self) -> Any:
        """A DOLFINx function. Collective."""
        self._model.write_unknowns(self._model.x)
        return self._model.state.sub(0).collapse()

    def fields(self) -> tuple[Grid, Frame]:
        """The mesh and the fields that the XDMF file holds, on every rank. Collective."""
        gatherer = FieldGatherer(self._model)
        return self._model.comm.bcast((gatherer.grid, gatherer.frame()))

    def summary(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        lengthy = ("history", "curve", "_model")
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        brief = {name: value for name, value in values.items() if name not in lengthy}
        return {"converged": self.converged, "advice": self.advice, **brief}
