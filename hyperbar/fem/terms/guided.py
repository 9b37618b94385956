"""What rigid faces and tools share: a translation that is prescribed, or else driven by a force."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.fem.spaces.layout import Array, Layout
from hyperbar.fem.state import Origins
from hyperbar.fem.terms.base import Balance, Term


class Guided(Term):
    """The translation is an unknown even where it is prescribed. Its equation then holds the
    guide's force, and derivatives of that force come as those of any reaction do."""

    name: str
    has_weak_form = False

    def __init__(
        self,
        name: str,
        axes: Array,
        free: NDArray[np.bool_],
        shift: Array,
        force: Array,
        on: Layout,
    ) -> None:
        """`free` tells which rows of `axes` the force drives it along."""
        self.name, self.axes, self.shift, self.force = name, axes, shift, force
        self.drives = bool(shift.any() or force.any())
        self.pushes = bool(force.any())
        self.scalars = self.translation = on.add_scalars(f"{name}: translation", len(axes))
        self.held, self._free = self.translation[~free], free
        self._share = float(on.comm.rank == 0)
        """This rank's part in what belongs to no cell."""
        self._first_travel = self._first_force = 0 * force
        self._stays = False
        """It keeps the place that it was handed along the axes on which it is held."""
        self._counts_from, self._origin = 0, 0 * force
        """The revision from whose start its shift counts, and its travel then."""

    @property
    def applied(self) -> Array:
        return self.factor * self.force + self.remaining * self._first_force

    def hand_on(self, at: Balance, is_released: bool) -> dict[str, Array]:
        found = {"travel": self.travel(at.state), "force": self.applied + self.driving_force(at)}
        found |= {"origin": self._origin} if self._counts_from else {}
        return found | ({"reactions": at.exerted(self.add_forces)} if is_released else {})

    def start_from(self, origins: Origins) -> None:
        free = self.axes[self._free]
        self._first_travel = origins.value(self.name, "travel", len(self.axes))
        self._first_force = origins.value(self.name, "force", len(self.axes)) @ free.T @ free
        if self._counts_from:
            key = "travel" if len(origins.states) == self._counts_from else "origin"
            self._origin = origins.value(self.name, key, len(self.axes))

    def take_over(self, state: Array) -> None:
        state[self.translation] = self.axes @ self._first_travel

    def held_values(self) -> Array:
        left = max(self.remaining, self._stays) * (self._first_travel - self._origin)
        travel = self._origin + self.factor * self.shift + left
        return (self.axes @ travel)[~self._free]

    def add_forces(self, state: Array, forces: Array) -> None:
        forces[self.translation] -= self._share * self.axes @ self.applied

    def travel(self, state: Array) -> Array:
        return state[self.translation] @ self.axes

    def driving_force(self, at: Balance) -> Array:
        return at.reactions(self.held)[self.translation] @ self.axes
