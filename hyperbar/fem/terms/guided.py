"""What rigid faces and tools share: a translation that is prescribed, or else driven by a force."""

import numpy as np
from numpy.typing import NDArray

from hyperbar.fem.spaces.layout import Array, Layout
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
        self.translation = on.add_scalars(f"{name}: translation", len(axes))
        self.held, self._free = self.translation[~free], free
        self._share = float(on.comm.rank == 0)
        """This rank's part in what belongs to no cell."""

    def held_values(self) -> Array:
        values = self.factor * (self.axes @ self.shift)[~self._free]
        return np.pad(values, (0, len(self.held) - len(values)))

    def add_forces(self, state: Array, forces: Array) -> None:
        forces[self.translation] -= self._share * self.factor * self.axes @ self.force

    def travel(self, state: Array) -> Array:
        return state[self.translation] @ self.axes

    def driving_force(self, at: Balance) -> Array:
        return at.reactions(self.held)[self.translation] @ self.axes
