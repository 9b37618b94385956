"""The directions of fibres and material axes in a region, as a material's `fibres`."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.body import CELLS, NODES, Body
from hyperbar.mesh.contents import Numbers, Points


@dataclass(frozen=True)
class Frames:
    at: Callable[[Points, Numbers], Points]
    """From positions and the elements that they are in, to a row of directions for each."""
    by_element: bool = False
    """They depend on the element. Otherwise they are asked for at nodes, with no elements."""

    @classmethod
    def fixed(cls, directions: Any) -> "Frames":
        rows = np.array(directions, dtype=float)
        return cls(lambda x, _: np.broadcast_to(rows, (len(x), *rows.shape)))

    def within(self, axes: "Frames") -> "Frames":
        """These directions, whose components are along those `axes`."""
        return Frames(lambda *at: self.at(*at) @ axes.at(*at), self.by_element or axes.by_element)


def unit(vectors: Points) -> Points:
    """Zero stays zero, as on the axis of a cylindrical system."""
    lengths = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(lengths > 0, lengths, 1)


def frame(first: Points, in_plane: Points) -> Points:
    """Three axes as rows, from the first and a direction in the plane of the first two."""
    third = np.cross(first, in_plane)
    return unit(np.stack([first + 0 * third, np.cross(third, first), third], axis=-2))


def fibres_of(frames: Frames, body: Body, cells: Numbers, name: str) -> Any:
    found = unit(frames.at(body.centres_of(cells), cells))
    if not (np.isfinite(found).all() and found.any(axis=2).all()):
        raise InputError("a direction is missing or zero in some elements. Give one in each.")
    if np.ptp(found, axis=0).max() < 1e-9:
        return found[0].round(12).tolist()
    kind, members = CELLS, cells
    if not frames.by_element:
        kind, members = NODES, body.nodes_of(cells)
        found = unit(frames.at(body.points[members], members[:0]))
    names = [body.array(kind, f"{name} fibres", members, each) for each in found.swapaxes(0, 1)]
    return {"field": names}
