"""The quadrature points at which the surface may touch an obstacle, and the integrals over them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from hyperbar.fem.compiling.kernel import struct
from hyperbar.fem.contact.surface import Surface, rows_of
from hyperbar.fem.spaces.layout import Array, Indices
from hyperbar.solvers.policy import CONTACT

type Numbers = NDArray[np.intp]


@dataclass(frozen=True)
class ToolSide:
    """By point, and in the body's frame."""

    gap: Array
    normal: Array
    slip: Array
    curvature: Array
    motion: Array
    """Where its centre is and its spin for a unit of arc, both in 3D, and then its axes."""


@dataclass(frozen=True)
class BodySide:
    faces: Numbers
    points: Array
    increment: Array
    """Of each node, since the last commit."""
    clearance: float


@dataclass(frozen=True)
class Points:
    faces: Numbers
    points: Array
    """Their coordinates on the faces."""
    numbers: Numbers
    """The multiplier of each vertex of the face."""
    weights: Array
    """Each one's hat times the point's area, over the multiplier's own."""
    has_area: Numbers
    is_free: Array
    """By component: 1 if no support holds both sides."""
    labels: Numbers
    """Which of the obstacle's names each counts for."""


class Mortar:
    """At one state. `gap`, `normal` and `slip` run over the points; the normal is out of the
    obstacle, and the slip is the motion past it since the last commit."""

    def __init__(
        self,
        surface: Surface,
        values: Array,
        on: Points,
        other: ToolSide | BodySide,
        sizes: Array,
        frictions: Array,
    ) -> None:
        self.on, self.other, self._surface, self._frictions = (
            on,
            other,
            surface,
            frictions[on.labels],
        )
        self._softness, count, dim = CONTACT.softness * sizes, len(on.faces), surface.dimension
        self._moved, ratio = surface.displacements(values), np.empty(count)
        if isinstance(other, ToolSide):
            self.gap, self.normal, self.slip, weights = (
                other.gap,
                other.normal,
                other.slip,
                on.weights,
            )
            far, last, clearance = (0, 0, 0), (other.curvature, other.motion), 0.0
        else:
            self.gap, (self.normal, self.slip) = np.empty(count), np.empty((2, count, dim))
            far, last = (other.increment, other.faces, other.points), (0, 0)  # type: ignore[assignment]
            weights, clearance = on.weights.copy(), other.clearance
        flags = count, surface.layout.hypothesis.has_hoop, isinstance(other, ToolSide)
        shape = surface.faces, surface.element.coefficients, surface.position, self._moved, far[0]
        places = (
            on.faces,
            far[1],
            on.numbers,
            on.has_area,
            on.points,
            far[2],
            self._frictions,
            on.is_free,
        )
        self._arrays = weights, self.gap, self.normal, self.slip, ratio
        self._handle = struct(*flags, *shape, *places, *self._arrays, *last, len(self._moved))
        surface.kernel("locate", self._handle, np.array(CONTACT.grazing), np.array([clearance]))
        means, self._gathered = np.zeros((len(sizes), 5 + 2 * dim)), np.zeros(weights.shape)
        surface.kernel("average", self._handle, len(sizes), self._softness, means, self._gathered)
        self.facing, self.cover, self.least, self.friction, self.freedom = means.T[:5]
        """By multiplier: the area that faces the obstacle, at rest and deformed, over all of its
        own at rest; the soft minimum of its gap; and two sums with the `weights`."""
        self.normals, self.slips = means[:, 5 : 5 + dim], means[:, 5 + dim :]

    @cached_property
    def weights(self) -> sparse.csr_array:
        """By point and multiplier: how its traction is spread. A column adds up to its `cover`."""
        return rows_of(self.on.numbers, self._gathered, len(self.cover))

    def spread(self, loads: Array) -> Array:
        """From the normal force and the force of friction of each multiplier, to those on each
        node; and then on a tool's translation and its arc, as on two further nodes."""
        forces = np.zeros((len(self._moved) + 2, self._surface.dimension))
        self._surface.kernel("spread", self._handle, self._softness, self._gathered, loads, forces)
        return forces

    def tangent(
        self, loads: Array, acting: Array, slopes: Array | None, bedding: float, dofs: Indices
    ) -> tuple[Array, Indices, Indices]:
        """Entries, rows and columns; see mortar.c. `dofs` has the unknowns of each node of
        `spread`, and then of z and of t for each multiplier, with −1 for none."""
        dim, first = self._surface.dimension, len(self._moved) + 2
        given = self._handle, self._softness, self._gathered, loads, acting
        room = (
            1
            << int(self.on.numbers.shape[1] ** 4 * 16 * np.count_nonzero(acting) + 64).bit_length()
        )
        while True:
            keys, blocks = np.empty(room // 2, dtype=np.intp), np.zeros((room // 2, dim, dim))
            slots = np.zeros(room, dtype=np.intp)
            table = struct(room, len(dofs), 0, slots, keys, blocks)
            more = 0 if slopes is None else slopes, np.array([bedding]), first, table
            self._surface.kernel("tangent", *given, *more)
            if 2 * (found := table[2]) < room:
                break
            room *= 4
        ends = np.divmod(keys[:found], len(dofs))
        rows, columns = np.broadcast_arrays(dofs[ends[0], :, None], dofs[ends[1], None])
        kept = (rows >= 0) & (columns >= 0)
        return blocks[:found][kept], rows[kept], columns[kept]
