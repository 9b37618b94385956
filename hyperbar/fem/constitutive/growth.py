"""Growth: a stress-free stretch Fg, with the energy det Fg W(F Fg⁻¹)."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import ufl
from ufl.core.expr import Expr

from hyperbar.errors import InputError
from hyperbar.fem.problem import Growth
from hyperbar.fem.spaces.directions import unit_directions
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.spaces.points import QuadraturePoints
from hyperbar.mesh import Domain

AXES = "growth axes"
_NAMES = ("growth 1", "growth 2", "growth 3")
_PARALLEL = 1e-3
"""The sine below which two directions span no plane that rounded input could tell."""


def growth_numbers(growth: Growth, factor: float) -> dict[str, float]:
    return dict(zip(_NAMES, growth.at(factor), strict=True))


@dataclass(frozen=True)
class Grown:
    """The growth at a point, in UFL. The defaults are those of none."""

    stretch: Expr | None = None
    inverse: Expr | None = None
    volume: Expr | int = 1
    aspect: Expr | int = 1
    """The stretch along y over that along z."""

    @classmethod
    def of(cls, numbers: Mapping[str, Expr], data: Mapping[str, Expr]) -> "Grown":
        if _NAMES[0] not in numbers:
            return cls()
        stretches, axes = [numbers[name] for name in _NAMES], data.get(AXES, ufl.Identity(3))
        stretch, inverse = (
            axes.T * ufl.diag(ufl.as_vector([each**power for each in stretches])) * axes
            for power in (1, -1)
        )
        return cls(stretch, inverse, cls.volume_of(numbers), stretch[1, 1] / stretch[2, 2])

    @staticmethod
    def volume_of(numbers: Mapping[str, Expr]) -> Expr:
        return math.prod(numbers.get(name, 1) for name in _NAMES)

    def elastic(self, F: Expr) -> Expr:
        return F if self.inverse is None else F * self.inverse

    def turned(self, fibre: Expr) -> Expr:
        """A fibre is a line of the material, so it turns as that grows."""
        if self.stretch is None:
            return fibre
        grown = self.stretch * fibre
        return grown / ufl.sqrt(ufl.dot(grown, grown))


def growth_axes(growth: Growth, points: QuadraturePoints, domain: Domain) -> Array:
    """Three perpendicular unit vectors, by cell, point, axis and component. Collective."""
    assert growth.axes is not None
    given = unit_directions(growth.axes, points, domain)
    first = given[:, :, 0]
    if given.shape[2] > 1:
        second = given[:, :, 1]
    elif growth.stretches[1] == growth.stretches[2]:
        second = np.eye(3)[abs(first).argmin(axis=2)]
    else:
        raise InputError(
            "growth differs between the second and third axis, so it needs a second direction. "
            "Give two, as in fibres = [[1, 0, 0], [0, 1, 0]]."
        )
    third = np.cross(first, second)
    if points.layout.comm.allreduce(int(np.sum(np.linalg.norm(third, axis=2) < _PARALLEL))):
        raise InputError("growth needs two directions that are not parallel. Correct the second.")
    if growth.bisects and given.shape[2] == 2:
        first = first + second
    axes = np.stack([first, np.cross(third, first), third], axis=2)
    return axes / np.linalg.norm(axes, axis=3, keepdims=True)
