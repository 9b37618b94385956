"""The forces and the tangent of one contact, at one state: a mortar method.

Tractions are interpolated from multipliers, and each multiplier keeps a weighted mean of the gap,
or of the slip, at zero. Without friction the equations derive from the Lagrangian −Σ k z ḡ.

The mean of the gap is a soft minimum, −δ ln mean(exp(−g/δ)). Where a face lies flat on the obstacle
that is the plain mean. Elsewhere the traction gathers where the face is nearest, so that it cannot
sink in at one end for standing clear at the other.

Tractions act on the deformed area. As dead loads, they would wrinkle a surface that is pressed with
a few times its shear modulus, in the modes that the multipliers do not hold.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from hyperbar.fem.contact.coulomb import Contacts, Mask, Status
from hyperbar.fem.contact.mortar import Mortar
from hyperbar.fem.contact.obstacle import Obstacle
from hyperbar.fem.contact.surface import unit
from hyperbar.fem.spaces.layout import Array, Indices
from hyperbar.fem.state import Memo
from hyperbar.solvers.policy import CONTACT


@dataclass(frozen=True)
class Unknowns:
    """Where a contact's multipliers are in a surface array."""

    normal: Indices
    tangential: Indices
    """By multiplier and component; there are none without friction."""
    by_node: Indices
    """All that it depends on, as `Mortar.tangent` takes them."""

    @classmethod
    def of(
        cls, normal: Indices, tangential: Indices, own: Indices, displacements: int
    ) -> "Unknowns":
        dim = tangential.shape[1]
        multipliers = np.full((len(normal), 2, dim), -1, dtype=np.int32)
        multipliers[:, 0, 0], multipliers[: len(tangential), 1] = normal, tangential
        tool = np.pad(own, (0, 2 * dim - len(own)), constant_values=-1)
        parts = np.arange(displacements, dtype=np.int32), tool, multipliers.ravel()
        return cls(normal, tangential, np.concatenate(parts).reshape(-1, dim))

    @cached_property
    def by_multiplier(self) -> Indices:
        return np.column_stack([self.normal, *self.tangential.T[: self.tangential.size]])


class Equations:
    def __init__(
        self, obstacle: Obstacle, touch: Mortar, unknowns: Unknowns, values: Array, past: Memo
    ) -> None:
        self.obstacle, self.touch, self.unknowns, self.values = obstacle, touch, unknowns, values
        self.cover, self.gap = touch.cover, touch.cover * touch.least
        z, t = values[unknowns.normal], self.tangential(values)
        # A sliver of cover would need a boundless traction to hold it.
        sliver = np.maximum(1 - touch.facing / CONTACT.sliver, 0) ** 2
        compliance = obstacle.compliance + CONTACT.sliver_compliance * sliver
        normal = unit(touch.normals)
        before = self.gap - np.sum(normal * touch.slips, axis=1) - CONTACT.touching * obstacle.sizes
        self.contacts = Contacts(
            z,
            t,
            self.gap + compliance * z,
            touch.slips + compliance[:, None] * (t - past.get("shear", 0.0)),
            np.where(past.get("pressure", 0 * z) > 0, 0.0, np.maximum(before, 0)),
            normal,
            touch.friction / np.maximum(self.cover, 1e-150),
            compliance,
            # A support that holds a face along the normal has the last word.
            (touch.freedom > 1e-3 * self.cover) & ~np.asarray(obstacle.repeats(self.gap)),
        )

    def tangential(self, values: Array) -> Array:
        found = np.zeros(self.touch.slips.shape)
        found[: len(self.unknowns.tangential)] = values[self.unknowns.tangential]
        return found

    @cached_property
    def status(self) -> Status:
        return self.contacts.status()

    @cached_property
    def lumping(self) -> sparse.csr_array:
        return self.obstacle.lumping(self.gap)

    def loads(self, acting: Mask) -> Array:
        """The normal force and the force of friction of each multiplier that is `acting`."""
        contacts = self.contacts
        return (self.obstacle.stiffness * acting)[:, None] * np.column_stack(
            [contacts.z, contacts.t]
        )

    def forces(self, status: Status) -> Array:
        """As a surface array."""
        contacts, stiffness, unknowns = self.contacts, self.obstacle.stiffness, self.unknowns
        forces = np.zeros(len(self.values) + 1)  # the last stands for none
        if status.closed.any():
            nodal = self.touch.spread(self.loads(status.closed))
            forces[unknowns.by_node[: len(nodal)]] = -nodal
        forces[unknowns.normal] = -stiffness * contacts.normal_residual(status)
        if self.obstacle.has_friction:
            forces[unknowns.tangential] = -stiffness[:, None] * contacts.friction_residual(status)
        return forces[:-1]

    def tangent(self, status: Status, bedding: float = 0.0) -> tuple[sparse.coo_array, ...]:
        """With its softening (see `Coupling`). `bedding` adds springs along the surface: their
        stiffness over the normal force.

        It leaves out products with the change of a closed multiplier's own gap, which is zero at
        an equilibrium, and which would couple all the nodes around that multiplier.
        """
        contacts, k, dofs = self.contacts, self.obstacle.stiffness, self.unknowns.by_multiplier
        own, softening = np.zeros((2, *dofs.shape, dofs.shape[1]))
        own[:, 0, 0] = np.where(status.closed, contacts.compliance, 1.0)
        softening[:, 0, 0], outer = status.closed, None
        if self.obstacle.has_friction:
            slopes = contacts.friction_slopes(status)
            own[:, 1:, :1], own[:, 1:, 1:], softening[:, 1:, 1:] = slopes.z, slopes.t, slopes.slip
            length = np.maximum(np.linalg.norm(self.touch.normals, axis=1), 1e-100)
            outer = np.hstack([slopes.slip, slopes.normal / length[:, None, None]])
        rows, columns = (
            each.ravel() for each in np.broadcast_arrays(dofs[..., None], dofs[:, None])
        )
        own, softening = ((k[:, None, None] * each).ravel() for each in (own, softening))
        # A multiplier that pulls is about to open, and would only make the tangent indefinite.
        loads, shape = self.loads(status.closed & (contacts.z > 0)), (len(self.values),) * 2
        found = self.touch.tangent(loads, k * status.closed, outer, bedding, self.unknowns.by_node)
        values, places = (
            np.append(found[0], own),
            (np.append(found[1], rows), np.append(found[2], columns)),
        )
        return sparse.coo_array((-values, places), shape), sparse.coo_array(
            (softening, (rows, columns)), shape
        )
