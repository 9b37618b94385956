"""The statement of a solid mechanics problem, before any discretisation."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ufl.core.expr import Expr

from hyperbar.fem.hypotheses import Hypothesis
from hyperbar.fem.spaces.directions import DirectionField
from hyperbar.materials.history import History
from hyperbar.materials.solid import Material
from hyperbar.mesh import Domain, Selector

if TYPE_CHECKING:
    from hyperbar.fem.contact.shapes import ToolShape

BODY = "body"
"""What a stage's factors call the body force."""

type Vector = Sequence[float]
type Load = Vector | Callable[[Expr], Expr]
"""Constant, or a UFL function of the reference position."""


@dataclass(frozen=True)
class Growth:
    stretches: tuple[float, ...]
    """Free of stress, along three perpendicular axes."""
    axes: DirectionField | None = None
    """The first axis, and the plane of the second. None for x, y and z."""
    bisects: bool = False
    """Two directions are families of fibres, and the first axis lies midway between them."""

    def at(self, factor: float) -> list[float]:
        return [1 + factor * (each - 1) for each in self.stretches]


@dataclass(frozen=True)
class Region:
    name: str
    material: Material
    on: Selector | None = None
    """None for every cell. A later region overrides an earlier one."""
    fibres: DirectionField | None = None
    """In place of the material's own, which then only stand for them in checks of its values."""
    active_tension: float | None = None
    growth: Growth | None = None
    history: History = field(default_factory=History)


@dataclass(frozen=True)
class Rotation:
    axis: Vector
    degrees: float
    centre: Vector | None = None
    """None for the centroid of the face."""

    @property
    def vector(self) -> list[float]:
        """Along the axis, with the angle in radians as its length."""
        return [math.radians(self.degrees) * each / math.hypot(*self.axis) for each in self.axis]


@dataclass(frozen=True)
class Spring:
    normal: float
    tangential: float


@dataclass(frozen=True)
class Rigid:
    force: Vector
    moment: Vector
    shifts: Sequence[int]
    """The axes along which it is free."""
    turns: Sequence[int]
    """Those about which it is free, unless a rotation turns it about them."""
    centre: Vector | None = None
    """Where the force acts. None for the centroid of the face."""


@dataclass(frozen=True)
class Boundary:
    name: str
    on: Selector
    displacement: Mapping[int, float] = field(default_factory=dict)
    rotation: Rotation | None = None
    traction: Load | None = None
    pressure: float | None = None
    force: Vector | None = None
    """A total, which is spread evenly."""
    slide: bool | None = None
    spring: Spring | None = None
    rigid: Rigid | None = None
    cavity: float | None = None
    """The volume that it encloses, over the first one."""
    sealed_in: int = 0
    """The revision at whose start a cavity has its first volume; 0 is the undeformed body."""
    had_pressure: bool = False
    """Before this revision changed it."""
    wets_from: Vector | None = None
    """The pressure acts only where a fluid can reach from here."""
    true_traction: Vector | None = None
    """For each unit of deformed area."""
    distribution: str | None = None
    """A vector array of the mesh, which scales each component of its displacement or traction."""
    counts_from: int = 0
    """The revision from whose start its displacement counts; 0 is the undeformed body."""

    @property
    def is_supported(self) -> bool:
        return bool(self.displacement or self.slide or self.rigid or self.rotation or self.spring)


@dataclass(frozen=True)
class Tool:
    """Rigid. It moves by its displacement, and freely along its force."""

    name: str
    shape: "ToolShape"
    displacement: Vector
    force: Vector
    centre: Vector
    """What it turns about, and what its torque is taken about."""
    friction: float = 0.0
    rotation: Rotation | None = None
    touches: Selector | None = None
    """None for the whole surface."""
    is_steered: bool = False
    """Its displacement holds across its force. Otherwise it stays there where it is."""
    counts_from: int = 0
    """As that of a boundary."""


@dataclass(frozen=True)
class BodyForce:
    name: str
    force: Load
    on: Selector | None = None
    """None for every cell."""


@dataclass(frozen=True)
class ContactPair:
    name: str
    between: tuple[Selector, Selector]
    friction: float


@dataclass(frozen=True)
class BodyContact:
    """Every face of the body may touch every other."""

    friction: float = 0.0
    pairs: Sequence[ContactPair] = ()
    only_pairs: bool = False


@dataclass(frozen=True)
class Tie:
    place: str
    """What messages call it."""
    between: tuple[Selector, Selector]
    tolerance: float | None = None
    is_ordered: bool = False
    """All of the first surface is meant to be bonded, as in a mesh file's ties."""
    name: str | None = None
    counts_from: int = 0
    """The revision at whose start it bonds the surfaces as they then lie; 0 is at rest."""


@dataclass(frozen=True)
class SolidProblem:
    domain: Domain
    hypothesis: Hypothesis
    regions: Sequence[Region]
    boundaries: Sequence[Boundary]
    body_forces: Sequence[BodyForce] = ()
    degree: int = 2
    """Of the displacement. Only a bar may be linear."""
    mixed: bool | None = None
    """Whether pressure is an unknown of a solid; None leaves it to the materials."""
    stabilised: bool = False
    """In the mixed element, a material that would not lock keeps its stiffness within a cell."""
    former_rule: bool = False
    """Tetrahedra have the quadrature of versions before 0.5, to check what those saved."""
    tools: Sequence[Tool] = ()
    contact: BodyContact | None = None
    ties: Sequence[Tie] = ()
    is_connected: bool = False
    """The mesh is known to be in one piece."""
    changed: Sequence[str] = ()
    """If it is a revision of another problem: the boundaries and tools in which it differs."""
    released: Sequence[str] = ()
    """Those of them that no longer act."""
    revised: Sequence[str] = ()
    """Those that it or an earlier revision has changed."""
    waiting: Sequence[str] = ()
    """The tools, pairs and ties that do nothing until a later revision."""
