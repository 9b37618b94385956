"""What the body's surface can touch: a tool, or the body itself."""

from typing import Protocol

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hyperbar.fem.contact.mortar import Mortar
from hyperbar.fem.spaces.layout import Array, Indices
from hyperbar.fem.state import Memo


class Obstacle(Protocol):
    """It has one or more multipliers for each of the `MultiplierSpace`, and perhaps others."""

    names: list[str]
    frictions: Array
    """The coefficient for each name."""
    has_friction: bool
    own: Indices
    """Its unknowns in a surface array: a translation and an arc, as far as it has them."""
    stiffness: Array
    """For each multiplier: the force for a unit of it."""
    sizes: Array
    compliance: Array
    """How far each gives way, over the distance that its cell would."""
    overlap: float
    """How deep it is in the body at rest."""
    is_prestressing: bool
    """It is in the body at rest, if only by as little as two meshes of one surface differ."""

    def touch(self, values: Array, past: Memo) -> Mortar:
        """At a surface array, after this past."""

    def motion(self, at: Mortar, values: Array, change: Array) -> Array:
        """Of each point past the obstacle, to first order."""

    def facing(self, at: Mortar, values: Array) -> Array:
        """At each point, the cosine between the surface's normal and the way into the obstacle."""

    def memo(self, values: Array) -> Memo:
        """What it needs to know of a state that is committed."""

    def repeats(self, gap: Array) -> NDArray[np.bool_] | bool:
        """The multipliers that, at these gaps, would only do the work of others."""

    def reach(self, values: Array, change: Array, closed: NDArray[np.bool_]) -> float:
        """The share of a step that takes nothing deep into it."""

    def senses(self, at: Mortar) -> Array:
        """For the output: −1 at the points where a name's force is the one on the other side."""

    def lumping(self, gap: Array) -> sparse.csr_array:
        """For the output: from its own multipliers to those of the `MultiplierSpace`."""
