"""The forces and the tangent of one contact, at one state: a mortar method.

Tractions are interpolated from multipliers, and each multiplier keeps a weighted mean of the gap,
or of the slip, at zero. Without friction the equations derive from the Lagrangian −Σ k z ḡ.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from hyperbar.fem.contact.coulomb import Contacts, Status
from hyperbar.fem.contact.operators import (
    block_diagonal,
    by_component,
    picking,
    scaled,
)
from hyperbar.fem.contact.surface import unit
from hyperbar.fem.contact.touch import Obstacle, Touch
from hyperbar.fem.spaces.layout import Array, Indices
from hyperbar.solvers.policy import CONTACT


@dataclass(frozen=True)
class Unknowns:
    """Where a contact's multipliers are in a surface array."""

    normal: Indices
    tangential: Indices
    """By multiplier and component; there are none without friction."""

    @property
    def all(self) -> Indices:
        return np.concatenate([self.normal, self.tangential.ravel()])


class Equations:
    def __init__(
        self, obstacle: Obstacle, touch: Touch, unknowns: Unknowns, values: Array, shear: Array
    ) -> None:
        """`shear` has the tangential multipliers of the last commit."""
        self.obstacle, self.touch, self.unknowns, self.values = obstacle, touch, unknowns, values
        self.weights = scaled(touch.stretch.ratio, touch.weights)
        self.means = means = self.weights.T
        self.cover = cover = means @ np.ones(len(touch.gap))
        """The deformed area of each multiplier that faces the obstacle, over all of it at rest."""
        self._normal, self.gap = means @ touch.normal, means @ touch.gap
        z, t = values[unknowns.normal], self.tangential(values)
        # A sliver of cover would need a boundless traction to hold it.
        sliver = np.maximum(1 - touch.weights.sum(axis=0) / CONTACT.sliver, 0) ** 2
        compliance = obstacle.compliance + CONTACT.sliver_compliance * sliver
        self.contacts = Contacts(
            z,
            t,
            self.gap + compliance * z,
            means @ touch.slip + compliance[:, None] * (t - shear),
            unit(self._normal),
            means @ touch.friction / np.maximum(cover, 1e-150),
            compliance,
            # A support that holds a face along the normal has the last word.
            (means @ touch.yields() > 1e-3 * cover) & ~np.asarray(obstacle.repeats(self.gap)),
        )

    def tangential(self, values: Array) -> Array:
        found = np.zeros_like(self._normal)
        found[: len(self.unknowns.tangential)] = values[self.unknowns.tangential]
        return found

    @cached_property
    def status(self) -> Status:
        return self.contacts.status()

    def point_forces(self, status: Status) -> tuple[Array, Array]:
        """On each point: the size of the normal force, and the force of friction."""
        contacts, weights = self.contacts, self.weights
        acting = self.obstacle.stiffness * status.closed
        return weights @ (acting * contacts.z), weights @ (acting[:, None] * contacts.t)

    def forces(self, status: Status) -> Array:
        """As a surface array."""
        contacts, stiffness, unknowns = self.contacts, self.obstacle.stiffness, self.unknowns
        pressing, rubbing = self.point_forces(status)
        forces = -self.touch.spread(pressing[:, None] * self.touch.normal + rubbing)
        forces -= self.touch.stretch.forces(pressing * self.touch.gap, len(forces))
        forces[unknowns.normal] = -stiffness * contacts.normal_residual(status)
        if self.obstacle.has_friction:
            forces[unknowns.tangential] = -stiffness[:, None] * contacts.friction_residual(status)
        return forces

    def tangent(self, status: Status, bedding: float = 0.0) -> tuple[sparse.csr_array, ...]:
        """With its softening (see `Coupling`). `bedding` adds springs along the surface: their
        stiffness over the normal force."""
        contacts, touch, k = self.contacts, self.touch, self.obstacle.stiffness
        size, dimension, closed = len(self.values), touch.normal.shape[1], status.closed
        points = np.flatnonzero(self.weights @ (closed * 1.0))
        weights, normal = self.weights[points], touch.normal[points]
        # A multiplier that pulls is about to open, and would only make the tangent indefinite.
        pressed = closed & (contacts.z > 0)
        pressing = weights @ (k * pressed * contacts.z)
        rubbing = weights @ ((k * pressed)[:, None] * contacts.t)
        forces, gap = pressing[:, None] * normal + rubbing, touch.gap[points]
        rates = touch.rates(points, forces)
        spreading, tension = touch.stretch.rates(points, pressing * gap, size)
        means = (weights * closed).T.tocsr()
        opening = block_diagonal(normal[:, None]) @ rates.motion
        gaps = means @ (opening + scaled(gap, spreading))
        turning = scaled(pressing.repeat(dimension), rates.normal)
        turning += block_diagonal(forces[:, :, None]) @ spreading
        if bedding:
            plane = np.eye(dimension) - normal[:, :, None] * normal[:, None]
            turning -= block_diagonal(bedding * pressing[:, None, None] * plane) @ rates.motion
        z = picking(self.unknowns.normal, size)
        own = scaled(np.where(closed, contacts.compliance, 1.0), z)
        matrix = rates.motion.T @ turning + gaps.T @ scaled(k, z) + z.T @ scaled(k, gaps + own)
        matrix += spreading.T @ scaled(pressing, opening) + tension
        softening = z.T @ scaled(k * closed, z)
        if rates.shifting is not None:
            matrix += rates.shifting
        if self.obstacle.has_friction:
            means = by_component(means, dimension, len(points) * dimension)
            t, k = picking(self.unknowns.tangential, size), k.repeat(dimension)
            slopes, n = contacts.friction_slopes(status), contacts.normal
            length = np.maximum(np.linalg.norm(self._normal, axis=1), 1e-100)[:, None, None]
            tilting = slopes.normal @ (np.eye(dimension) - n[:, :, None] * n[:, None]) / length
            slip = rates.slip + block_diagonal(touch.slip[points, :, None]) @ spreading
            turn = rates.normal + block_diagonal(normal[:, :, None]) @ spreading
            rows = block_diagonal(slopes.slip) @ means @ slip
            rows += block_diagonal(tilting) @ means @ turn
            rows += block_diagonal(slopes.t) @ t + block_diagonal(slopes.z) @ z
            matrix += (means @ rates.motion).T @ scaled(k, t) + t.T @ scaled(k, rows)
            softening += t.T @ scaled(k, block_diagonal(slopes.slip) @ t)
        return -matrix.tocsr(), softening.tocsr()
