"""A mesh with its named boundaries, from both sides."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hyperbar.fem.results.frames import Grid
from hyperbar.report.drawing.scene import DISTINCT, Scene, add_key, best_camera
from hyperbar.report.drawing.surface import surface_of

_PLAIN = (230, 230, 230)


def draw_boundaries(path: Path, title: str, grid: Grid, boundaries: Mapping[str, NDArray]) -> None:
    from PIL import Image

    surface, names = surface_of(grid), list(boundaries)[: len(DISTINCT)]
    shades, marks = np.full(len(surface.triangles), len(DISTINCT)), []
    # Where boundaries overlap, the smaller one shows.
    for number in sorted(range(len(names)), key=lambda each: -len(boundaries[names[each]])):
        is_member = np.isin(surface.nodes, boundaries[names[number]])
        shades[covered := is_member[surface.triangles].all(axis=1)] = number
        is_bare = is_member.copy()  # on an edge or a point, with no triangle of its own
        is_bare[surface.triangles[covered]] = False
        lines = is_member[surface.lines].all(axis=1) & is_bare[surface.lines].any(axis=1)
        dots = np.flatnonzero(is_bare)[:, None].repeat(2, axis=1)
        marks.append((surface.points[np.vstack([surface.lines[lines], dots])], DISTINCT[number]))
    front = best_camera(surface, surface.points, np.ones(len(shades)))
    views = {"": front}
    if np.ptp(grid.points[:, 2]):
        views[", from the other side"] = front * [[-1], [1], [-1]]
    more = f": the first {len(names)} of {len(boundaries)} names" * (len(names) < len(boundaries))
    pictures = []
    for side, camera in views.items():
        scene = Scene(surface, surface.points, camera)
        scene.body(shades[:, None].repeat(3, axis=1), np.array([*DISTINCT, _PLAIN]))
        for ends, colour in marks:
            scene.lines(ends, colour, thickness=4)
        pictures.append(scene.captioned(f"{title}{side or more}"))
        add_key(pictures[-1], names)
    Image.fromarray(np.vstack([np.asarray(each) for each in pictures])).save(path, "png")
