"""The contact tools as lines, for pictures."""

import numpy as np

from hyperbar.fem.contact.shapes import Outline
from hyperbar.fem.spaces.layout import Array

_LINES_EACH_WAY = 13


def polylines(outline: Outline) -> list[Array]:
    if outline.triangles is None:
        return [outline.points]
    # The points are a grid, row by row, and the first triangle steps from one row to the next.
    grid = outline.points.reshape(-1, outline.triangles[0, 1], 3)
    lines = []
    for rows in (grid, grid.swapaxes(0, 1)):
        for place in np.linspace(0, len(rows) - 1, _LINES_EACH_WAY):
            below = min(int(place), len(rows) - 2)
            lines.append(rows[below] + (place - below) * (rows[below + 1] - rows[below]))
    return lines
