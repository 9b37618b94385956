"""The motion of a rigid tool: a translation that is prescribed or driven by a force, and a turn."""

from dataclasses import dataclass, replace

import numpy as np
import scipy  # it loads `spatial` on first use, which most small cases never make

from hyperbar.fem.contact.shapes import Outline, polylines
from hyperbar.fem.problem import Tool
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.state import Origins
from hyperbar.fem.terms.base import Balance, Site
from hyperbar.fem.terms.guided import Guided
from hyperbar.solvers.policy import CONTACT


@dataclass(frozen=True)
class Pose:
    centre: Array
    """Where the tool's centre was at rest."""
    travel: Array
    turn: Array | None
    """A rotation matrix."""

    def moved(self, position: Array, displacement: Array) -> Array:
        """The displacement of points as the tool sees it."""
        moved = displacement - self.travel
        if self.turn is None:
            return moved
        arms = position - self.centre
        return (arms + moved) @ self.turn - arms

    def turned(self, vectors: Array) -> Array:
        return vectors if self.turn is None else vectors @ self.turn.T

    def placed(self, points: Array) -> Array:
        """Where these points of the tool now are."""
        return self.turned(points - self.centre) + self.centre + self.travel


class ToolGuide(Guided):
    """Its angle is an unknown too, stored as the length of an arc, and always prescribed."""

    def __init__(self, tool: Tool, site: Site) -> None:
        layout, force, dim = site.layout, np.array(tool.force, dtype=float), site.layout.dimension
        axes, free = np.eye(dim), np.zeros(dim, dtype=bool)
        if force.any():
            axes = np.linalg.svd(force[None])[2]
            axes[0], free[0] = force / np.linalg.norm(force), True
        super().__init__(tool.name, axes, free, np.array(tool.displacement), force, layout)
        self._stays, self._counts_from = self.pushes and not tool.is_steered, tool.counts_from
        self.shape, self._bounds = tool.shape, site.problem.domain.bounds
        self.centre, self._radius = np.array(tool.centre), layout.cell_size
        self.spin, self._angle, self._first_angle = np.zeros(3), 0.0, 0.0
        """The rotation vector for a unit of the unknown."""
        self.arc = self.translation[:0]
        if tool.rotation is not None:
            self.spin = np.divide(tool.rotation.axis, np.linalg.norm(tool.rotation.axis))
            self.spin /= self._radius
            self._angle = np.radians(tool.rotation.degrees)
            self.arc = layout.add_scalars(f"{tool.name}: arc", 1)
            self.drives |= bool(self._angle)
        self.scalars, self.held = (np.append(each, self.arc) for each in (self.scalars, self.held))

    def pose(self, own: Array) -> Pose:
        """From the values of its `scalars`."""
        dim, turn = len(self.axes), None
        if len(self.arc):
            turn = scipy.spatial.transform.Rotation.from_rotvec(own[dim] * self.spin).as_matrix()[
                :dim, :dim
            ]
        return Pose(self.centre, own[:dim] @ self.axes, turn)

    def least_increments(self, change: float, fade: float) -> float:
        """Moved by more than its radius, a tool may be found on the wrong side of the body."""
        back = (self._first_travel - self._origin) * (not self._stays)
        travel = np.linalg.norm(change * self.shift - fade * back)
        most = CONTACT.most_increments * max(abs(change), fade)
        turn = abs(change * self._angle - fade * self._first_angle)
        return max(min(2 * travel / self.shape.breadth, most), turn / CONTACT.largest_turn)

    def held_values(self) -> Array:
        angle = self.factor * self._angle + self.remaining * self._first_angle
        return np.append(super().held_values(), [angle * self._radius] * len(self.arc))

    def hand_on(self, at: Balance, is_released: bool) -> dict[str, Array]:
        centre = np.pad(self.centre + self.travel(at.state), (0, 3))[:3]
        own = {"angle": np.array([at.state[self.arc].sum() / self._radius]), "centre": centre}
        return super().hand_on(at, is_released) | own

    def start_from(self, origins: Origins) -> None:
        super().start_from(origins)
        (self._first_angle,) = origins.value(self.name, "angle", 1)

    def readings(self, at: Balance) -> dict[str, Array]:
        turned = {"rotations": np.degrees(at.state[self.arc].sum() * self.spin)}
        return {"reactions": self.applied} | (turned if len(self.arc) else {})

    def lines(self, state: Array) -> list[list[list[float]]]:
        pose, padding = self.pose(state[self.scalars]), ((0, 0), (0, 3 - len(self.axes)))
        at_rest = (line + pose.moved(line, 0 * line) for line in polylines(self.outline(state)))
        return [np.pad(line, padding).tolist() for line in at_rest]

    def outline(self, state: Array) -> Outline:
        """The part of the tool that is near the body, where it now stands."""
        (lower, upper), pose = self._bounds, self.pose(state[self.scalars])
        middle = (lower + upper)[None] / 2
        middle = (middle + pose.moved(middle, 0 * middle))[0]
        found = self.shape.outline(middle, float(np.linalg.norm(upper - lower)))
        return replace(found, points=pose.placed(found.points))
