"""The cross-section of a long body that cannot stretch along its length."""

from collections.abc import Callable

from hyperbar.fem.hypotheses.base import Array, Hypothesis


class PlaneStrain(Hypothesis):
    """F = diag(I + ∇u, 1)"""

    name, dimension, has_thickness = "plane-strain", 2, True
    shifts, turns = "xy", "z"
    unseen_modes = "This covers only 2D modes: those that keep the body in plane strain."

    def cell_fields(
        self, F: Array, P: Array, cauchy: Array, mean: Callable[[Array], Array]
    ) -> dict[str, Array]:
        return {"out_of_plane_stress": cauchy[:, 2, 2]}
