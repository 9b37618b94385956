"""Ways to choose the anchor of `enr`."""

from dataclasses import dataclass

from petsc4py import PETSc

from hyperbar.solvers.nonlinear.newton import newton_direction
from hyperbar.solvers.workspace import Point, Workspace

_PHI_OUTWARD = 4.0
_PHI_INWARD = 0.4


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
    """None puts the anchor on the side that the first Newton step heads for."""
    _first: PETSc.Vec | None = None

    def __call__(self, work: Workspace, point: Point) -> PETSc.Vec:
        if self.phi is None:
            outward = self.origin.dot(point.x + newton_direction(work, point)) >= 0
            self.phi = _PHI_OUTWARD if outward else _PHI_INWARD
        if self._first is None:
            self._first = point.x
        position = self.origin + (point.x if self.moving else self._first)
        return position * self.phi + self.noise - self.origin


def beyond_newton(work: Workspace, point: Point) -> PETSc.Vec:
    """Twice the Newton step: an anchor for unknowns that are not positions."""
    return point.x + 2 * newton_direction(work, point)
