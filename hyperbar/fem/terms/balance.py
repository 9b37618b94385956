"""A state and the forces in it, from which each term takes its own readings."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from petsc4py import PETSc

from hyperbar.fem.spaces.layout import Array, Indices, Layout
from hyperbar.fem.spaces.nodes import Nodes


class Balance:
    """Its arrays are local ones, and its methods are collective."""

    def __init__(
        self, layout: Layout, nodes: Nodes, state: Array, forces: PETSc.Vec, held: Iterable[Indices]
    ) -> None:
        self._layout, self._nodes, self.state, self._like = layout, nodes, state, forces
        # Supports that hold the same component of a node share its force, so that totals balance.
        holders = np.bincount(np.concatenate([nodes.owned[:0], *held]), minlength=layout.size)
        self._shares = layout.local(forces) / np.maximum(holders, 1)

    def reactions(self, held: Indices) -> Array:
        """The nodal forces of a term that holds these unknowns."""
        nodal = np.zeros(self._layout.size)
        nodal[held] = self._shares[held]
        return nodal

    def exerted(self, add_forces: Callable[[Array, Array], None]) -> Array:
        """The nodal forces on the body of a term, given by its `add_forces`."""
        add_forces(self.state, forces := np.zeros(self._layout.size))
        return -self._layout.local(self._layout.summed(forces, self._like))

    def force(self, nodal: Array) -> Array:
        own = self._nodes.vectors(nodal, self._nodes.owned).sum(axis=0)
        return self._layout.comm.allreduce(own)[: self._layout.dimension]

    def moment(self, nodal: Array, centre: Array) -> Array:
        rows = self._nodes.owned[nodal[self._nodes.owned] != 0]
        own = np.cross(self._placed[rows] - centre, self._nodes.vectors(nodal, rows)).sum(axis=0)
        return self._layout.comm.allreduce(own)

    @cached_property
    def _placed(self) -> Array:
        placed, dofs = self._nodes.position.copy(), self._nodes.by_cell
        placed[dofs, : self._layout.dimension] += self.state[dofs][:, :, None]
        return placed
