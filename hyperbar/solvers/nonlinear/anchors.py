"""Ways to choose the anchor of `enr`."""

from dataclasses import dataclass

from petsc4py import PETSc

from hyperbar.solvers.nonlinear.step import newton_direction
from hyperbar.solvers.workspace import Point, Workspace

_PHIS_OUTWARD = (4.0, 3.0, 2.5, 2.0, 1.75, 1.5)
_PHIS_INWARD = (0.4, 0.3, 0.25, 0.2, 0.15, 0.12, 0.1)
_MOST_STIFFENING = 1e3
"""Between the iterate and the anchor. Far beyond it, the anchor's residual drowns the iterate's."""


@dataclass(frozen=True)
class GivenAnchor:
    anchor: PETSc.Vec

    def __call__(self, work: Workspace, point: Point) -> PETSc.Vec:
        return self.anchor


@dataclass
class ScaledAnchor:
    """The thesis's c = φ × position + ζ, where position = origin + x."""

    origin: PETSc.Vec
    noise: PETSc.Vec
    moving: bool
    """Scale the present position, rather than the first."""
    phi: float | None = None
    """None puts the anchor on the side that the first Newton step heads for, and as far away as
    the equations call for."""
    _first: PETSc.Vec | None = None
    _outward: bool = True

    def __call__(self, work: Workspace, point: Point) -> PETSc.Vec:
        if self._first is None:
            self._first = point.x
            if self.phi is None:
                self._outward = self.origin.dot(point.x + newton_direction(work, point)) >= 0
        position = self.origin + (point.x if self.moving else self._first)
        if self.phi is not None:
            return position * self.phi + self.noise - self.origin
        scaled = position * self._chosen(work, position)
        # In a body squeezed thin, the full perturbation would turn cells inside out.
        return scaled + self.noise * min(1.0, scaled.norm() / self.origin.norm()) - self.origin

    def _chosen(self, work: Workspace, position: PETSc.Vec) -> float:
        def force(phi: float) -> float:
            return position.dot(work.residual(position * phi - self.origin))

        here = force(1.0)
        if not self._outward:
            # Some materials soften before they stiffen, and the anchor must lie beyond the root.
            beyond = (phi for phi in _PHIS_INWARD if force(phi) < -abs(here))
            return next(beyond, _PHIS_INWARD[0])
        stiffest = _MOST_STIFFENING * abs(force(1.01) - here) / 0.01
        mild = (phi for phi in _PHIS_OUTWARD if abs(force(phi) - here) / (phi - 1) <= stiffest)
        return next(mild, _PHIS_OUTWARD[-1])


def beyond_newton(work: Workspace, point: Point) -> PETSc.Vec:
    """Twice the Newton step: an anchor for unknowns that are not positions."""
    return point.x + 2 * newton_direction(work, point)
