"""Places and counts, as the messages about a mesh give them."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

MESH_THE_VOLUME = "For a solid, mesh the volume; in Gmsh, use -3 and add a Physical Volume."
MESH_AS_ONE = (
    "mesh the parts as one, so that they share their faces (BooleanFragments in Gmsh, Merge in "
    "Abaqus)"
)


def middle(x: NDArray[np.float64]) -> str:
    """The mean of some points, without the round-off around zero."""
    mean = x.mean(axis=0)
    mean[np.abs(mean) <= 1e-10 * np.abs(x).max()] = 0
    return f"({', '.join(f'{value:.6g}' for value in mean)})"


def element(label: int, x: NDArray[np.float64], count: int = 1) -> str:
    """The first of `count` elements, with its nodes at `x`."""
    more = f" (and {count - 1:,} more)" if count > 1 else ""
    return f"element {label} near {middle(x)}{more}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Iterable[str], most: int = 8) -> str:
    names = list(names)
    return ", ".join(names[:most]) + ", ..." * (len(names) > most)
