"""The half-section of a body of revolution: x is the radius, and y the axis."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.fem.hypotheses.base import Array, Hypothesis

_ON_AXIS = 1e-7
"""A radius below this share of the body's size is a rounded zero."""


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
