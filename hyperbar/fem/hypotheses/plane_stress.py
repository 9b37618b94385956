"""A thin sheet loaded in its plane, whose faces are free."""

from collections.abc import Callable, Mapping, Sequence

import ufl
from ufl.core.expr import Expr

from hyperbar.fem.hypotheses.base import Array, Hypothesis
from hyperbar.materials.solid import Material


class PlaneStress(Hypothesis):
    """F = diag(I + ∇u, J / det(I + ∇u)). The thickness takes up the constraint J = 1 exactly.

    In a compressible sheet the dilation ln J is an unknown, and its equation frees the faces.
    """

    name, dimension, has_thickness = "plane-stress", 2, True
    shifts, turns, has_free_sides = "xy", "z", True
    unseen_modes = "This covers only 2D modes: a thin sheet may still wrinkle out of its plane."

    def deformation_gradient(
        self, gradient: Expr, fields: Mapping[str, Expr], material: Material
    ) -> Expr:
        (a, b), (c, d) = ([int(i == j) + gradient[i, j] for j in range(2)] for i in range(2))
        volume = 1 if material.incompressible else ufl.exp(fields["dilation"])
        return ufl.as_matrix([[a, b, 0], [c, d, 0], [0, 0, volume / (a * d - b * c)]])

    def extra_fields(self, materials: Sequence[Material], mixed: bool | None) -> tuple[str, ...]:
        return ("dilation",) * any(not material.incompressible for material in materials)

    def cell_fields(
        self, F: Array, P: Array, cauchy: Array, mean: Callable[[Array], Array]
    ) -> dict[str, Array]:
        return {"out_of_plane_stress": cauchy[:, 2, 2], "thickness_stretch": mean(F[..., 2, 2])}
