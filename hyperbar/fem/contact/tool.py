"""A rigid tool as an obstacle."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hyperbar.errors import InputError
from hyperbar.fem.contact.guide import Pose, ToolGuide
from hyperbar.fem.contact.interference import InterferenceFit
from hyperbar.fem.contact.multipliers import MultiplierSpace
from hyperbar.fem.contact.operators import (
    block_diagonal,
    block_rows,
    by_component,
    rows_of,
)
from hyperbar.fem.contact.shapes import Gaps
from hyperbar.fem.contact.stretch import FacePoints, Stretch
from hyperbar.fem.contact.surface import unit
from hyperbar.fem.contact.touch import Rates
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.state import Memo
from hyperbar.solvers.policy import CONTACT

_MOST_ADVANCES = 60


class SurfacePoints:
    """Where tools meet the surface: its quadrature points, and then the nodes of its sharp edges.

    A mean over a face would let a sharp edge sink in, so each such node has a multiplier too.
    """

    def __init__(self, space: MultiplierSpace, is_free: NDArray[np.bool_]) -> None:
        """`is_free` is by node and component."""
        self.space, surface = space, space.surface
        element, (corner_faces, places) = surface.element, space.corners
        rule, weights = element.quadrature(9 if surface.dimension == 2 else 6)
        faces, points = surface.everywhere(rule)
        averaging = space.averaging(faces, points, np.tile(weights, len(surface.faces)))
        self.weights = sparse.block_diag([averaging, sparse.eye_array(len(places))], "csr")
        self.faces = np.append(faces, corner_faces)
        self.points = np.vstack([points, element.nodes[places]])
        self.interpolation = surface.interpolation(self.faces, element.values(self.points))
        self.interpolation.data[abs(self.interpolation.data) < 1e-10] = 0.0
        self.interpolation.eliminate_zeros()
        self.on_faces = FacePoints(surface, self.faces, self.points, len(faces))
        self.position = self.interpolation @ surface.position
        self.is_free = abs(self.interpolation) @ (is_free * 1.0) > 0
        self.is_free_node = is_free
        numbers, hats = space.numbers[corner_faces], element.hats(element.nodes[places]).round(9)
        self.to_vertices = rows_of(space.nodes[numbers], hats, len(surface.position))
        """From the sharp edges' nodes to the vertices beside them."""
        beside = rows_of(numbers, hats, space.count)
        self.stiffness, self.sizes = (
            np.append(v, beside @ v) for v in (space.stiffness, space.sizes)
        )
        self.compliance = np.repeat(
            [CONTACT.compliance, CONTACT.edge_compliance], [space.count, len(places)]
        )


class ToolObstacle:
    """Its points and multipliers are those of `SurfacePoints`, once for each wall of the tool."""

    def __init__(
        self, guide: ToolGuide, friction: float, on: SurfacePoints, fit: InterferenceFit
    ) -> None:
        self.guide, self.on, self.surface, self._fit = guide, on, on.space.surface, fit
        self.names, self.friction, self.has_friction = [guide.name], friction, friction > 0
        self.walls = guide.shape.walls()
        self.weights = sparse.block_diag([on.weights] * len(self.walls), "csr")
        self.interpolation = sparse.vstack([on.interpolation] * len(self.walls), "csr")
        self.reached = self.weights.T @ abs(self.interpolation)
        self.stiffness, self.sizes, self.compliance = (
            np.tile(each, len(self.walls)) for each in (on.stiffness, on.sizes, on.compliance)
        )
        self.own = self.surface.scalars(guide.scalars)
        self.overlap = 0.0
        rest = self.touch(np.zeros(self.surface.size), {})
        gaps = rest.weights.T @ rest.gap
        if (guide.shape.gaps(on.position, 0 * on.position).distance < 1e-4 * on.sizes.min()).all():
            raise InputError(
                f"tool '{guide.name}': the body is wholly inside it. A plane's normal points out "
                "of the tool, a profile has the body on its left, and a hollow needs inside = true."
            )
        inside = (rest.weights.T @ rest.yields() > 1e-3) & (gaps < -CONTACT.touching * self.sizes)
        self.overlap = 0.0 if guide.pushes else -gaps[inside].min(initial=0.0)

    def touch(self, values: Array, past: Memo) -> "ToolTouch":
        return ToolTouch(self, values, past)

    def memo(self, values: Array) -> Mapping[str, Array]:
        pose = self.guide.pose(values[self.own])
        turn = np.eye(len(pose.travel)) if pose.turn is None else pose.turn
        return {
            "displacement": self.surface.displacements(values),
            "travel": pose.travel,
            "turn": turn,
        }

    def gaps(self, position: Array, displacement: Array, pose: Pose) -> Gaps:
        """From each wall in turn, in the tool's own frame."""
        moved = pose.moved(position, displacement)
        found = [vars(wall.gaps(position, moved)).values() for wall in self.walls]
        gaps = Gaps(*map(np.concatenate, zip(*found, strict=True)))
        return replace(gaps, distance=gaps.distance + self._fit.clearance(self.overlap))

    def repeats(self, gap: Array) -> NDArray[np.bool_]:
        """Away from the corner between them, two walls may be the same."""
        gaps, within = gap.reshape(len(self.walls), -1), 1e-9 * self.on.sizes
        same = [(abs(gaps[:n] - each) < within).any(axis=0) for n, each in enumerate(gaps)]
        # A sharp edge of the body does touch two walls at once.
        return (np.array(same) & (np.arange(gaps.shape[1]) < self.on.space.count)).ravel()

    def reach(self, values: Array, change: Array, closed: NDArray[np.bool_]) -> float:
        """A gap cannot shrink faster than a node moves, so no stride passes through the tool."""
        surface, guide = self.surface, self.guide
        sizes = np.full(len(surface.position), np.inf)
        np.minimum.at(sizes, surface.faces, surface.sizes[:, None])
        ends = [
            (surface.displacements(v), guide.pose(v[self.own])) for v in (values, values + change)
        ]
        start, end = (pose.moved(surface.position, moved) for moved, pose in ends)
        speeds, share = np.linalg.norm(end - start, axis=1), 1.0
        deepest = np.minimum(CONTACT.deepest * sizes, guide.shape.thinnest / 4)
        clearance = self._fit.clearance(self.overlap)
        for wall, is_closed in zip(self.walls, np.split(closed, len(self.walls)), strict=True):
            is_held = np.zeros(len(sizes), dtype=bool)
            is_held[surface.faces[is_closed[self.on.space.numbers].any(axis=1)]] = True
            gaps = wall.gaps(surface.position, start)
            yields = guide.pushes | (
                abs(ends[0][1].turned(gaps.normal) * self.on.is_free_node) > 1e-3
            ).any(axis=1)
            floor = np.minimum(gaps.distance, -clearance) - deepest
            nodes = np.flatnonzero(~is_held & yields & (gaps.distance - floor < speeds))
            shares, room = np.zeros(len(nodes)), (gaps.distance - floor)[nodes]
            for _ in range(_MOST_ADVANCES):
                shares += room / speeds[nodes]
                nodes, shares = nodes[shares < share], shares[shares < share]
                if not len(nodes):
                    break
                moved = start[nodes] + shares[:, None] * (end - start)[nodes]
                room = wall.gaps(surface.position[nodes], moved).distance - floor[nodes]
                share = shares[room < 0.2 * deepest[nodes]].min(initial=share)
            else:
                share = shares.min(initial=share)
        return float(share)

    def lumping(self, gap: Array) -> sparse.csr_array:
        """The force on a sharp edge goes to the face that is nearest to the tool."""
        space, parts = self.on.space, []
        for gaps in np.split(gap, len(self.walls)):
            order = np.lexsort((gaps[: space.count], space.nodes))
            nodes, firsts = np.unique(space.nodes[order], return_index=True)
            shape = space.count, len(self.surface.position)
            nearest = sparse.csr_array((np.ones(len(nodes)), (order[firsts], nodes)), shape)
            parts += [sparse.eye_array(space.count), nearest @ self.on.to_vertices.T]
        return sparse.hstack(parts, "csr")

    def approach(self, values: Array) -> bool:
        """Move the tool along its force until it just touches; False if it never would."""
        moved, far = values.copy(), 1e3 * np.ptp(self.surface.position, axis=0).max()
        for _ in range(20 * _MOST_ADVANCES):
            touch = self.touch(moved, {})
            gaps, near = touch.weights.T @ touch.gap, CONTACT.touching * self.sizes
            if abs((gaps / near).min()) < 0.5:
                values[self.own] = moved[self.own]
                normals = (touch.weights.T @ touch.normal)[gaps < near]
                return bool(np.sum(normals @ self.guide.axes[0]) > 0)
            if abs(gaps.min()) > far:
                break
            moved[self.own[0]] += gaps.min()
        return False


class ToolTouch:
    def __init__(self, tool: ToolObstacle, values: Array, past: Memo) -> None:
        self._tool, self._values, on, count = tool, values, tool.on, len(tool.walls)
        self._pose = pose = tool.guide.pose(values[tool.own])
        moved = on.interpolation @ tool.surface.displacements(values)
        placed = tool.surface.position + tool.surface.displacements(values)
        self.stretch = Stretch(on.on_faces, placed, count)
        self._gaps = tool.gaps(on.position, moved, pose)
        self.weights, self.gap = tool.weights, self._gaps.distance
        self.normal = pose.turned(self._gaps.normal)
        before = on.interpolation @ past["displacement"] - past["travel"] if past else 0 * moved
        arms = on.position - pose.centre
        self._arms, self._carried = arms + moved - pose.travel, arms + before
        """From the tool's centre: to each point, and to where it would be if it had stuck."""
        slip = moved - pose.travel - before
        if pose.turn is not None:
            self._carried = pose.turned(self._carried @ past["turn"] if past else self._carried)
            slip = self._arms - self._carried
        self.slip = np.tile(slip, (count, 1))
        self.friction, self.senses = np.full(len(self.gap), tool.friction), np.ones(len(self.gap))
        self.labels = np.zeros(len(self.gap), dtype=np.intp)

    def spread(self, forces: Array) -> Array:
        tool, found = self._tool, np.zeros(len(self._values))
        found[: tool.surface.count] = (tool.interpolation.T @ forces).ravel()
        summed = forces.reshape(len(tool.walls), -1, forces.shape[1]).sum(axis=0)
        found[tool.own] = -np.einsum("pi,pij->j", summed, self._carrying(self._arms))
        return found

    def motion(self, change: Array) -> Array:
        tool = self._tool
        carried = np.tile(self._carrying(self._arms) @ change[tool.own], (len(tool.walls), 1))
        return tool.interpolation @ tool.surface.displacements(change) - carried

    def rates(self, points: NDArray[np.intp], forces: Array) -> Rates:
        tool, size, turn = self._tool, len(self._values), self._pose.turn
        own = np.broadcast_to(tool.own, (len(points), len(tool.own)))
        moving = by_component(tool.interpolation[points], forces.shape[1], size)
        places = points % len(self._arms)
        motion = moving - block_rows(own, self._carrying(self._arms[places]), size)
        if turn is None:
            return Rates(motion, block_diagonal(self._gaps.curvature[points]) @ motion, motion)
        normal = block_diagonal(turn @ self._gaps.curvature[points] @ turn.T) @ motion
        normal += block_rows(own[:, -1:], self._carrying(self.normal[points])[..., -1:], size)
        slip = moving - block_rows(own, self._carrying(self._carried[places]), size)
        return Rates(motion, normal, slip)

    def yields(self) -> Array:
        is_free = np.tile(self._tool.on.is_free, (len(self._tool.walls), 1))
        return abs(self.normal * is_free).max(axis=1) + self._tool.guide.pushes

    def faces_it(self) -> Array:
        """A sharp edge counts as facing anything."""
        tool, surface, on = self._tool, self._tool.surface, self._tool.on
        placed = surface.position + surface.displacements(self._values)
        middle = surface.element.nodes.mean(axis=0, keepdims=True)
        outward = unit(surface.areas(*surface.everywhere(middle), placed))[on.faces]
        cosines = -np.sum(self.normal.reshape(len(tool.walls), *outward.shape) * outward, axis=2)
        cosines[:, len(on.faces) - on.to_vertices.shape[0] :] = 1.0
        return cosines.ravel()

    def other_side(self) -> None:
        return None

    def _carrying(self, arms: Array) -> Array:
        """The motion of the tool at these arms, by point, component and unknown of the tool."""
        guide, dim = self._tool.guide, arms.shape[1]
        shifts = np.broadcast_to(guide.axes.T, (len(arms), dim, dim))
        if not len(guide.arc):
            return shifts
        swing = np.cross(guide.spin, np.pad(arms, ((0, 0), (0, 3 - dim))))[:, :dim, None]
        return np.concatenate([shifts, swing], axis=2)
