"""Fibre directions that vary through the body, at its quadrature points.

An array of directions runs by cell, point, family and component.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError, located
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.spaces.nodes import geometry_basis
from hyperbar.fem.spaces.points import QuadraturePoints
from hyperbar.mesh import Domain
from hyperbar.runtime.parallel import together

_SKEW = 0.2
"""The cosine up to which axes are made perpendicular, since interpolation skews them."""


class DirectionField(Protocol):
    def at(self, points: QuadraturePoints, domain: Domain) -> Array:
        """Of any length. Collective."""


@dataclass(frozen=True)
class Uniform:
    directions: Sequence[Sequence[float]]

    def at(self, points: QuadraturePoints, domain: Domain) -> Array:
        return np.broadcast_to(
            self.directions, (*_positions(points).shape[:2], len(self.directions), 3)
        )


@dataclass(frozen=True)
class Around:
    axis: Sequence[float]
    point: Sequence[float]
    local: Sequence[Sequence[float]]
    """Each family's components along the hoop, the axis and the radius."""

    def at(self, points: QuadraturePoints, domain: Domain) -> Array:
        axis = np.divide(self.axis, np.linalg.norm(self.axis))
        hoop = np.cross(axis, _positions(points) - self.point)
        # On the axis itself any hoop direction will do.
        on_axis = np.linalg.norm(hoop, axis=2) < 1e-12 * np.ptp(domain.bounds, axis=0).max()
        hoop[on_axis] = np.cross(axis, np.eye(3)[abs(axis).argmin()])
        hoop /= np.linalg.norm(hoop, axis=2, keepdims=True)
        frame = np.stack([hoop, axis + 0 * hoop, np.cross(hoop, axis)], axis=2)
        return np.array(self.local) @ frame


@dataclass(frozen=True)
class MeshArrays:
    names: Sequence[str]

    def at(self, points: QuadraturePoints, domain: Domain) -> Array:
        nodal = np.stack([domain.cell_vectors(name)[points.cells] for name in self.names], axis=2)
        basis = geometry_basis(points.layout.mesh, points.reference)[0]
        return np.einsum("qn,cnfi->cqfi", basis, aligned(nodal))


@dataclass(frozen=True)
class OfPosition:
    function: Callable[[Any], Any]
    """From x to a direction or a list of them, each of two or three numbers."""
    families: int

    @classmethod
    def tried(cls, function: Callable[[Any], Any], domain: Domain) -> "OfPosition":
        """It is called once, in this rank's first cell, to count the families."""
        geometry = domain.mesh.geometry
        inside = geometry.x[geometry.dofmaps[0][:1]].reshape(-1, 3)
        x = inside.mean(axis=0) if len(inside) else np.pad(domain.bounds[1], (0, 2))[:3]
        return cls(function, len(cls(function, 0)._directions(x)))

    def at(self, points: QuadraturePoints, domain: Domain) -> Array:
        with together(points.layout.comm):
            found = [self._directions(x) for x in _positions(points).reshape(-1, 3)]
            if any(len(each) != self.families for each in found):
                raise InputError("the function must give the same number of directions everywhere.")
        return np.reshape(found, (len(points.cells), points.per_cell, self.families, 3))

    def _directions(self, x: Array) -> Array:
        try:
            with np.errstate(all="ignore"):
                found = np.array(_floats(self.function(x)), ndmin=2)
        except Exception as error:
            raise InputError(
                f"the function failed at x = {x.tolist()}: {error!r}. It is given one position, "
                "as an array of three numbers."
            ) from None
        if found.ndim != 2 or found.shape[1] not in (2, 3):
            raise InputError(
                f"the function gave an array of shape {found.shape}. Return a direction of three "
                "numbers, or a list of such directions."
            )
        return found if found.shape[1] == 3 else np.column_stack([found, np.zeros(len(found))])


@dataclass(frozen=True)
class Joined:
    """The families of each field in turn."""

    fields: Sequence[DirectionField]

    def at(self, points: QuadraturePoints, domain: Domain) -> Array:
        return np.concatenate([each.at(points, domain) for each in self.fields], axis=2)


@dataclass(frozen=True)
class Named:
    """A field whose faults are reported under `name`."""

    name: str
    field: DirectionField
    frames: Sequence[range]

    def at(self, points: QuadraturePoints, domain: Domain) -> Array:
        with located(self.name):
            return unit_directions(self.field, points, domain, self.frames)


def unit_directions(
    field: DirectionField, points: QuadraturePoints, domain: Domain, frames: Sequence[range] = ()
) -> Array:
    """Those within each of the `frames` are made perpendicular too. Collective."""
    directions = np.array(field.at(points, domain), dtype=float)
    for number in range(directions.shape[2]):
        each = directions[:, :, number]
        lengths = np.linalg.norm(each, axis=2)
        _refuse(~(np.isfinite(lengths) & (lengths > 0)), points, "is zero or not a number")
        each /= lengths[..., None]
        first = next((frame.start for frame in frames if number in frame), number)
        for earlier in np.moveaxis(directions[:, :, first:number], 2, 0):
            cosines = np.sum(each * earlier, axis=2)
            _refuse(abs(cosines) > _SKEW, points, "is not perpendicular to the one before it")
            each -= cosines[..., None] * earlier
            each /= np.linalg.norm(each, axis=2, keepdims=True)
    return directions


def aligned(directions: Array) -> Array:
    """A fibre has no sense, so those of a cell are turned to agree before they are averaged."""
    longest = np.linalg.norm(directions, axis=3, keepdims=True).argmax(axis=1, keepdims=True)
    leading = np.take_along_axis(directions, longest, axis=1)
    return np.where(
        np.sum(directions * leading, axis=3, keepdims=True) < 0, -directions, directions
    )


def mirror_symmetric(directions: Array, frames: Sequence[range]) -> bool:
    """About the plane z = 0. Families may swap; the axes of a frame may not."""
    cosines = abs(directions @ (directions * [1, 1, -1]).swapaxes(2, 3))
    may_swap = np.ones(cosines.shape[2:], dtype=bool)
    for frame in frames:
        may_swap[frame] = may_swap[:, frame] = False
    best = np.where(may_swap | np.eye(len(may_swap), dtype=bool), cosines, 0).max(axis=3)
    return bool(np.all(best > 1 - 1e-4))


def _positions(points: QuadraturePoints) -> Array:
    return points.position.T.reshape(len(points.cells), points.per_cell, 3)


def _floats(value: Any) -> Any:
    """UFL's vectors of numbers count too, as in the function of a load."""
    is_list = isinstance(value, list | tuple) or getattr(value, "ufl_shape", None) or np.ndim(value)
    return [_floats(each) for each in value] if is_list else float(value)


def _refuse(faulty: NDArray[np.bool_], points: QuadraturePoints, fault: str) -> None:
    own = _positions(points)[faulty]
    places = np.concatenate(points.layout.comm.allgather(own[np.lexsort(own.T)[:1]]))
    if len(places):
        place = places[np.lexsort(places.T)[0], : points.layout.dimension].round(6).tolist()
        raise InputError(f"a direction {fault} at {place}. Correct it there.")
