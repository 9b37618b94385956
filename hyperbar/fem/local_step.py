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
    F, L = points.stretching(at), points.spatial_gradient(at, predicted - at)
    stretching = tensors.symmetric_part(L)
    spin, distortion = L - stretching, stretching
    if "pressure" in layout.extras:  # the constraint, not the material, sets the volume
        distortion = stretching - np.trace(stretching) / len(F) * tensors.identity(len(F))
    motion = np.maximum(tensors.norm(stretching), tensors.norm(spin) / np.sqrt(2))
    farthest = radius / np.maximum(motion, radius)

    curves = _StressCurves(solid, at, F, distortion)
    limited = curves.numbers[farthest[curves.numbers] < 1]
    shares = farthest.copy()
    # A curve that ends before the limit, as Gent's does, carries any stress.
    carried = np.nan_to_num(curves(farthest[limited], limited), nan=np.inf)
    shares[limited] = np.maximum(carried, farthest[limited])
    share = layout.comm.allreduce(float(shares.min(initial=1.0)), MPI.MIN)

    lengths = np.minimum(share, farthest)
    lengths[curves.numbers] = reach(curves, curves.numbers, share, lengths[curves.numbers])
    turned = tensors.flow(lengths * spin, tensors.flow(lengths * stretching, F))
    moved = at + lengths * (predicted - at)
    moved[: points.entries] = points.entries_of(turned - tensors.identity(len(F)))
    if "pressure" in layout.extras:
        row = points.entries + layout.extras.index("pressure")
        moved[row] = at[row] + share * (predicted[row] - at[row])
    size = layout.comm.allreduce(float((lengths * motion).max(initial=0.0)), MPI.MAX)
    return LocalMove(moved, share, size)


def escape_scale(solid: SolidTerm, origin: Array, at: Array, predicted: Array) -> float | None:
    """The multiple of a predicted move to take instead, if it climbs towards an unstable state.

    A column that has begun to lean, since `origin`, would be pulled back through the straight
    shape to lean against its load. It should lean further. Collective.
    """
    comm, volume = solid.points.layout.comm, solid.points.volume
    change = predicted - at
    so_far = solid.points.spatial_gradient(origin, at - origin)
    L = solid.points.spatial_gradient(at, change)
    spins = [each - tensors.symmetric_part(each) for each in (so_far, L)]
    sizes = [tensors.norm(each).max(initial=0.0) for each in (*spins, L - spins[1])]
    lean, turn, strain = np.max(comm.allgather(sizes), axis=0) / np.sqrt(2)
    if lean < _LEAST_LEAN or not strain < _BUCKLING * turn:
        return None
    curvature = np.einsum("vn,vn,n", solid.stress_rate(at, change), change, volume)
    signs = comm.allreduce(np.array([curvature, tensors.contraction(*spins) @ volume]))
    return -_ESCAPE / turn if (signs < 0).all() else None


class _StressCurves:
    """g(a) = D : τ(exp(aD) F) at each point, shifted and scaled to start from 0 with slope 1."""

    def __init__(self, solid: SolidTerm, at: Array, F: Array, distortion: Array) -> None:
        self._solid, self._at, self._F, self._D = solid, at, F, distortion
        points, velocity = solid.points, tensors.product(distortion, F)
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
        D, variables = (each.take(numbers, axis=-1) for each in (self._D, self._at))
        F = tensors.flow(lengths * D, self._F.take(numbers, axis=-1))
        variables[: points.entries] = points.entries_of(F - tensors.identity(len(F)))
        stress = points.gradient(self._solid.evaluate("stress", variables, only=numbers))
        with np.errstate(all="ignore"):
            g = tensors.contraction(stress, tensors.product(D, F))
            return (g - self._start[numbers]) / self._slope[numbers]
