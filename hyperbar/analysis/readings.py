"""What instruments on the body would show."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from hyperbar.analysis.probes import Probes
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.results.resultants import applied_forces, mean_displacements, moments, reactions

type Vectors = dict[str, list[float]]


@dataclass(kw_only=True)
class Readings:
    """At one state of equilibrium."""

    load_factor: float
    """The share of its stage's change of load that has been made."""
    stage: str | None
    time: float
    """The stages before this one, plus the load factor. It always rises."""
    stable: bool | None
    """None where it was not, or cannot be, decided."""
    probes: dict[str, dict[str, Any]]
    reactions: Vectors
    moments: Vectors
    applied_forces: Vectors
    mean_displacements: Vectors


def take_readings(
    model: DiscreteModel, probes: Probes, stage: str | None, time: float, stable: bool | None
) -> Readings:
    forces = model.forces(model.x)
    return Readings(
        load_factor=model.load_factor,
        stage=stage,
        time=time,
        probes=probes.read(model),
        stable=stable,
        reactions=_listed(reactions(model, forces)),
        moments=_listed(moments(model, forces)),
        applied_forces=_listed(applied_forces(model)),
        mean_displacements=_listed(mean_displacements(model, model.x)),
    )


def _listed(vectors: Mapping[str, Any]) -> Vectors:
    return {name: vector.tolist() for name, vector in vectors.items()}
