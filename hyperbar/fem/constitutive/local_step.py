"""The local step of `enr-point`: each quadrature point's next point of linearisation.

A linear solve predicts the stress and the rotation of a point well, and its strain badly. So the
point moves to the strain that really carries the predicted stress, and turns without stretching.
"""

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from hyperbar.fem.constitutive.material_points import Batch, MaterialPoints
from hyperbar.fem.spaces import tensors
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.spaces.points import QuadraturePoints
from hyperbar.solvers.nonlinear.line_search import reach
from hyperbar.solvers.policy import LOCAL_STEP
from hyperbar.solvers.system import LocalMove

_POINTS_AT_A_TIME = 5000


def local_step(solid: MaterialPoints, at: Array, predicted: Array, radius: float) -> LocalMove:
    """From the variables `at` towards those `predicted`. No point strains or turns by more than
    `radius`. Collective."""
    comm, moved = solid.points.layout.comm, np.empty_like(at)
    moves = [
        _Move(solid.points, batch, at[:, batch.span], predicted[:, batch.span], radius)
        for batch in solid.batches(_POINTS_AT_A_TIME)
    ]
    step_length = comm.allreduce(float(np.min([each.step_length for each in moves])), MPI.MIN)
    sizes = [each.make(step_length, moved) for each in moves]
    return LocalMove(moved, step_length, comm.allreduce(float(np.max(sizes)), MPI.MAX))


def reversal_scale(
    solid: MaterialPoints, origin: Array, at: Array, predicted: Array
) -> float | None:
    """The multiple of a predicted move to take instead, if it climbs towards an unstable state.

    A column that has begun to lean, since `origin`, would be pulled back through the straight
    shape to lean against its load. It should lean further. Collective.
    """
    comm, volume = solid.points.layout.comm, solid.points.volume
    change = predicted - at
    L = solid.points.spatial_gradient(at, change)
    strain, turn = _largest_parts(comm, L)
    if not strain < LOCAL_STEP.slender * turn:
        return None
    so_far = solid.points.spatial_gradient(origin, at - origin)
    if _largest_parts(comm, so_far)[1] < LOCAL_STEP.least_lean:
        return None
    spins = [each - tensors.symmetric_part(each) for each in (so_far, L)]
    curvature = np.einsum("vn,vn,n", solid.stress_rate(at, change), change, volume)
    signs = comm.allreduce(np.array([curvature, tensors.contraction(*spins) @ volume]))
    return -LOCAL_STEP.reversal / turn if (signs < 0).all() else None


def _largest_parts(comm: MPI.Comm, gradient: Array) -> Array:
    sizes = tensors.strain_and_turn(gradient).max(axis=1, initial=0.0)
    return np.max(comm.allgather(sizes), axis=0) / np.sqrt(2)


class _Move:
    """Of one batch of points."""

    def __init__(
        self, points: QuadraturePoints, batch: Batch, at: Array, predicted: Array, radius: float
    ) -> None:
        self._points, self._span, self._at, self._predicted = points, batch.span, at, predicted
        self._L = L = points.spatial_gradient(at, predicted - at)
        distortion = tensors.symmetric_part(L)
        if "pressure" in points.layout.extras:  # the constraint, not the material, sets the volume
            distortion[range(len(L)), range(len(L))] -= np.trace(L) / len(L)
        strain, turn = tensors.strain_and_turn(L)
        self._motion = np.maximum(strain, turn / np.sqrt(2))
        self._farthest = farthest = radius / np.maximum(self._motion, radius)

        self._curves = curves = _StressCurves(points, batch, at, distortion)
        limited, allowed = curves.numbers[farthest[curves.numbers] < 1], farthest.copy()
        # A curve that ends before the limit, as Gent's does, carries any stress.
        carried = np.nan_to_num(curves(farthest[limited], limited), nan=np.inf)
        allowed[limited] = np.maximum(carried, farthest[limited])
        self.step_length = allowed.min(initial=1.0)
        """The most of the predicted stress that all these points can take up."""

    def make(self, step_length: float, moved: Array) -> float:
        """Fill in the batch's columns of `moved`, and return the size of the largest move."""
        points, at, curves, own = self._points, self._at, self._curves, moved[:, self._span]
        lengths = np.minimum(step_length, self._farthest)
        bent = curves.numbers
        lengths[bent] = reach(curves, bent, step_length, lengths[bent])
        gradient = tensors.moved(lengths, self._L, points.gradient(at))
        own[: points.entries] = points.entries_of(gradient)
        for row, field in enumerate(points.layout.extras, points.entries):
            length = step_length if field == "pressure" else lengths
            own[row] = at[row] + length * (self._predicted[row] - at[row])
        return (lengths * self._motion).max(initial=0.0)


class _StressCurves:
    """g(a) = D : τ(exp(aD) F) at each point, shifted and scaled to start from 0 with slope 1."""

    def __init__(
        self, points: QuadraturePoints, batch: Batch, at: Array, distortion: Array
    ) -> None:
        self._points, self._batch, self._at, self._D = points, batch, at, distortion
        velocity = tensors.product(distortion, points.stretching(at))
        change = np.zeros(at.shape)
        change[: points.entries] = points.entries_of(velocity)
        stress, rate = map(points.gradient, (batch.stress(at), batch.stress_rate(at, change)))
        self._start = tensors.contraction(stress, velocity)
        self._slope = tensors.contraction(rate, velocity)
        self._slope += tensors.contraction(stress, tensors.product(distortion, velocity))
        bends = (tensors.norm(distortion) > LOCAL_STEP.linear_below) & (self._slope > 0)
        self.numbers: NDArray[np.intp] = np.flatnonzero(bends)
        """The points whose curves rise, and are followed far enough to bend."""

    def __call__(self, lengths: Array, numbers: NDArray[np.intp]) -> Array:
        points, start = self._points, self._points.gradient(self._at)
        gradient, velocity = tensors.stretched(lengths, self._D, start, numbers)
        variables = np.vstack([points.entries_of(gradient), self._at[points.entries :, numbers]])
        stress = points.gradient(self._batch.stress(variables, numbers))
        with np.errstate(all="ignore"):
            g = tensors.contraction(stress, velocity)
            return (g - self._start[numbers]) / self._slope[numbers]
