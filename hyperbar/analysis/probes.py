"""Named points of the body, and what is read there."""

from dataclasses import dataclass
from typing import Any

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.results.nodal_stress import NodalStress
from hyperbar.fem.results.sampling import Sampler
from hyperbar.fem.results.stresses import stress_measures


@dataclass(frozen=True)
class Probes:
    names: list[str]
    sampler: Sampler

    def read(self, model: DiscreteModel) -> dict[str, dict[str, Any]]:
        sampled = zip(self.names, self.sampler.everywhere(model.x).tolist(), strict=True)
        return {name: {"displacement": displacement} for name, displacement in sampled}

    def stresses(self, stress: NodalStress) -> dict[str, dict[str, Any]]:
        if not self.names:
            return {}
        measures = stress_measures(self.sampler.interpolated(stress.tensor, stress.nodes.slots))
        return {
            name: {key: values[row].tolist() for key, values in measures.items()}
            for row, name in enumerate(self.names)
        }
