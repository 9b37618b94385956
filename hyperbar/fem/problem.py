"""The statement of a solid mechanics problem, before any discretisation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ufl.core.expr import Expr

from hyperbar.fem.hypotheses import Hypothesis
from hyperbar.materials.solid import Material
from hyperbar.mesh import Domain, Selector

BODY = "body"
"""What a stage's factors call the body force."""

type Vector = Sequence[float]
type Load = Vector | Callable[[Expr], Expr]
"""Constant, or a UFL function of the reference position."""


@dataclass(frozen=True)
class Region:
    name: str
    material: Material
    on: Selector | None = None
    """None for every cell. A later region overrides an earlier one."""


@dataclass(frozen=True)
class Rotation:
    axis: Vector
    degrees: float
    centre: Vector | None = None
    """None for the centroid of the face."""


@dataclass(frozen=True)
class Boundary:
    name: str
    on: Selector
    displacement: Mapping[int, float] = field(default_factory=dict)
    rotation: Rotation | None = None
    traction: Load | None = None
    pressure: float | None = None


@dataclass(frozen=True)
class Problem:
    domain: Domain
    hypothesis: Hypothesis
    regions: Sequence[Region]
    boundaries: Sequence[Boundary]
    body_force: Load | None = None
    degree: int = 2
    """Of the displacement. Only a bar may be linear."""
    mixed: bool | None = None
    """Whether pressure is an unknown of a solid; None leaves it to the materials."""
