"""What an obstacle tells of the points at which the surface may touch it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hyperbar.fem.contact.stretch import Stretch
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.state import Memo


@dataclass(frozen=True)
class Rates:
    """Derivatives by a surface array, with a row for each point and component."""

    motion: sparse.csr_array
    """Of the point past the obstacle."""
    normal: sparse.csr_array
    slip: sparse.csr_array
    shifting: sparse.csr_array | None = None
    """With a row for each entry of a surface array: of the nodal forces of fixed tractions, as
    their points slide over the other side."""


class Touch(Protocol):
    """At one state. Arrays run over quadrature points."""

    weights: sparse.csr_array
    """By point and multiplier. A column adds up to the share of its area that faces anything."""
    stretch: Stretch
    gap: Array
    normal: Array
    """Out of the obstacle."""
    slip: Array
    """The motion past the obstacle since the last commit."""
    friction: Array
    labels: NDArray[np.intp]
    """Which of the obstacle's `names` each point counts for."""
    senses: Array
    """−1 where that name's force is the one on the other side."""

    def spread(self, forces: Array) -> Array:
        """A surface array of these forces on the points, and of their reactions."""

    def motion(self, change: Array) -> Array:
        """Of the points past the obstacle, to first order."""

    def rates(self, points: NDArray[np.intp], forces: Array) -> Rates:
        """Of these points, on which these forces act."""

    def yields(self) -> Array:
        """How much of each normal lies along directions that no support holds."""

    def faces_it(self) -> Array:
        """The cosine between the surface's own normal and the way into the obstacle."""

    def other_side(self) -> sparse.csr_array | None:
        """By point and multiplier: the hats of the face that is touched, if it is the body's."""


class Obstacle(Protocol):
    """It has one or more multipliers for each of the `MultiplierSpace`, and perhaps others."""

    names: list[str]
    has_friction: bool
    stiffness: Array
    """For each multiplier: the force for a unit of it."""
    sizes: Array
    compliance: Array
    """How far each gives way, over the distance that its cell would."""
    reached: sparse.csr_array | None
    """By multiplier and node: the nodes that it acts on, if they never change."""
    overlap: float
    """How deep it is in the body at rest."""

    def touch(self, values: Array, past: Memo) -> Touch:
        """At a surface array, after this past."""

    def memo(self, values: Array) -> Mapping[str, Array]:
        """What it needs to know of a state that is committed."""

    def repeats(self, gap: Array) -> NDArray[np.bool_] | bool:
        """The multipliers that, at these gaps, would only do the work of others."""

    def reach(self, values: Array, change: Array, closed: NDArray[np.bool_]) -> float:
        """The share of a step that takes nothing deep into it."""

    def lumping(self, gap: Array) -> sparse.csr_array:
        """For the output: from its own multipliers to those of the `MultiplierSpace`."""
