"""A step made of parts: a direction, a search along it, and refinements of where that lands."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from petsc4py import PETSc

from hyperbar.solvers.nonlinear.loop import ConvergenceTest
from hyperbar.solvers.workspace import Point, Workspace


@dataclass(frozen=True)
class Move:
    """From `start`, by `length` times `direction`, to `end`."""

    start: Point
    direction: PETSc.Vec
    length: float
    end: Point
    off_line: bool = False
    """It does not end at the best point of the latest line, so the latest tangent is no guide."""


type Heading = Callable[[Workspace, Point, ConvergenceTest], PETSc.Vec]
type Search = Callable[[Workspace, Point, PETSc.Vec, ConvergenceTest], Move]
type Refinement = Callable[[Workspace, Move, ConvergenceTest], Move]


@dataclass(frozen=True)
class Descent:
    direction: Heading
    search: Search
    refinements: Sequence[Refinement] = ()

    def __call__(self, work: Workspace, point: Point, goal: ConvergenceTest) -> Point:
        direction = self.direction(work, point, goal)
        return self.refined(work, self.search(work, point, direction, goal), goal)

    def refined(self, work: Workspace, move: Move, goal: ConvergenceTest) -> Point:
        for refine in self.refinements:
            move = refine(work, move, goal)
        return move.end
