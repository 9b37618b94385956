"""A rigid tool as an obstacle."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hyperbar.errors import InputError
from hyperbar.fem.contact.guide import Pose, ToolGuide
from hyperbar.fem.contact.interference import InterferenceFit
from hyperbar.fem.contact.mortar import Mortar, Points, ToolSide
from hyperbar.fem.contact.multipliers import MultiplierSpace
from hyperbar.fem.contact.shapes import Gaps
from hyperbar.fem.contact.surface import rows_of, unit
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.state import Memo
from hyperbar.solvers.policy import CONTACT

_MOST_ADVANCES = 60


class SurfacePoints:
    """Where tools meet the surface: its quadrature points, and then the nodes of its sharp edges.

    A mean over a face would let a sharp edge sink in, so each such node has a multiplier too.
    """

    def __init__(
        self, space: MultiplierSpace, is_free: NDArray[np.bool_], mirrors: NDArray[np.bool_]
    ) -> None:
        """`is_free` is by node and component. The faces `mirrors` slide on their supports."""
        self.space, surface = space, space.surface
        element, (corner_faces, places) = surface.element, space.corners(mirrors)
        rule, weights = element.quadrature(9 if surface.dimension == 2 else 6)
        faces, points = surface.everywhere(rule)
        averaging = space.averaging(faces, points, np.tile(weights, len(surface.faces)))
        own = np.zeros((len(places), element.vertex_count), dtype=np.intp)
        self.numbers = np.vstack([space.numbers[faces], own + space.count + np.c_[: len(own)]])
        self.weights = np.vstack([averaging, own + np.eye(1, own.shape[1])])
        self.faces = np.append(faces, corner_faces)
        self.points = np.vstack([points, element.nodes[places]])
        self.has_area = (np.arange(len(self.faces)) < len(faces)) * min(element.dimension, 1)
        self.interpolation = surface.interpolation(self.faces, element.values(self.points))
        self.position = self.interpolation @ surface.position
        self.is_free = (abs(self.interpolation) > 1e-10) @ is_free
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
        self,
        guide: ToolGuide,
        friction: float,
        on: SurfacePoints,
        fit: InterferenceFit,
        touched: NDArray[np.bool_],
    ) -> None:
        """It passes through the faces that are not `touched`."""
        self.guide, self.on, self.surface, self._fit = guide, on, on.space.surface, fit
        self.names, self.frictions = [guide.name], np.array([friction], dtype=float)
        self.has_friction = friction > 0
        self.walls = guide.shape.walls()
        count, self.touched = len(self.walls), touched
        self._is_touched_node = np.zeros(len(self.surface.position), dtype=bool)
        self._is_touched_node[self.surface.faces[touched]] = True
        # The node of a sharp edge is listed under just one of its faces.
        is_touched = np.where(
            on.has_area, touched[on.faces], abs(on.interpolation) @ self._is_touched_node > 0.5
        )
        may_press = (on.is_free | guide.pushes) & is_touched[:, None]
        faces, points, weights, has_area, is_free = (
            np.concatenate([each] * count)
            for each in (on.faces, on.points, on.weights, on.has_area, may_press)
        )
        numbers = np.concatenate([on.numbers + wall * len(on.sizes) for wall in range(count)])
        labels = np.zeros_like(faces)
        self._points = Points(faces, points, numbers, weights, has_area, is_free * 1.0, labels)
        self.stiffness, self.sizes, self.compliance = (
            np.tile(each, len(self.walls)) for each in (on.stiffness, on.sizes, on.compliance)
        )
        self.own = self.surface.scalars(guide.scalars)
        self.overlap = 0.0
        rest = self.touch(np.zeros(self.surface.size), {})
        distance = guide.shape.gaps(on.position, 0 * on.position).distance
        if touched.any() and (distance < 1e-4 * on.sizes.min()).all():
            raise InputError(
                f"tool '{guide.name}': the body is wholly inside it. A plane's normal points out "
                "of the tool, a profile has the body on its left, and a hollow needs inside = true."
            )
        inside = (rest.freedom > 1e-3) & (rest.least < -CONTACT.touching * self.sizes)
        self.overlap = 0.0 if guide.pushes else -rest.least[inside].min(initial=0.0)
        self.is_prestressing = bool(self.overlap)

    def touch(self, values: Array, past: Memo) -> Mortar:
        on, pose = self.on, self.guide.pose(values[self.own])
        moved = on.interpolation @ self.surface.displacements(values)
        gaps = self.gaps(on.position, moved, pose)
        before = on.interpolation @ past["displacement"] - past["travel"] if past else 0 * moved
        slip, curvature = moved - pose.travel - before, gaps.curvature
        if pose.turn is not None:
            arms = on.position - pose.centre + before
            slip += arms - pose.turned(arms @ past["turn"] if past else arms)
            curvature = pose.turn @ curvature @ pose.turn.T
        centre = np.append(pose.centre + pose.travel, [0, 0])[:3]
        motion = np.concatenate([centre, self.guide.spin, self.guide.axes.ravel()])
        parts = (
            gaps.distance,
            pose.turned(gaps.normal),
            np.tile(slip, (len(self.walls), 1)),
            curvature,
        )
        side = ToolSide(*map(np.ascontiguousarray, (*parts, motion)))
        return Mortar(self.surface, values, self._points, side, self.sizes, self.frictions)

    def motion(self, at: Mortar, values: Array, change: Array) -> Array:
        on, guide, dim = self.on, self.guide, self.surface.dimension
        found = (
            on.interpolation @ self.surface.displacements(change)
            - change[self.own[:dim]] @ guide.axes
        )
        if arc := change[self.own[dim:]].sum():
            arms = on.position + on.interpolation @ self.surface.displacements(values)
            arms -= guide.centre + values[self.own[:dim]] @ guide.axes
            found -= np.cross(arc * guide.spin, np.pad(arms, ((0, 0), (0, 3 - dim))))[:, :dim]
        return np.tile(found, (len(self.walls), 1))

    def facing(self, at: Mortar, values: Array) -> Array:
        """A sharp edge counts as facing anything."""
        surface = self.surface
        middles = surface.everywhere(surface.element.nodes.mean(axis=0, keepdims=True))
        outward = unit(surface.areas(*middles, surface.position + surface.displacements(values)))
        return np.where(at.on.has_area, -np.sum(at.normal * outward[at.on.faces], axis=1), 1.0)

    def senses(self, at: Mortar) -> Array:
        return np.ones(len(at.gap))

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

    def repeats(self, gap: Array) -> NDArray[np.bool_] | bool:
        """Away from the corner between them, two walls may be the same."""
        if len(self.walls) == 1:
            return False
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
            yields &= self._is_touched_node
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
            gaps, near = (
                np.where(touch.freedom > 0, touch.least, np.inf),
                CONTACT.touching * self.sizes,
            )
            if abs((gaps / near).min()) < 0.5:
                values[self.own] = moved[self.own]
                normals = touch.normals[gaps < near]
                return bool(np.sum(normals @ self.guide.axes[0]) > 0)
            if abs(gaps.min()) > far:
                break
            moved[self.own[0]] += gaps.min()
        return False
