"""The loading history: stages, each of which starts from the equilibrium that the last one left."""

from dataclasses import dataclass
from typing import Literal

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.state import Loading

type Follow = Literal["load", "path", "stable"]


@dataclass(frozen=True)
class Stage:
    name: str | None
    """None for the single stage of a case that lists none."""
    loading: Loading
    steps: int = 1
    follow: Follow = "load"
    is_first: bool = True

    @property
    def stops(self) -> list[float]:
        """The load factors at which results are wanted."""
        return [step / self.steps for step in range(1, self.steps + 1)]


def single_stage(model: DiscreteModel, steps: int = 1) -> Stage:
    """From rest to the full value of everything."""
    return Stage(None, Loading({}, dict.fromkeys(filter(None, model.conditions.names), 1.0)), steps)
