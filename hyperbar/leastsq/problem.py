"""What a least-squares problem must provide."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

if TYPE_CHECKING:
    from petsc4py import PETSc


class EvaluationFailed(Exception):
    """The model has no value at this point. Raise it on all ranks or on none."""


class Problem(Protocol):
    """Minimise ½|r(x)|². The rows of r may be spread over ranks; x is the same on all of them.

    Vectors are read at once, so a problem may reuse them. `jacobian` is called at one of the last
    two points given to `residual`, and `curvature` at the last point given to `jacobian`.
    """

    def residual(self, x: np.ndarray) -> "PETSc.Vec":
        """r(x). At a bad point, raise EvaluationFailed or give non-finite values."""

    def jacobian(self, x: np.ndarray) -> "list[PETSc.Vec]":
        """The columns ∂r/∂x_j."""

    def curvature(self, x: np.ndarray, v: np.ndarray) -> "list[PETSc.Vec]":
        """The columns Σ_k ∂²r/∂x_j∂x_k v_k."""
