"""The thesis's multivariate Extended Newton-Raphson, in a sparse form of the same step.

With d = x − c, G = F/(F − F(c)) and B = diag(−F(c)/(F − F(c))²) F′, the thesis's N² × N least
squares problem becomes, for a step a·d + p with p ⊥ d,

    minimise  m²|p|² + |G + a (G + B d) + B p|²,      m = |G|/|d|.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from petsc4py import PETSc

from hyperbar.solvers.linear.direct import DirectSolver
from hyperbar.solvers.nonlinear.loop import ConvergenceTest
from hyperbar.solvers.nonlinear.step import NewtonStep, newton_direction
from hyperbar.solvers.result import Breakdown, SolveStatus
from hyperbar.solvers.workspace import Point, Workspace

type Anchor = Callable[[Workspace, Point], PETSc.Vec]
"""Gives the anchor c for the iteration that starts at a point."""
_PHIS_OUTWARD = (4.0, 3.0, 2.5, 2.0, 1.75, 1.5)
_PHIS_INWARD = (0.4, 0.3, 0.25, 0.2, 0.15, 0.12, 0.1)
_MOST_STIFFENING = 1e3
"""Between the iterate and the anchor. Far beyond it, the anchor's residual drowns the iterate's."""


@dataclass
class Enr:
    anchor: Anchor
    _linear: DirectSolver = field(default_factory=DirectSolver)

    def __call__(self, work: Workspace, point: Point, test: ConvergenceTest) -> Point:
        # The ratios G mean nothing until the prescribed values are met, nor at round-off level.
        if point.lifting is not None or test.balanced(point):
            return NewtonStep()(work, point, test)
        anchor = self.anchor(work, point).copy()
        anchor.array[work.system.fixed] = point.x.array_r[work.system.fixed]
        at_anchor = work.residual(anchor)
        if not np.isfinite(at_anchor.norm(PETSc.NormType.N1)):
            raise Breakdown(SolveStatus.BAD_ANCHOR)
        offset = point.x - anchor
        if offset.norm() <= 1e-9 * anchor.norm():
            raise Breakdown(SolveStatus.FALSE_ROOT)
        try:
            step = enr_step(work, self._linear, point, offset, at_anchor)
        finally:
            self._linear.release()
        reached = work.point(point.x + step)
        reached.error = step.norm() * reached.residual.norm() / point.residual.norm()
        return reached


def enr_step(
    work: Workspace, linear: DirectSolver, point: Point, d: PETSc.Vec, at_anchor: PETSc.Vec
) -> PETSc.Vec:
    G, H = _ratios(point.residual, at_anchor)
    B = work.tangent(point.x).copy()
    B.diagonalScale(L=H)
    v = G.duplicate()
    B.multAdd(d, G, v)
    work.factorize(_quasi_definite(B, G.norm() / d.norm()), linear)

    def solve(upper: PETSc.Vec, lower: PETSc.Vec) -> tuple[PETSc.Vec, PETSc.Vec]:
        stacked = np.concatenate([upper.array_r, lower.array_r])
        right_side = PETSc.Vec().createWithArray(stacked, comm=d.comm)
        solution = work.back_solve(right_side, linear=linear)
        r, p = d.duplicate(), d.duplicate()
        r.array[:], p.array[:] = np.split(solution.array_r, 2)
        return r, p

    zero = 0 * d
    parts = [solve(-G, zero), solve(-v, zero), solve(zero, d / d.norm())]
    conditions = np.array([[v.dot(r), d.dot(p)] for r, p in parts]).T
    try:
        a, multiplier = np.linalg.solve(conditions[:, 1:], -conditions[:, 0])
    except np.linalg.LinAlgError:
        raise Breakdown(SolveStatus.LINEAR_SOLVE_FAILED) from None
    step = d * a
    step.maxpy([1.0, a, multiplier], [p for _, p in parts])
    step.array[work.system.fixed] = 0.0
    return step


def _ratios(residual: PETSc.Vec, at_anchor: PETSc.Vec) -> tuple[PETSc.Vec, PETSc.Vec]:
    """G and H. Where F = F(c) they are undefined, and that equation sits out the iteration."""
    G, H = residual.duplicate(), residual.duplicate()
    difference = residual.array_r - at_anchor.array_r
    difference[difference == 0] = np.inf
    G.array[:] = residual.array_r / difference
    H.array[:] = -at_anchor.array_r / difference / difference
    # A common factor leaves the step as it is, and keeps a far anchor from underflowing it.
    largest = G.norm(PETSc.NormType.INFINITY)
    if not 0 < largest < np.inf:
        raise Breakdown(SolveStatus.STALLED)
    return G / largest, H / largest


def _quasi_definite(B: PETSc.Mat, m: float) -> PETSc.Mat:
    """[[m I, B], [Bᵀ, −m I]]; each rank owns its rows of the first block, then of the second."""
    upper, lower = (PETSc.Mat().createAIJ(B.getSizes(), nnz=(1, 0), comm=B.comm) for _ in range(2))
    for block, value in ((upper, m), (lower, -m)):
        block.assemble()
        block.shift(value)
    nest = PETSc.Mat().createNest([[upper, B], [B.transpose(PETSc.Mat()), lower]], comm=B.comm)
    return nest.convert("aij", PETSc.Mat())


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
