"""The local step of `enr-point`: each quadrature point's next point of linearisation.

A linear solve predicts the stress and the rotation of a point well, and its strain badly. So the
point moves to the strain that really carries the predicted stress, and turns without stretching.
"""

import numpy as np
from mpi4py import MPI
from numpy.typing import NDArray

from hyperbar.fem.spaces import tensors
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.terms.solid import SolidTerm
from hyperbar.solvers.nonlinear.enr_point import LocalMove
from hyperbar.solvers.nonlinear.local_search import reach

_LINEAR_BELOW = 1e-3
"""Over less strain than this, a stress-strain curve is taken to be straight."""
_LEAST_LEAN = 5e-3
"""In radians. Less than this may be the mesh's own lack of symmetry."""
_BUCKLING = 0.3
"""A move whose strain is less than this share of its rotation is that of a slender body."""
_ESCAPE = 0.7
"""In radians."""


def local_step(solid: SolidTerm, at: Array, predicted: Array, radius: float) -> LocalMove:
    """From the variables `at` towards those `predicted`. No point strains or turns by more than
    `radius`. Collective."""
    points, layout = solid.points, solid.points.layout
    change = predicted - at
    L = points.spatial_gradient(at, change)
    distortion = tensors.symmetric_part(L)
    if "pressure" in layout.extras:  # the constraint, not the material, sets the volume
        distortion[range(len(L)), range(len(L))] -= np.trace(L) / len(L)
    strain, turn = tensors.strain_and_turn(L)
    motion = np.maximum(strain, turn / np.sqrt(2))
    farthest = radius / np.maximum(motion, radius)

    curves = _StressCurves(solid, at, distortion)
    limited = curves.numbers[farthest[curves.numbers] < 1]
    shares = farthest.copy()
    # A curve that ends before the limit, as Gent's does, carries any stress.
    carried = np.nan_to_num(curves(farthest[limited], limited), nan=np.inf)
    shares[limited] = np.maximum(carried, farthest[limited])
    share = layout.comm.allreduce(float(shares.min(initial=1.0)), MPI.MIN)

    lengths = np.minimum(share, farthest)
    lengths[curves.numbers] = reach(curves, curves.numbers, share, lengths[curves.numbers])
    moved, extras = np.empty_like(at), slice(points.entries, None)
    moved[: points.entries] = points.entries_of(tensors.moved(lengths, L, points.gradient(at)))
    moved[extras] = at[extras] + lengths * change[extras]
    if "pressure" in layout.extras:
        row = points.entries + layout.extras.index("pressure")
        moved[row] = at[row] + share * change[row]
    size = layout.comm.allreduce(float((lengths * motion).max(initial=0.0)), MPI.MAX)
    return LocalMove(moved, share, size)


def escape_scale(solid: SolidTerm, origin: Array, at: Array, predicted: Array) -> float | None:
    """The multiple of a predicted move to take instead, if it climbs towards an unstable state.

    A column that has begun to lean, since `origin`, would be pulled back through the straight
    shape to lean against its load. It should lean further. Collective.
    """
    comm, volume = solid.points.layout.comm, solid.points.volume
    change = predicted - at
    L = solid.points.spatial_gradient(at, change)
    strain, turn = _largest_parts(comm, L)
    if not strain < _BUCKLING * turn:
        return None
    so_far = solid.points.spatial_gradient(origin, at - origin)
    if _largest_parts(comm, so_far)[1] < _LEAST_LEAN:
        return None
    spins = [each - tensors.symmetric_part(each) for each in (so_far, L)]
    curvature = np.einsum("vn,vn,n", solid.stress_rate(at, change), change, volume)
    signs = comm.allreduce(np.array([curvature, tensors.contraction(*spins) @ volume]))
    return -_ESCAPE / turn if (signs < 0).all() else None


def _largest_parts(comm: MPI.Comm, gradient: Array) -> Array:
    sizes = tensors.strain_and_turn(gradient).max(axis=1, initial=0.0)
    return np.max(comm.allgather(sizes), axis=0) / np.sqrt(2)


class _StressCurves:
    """g(a) = D : τ(exp(aD) F) at each point, shifted and scaled to start from 0 with slope 1."""

    def __init__(self, solid: SolidTerm, at: Array, distortion: Array) -> None:
        self._solid, self._at, self._D = solid, at, distortion
        points, self._H = solid.points, np.ascontiguousarray(solid.points.gradient(at))
        velocity = tensors.product(distortion, points.stretching(at))
        change = np.zeros_like(at)
        change[: points.entries] = points.entries_of(velocity)
        stress, rate = map(points.gradient, (solid.stress(at), solid.stress_rate(at, change)))
        self._start = tensors.contraction(stress, velocity)
        self._slope = tensors.contraction(rate, velocity)
        self._slope += tensors.contraction(stress, tensors.product(distortion, velocity))
        bends = (tensors.norm(distortion) > _LINEAR_BELOW) & (self._slope > 0)
        self.numbers: NDArray[np.intp] = np.flatnonzero(bends)
        """The points whose curves rise, and are followed far enough to bend."""

    def __call__(self, lengths: Array, numbers: NDArray[np.intp]) -> Array:
        points = self._solid.points
        gradient, velocity = tensors.stretched(lengths, self._D, self._H, numbers)
        variables = np.vstack([points.entries_of(gradient), self._at[points.entries :, numbers]])
        stress = points.gradient(self._solid.evaluate("stress", variables, only=numbers))
        with np.errstate(all="ignore"):
            g = tensors.contraction(stress, velocity)
            return (g - self._start[numbers]) / self._slope[numbers]
