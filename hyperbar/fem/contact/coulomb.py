"""The law of contact with Coulomb friction, at each multiplier.

Each is open, stuck, or slipping in a direction (Hüeber, Stadler and Wohlmuth, 2008). The normal
multiplier z and the tangential one t are lengths: forces over the stiffness of their cells.
"""

from dataclasses import dataclass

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
    normal: Array
    friction: Array
    compliance: Array
    usable: Mask
    """It faces something, and is free to move."""

    def along(self, vectors: Array) -> Array:
        """The tangential part."""
        return vectors - self.normal * np.sum(self.normal * vectors, axis=1, keepdims=True)

    def status(self) -> Status:
        """The one with which the equations are Alart and Curnier's, and so hold for any state."""
        closed, trial = self.usable & (self.z > self.gap), self.along(self.t - self.slip)
        slips = np.linalg.norm(trial, axis=1) >= _AT_THE_LIMIT * self.friction * self.z
        return Status(closed, closed & slips, 0 * trial)

    def normal_residual(self, status: Status) -> Array:
        return np.where(status.closed, self.gap, self.z)

    def friction_residual(self, status: Status) -> Array:
        stuck = self.t + self.along(self.slip - self.t)
        limit = (self.friction * self.z)[:, None] * unit(self.along(self.trial(status)))
        found = np.where(status.slips[:, None], self.t - limit, stuck)
        return np.where(status.closed[:, None], found, self.t)

    def trial(self, status: Status) -> Array:
        """Friction acts along this. It never turns against the heading, as a return map's would."""
        trial, direction = self.t - self.slip, unit(self.along(status.heading))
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
        # Both equations are t less a function of the tangential part of t − slip.
        vector = np.where(status.slips[:, None], trial, self.t - self.slip)
        tilt = np.sum(n * vector, axis=1)[:, None, None] * identity + _outer(n, vector)
        return Slopes(
            -(self.friction * status.slips)[:, None, None] * direction[:, :, None],
            identity - (1 - self.compliance)[:, None, None] * (held @ plane),
            held @ plane,
            held @ tilt @ plane,
        )


def _outer(a: Array, b: Array) -> Array:
    return a[:, :, None] * b[:, None]
