"""The statement of a solid mechanics problem, before any discretisation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from ufl.core.expr import Expr

from hyperbar.materials.solid import Material
from hyperbar.mesh import Domain, Selector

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

    @property
    def is_support(self) -> bool:
        return bool(self.displacement) or self.rotation is not None

    @property
    def is_loaded(self) -> bool:
        return self.traction is not None or self.pressure is not None


@dataclass(frozen=True)
class Problem:
    domain: Domain
    regions: Sequence[Region]
    boundaries: Sequence[Boundary]
    body_force: Load | None = None
    degree: int = 1
    """Of the bar's displacement; solids are always quadratic."""
    mixed: bool | None = None
    """Whether pressure is an unknown of a solid; None leaves it to the materials."""
