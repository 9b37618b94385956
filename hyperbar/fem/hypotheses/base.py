"""What a hypothesis decides. The defaults are those of a body that the mesh describes in full."""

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

_LOCKING_RATIO = 10.0
"""Bulk over shear modulus (Poisson's ratio 0.45) from which displacement alone starts to lock."""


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
        self, gradient: Expr, fields: Mapping[str, Expr], material: Material
    ) -> Expr:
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
        stiff = any(bulk > _LOCKING_RATIO * shear for shear, bulk in map(moduli, materials))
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
