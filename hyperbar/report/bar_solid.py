"""The 1D bar drawn as a square prism that thins as it stretches."""

from collections.abc import Iterable, Iterator

import numpy as np

from hyperbar.fem.results.frames import Frame, Grid

_HALF_WIDTH = 0.125
"""Over the bar's length. The width is only for the picture; the bar has none."""
_CORNERS = np.array([[0, -1, -1], [0, 1, -1], [0, 1, 1], [0, -1, 1]])


def bar_as_solid(grid: Grid, frames: Iterable[Frame]) -> tuple[Grid, Iterator[Frame]]:
    ends = np.take_along_axis(
        grid.cells[:, :2], grid.points[grid.cells[:, :2], 0].argsort(), axis=1
    )
    nodes, sections = np.unique(ends, return_inverse=True)
    offsets = _HALF_WIDTH * np.ptp(grid.points[:, 0]) * _CORNERS
    points = (grid.points[nodes, None] + offsets).reshape(-1, 3)
    cells = (4 * sections[:, :, None] + np.arange(4)).reshape(-1, 8)

    def thinned(frame: Frame) -> Frame:
        lateral = np.zeros((len(nodes), 3))
        for end in sections.T:
            lateral[end] += frame.cell_data["lateral_stretches"]
        lateral /= np.bincount(sections.ravel())[:, None]
        moved = frame.point_data["displacement"][nodes, None] + (lateral[:, None] - 1) * offsets
        nodal = {name: each[nodes].repeat(4, axis=0) for name, each in frame.point_data.items()}
        return Frame(frame.time, nodal | {"displacement": moved.reshape(-1, 3)}, frame.cell_data)

    return Grid(points, cells, "hexahedron"), map(thinned, frames)
