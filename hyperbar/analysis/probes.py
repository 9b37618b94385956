"""Named points of the body, and what is read there."""

from dataclasses import dataclass
from typing import Any

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.results.sampling import Sampler


@dataclass(frozen=True)
class Probes:
    names: list[str]
    sampler: Sampler

    def read(self, model: DiscreteModel) -> dict[str, dict[str, Any]]:
        sampled = zip(self.names, self.sampler.everywhere(model.x).tolist(), strict=True)
        return {name: {"displacement": displacement} for name, displacement in sampled}
