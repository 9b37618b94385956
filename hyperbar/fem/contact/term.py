"""The contact of the body's surface with one obstacle, as a term of the equations."""

from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy import sparse

from hyperbar.fem.assembly.coupling import Coupling
from hyperbar.fem.contact.active_set import ContactActiveSet
from hyperbar.fem.contact.coulomb import Status
from hyperbar.fem.contact.equations import Equations, Unknowns
from hyperbar.fem.contact.interference import InterferenceFit
from hyperbar.fem.contact.obstacle import Obstacle
from hyperbar.fem.contact.surface import Surface, unit
from hyperbar.fem.contact.tether import Tether
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.state import Memo, Memos
from hyperbar.fem.terms.base import Change, Term
from hyperbar.solvers.policy import CONTACT

_DIFFERENCE = 1e-5
"""Of a cell: the step of a difference of tangents."""


class Contact(Term):
    active_set: ContactActiveSet
    has_weak_form = False

    def __init__(self, key: str, obstacle: Obstacle, surface: Surface, fit: InterferenceFit):
        """`key` names its unknowns and its past."""
        self.key, self.obstacle, self.surface, self._fit = key, obstacle, surface, fit
        count, dim, add = len(obstacle.stiffness), surface.dimension, surface.layout.add_multipliers
        normal = add(f"{key}: pressure", count)
        tangential = add(f"{key}: shear", count * dim * obstacle.has_friction).reshape(-1, dim)
        self.scalars = self.multipliers = np.append(normal, tangential)
        self.unknowns = Unknowns.of(
            surface.scalars(normal), surface.scalars(tangential), obstacle.own, surface.count
        )
        self.overlap, self.has_friction = obstacle.overlap, obstacle.has_friction
        self.is_prestressing = obstacle.is_prestressing
        self.active_set = ContactActiveSet(self.at, surface.gather, self._assuming, self._prepare)
        self.past: Memo = {}
        self._status: Status | None = None
        self._bedding, self._is_judged = 0.0, False
        # An iteration asks many times about its start and its end.
        self._equations = lru_cache(2)(self._new_equations)
        self._tangents: dict[str, tuple] = {}

    def at(self, state: Array) -> Equations:
        """Collective."""
        return self._equations(self.surface.gather(state).tobytes(), self._fit.factor)

    def set_frictions(self, values: Mapping[str, float]) -> None:
        names, frictions = self.obstacle.names, self.obstacle.frictions
        frictions[:] = [values.get(name, old) for name, old in zip(names, frictions, strict=True)]
        self._equations.cache_clear()

    def recall(self, memos: Memos) -> None:
        if (past := memos.get(self.key, {})) is not self.past and (past or self.past):
            self.past = past
            self._equations.cache_clear()

    def remember(self, state: Array) -> Memos:
        at, past = self.at(state), self.past
        contacts, status = at.contacts, at.status
        slid = np.linalg.norm(contacts.along(contacts.slip), axis=1)
        slid = np.maximum(slid - contacts.friction * contacts.approach, 0) * status.slips
        rubbing = contacts.friction * (contacts.z + past.get("pressure", 0.0)) / 2
        own = {
            "pressure": contacts.z * status.closed,
            "shear": contacts.t,
            "slip": past.get("slip", 0.0) + slid / np.maximum(at.cover, CONTACT.sliver),
        }
        if self.has_friction:
            own["fresh"] = (status.closed & ~status.slips & (contacts.approach > 0)) * 1.0
            own["friction"] = past.get("friction", np.zeros(1)) + self.obstacle.stiffness @ (
                rubbing * slid
            )
        return {self.key: {**self.obstacle.memo(at.values), **own}}

    def friction_change(self, state: Array, change: Array) -> tuple[float, float, float]:
        at, values = self.at(state), self.surface.gather(change)
        limit = at.contacts.friction * np.maximum(at.contacts.z, 0)
        altered, forces = at.tangential(values), self.obstacle.stiffness * at.cover
        sizes = np.linalg.norm(altered, axis=1)
        drag = (forces * np.minimum(sizes, 2 * limit)) @ unit(altered)
        if self.surface.layout.hypothesis.has_hoop:
            drag[0] = 0.0
        fresh = forces @ (limit * self.past.get("fresh", 0.0))
        return (
            float(np.linalg.norm(drag)),
            float(fresh),
            float(forces @ (at.contacts.z * (limit > 0))),
        )

    def add_forces(self, state: Array, forces: Array) -> None:
        at = self.at(state)
        self.surface.add(at.forces(self._status or at.status), forces)

    def coupling(self, state: Array) -> Coupling:
        at = self.at(state)
        matrix, softening = self._tangent(at)
        stiffness = np.zeros(len(at.values))
        stiffness[self.unknowns.by_multiplier] = self.obstacle.stiffness[:, None]
        return Coupling(
            self.surface.numbers, matrix, stiffness, softening, [partial(self._foreseen, at)]
        )

    def add_derivative(self, state: Array, forces: Array, changes: Sequence[Change]) -> None:
        at, (first, *others) = self.at(state), (self.surface.gather(c.state) for c in changes)
        if not others:
            self.surface.add(self._tangent(at)[0] @ first, forces)
        elif first.any() and others[0].any():
            step = _DIFFERENCE * self.obstacle.sizes.min() / abs(others[0]).max()
            ahead, behind = (
                self._new_equations((at.values + each * others[0]).tobytes(), 0.0).tangent(
                    self._status or at.status
                )[0]
                for each in (step, -step)
            )
            self.surface.add((ahead - behind) @ first / (2 * step), forces)

    def for_stability(self) -> Term:
        view = copy(self)
        view._is_judged = True
        return view

    def tether(self) -> Term:
        return Tether(self.surface)

    def _prepare(self, state: Array, is_loaded: bool) -> None:
        """Move the state to where a first guess can be made."""

    def _assuming(self, status: Status, bedding: float) -> Term:
        view = copy(self)
        view._status, view._bedding = status, bedding
        return view

    def _new_equations(self, key: bytes, interference: float) -> Equations:
        values = np.frombuffer(key)
        touch = self.obstacle.touch(values, self.past)
        return Equations(self.obstacle, touch, self.unknowns, values, self.past)

    def _foreseen(self, at: Equations) -> sparse.coo_array:
        """The entries of its tangent if all that is near were closed."""
        is_near = (at.cover > 0) & (at.touch.least < CONTACT.near * at.obstacle.sizes)
        loads = np.ones((len(is_near), 1 + self.surface.dimension))
        slopes = (
            np.ones((len(is_near), 2, self.surface.dimension**2)) if self.has_friction else None
        )
        values, *places = at.touch.tangent(loads, is_near * 1.0, slopes, 1.0, self.unknowns.by_node)
        return sparse.coo_array((values, places), (len(at.values),) * 2)

    def _tangent(self, at: Equations) -> tuple[sparse.coo_array, ...]:
        status, size = self._status or at.status, np.ptp(self.surface.position, axis=0).max()
        if self._is_judged:
            at = copy(at)
            at.contacts = replace(at.contacts, approach=0 * at.contacts.approach)
            held = Status(
                status.closed, status.closed & (at.contacts.friction == 0), status.heading
            )
            matrix, softening = at.tangent(held, CONTACT.neutral / size)
            return ((matrix + matrix.T) / 2).tocoo(), softening
        known = self._tangents.get("latest")
        if (
            known is None
            or known[0] is not at
            or known[1] is not status
            or known[2] != self._bedding
        ):
            known = at, status, self._bedding, at.tangent(status, self._bedding / size)
            self._tangents["latest"] = known
        return known[3]


def rubs(memos: Memos) -> bool:
    """Whether any contact with friction was closed at that commit."""
    return any(memo["pressure"].any() for memo in memos.values() if "friction" in memo)


def surface_of(terms: Sequence[Term]) -> Surface | None:
    """If any of the terms is a contact, on more than the ends of a bar."""
    return next(
        (t.surface for t in terms if isinstance(t, Contact) and t.surface.dimension > 1), None
    )
