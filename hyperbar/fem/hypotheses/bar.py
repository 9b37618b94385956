"""A bar of unit cross-section, whose sides are free."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np
import ufl
from ufl.core.expr import Expr

from hyperbar.fem.hypotheses.base import Array, Hypothesis
from hyperbar.materials.solid import Material


class Bar(Hypothesis):
    """F = diag(λ, λ^−½, λ^−½), with λ = 1 + u′.

    A cross-section that may change its area, or its shape, finds its own equilibrium.
    """

    name, dimension, uniaxial = "bar", 1, True
    shifts, has_free_sides = "x", True
    unseen_modes = "This covers only stretching: a bar cannot buckle or shear."

    def deformation_gradient(
        self, gradient: Expr, fields: Mapping[str, Expr], material: Material
    ) -> Expr:
        stretch = 1 + gradient[0, 0]
        dilation = 0 if material.incompressible else fields["dilation"]
        ovality = fields["ovality"] if material.fibres else 0
        width, height = (ufl.exp(dilation + sign * ovality) / ufl.sqrt(stretch) for sign in (1, -1))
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
