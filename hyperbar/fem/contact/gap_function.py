"""The gaps between the surface's nodes and a rigid tool."""

from dataclasses import replace

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from hyperbar.fem.contact.shapes import Gaps, ToolShape
from hyperbar.fem.contact.surface import Surface
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.terms.base import Site, Term
from hyperbar.fem.terms.guided import Guided
from hyperbar.fem.terms.supports import supports
from hyperbar.solvers.policy import CONTACT

INTERFERENCE = ""
"""The name of a factor that withdraws overlapping tools as it falls from 0 to −1."""
FACING = -0.2
"""The cosine between the normals of the body and the tool below which they face each other."""

_MOST_ADVANCES = 60


class InterferenceFit(Term):
    name = INTERFERENCE


class GapFunction:
    """Arrays run over this rank's nodes, once for each wall of the tool."""

    def __init__(
        self,
        shape: ToolShape,
        tool: Guided,
        surface: Surface,
        interference: InterferenceFit,
        site: Site,
    ):
        self._walls, self.tool, self._interference = shape.walls(), tool, interference
        self.surface, self.comm = surface, site.layout.comm
        self.nodes = np.tile(np.arange(len(surface.dofs)), len(self._walls))
        dofs, self.sizes = surface.dofs[self.nodes], surface.sizes[self.nodes]
        self.dofs = np.hstack([dofs, np.broadcast_to(tool.translation, dofs.shape)])
        self.relative = np.hstack([np.eye(len(tool.axes)), -tool.axes.T])
        """Takes a node's unknowns and the tool's to the motion of the node past the tool."""
        self.near = CONTACT.touching * self.sizes
        self.deepest = np.minimum(CONTACT.deepest * self.sizes, shape.thinnest / 4)
        self._movable = ~np.isin(dofs, np.concatenate([each.held for each in supports(site)]))
        self._far = 1e3 * np.ptp(site.problem.domain.bounds, axis=0).max()
        self.overlap = 0.0
        """How deep the tool is in the body at rest, unless a force is to place it."""
        gaps = self.gaps(np.zeros(site.layout.size))
        inside = self.can_yield(gaps) & (gaps.distance < -self.near) & (not tool.pushes)
        self.overlap = -self.least(np.append(gaps.distance[inside], 0.0))

    def motion(self, state: Array) -> Array:
        return state[self.dofs] @ self.relative.T

    def spread(self, nodal: Array, forces: Array) -> None:
        """Add forces between the nodes and the tool to a local array."""
        forces += np.bincount(self.dofs.ravel(), (nodal @ self.relative).ravel(), len(forces))

    def gaps(self, state: Array) -> Gaps:
        return self._gaps_after(self.motion(state))

    def can_yield(self, gaps: Gaps) -> NDArray[np.bool_]:
        """A support that holds a node along the tool's normal has the last word."""
        return self.tool.pushes | (np.linalg.norm(gaps.normal * self._movable, axis=1) > 1e-3)

    def faces_tool(self, state: Array, gaps: Gaps) -> NDArray[np.bool_]:
        """Collective."""
        return np.sum(self.surface.normals(state)[self.nodes] * gaps.normal, axis=1) < FACING

    def shares(self, start: Array, motion: Array, floor: Array) -> Array:
        """How much of its motion each node can make before its gap is about `floor`. A gap cannot
        shrink faster than the node moves, so no stride passes through the tool."""
        shares, speed = np.zeros(len(start)), np.maximum(np.linalg.norm(motion, axis=1), 1e-100)
        for _ in range(_MOST_ADVANCES):
            room = self._gaps_after(start + shares[:, None] * motion).distance - floor
            goes_on = (shares < 1) & (room > 0.2 * self.deepest)
            if not goes_on.any():
                break
            shares = np.minimum(1.0, shares + goes_on * room / speed)
        return shares

    def approach(self, state: Array) -> bool:
        """Move the tool along its force until it just touches; False if it never would.
        Collective."""
        moved, travel = state.copy(), self.tool.translation
        for _ in range(20 * _MOST_ADVANCES):
            gaps = self.gaps(moved)
            if abs(self.least(gaps.distance / self.near)) < 0.5:
                state[travel] = moved[travel]
                normals = gaps.normal[gaps.distance < self.near]
                return self.comm.allreduce(np.sum(normals @ self.tool.axes[0])) > 0
            if abs(least := self.least(gaps.distance)) > self._far:
                break
            moved[travel[0]] += least
        return False

    def least(self, values: Array) -> float:
        """On any rank. Collective."""
        return self.comm.allreduce(float(values.min(initial=np.inf)), MPI.MIN)

    def _gaps_after(self, motion: Array) -> Gaps:
        pairs = zip(self._walls, np.split(motion, len(self._walls)), strict=True)
        found = [vars(wall.gaps(self.surface.position, moved)).values() for wall, moved in pairs]
        gaps = Gaps(*map(np.concatenate, zip(*found, strict=True)))
        withdrawn = self.overlap * min(0.0, self._interference.factor)
        return replace(gaps, distance=gaps.distance - withdrawn)
