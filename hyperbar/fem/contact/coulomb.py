"""The law of contact with Coulomb friction, at each multiplier.

Each is open, stuck, or slipping in a direction (Hüeber, Stadler and Wohlmuth, 2008). The normal
multiplier z and the tangential one t are lengths: forces over the stiffness of their cells.

One that closes during an increment has slipped for only a part of it. With a gap g at the start,
that part is taken to be z / (z + g). If it sticks, its force then opposes the way that it came.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hyperbar.fem.contact.surface import unit
from hyperbar.fem.spaces.layout import Array

type Mask = NDArray[np.bool_]

_AT_THE_LIMIT = 1 - 1e-6
"""A point that slipped into the last equilibrium is on the limit to within its tolerance."""


@dataclass(frozen=True)
class Status:
    closed: Mask
    slips: Mask
    """Only where it is closed."""
    heading: Array
    """For those that slip, a force that friction is expected to oppose: it gives a direction
    where the present state does not yet."""

    def changed(self, other: "Status", where: Mask) -> "Status":
        closed, slips = np.where(where, [other.closed, other.slips], [self.closed, self.slips])
        is_taken = where | ~self.differs(other)
        return Status(closed, slips, np.where(is_taken[:, None], other.heading, self.heading))

    def differs(self, other: "Status") -> Mask:
        return (self.closed != other.closed) | (self.slips != other.slips)


@dataclass(frozen=True)
class Slopes:
    """Of the equations of friction: by multiplier, equation and component."""

    z: Array
    t: Array
    slip: Array
    normal: Array
    """By a vector of unit length along the normal."""


@dataclass(frozen=True)
class Contacts:
    """The multipliers, and weighted means over the area of each."""

    z: Array
    t: Array
    gap: Array
    """This and the slip include what the multiplier itself gives way."""
    slip: Array
    approach: Array
    """The gap at the last commit."""
    normal: Array
    friction: Array
    compliance: Array
    usable: Mask
    """It faces something, and is free to move."""

    def along(self, vectors: Array) -> Array:
        """The tangential part."""
        return vectors - self.normal * np.sum(self.normal * vectors, axis=1, keepdims=True)

    @cached_property
    def share(self) -> Array:
        """Of the increment, for which it has been closed."""
        z = np.maximum(self.z, 0)
        return np.divide(z, z + self.approach, out=np.ones_like(z), where=self.approach > 0)

    @cached_property
    def sticking(self) -> Array:
        """The tangential part of this is t where it sticks, and beyond the limit where it slips."""
        return self.share[:, None] * (self.t - self.slip)

    def status(self) -> Status:
        """The one with which the equations are Alart and Curnier's, and so hold for any state."""
        closed, trial = self.usable & (self.z > self.gap), self.along(self.sticking)
        slips = np.linalg.norm(trial, axis=1) >= _AT_THE_LIMIT * self.friction * self.z
        return Status(closed, closed & slips, 0 * trial)

    def normal_residual(self, status: Status) -> Array:
        return np.where(status.closed, self.gap, self.z)

    def friction_residual(self, status: Status) -> Array:
        stuck = self.t - self.along(self.sticking)
        limit = (self.friction * self.z)[:, None] * unit(self.along(self.trial(status)))
        found = np.where(status.slips[:, None], self.t - limit, stuck)
        return np.where(status.closed[:, None], found, self.t)

    def trial(self, status: Status) -> Array:
        """Friction acts along this. It never turns against the heading, as a return map's would."""
        trial, direction = self.sticking, unit(self.along(status.heading))
        least = np.linalg.norm(status.heading, axis=1) / 2
        return trial + direction * np.maximum(least - np.sum(trial * direction, axis=1), 0)[:, None]

    def friction_slopes(self, status: Status) -> Slopes:
        n, identity = self.normal, np.eye(self.normal.shape[1])
        plane, trial = identity - _outer(n, n), self.trial(status)
        size = np.linalg.norm(self.along(trial), axis=1)
        direction, limit = unit(self.along(trial)), self.friction * np.maximum(self.z, 0)
        share = np.minimum(limit, size) / np.maximum(size, 1e-150)
        turning = share[:, None, None] * (identity - _outer(direction, direction))
        slips, sticks = (m[:, None, None] for m in (status.slips, status.closed & ~status.slips))
        held = slips * turning + sticks * identity
        # Both equations are t less a function of the tangential part of `sticking`.
        vector = np.where(status.slips[:, None], trial, self.sticking)
        tilt = np.sum(n * vector, axis=1)[:, None, None] * identity + _outer(n, vector)
        closing = (1 - self.share) / np.maximum(np.maximum(self.z, 0) + self.approach, 1e-150)
        by_z = held @ (closing[:, None] * self.along(self.t - self.slip))[:, :, None]
        by_slip = self.share[:, None, None] * (held @ plane)
        return Slopes(
            -(self.friction * status.slips)[:, None, None] * direction[:, :, None] - by_z,
            identity - (1 - self.compliance)[:, None, None] * by_slip,
            by_slip,
            held @ tilt @ plane,
        )


def _outer(a: Array, b: Array) -> Array:
    return a[:, :, None] * b[:, None]
