"""Frictionless contact of the surface's nodes with a rigid tool: ½ Σ k ⟨−g⟩², with g the gap.

k is so large that this is a constraint in all but name, and x alone holds the state. To solve it,
an iteration takes the term's guess of the touching nodes in place of the signs of their gaps.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from hyperbar.errors import InputError
from hyperbar.fem.problem import Tool
from hyperbar.fem.shapes import Gaps, Outline
from hyperbar.fem.spaces.faces import Faces
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.spaces.surface import Surface
from hyperbar.fem.terms.base import Change, Term
from hyperbar.fem.terms.guided import Guided
from hyperbar.fem.terms.links import add_blocks, constraint_stiffness
from hyperbar.fem.terms.site import Site
from hyperbar.fem.terms.supports import supports

SEATING = ""
"""The name of a factor that withdraws overlapping tools as it falls from 0 to −1."""

_TOUCHING = 1e-4
"""A gap, as a share of a cell."""
_DEEPEST = 0.5
"""How far into the tool one iteration may take a node, as a share of a cell."""
_FORESIGHT = 2.0
"""A node is taken on if it would meet the tool within this many times the step that was taken."""
_TETHER = 1e-14
"""Over the contact's stiffness. Only the tangent has it, so it moves no answer."""
_FACING = -0.2
"""The cosine between the normals of the body and the tool below which they face each other."""
_NOTICEABLE = 0.05
_MOST_ADVANCES = 60
_MOST_LOAD_STEPS = 10


class Seating(Term):
    name = SEATING


class Contact(Guided):
    def __init__(self, tool: Tool, surface: Surface, seating: Seating, site: Site) -> None:
        layout, force = site.layout, np.array(tool.force, dtype=float)
        axes, free = np.eye(layout.dimension), np.zeros(layout.dimension, dtype=bool)
        if force.any():
            axes = np.linalg.svd(force[None])[2]
            axes[0], free[0] = force / np.linalg.norm(force), True
        super().__init__(tool.name, axes, free, np.array(tool.displacement), force, layout)
        self.shape, self.cells, self._surface = tool.shape, surface.faces.cells, surface
        self._seating, self._comm, self._bounds = seating, layout.comm, site.problem.domain.bounds
        self._stiffness = surface.total(constraint_stiffness(site, surface.faces))
        self._movable = ~np.isin(surface.dofs, np.concatenate([s.held for s in supports(site)]))
        own = np.broadcast_to(self.translation, surface.dofs.shape)
        self._dofs = np.hstack([surface.dofs, own])
        self._relative = np.hstack([np.eye(len(axes)), -axes.T])
        """Takes a node's unknowns and the tool's to the motion of the node past the tool."""
        self._deepest = np.minimum(_DEEPEST * surface.sizes, self.shape.thinnest / 4)
        self._tether = (
            _TETHER * self._stiffness * surface.sizes / np.ptp(self._bounds, axis=0).max()
        )
        if travel := float(np.linalg.norm(self.shift)):
            # Moved by more than its radius, a tool may be found on the wrong side of the body.
            self.largest_increment = max(self.shape.breadth / 2 / travel, 1 / _MOST_LOAD_STEPS)
        self.holds_body = False
        """The supports alone would let the body drift."""
        self.is_guessing, self.overlap = False, 0.0
        rest = np.zeros(layout.size)
        gaps = self._gaps(rest)
        if not self._comm.allreduce(int(np.sum(gaps.distance > self._near))):
            raise InputError(
                f"tool '{self.name}': the body is wholly inside it. A plane's normal points out of "
                "the tool, a profile has the body on its left, and a hollow needs inside = true."
            )
        if not self.pushes:
            depths = -gaps.distance[self._can_yield(gaps) & (gaps.distance < -self._near)]
            self.overlap = self._comm.allreduce(float(depths.max(initial=0.0)), MPI.MAX)
        elif not self._approach(rest):
            raise InputError(
                f"tool '{self.name}': its force never brings it to the body. Check the sign of "
                "the force, and where the tool stands."
            )
        self.begin(rest)

    def begin(self, state: Array, is_loaded: bool = False) -> None:
        """Guess from the state alone. A tool under a force is first brought up to the body."""
        gaps = self._gaps(state)
        least = self._comm.allreduce(
            float(np.min(gaps.distance / self._near, initial=2.0)), MPI.MIN
        )
        if self.pushes and (least < -100 or (least > 1 and is_loaded)):
            self._approach(state)
            gaps = self._gaps(state)
        self.active = (gaps.distance <= self._near) & self._can_yield(gaps)
        is_settled = gaps.distance > -self._near / 100
        self._loads = np.maximum(-self._stiffness * gaps.distance, 0.0) * self.active * is_settled

    def reach(self, state: Array, change: Array) -> float:
        """The share of a step that takes no free node of this rank deep into the tool."""
        start, motion = self._motion(state), self._motion(change)
        free = ~self.active & self._can_yield(self._gaps(state))
        floor = np.minimum(self._gaps(state).distance, 0.0) - self._deepest
        return float(self._shares(start, motion, floor)[free].min(initial=1.0))

    def update(self, state: Array, change: Array, share: float) -> None:
        gaps, motion = self._gaps(state), self._motion(change)
        loads = -self._stiffness * (gaps.distance + np.sum(gaps.normal * motion, axis=1))
        after = self._gaps(state + share * change)
        ahead = self._gaps(state + min(1.0, _FORESIGHT * share) * change)
        pressed = self.active & (loads > 0)
        self._loads = np.where(pressed, (1 - share) * self._loads + share * loads, 0.0)
        meets = ~self.active & (np.minimum(after.distance, ahead.distance) < 0)
        meets &= self._can_yield(after)
        # A face that is turned away is as a rule pushed clear by the faces in front of it.
        facing = meets & (np.sum(self._surface.normals(state) * after.normal, axis=1) < _FACING)
        changes = self._comm.allreduce(int(np.sum((pressed | facing) != self.active)))
        self.active = pressed | (facing if changes or share < 0.5 else meets)

    def add_forces(self, state: Array, forces: Array) -> None:
        super().add_forces(state, forces)
        gaps, stiffness, _ = self._acting(state)
        self._spread((stiffness * gaps.distance)[:, None] * gaps.normal, forces)

    def add_tangent(self, state: Array, matrix: PETSc.Mat) -> None:
        blocks = self._blocks(state)
        # A zero block keeps the matrix's pattern the same whichever nodes touch.
        blocks = self._relative.T @ blocks @ self._relative
        dim = len(self.axes)
        tethered = [self.holds_body] * dim + [self.pushes] * dim
        blocks += self._tether[:, None, None] * np.diag(tethered)
        add_blocks(matrix, self._dofs, self._dofs, blocks)

    def add_derivative(self, state: Array, forces: Array, changes: Sequence[Change]) -> None:
        motions = [self._motion(each.state) for each in changes]
        if len(motions) == 1:
            self._spread(np.einsum("nij,nj->ni", self._blocks(state), motions[0]), forces)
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
        self._spread((stiffness + loads * bend)[:, None] * mixed, forces)

    def nodal_fields(self, state: Array) -> dict[str, Array]:
        gaps, _, loads = self._acting(state)
        is_close = gaps.distance <= 10 * self._near
        faces, pressures = self._surface.faces.deformed(state), np.zeros(len(state))
        middles = faces.position.mean(axis=1) - self.travel(state)
        cosines = np.sum(
            faces.normal.mean(axis=1) * self.shape.gaps(middles, 0 * middles).normal, 1
        )
        spread = self._surface.pressures(state, loads, cosines < _FACING)
        pressures[self._surface.dofs] = (spread * is_close)[:, None]
        return {"contact_pressure": pressures}

    def warnings(self, state: Array) -> list[str]:
        faces, travel = self._surface.faces, self.travel(state)
        between = faces.deformed(state, degree=13).position
        points = np.concatenate(
            [
                between.reshape(-1, len(travel)) - travel,
                self._surface.position + self._motion(state),
            ]
        )
        sizes = np.concatenate([np.repeat(faces.sizes, between.shape[1]), self._surface.sizes])
        shares = -self.shape.gaps(points, 0 * points).distance / sizes
        depth = self._comm.allreduce(float(shares.max(initial=-np.inf)), MPI.MAX)
        cell, rest = self._surface.sizes, 0 * self._surface.position
        passed = self._shares(rest, rest - travel, cell / 2) < 1
        if self._comm.allreduce(int(np.sum(passed & (cell > self.shape.breadth)))):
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

    def outline(self, state: Array) -> Outline:
        """The part of the tool that is near the body, where it now stands."""
        (lower, upper), travel = self._bounds, self.travel(state)
        found = self.shape.outline(
            (lower + upper) / 2 - travel, float(np.linalg.norm(upper - lower))
        )
        return Outline(found.points + travel, found.triangles)

    @property
    def _near(self) -> Array:
        return _TOUCHING * self._surface.sizes

    def _motion(self, state: Array) -> Array:
        return state[self._dofs] @ self._relative.T

    def _gaps(self, state: Array) -> Gaps:
        return self._gaps_after(self._motion(state))

    def _gaps_after(self, motion: Array) -> Gaps:
        gaps = self.shape.gaps(self._surface.position, motion)
        withdrawn = self.overlap * max(0.0, -self._seating.factor)
        return Gaps(gaps.distance + withdrawn, gaps.normal, gaps.curvature)

    def _can_yield(self, gaps: Gaps) -> np.ndarray:
        """A support that holds a node along the tool's normal has the last word."""
        return self.pushes | (np.linalg.norm(gaps.normal * self._movable, axis=1) > 1e-3)

    def _acting(self, state: Array) -> tuple[Gaps, Array, Array]:
        """The gaps, and each node's stiffness and force."""
        gaps = self._gaps(state)
        if self.is_guessing:
            return gaps, self._stiffness * self.active, self._loads
        stiffness = self._stiffness * ((gaps.distance < 0) & self._can_yield(gaps))
        return gaps, stiffness, -stiffness * gaps.distance

    def _blocks(self, state: Array) -> Array:
        gaps, stiffness, loads = self._acting(state)
        along = gaps.normal[:, :, None] * gaps.normal[:, None]
        return stiffness[:, None, None] * along - loads[:, None, None] * gaps.curvature

    def _spread(self, nodal: Array, forces: Array) -> None:
        forces += np.bincount(self._dofs.ravel(), (nodal @ self._relative).ravel(), len(forces))

    def _shares(self, start: Array, motion: Array, floor: Array) -> Array:
        """How far each node can go before its gap is about `floor`. A gap cannot shrink faster
        than the node moves, so no stride passes through the tool."""
        shares, speed = np.zeros(len(start)), np.maximum(np.linalg.norm(motion, axis=1), 1e-100)
        for _ in range(_MOST_ADVANCES):
            room = self._gaps_after(start + shares[:, None] * motion).distance - floor
            goes_on = (shares < 1) & (room > 0.2 * self._deepest)
            if not goes_on.any():
                break
            shares = np.minimum(1.0, shares + goes_on * room / speed)
        return shares

    def _approach(self, state: Array) -> bool:
        """Move the tool along its force until it just touches. False if it never would."""
        moved = state.copy()
        for _ in range(20 * _MOST_ADVANCES):
            gaps = self._gaps(moved)
            least = self._comm.allreduce(float(gaps.distance.min(initial=np.inf)), MPI.MIN)
            if self._comm.allreduce(int(np.sum(gaps.distance < -self._near / 2))) == 0:
                touching = gaps.distance < self._near / 2
                if self._comm.allreduce(int(touching.sum())):
                    state[self.translation] = moved[self.translation]
                    return self._comm.allreduce(np.sum(gaps.normal[touching] @ self.axes[0])) > 0
            if abs(least) > 1e3 * np.ptp(self._bounds, axis=0).max():
                break
            moved[self.translation[0]] += least
        return False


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
        faces, seating = Faces(site.layout, site.problem.domain.exterior), Seating()
        surface = Surface(faces, site.layout, site.nodes)
        found = [Contact(tool, surface, seating, site) for tool in site.problem.tools]
        yield from (seating, *found, NearestGap(found, site))
