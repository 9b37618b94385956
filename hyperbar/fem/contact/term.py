"""Frictionless contact of the surface's nodes with a rigid tool: ½ Σ k ⟨−g⟩², with g the gap.

k is so large that this is a constraint in all but name, and x alone holds the state. To solve it,
an iteration takes a guess of the touching nodes in place of the signs of their gaps.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np
from petsc4py import PETSc

from hyperbar.errors import InputError
from hyperbar.fem.contact.active_set import NodalActiveSet
from hyperbar.fem.contact.gap_function import FACING, GapFunction, InterferenceFit
from hyperbar.fem.contact.shapes import Gaps, Outline, polylines
from hyperbar.fem.contact.surface import Surface
from hyperbar.fem.problem import Tool
from hyperbar.fem.spaces.faces import Faces
from hyperbar.fem.spaces.layout import Array, Indices
from hyperbar.fem.terms.base import Balance, Change, Site, Term
from hyperbar.fem.terms.guided import Guided
from hyperbar.fem.terms.penalty import UNYIELDING, add_blocks, constraint_stiffness
from hyperbar.solvers.policy import CONTACT

_TETHER = 1e-14
"""Over the contact's stiffness. Only the tangent has it, so it moves no answer."""
_NOTICEABLE = 0.05
"""A depth, as a share of a cell."""


class Contact(Guided):
    tightening = 1 / UNYIELDING

    def __init__(self, tool: Tool, surface: Surface, fit: InterferenceFit, site: Site) -> None:
        layout, force = site.layout, np.array(tool.force, dtype=float)
        axes, free = np.eye(layout.dimension), np.zeros(layout.dimension, dtype=bool)
        if force.any():
            axes = np.linalg.svd(force[None])[2]
            axes[0], free[0] = force / np.linalg.norm(force), True
        super().__init__(tool.name, axes, free, np.array(tool.displacement), force, layout)
        self._stays = self.pushes
        self.shape, self.cells, self._surface = tool.shape, surface.faces.cells, surface
        self._gap = gap = GapFunction(tool.shape, self, surface, fit, site)
        self._stiffness = surface.total(constraint_stiffness(site, surface.faces))[gap.nodes]
        self.active_set = NodalActiveSet(gap, self._stiffness, partial(_Linearised, self, gap))
        self.overlap, self._bounds = gap.overlap, site.problem.domain.bounds
        self._slack = _TETHER * self._stiffness * gap.sizes / np.ptp(self._bounds, axis=0).max()
        gaps = self._gaps_of(surface.position)
        if gap.least(-gaps.distance / surface.sizes) > -1e-4:
            raise InputError(
                f"tool '{self.name}': the body is wholly inside it. A plane's normal points out of "
                "the tool, a profile has the body on its left, and a hollow needs inside = true."
            )
        if (
            self.pushes
            and tool.name not in site.problem.revised
            and not gap.approach(np.zeros(layout.size))
        ):
            raise InputError(
                f"tool '{self.name}': its force never brings it to the body. Check the sign of "
                "the force, and where the tool stands."
            )

    def least_increments(self, change: float, fade: float) -> float:
        """Moved by more than its radius, a tool may be found on the wrong side of the body."""
        travel = np.linalg.norm(change * self.shift - fade * self._first_travel * (not self._stays))
        return min(
            2 * travel / self.shape.breadth, CONTACT.most_increments * max(abs(change), fade)
        )

    def add_drive(self, state: Array, forces: Array) -> None:
        super().add_forces(state, forces)

    def add_forces(self, state: Array, forces: Array) -> None:
        self.add_drive(state, forces)
        gaps, stiffness, _ = self._acting(state)
        self._gap.spread((stiffness * gaps.distance)[:, None] * gaps.normal, forces)

    def add_tangent(self, state: Array, matrix: PETSc.Mat) -> None:
        self.add_nodal_blocks(_blocks(*self._acting(state)), matrix)

    def add_nodal_blocks(self, nodal: Array, matrix: PETSc.Mat) -> None:
        # Blocks of zeros keep the matrix's pattern the same whichever nodes touch.
        blocks = self._gap.relative.T @ nodal @ self._gap.relative
        blocks += self._slack[:, None, None] * np.diag(np.repeat([0, self.pushes], len(self.axes)))
        add_blocks(matrix, self._gap.dofs, self._gap.dofs, blocks)

    def tether(self) -> Term:
        return _Tether(self._gap.dofs[:, : len(self.axes)], self._slack, self.cells)

    def readings(self, at: Balance) -> dict[str, Array]:
        return {"reactions": self.applied}

    def add_derivative(self, state: Array, forces: Array, changes: Sequence[Change]) -> None:
        motions = [self._gap.motion(each.state) for each in changes]
        if len(motions) == 1:
            blocks = _blocks(*self._acting(state))
            self._gap.spread(np.einsum("nij,nj->ni", blocks, motions[0]), forces)
            return
        gaps, stiffness, loads = self._acting(state)
        # A sphere, a cylinder and a plane all have the third derivative −3 sym(∇²g ⊗ ∇g) / r.
        (a, b), H = motions, gaps.curvature
        Ha, Hb = (np.einsum("nij,nj->ni", H, each) for each in motions)
        na, nb, aHb = (
            np.sum(u * v, axis=1)[:, None] for u, v in ((gaps.normal, a), (gaps.normal, b), (a, Hb))
        )
        trace = np.einsum("nii->n", H)
        bend = np.divide(np.einsum("nij,nij->n", H, H), trace, out=0 * trace, where=trace != 0)
        mixed = na * Hb + nb * Ha + aHb * gaps.normal
        self._gap.spread((stiffness + loads * bend)[:, None] * mixed, forces)

    def nodal_fields(self, state: Array) -> dict[str, Array]:
        surface, nodes = self._surface, self._gap.nodes
        (gaps, _, loads), faces = self._acting(state), surface.faces.deformed(state)
        middles = faces.position.mean(axis=1) - self.travel(state)
        cosines = np.sum(faces.normal.mean(axis=1) * self._gaps_of(middles).normal, axis=1)
        spread = surface.pressures(state, np.bincount(nodes, loads), cosines < FACING)
        is_close = np.bincount(nodes, gaps.distance <= 10 * self._gap.near) > 0
        pressures = np.zeros(len(state))
        pressures[surface.dofs] = (spread * is_close)[:, None]
        return {"contact_pressure": pressures}

    def warnings(self, state: Array) -> list[str]:
        gap, faces, travel = self._gap, self._surface.faces, self.travel(state)
        points = faces.deformed(state, degree=13).position - travel
        gaps = self._gaps_of(points.reshape(-1, len(travel))).distance.reshape(points.shape[:2])
        depth = -gap.least(gaps / faces.sizes[:, None])
        rest = np.zeros((len(gap.nodes), len(travel)))
        passed = gap.shares(rest, rest - travel, gap.sizes / 2) < 1
        if gap.least(self.shape.breadth / gap.sizes[passed]) < 1:
            return [
                f"tool '{self.name}' is smaller than the cells that it meets, so it may slip "
                "between their nodes. Refine the mesh there."
            ]
        if depth > _NOTICEABLE:
            return [
                f"tool '{self.name}' reaches into the body by {depth:.2g} of a cell, between its "
                "nodes or where a support holds them. Refine the mesh there, round the tool's "
                "corners, or keep the tool clear of the support."
            ]
        return []

    def lines(self, state: Array) -> list[list[list[float]]]:
        travel, padding = self.travel(state), ((0, 0), (0, 3 - len(self.axes)))
        return [np.pad(line - travel, padding).tolist() for line in polylines(self.outline(state))]

    def outline(self, state: Array) -> Outline:
        """The part of the tool that is near the body, where it now stands."""
        (lower, upper), travel = self._bounds, self.travel(state)
        found = self.shape.outline(
            (lower + upper) / 2 - travel, float(np.linalg.norm(upper - lower))
        )
        return Outline(found.points + travel, found.triangles)

    def _gaps_of(self, points: Array) -> Gaps:
        return self.shape.gaps(points, 0 * points)

    def _acting(self, state: Array) -> tuple[Gaps, Array, Array]:
        """The gaps, and each node's stiffness and force."""
        gaps = self._gap.gaps(state)
        stiffness = self._stiffness * ((gaps.distance < 0) & self._gap.can_yield(gaps))
        return gaps, stiffness, -stiffness * gaps.distance


def _blocks(gaps: Gaps, stiffness: Array, loads: Array) -> Array:
    along = gaps.normal[:, :, None] * gaps.normal[:, None]
    return stiffness[:, None, None] * along - loads[:, None, None] * gaps.curvature


class _Linearised(Term):
    """A contact whose nodes have the stiffnesses and forces of a guess, about one state."""

    def __init__(
        self, contact: Contact, gap: GapFunction, state: Array, stiffness: Array, loads: Array
    ) -> None:
        self._contact, self._gap, self._state, gaps = contact, gap, state, gap.gaps(state)
        self._forces = (stiffness * gaps.distance)[:, None] * gaps.normal
        self._blocks = _blocks(gaps, stiffness, loads)

    def add_forces(self, state: Array, forces: Array) -> None:
        self._contact.add_drive(state, forces)
        self._gap.spread(self._forces + self._rate(state - self._state), forces)

    def add_tangent(self, state: Array, matrix: PETSc.Mat) -> None:
        self._contact.add_nodal_blocks(self._blocks, matrix)

    def add_derivative(self, state: Array, forces: Array, changes: Sequence[Change]) -> None:
        self._gap.spread(self._rate(changes[0].state), forces)

    def _rate(self, change: Array) -> Array:
        return np.einsum("nij,nj->ni", self._blocks, self._gap.motion(change))


class _Tether(Term):
    """Keeps the tangent regular while the body floats between its tools."""

    def __init__(self, dofs: Indices, stiffness: Array, cells: Indices) -> None:
        self._dofs, self._blocks = dofs, stiffness[:, None, None] * np.eye(dofs.shape[1])
        self.cells = cells

    def add_tangent(self, state: Array, matrix: PETSc.Mat) -> None:
        add_blocks(matrix, self._dofs, self._dofs, self._blocks)


class NearestGap(Term):
    """For the output: how far each node of the body is from the nearest tool."""

    def __init__(self, contacts: Sequence[Contact], site: Site) -> None:
        self._contacts, self._nodes = contacts, site.nodes

    def nodal_fields(self, state: Array) -> dict[str, Array]:
        dofs = self._nodes.by_cell.reshape(-1, self._nodes.by_cell.shape[2])
        position, gaps = self._nodes.position[dofs[:, 0], : dofs.shape[1]], np.zeros(len(state))
        found = [c.shape.gaps(position, state[dofs] - c.travel(state)) for c in self._contacts]
        gaps[dofs] = np.min([each.distance for each in found], axis=0)[:, None]
        return {"gap": gaps}


def contacts(site: Site) -> Iterator[Term]:
    if site.problem.tools:
        faces, interference = Faces(site.layout, site.problem.domain.exterior), InterferenceFit()
        surface = Surface(faces, site.layout, site.nodes)
        found = [Contact(tool, surface, interference, site) for tool in site.problem.tools]
        yield from (interference, *found, NearestGap(found, site))
