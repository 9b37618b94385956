"""What a forward solve gives back."""

from dataclasses import dataclass, field, fields
from typing import Any

from hyperbar.analysis.readings import Readings
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.results.fields import FieldGatherer
from hyperbar.fem.results.snapshot import Frame, Grid
from hyperbar.solvers.result import Result


@dataclass(kw_only=True)
class Solution(Readings, Result):
    """The solver's account, and the readings at the last converged state."""

    method: str
    hypothesis: str
    advice: str = ""
    stability: str
    """What `stable` rests on and covers, or why it is None."""
    trouble_at: list[float] | None
    warnings: list[str]
    notes: list[str]
    """What was done to the model, with no harm to the answer."""
    areas: dict[str, float]
    """Of each boundary, undeformed."""
    stages: dict[str, dict[str, Any]]
    """The readings and `stable` at the end of each named stage that was completed."""
    unknowns: int
    seconds: dict[str, float]
    curve: list[Readings] = field(repr=False)
    _model: DiscreteModel = field(repr=False)

    @property
    def displacement(self) -> Any:
        """A DOLFINx function. Collective."""
        self._model.state(self._model.x)
        return self._model.layout.state.sub(0).collapse()

    def fields(self) -> tuple[Grid, Frame]:
        """The mesh and the fields that the XDMF file holds, on every rank. Collective."""
        gatherer = FieldGatherer(self._model)
        return self._model.comm.bcast((gatherer.grid, gatherer.frame(self.time)))

    def summary(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        lengthy = ("history", "curve", "_model")
        values = {each.name: getattr(self, each.name) for each in fields(self)}
        brief = {name: value for name, value in values.items() if name not in lengthy}
        return {"converged": self.converged, "advice": self.advice, **brief}
