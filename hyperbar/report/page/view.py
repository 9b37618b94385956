"""The 3D view of a report: the surface and its fields, packed small enough for a browser."""

import base64
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hyperbar.fem.results.frames import Frame, Grid
from hyperbar.report.drawing.scene import DISTINCT, best_camera, colour_scale
from hyperbar.report.drawing.surface import Skin, surface_of, unit
from hyperbar.report.page.markup import Html, data, joined, tag
from hyperbar.report.picture import LABELS, corner_values, drawable, label, mode_size, value_range

_MOST_POINTS = 40_000
"""Below 2¹⁶, so that a point's number takes two bytes."""
_MOST_NUMBERS = 2_500_000
_MOST_STEPS = 41
_NOT_SHOWN = ("von_mises", "pressure", "principal_", "cauchy", "nodal_cauchy", "lateral")
"""Beginnings of the names of tensors, and of cell means whose nodal values are there."""
_SECTORS = 36
_CONTROLS = (
    '<div id="controls"><label>Field <select id="field"></select></label>'
    '<label>Step <input id="step" type="range" min="0"></label>'
    '<label>Magnify <select id="magnify"><option>0<option selected>1<option>10<option>100'
    '<option>1000</select></label><label><input id="mesh" type="checkbox" checked> Mesh</label>'
    '</div><canvas id="view" width="960" height="600"></canvas>'
)


def view(
    grid: Grid,
    frames: Sequence[Frame],
    captions: Sequence[str],
    boundaries: Mapping[str, NDArray],
    tools: Callable[[int], NDArray] = lambda step: np.zeros((0, 2, 3)),
) -> Html:
    """The frames' arrays may be on disk. One of them is read at a time.

    `tools` gives straight lines to draw beside the body at each step.
    """
    is_ring, solid = grid.hypothesis == "axisymmetric", drawable(grid, frames[-1])[0]
    surface = surface_of(solid, _MOST_POINTS)
    if solid is not grid:  # a bar's nodes have become squares
        along = {name: grid.points[each, 0] for name, each in boundaries.items()}
        boundaries = {
            name: np.flatnonzero(np.isin(solid.points[:, 0], x)) for name, x in along.items()
        }
    shown = _Shown(surface, is_ring)
    names = {**dict.fromkeys(LABELS), **frames[-1].point_data, **frames[-1].cell_data}
    names = {name: None for name in names if not name.startswith(_NOT_SHOWN)}
    room = _MOST_NUMBERS // (len(shown.points) * (3 + len(names)) + tools(0).size)
    chosen = np.linspace(len(frames) - 1, 0, max(1, min(room, _MOST_STEPS, len(frames))))[::-1]
    steps, middle = [], (shown.points.min(axis=0) + shown.points.max(axis=0)) / 2
    for index in chosen.round().astype(int):
        frame = drawable(grid, frames[index])[1]
        moves = shown.vectors(frame.point_data["displacement"][:][surface.nodes])
        present = [name for name in names if name in frame.point_data | frame.cell_data]
        values = {name: shown.scalars(corner_values(surface, frame, name)) for name in present}
        fields = {label(name): _packed(each, *value_range(each)) for name, each in values.items()}
        if "buckling_shape" in present:
            mode = frame.point_data["buckling_shape"][:][surface.nodes]
            fields[label("buckling_shape")]["moves"] = _packed(
                shown.vectors(mode_size(surface) * mode)
            )
        steps.append({"caption": captions[index], "moves": _packed(moves), "fields": fields})
        if len(lines := tools(index)):
            steps[-1]["tools"] = _packed(lines - middle)
    points = surface.points + frame.point_data["displacement"][:][surface.nodes]
    camera = best_camera(surface, points, np.ones(len(surface.triangles)))
    if is_ring:
        camera = unit(np.array([[1, 0, -0.45], [-0.2025, 1.2025, -0.45], [0.45, 0.45, 1]]))
    content = {
        "points": _packed(shown.points - middle),
        **{name: _bytes(getattr(shown, name)) for name in ("triangles", "lines", "edges")},
        "boundaries": [
            {"name": name, "points": _bytes(shown.among(np.isin(surface.nodes, members)))}
            for name, members in boundaries.items()
        ],
        "steps": steps,
        "camera": camera,
        "scale": colour_scale(),
        "distinct": DISTINCT,
    }
    hints = ["Drag to turn, Shift-drag to move, Ctrl-scroll to zoom, double-click to reset."]
    hints += ["The surface is thinned out, which can lower its peaks."] * shown.is_thinned
    hints += [f"It has {len(steps)} of the {len(frames)} steps."] * (len(steps) < len(frames))
    return joined(
        [Html(_CONTROLS), tag("p", " ".join(hints), class_="hint"), data("body", content)]
    )


class _Shown:
    """The surface with neighbours joined if it has too many points; a ring with a quarter cut out.

    Each point is a group of the surface's points, turned about the y axis by an angle.
    """

    def __init__(self, surface: Skin, is_ring: bool) -> None:
        self._surface, sharp = surface, surface.sharp()
        copies = np.full(len(surface.points), 1 + is_ring)
        copies[surface.lines[sharp]] = 1 + _SECTORS * is_ring
        self._group, size = np.arange(len(copies)), np.ptp(surface.points, axis=0).max() / 1000
        while self._largest(copies).sum() > _MOST_POINTS:
            self._group, size = self._clusters(size), 1.25 * size
        self._source = np.arange(self._group.max() + 1)
        self.is_thinned = len(self._source) < len(copies)
        self.triangles = _distinct_corners(self._group[surface.triangles])
        self.lines = self._group[surface.lines][: 0 if self.is_thinned else None]
        self.edges = _distinct_corners(self._group[surface.lines[sharp]])
        self._angle = np.zeros(len(self._source))
        if is_ring:
            self._sweep()
        self.points = self.vectors(surface.points)

    def scalars(self, at_corners: NDArray) -> NDArray:
        groups = self._group[self._surface.triangles].ravel()
        return (np.bincount(groups, at_corners.ravel()) / np.bincount(groups))[self._source]

    def vectors(self, values: NDArray) -> NDArray:
        x, y, z = (self._mean(each)[self._source] for each in values.T)
        return np.stack([x * np.cos(self._angle), y, z - x * np.sin(self._angle)], axis=1)

    def among(self, chosen: NDArray) -> NDArray:
        return np.flatnonzero(self._largest(chosen)[self._source])

    def _mean(self, values: NDArray) -> NDArray:
        return np.bincount(self._group, values) / np.bincount(self._group)

    def _largest(self, values: NDArray) -> NDArray:
        largest = np.zeros(self._group.max() + 1, dtype=int)
        np.maximum.at(largest, self._group, values)
        return largest

    def _clusters(self, size: float) -> NDArray:
        """Points in one box that face the same way: the two sides of a sheet stay apart."""
        surface = self._surface
        normals = unit(surface.normals(surface.points)).repeat(3, axis=0)
        facing = unit(np.stack([np.bincount(surface.triangles.ravel(), n) for n in normals.T], 1))
        boxes = (surface.points - surface.points.min(axis=0)) // size
        keys = boxes @ [1, 2**10, 2**20] + (facing.round() + 1) @ [2**30, 2**32, 2**34]
        return np.unique(keys, return_inverse=True)[1]

    def _sweep(self) -> None:
        count, (rim, ends) = len(self._source), np.unique(self.edges, return_inverse=True)
        inner = 2 * count + np.arange((_SECTORS - 1) * len(rim)).reshape(-1, len(rim))
        layers = np.vstack([rim, inner, count + rim])
        angles = np.linspace(0, 1.5 * np.pi, _SECTORS + 1)
        self._source = np.concatenate([self._source, self._source, np.tile(rim, _SECTORS - 1)])
        self._angle = np.append(angles[[0, -1]].repeat(count), angles[1:-1].repeat(len(rim)))
        (a, b), (c, d) = (np.moveaxis(each[:, ends], 2, 0) for each in (layers[:-1], layers[1:]))
        swept = np.stack([a, c, b, b, c, d], axis=2).reshape(-1, 3)
        self.triangles = np.vstack([self.triangles, count + self.triangles[:, ::-1], swept])
        self.lines, self.edges = (
            np.vstack([each, count + each]) for each in (self.lines, self.edges)
        )


def _distinct_corners(rows: NDArray) -> NDArray:
    return rows[np.all(rows != np.roll(rows, 1, axis=1), axis=1)]


def _packed(values: NDArray, *ends: float) -> dict[str, Any]:
    low, high = ends or (float(values.min()), float(values.max()))
    shares = (values - low) / (high - low) if high > low else 0 * values
    return {"low": low, "high": high, "shares": _bytes((65535 * shares).round())}


def _bytes(numbers: NDArray) -> str:
    return base64.b64encode(numbers.astype("<u2").tobytes()).decode()
