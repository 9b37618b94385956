"""What every term of the equations offers. A term overrides only what it has."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from petsc4py import PETSc

from hyperbar.fem.assembly.forms import Integral
from hyperbar.fem.spaces.layout import Array, Indices
from hyperbar.fem.spaces.nodes import Nodes

_NONE: Indices = np.zeros(0, dtype=np.int32)


@dataclass(frozen=True)
class Change:
    """A direction in the unknowns and the material parameters together."""

    state: Array
    parameters: Mapping[tuple[str, str], float] = field(default_factory=dict)
    """By the names of the region and the parameter."""


@dataclass(frozen=True)
class Restraints:
    """Each row resists the motion of a point along a direction, plus the spin about an axis."""

    rows: Indices
    """A displacement unknown in the piece of the body that is held."""
    places: Array
    directions: Array
    couples: Array

    @classmethod
    def at(cls, rows: Indices, places: Array, directions: Array) -> "Restraints":
        """With no couples, from vectors of any dimension."""
        padded = [np.pad(each, ((0, 0), (0, 3 - each.shape[1]))) for each in (places, directions)]
        return cls(rows, padded[0], padded[1], np.zeros((len(rows), 3)))


class Term:
    """States and forces are local arrays (see `Layout`), and `Layout.state` holds the same state.

    Methods are called on all ranks together. Each adds only its own rank's part.
    """

    name: str | None = None
    """What a stage's factors and the results call it."""
    drives: bool = False
    """It has a load or a motion for its factor to scale."""
    pushes: bool = False
    """What drives it is a force, which the body may be unable to bear."""
    factor: float = 0.0
    """The share of its full load or motion that now acts."""
    largest_increment: float = math.inf
    """Of the factor, in one load step."""
    is_boundary_load: bool = False
    """Its resultant is reported among the applied forces."""
    is_support: bool = False
    """Its resultant is reported among the reactions."""
    has_weak_form: bool = True
    """`weak_form` is the whole of it."""
    held: Indices = _NONE
    """The unknowns that it prescribes, ghosts included."""
    multipliers: Indices = _NONE
    """The unknowns that enforce its constraints. Each gives the tangent a negative eigenvalue."""
    cells: Indices = _NONE
    """The cells among whose unknowns its tangent lies."""

    def scale(self, factor: float) -> None:
        self.factor = factor

    def held_values(self) -> Array:
        return np.zeros(len(self.held))

    def restraints(self, nodes: Nodes) -> Restraints:
        """How it keeps the body from drifting."""
        rows = self.held[self.held < len(nodes.axis)]
        return Restraints.at(rows, nodes.position[rows], np.eye(3)[nodes.axis[rows]])

    def add_forces(self, state: Array, forces: Array) -> None:
        """Internal forces count as positive, and applied ones as negative."""

    def add_tangent(self, state: Array, matrix: PETSc.Mat) -> None:
        """Add by local indices. The matrix drops what falls on prescribed unknowns."""

    def add_derivative(self, state: Array, forces: Array, changes: Sequence[Change]) -> None:
        """The first derivative of the forces along one change, or the second along two."""

    def weak_form(self) -> tuple[list[Integral], list[Integral]]:
        """The forces and the tangent in UFL, for DOLFINx's own solver."""
        return [], []

    def nodal_fields(self, state: Array) -> dict[str, Array]:
        """Scalars for the output, as local arrays: all the displacement unknowns of a node hold
        its value, on the rank that owns it. Terms that give the same name add up."""
        return {}

    def cell_fields(self, state: Array) -> dict[str, Array]:
        """Scalars or 3D vectors for the output, with a row for each of this rank's cells."""
        return {}

    def warnings(self, state: Array) -> list[str]:
        """Reasons to doubt an equilibrium."""
        return []

    def accept(self, state: Array) -> None:
        """A load step has ended in equilibrium: make any state of the term's own permanent."""

    def roll_back(self) -> None:
        """A load step has failed: return to what was last accepted."""
