"""How a mesh of one, two or three dimensions stands for a solid body."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import ufl
from numpy.typing import NDArray
from ufl.core.expr import Expr

from hyperbar.errors import InputError
from hyperbar.materials.moduli import moduli
from hyperbar.materials.solid import Material

type Array = NDArray[np.float64]

LOCKING_RATIO = 10.0
"""Bulk over shear modulus (Poisson's ratio 0.45) from which displacement alone starts to lock."""
_ON_AXIS = 1e-7
"""A radius below this share of the body's size is a rounded zero."""


@dataclass(frozen=True)
class Hypothesis:
    thickness: float = 1.0

    name: ClassVar[str]
    dimension: ClassVar[int]
    has_thickness: ClassVar[bool] = False
    has_hoop: ClassVar[bool] = False
    """The third direction is a ring, which the radial displacement stretches."""
    has_free_sides: ClassVar[bool] = False
    """The body has free faces that the mesh does not show."""
    uniaxial: ClassVar[bool] = False
    """The only motion is stretching along one axis: nothing turns, shears or buckles."""
    shifts: ClassVar[str] = ""
    """The axes along which the body can move rigidly."""
    turns: ClassVar[str] = ""
    """The axes about which it can turn rigidly."""
    unseen_modes: ClassVar[str] = ""
    """A sentence on the ways to lose stability that the mesh cannot take."""

    @property
    def entries(self) -> list[tuple[int, int]]:
        """The entries of the 3 × 3 displacement gradient that the displacement sets."""
        axes = range(self.dimension)
        return [(i, j) for i in axes for j in axes] + [(2, 2)] * self.has_hoop

    def gradient(self, displacement: Expr, position: Expr) -> Expr:
        """The 3 × 3 displacement gradient, zero outside `entries`."""
        own, rows = ufl.grad(displacement), [[0] * 3 for _ in range(3)]
        for i, j in self.entries:
            rows[i][j] = own[i, j] if i < self.dimension else displacement[0] / position[0]
        return ufl.as_matrix(rows)

    def deformation_gradient(
        self,
        gradient: Expr,
        fields: Mapping[str, Expr],
        material: Material,
        grown: Expr = 1,
        aspect: Expr = 1,
    ) -> Expr:
        """Growth has changed the volume by the factor `grown`, and y over z by `aspect`."""
        return ufl.Identity(3) + gradient

    def measure(self, position: Any, thickness: Any) -> Any:
        """The body's volume for each unit of the mesh's measure, in UFL or in NumPy."""
        return thickness if self.has_thickness else 1.0

    def extra_fields(self, materials: Sequence[Material], mixed: bool | None) -> tuple[str, ...]:
        """The unknowns beside the displacement, each a scalar that jumps between cells."""
        if mixed is False and any(material.incompressible for material in materials):
            raise InputError(
                "mesh.mixed: an incompressible material needs the mixed element. "
                "Remove this key, or give the material a bulk modulus K."
            )
        stiff = any(bulk > LOCKING_RATIO * shear for shear, bulk in map(moduli, materials))
        if not (stiff if mixed is None else mixed):
            return ()
        # A coupled energy has no volumetric term to split off, so it gets a volume field as well.
        coupled = any(material.model.coupled for material in materials)
        return ("pressure", "volume") if coupled else ("pressure",)

    def check_bounds(self, bounds: Array) -> None:
        """Refuse a mesh, given by its lower and upper corners, that stands for no body."""

    def held_by_symmetry(self, position: Array, axis: NDArray[np.int8], size: float) -> Any:
        """Which displacement unknowns are zero in any case; `size` is that of the body."""
        return np.zeros(len(axis), dtype=bool)

    def rigid_motions(self, position: Array) -> dict[str, Array]:
        """Each rigid motion's 3D displacement at the positions, under a name for messages."""
        unit = dict(zip("xyz", np.eye(3), strict=True))
        shifts = {f"move along {a}": unit[a] + 0 * position for a in self.shifts}
        return shifts | {f"turn about {a}": np.cross(unit[a], position) for a in self.turns}

    def cell_fields(
        self, F: Array, P: Array, cauchy: Array, mean: Callable[[Array], Array]
    ) -> dict[str, Array]:
        """Output of its own. F and P are by cell and point; `cauchy` is a mean over each cell."""
        return {}


class Bar(Hypothesis):
    """F = diag(λ, λ^−½, λ^−½), with λ = 1 + u′.

    A cross-section that may change its area, or its shape, finds its own equilibrium.
    """

    name, dimension, uniaxial = "bar", 1, True
    shifts, has_free_sides = "x", True
    unseen_modes = "This covers only stretching: a bar cannot buckle or shear."

    def deformation_gradient(
        self,
        gradient: Expr,
        fields: Mapping[str, Expr],
        material: Material,
        grown: Expr = 1,
        aspect: Expr = 1,
    ) -> Expr:
        stretch = 1 + gradient[0, 0]
        dilation = 0 if material.incompressible else fields["dilation"]
        ovality = fields["ovality"] if material.fibres else 0
        width, height = (
            ufl.exp(dilation + sign * ovality) * ufl.sqrt(grown * aspect**sign) / ufl.sqrt(stretch)
            for sign in (1, -1)
        )
        return ufl.as_matrix([[stretch, 0, 0], [0, width, 0], [0, 0, height]])

    def extra_fields(self, materials: Sequence[Material], mixed: bool | None) -> tuple[str, ...]:
        compressible = any(not material.incompressible for material in materials)
        fibred = any(material.fibres for material in materials)
        return ("dilation",) * compressible + ("ovality",) * fibred

    def cell_fields(
        self, F: Array, P: Array, cauchy: Array, mean: Callable[[Array], Array]
    ) -> dict[str, Array]:
        return {
            "stretch": mean(F[..., 0, 0]),
            "lateral_stretches": np.pad(mean(F[..., [1, 2], [1, 2]]), ((0, 0), (1, 0))),
            "nominal_stress": mean(P[..., 0, 0]),
        }


class PlaneStrain(Hypothesis):
    """F = diag(I + ∇u, 1)"""

    name, dimension, has_thickness = "plane-strain", 2, True
    shifts, turns = "xy", "z"
    unseen_modes = "This covers only 2D modes: those that keep the body in plane strain."

    def cell_fields(
        self, F: Array, P: Array, cauchy: Array, mean: Callable[[Array], Array]
    ) -> dict[str, Array]:
        return {"out_of_plane_stress": cauchy[:, 2, 2]}


class PlaneStress(Hypothesis):
    """F = diag(I + ∇u, J / det(I + ∇u)). The thickness takes up the constraint J = 1 exactly.

    In a compressible sheet the dilation ln J is an unknown, and its equation frees the faces.
    """

    name, dimension, has_thickness = "plane-stress", 2, True
    shifts, turns, has_free_sides = "xy", "z", True
    unseen_modes = "This covers only 2D modes: a thin sheet may still wrinkle out of its plane."

    def deformation_gradient(
        self,
        gradient: Expr,
        fields: Mapping[str, Expr],
        material: Material,
        grown: Expr = 1,
        aspect: Expr = 1,
    ) -> Expr:
        (a, b), (c, d) = ([int(i == j) + gradient[i, j] for j in range(2)] for i in range(2))
        volume = grown * (1 if material.incompressible else ufl.exp(fields["dilation"]))
        return ufl.as_matrix([[a, b, 0], [c, d, 0], [0, 0, volume / (a * d - b * c)]])

    def extra_fields(self, materials: Sequence[Material], mixed: bool | None) -> tuple[str, ...]:
        return ("dilation",) * any(not material.incompressible for material in materials)

    def cell_fields(
        self, F: Array, P: Array, cauchy: Array, mean: Callable[[Array], Array]
    ) -> dict[str, Array]:
        return {"out_of_plane_stress": cauchy[:, 2, 2], "thickness_stretch": mean(F[..., 2, 2])}


class Axisymmetric(Hypothesis):
    """F = diag(I + ∇u, 1 + u_x / x), integrated over the whole ring, 2π x."""

    name, dimension, has_hoop = "axisymmetric", 2, True
    shifts = "y"
    unseen_modes = (
        "This covers only 2D modes: the body may still buckle into a shape that is not "
        "axisymmetric."
    )

    def measure(self, position: Any, thickness: Any) -> Any:
        return 2 * np.pi * position[0]

    def check_bounds(self, bounds: Array) -> None:
        if bounds[0, 0] < -_ON_AXIS * np.linalg.norm(bounds[1] - bounds[0]):
            raise InputError(
                f"x is the radius of an axisymmetric mesh, and it reaches {bounds[0, 0]:.7g}. "
                "Mesh only the half of the section at x ≥ 0, with the axis along y at x = 0."
            )

    def held_by_symmetry(self, position: Array, axis: NDArray[np.int8], size: float) -> Any:
        return (axis == 0) & (position[:, 0] <= _ON_AXIS * size)

    def cell_fields(
        self, F: Array, P: Array, cauchy: Array, mean: Callable[[Array], Array]
    ) -> dict[str, Array]:
        return {"out_of_plane_stress": cauchy[:, 2, 2], "hoop_stretch": mean(F[..., 2, 2])}


class FullSolid(Hypothesis):
    """F = I + ∇u"""

    name, dimension = "solid", 3
    shifts = turns = "xyz"


HYPOTHESES: dict[str, type[Hypothesis]] = {
    each.name: each for each in (Bar, PlaneStrain, PlaneStress, Axisymmetric, FullSolid)
}
