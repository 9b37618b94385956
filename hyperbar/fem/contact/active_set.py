"""An iteration's guess of which multipliers are open, stuck and slipping."""

from collections.abc import Callable

import numpy as np

from hyperbar.fem.contact.coulomb import Status
from hyperbar.fem.contact.equations import Equations
from hyperbar.fem.contact.surface import unit
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.terms.base import Changes, Term
from hyperbar.solvers.policy import CONTACT


class ContactActiveSet:
    """It takes local arrays, and all ranks come to the same guess."""

    def __init__(
        self,
        equations: Callable[[Array], Equations],
        gather: Callable[[Array], Array],
        assuming: Callable[[Status], Term],
        prepare: Callable[[Array, bool], None],
    ) -> None:
        self._equations, self._gather = equations, gather
        self._assuming, self._prepare = assuming, prepare

    def begin(self, state: Array, is_loaded: bool) -> None:
        self._prepare(state, is_loaded)
        at = self._equations(state)
        contacts, near = at.contacts, CONTACT.touching * at.obstacle.sizes * at.cover
        closed = contacts.usable & (contacts.gap <= near + np.maximum(contacts.z, 0))
        # What only just touches has no force yet to tell a direction.
        slips = at.status.slips & (contacts.z > 0) | (contacts.friction == 0)
        self.status = Status(closed, closed & slips, contacts.t)

    def assumed(self) -> Term:
        return self._assuming(self.status)

    def force(self, state: Array) -> float:
        at = self._equations(state)
        return float(np.linalg.norm(at.obstacle.stiffness * at.contacts.z))

    def reach(self, state: Array, change: Array) -> float:
        at, step, status = self._equations(state), self._gather(change), self.status
        share = at.obstacle.reach(at.values, step, status.closed)
        if (rubs := status.slips & (at.contacts.friction > 0)).any():
            direction = unit(at.contacts.along(at.contacts.trial(status)))
            slipped, rate = (
                np.sum(direction * each, axis=1)[rubs]
                for each in (
                    at.contacts.slip,
                    at.touch.weights.T @ at.obstacle.motion(at.touch, at.values, step),
                )
            )
            room = (CONTACT.backslide * at.obstacle.sizes * at.cover)[rubs] - np.minimum(slipped, 0)
            share = (room[rate > room] / rate[rate > room]).min(initial=share)
        return share

    def update(self, state: Array, change: Array, step_length: float) -> Changes:
        """After this share of the step that the last guess gave."""
        old, start = self.status, self._equations(state)
        at, step = self._equations(state + step_length * change), self._gather(change)
        contacts, whole = at.contacts, start.values + step
        z, t = whole[at.unknowns.normal], at.tangential(whole)
        # Round-off must not decide where surfaces touch with no force.
        slight = CONTACT.slight * max(abs(z).max(), 1e-4 * at.obstacle.sizes.min())
        pressed = old.closed & (z > -slight) & contacts.usable
        means, motion = at.touch.weights.T, at.obstacle.motion(at.touch, at.values, step)
        further = min(1.0, CONTACT.foresight * step_length) - step_length
        opening = means @ np.sum(at.touch.normal * motion, axis=1)
        depth = -at.gap - np.minimum(further * opening, 0)
        meets = ~old.closed & contacts.usable & (depth > slight)
        if meets.any():
            # A face that is turned away is as a rule pushed clear by the faces in front of it.
            facing = meets & (
                means @ at.obstacle.facing(at.touch, at.values) > CONTACT.facing * at.cover
            )
            if step_length < 0.5 or np.any((pressed | facing) != old.closed):
                meets = facing
        closed = pressed | meets
        slips, heading = closed, old.heading
        if at.obstacle.has_friction:
            slip = contacts.along(contacts.slip + further * (means @ motion))
            limit, t = contacts.friction * np.where(meets, depth, z), contacts.along(t)
            trial = np.where(old.slips[:, None], t - slip, np.where(meets[:, None], -slip, t))
            # One whose slip reverses sticks. If it slipped the other way at once, it would cycle.
            goes_on = np.sum(slip * t, axis=1) <= slight * np.linalg.norm(t, axis=1)
            breaks = np.linalg.norm(trial, axis=1) > limit + slight
            slips = closed & (np.where(old.slips, goes_on, breaks) | (contacts.friction == 0))
            heading = unit(trial) * np.maximum(limit, slight)[:, None]
        self.status = Status(closed, slips, heading)
        moved = int(np.sum(closed != old.closed))
        is_known = bool(start.contacts.usable[meets].all())
        is_poor = is_known and moved > max(old.closed.sum() / 2, 1)
        return Changes(int(self.status.differs(old).sum()), is_poor)
