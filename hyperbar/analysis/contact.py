"""Solving with contact: a primal-dual active set method (Hintermüller, Ito and Kunisch, 2002).

Each iteration holds a guessed set of nodes on the tools and solves the linearised equations. Nodes
that then pull are let go, and those that run into a tool are taken on. The stiffness of the contact
plays no part in the guess, so it does not slow the iteration.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
from petsc4py import PETSc

from hyperbar.fem.contact.term import Contact
from hyperbar.fem.model import DiscreteModel
from hyperbar.solvers.nonlinear.active_set import ActiveSet
from hyperbar.solvers.nonlinear.enr_point import TRUST_RADIUS, Linearisation
from hyperbar.solvers.nonlinear.loop import ConvergenceTest, Tolerances, iterate
from hyperbar.solvers.nonlinear.methods import Settings
from hyperbar.solvers.nonlinear.newton import estimate_error
from hyperbar.solvers.result import Breakdown, SolveStatus
from hyperbar.solvers.workspace import Point, Workspace

_MOST_RETRIES = 3
_MOST_SETBACKS = 6
"""Steps no shorter than an earlier one, after which a smaller load is the quicker way."""


class Contacts(ActiveSet):
    def __init__(self, model: DiscreteModel, tools: Sequence[Contact]) -> None:
        self._model, self._tools = model, tools
        self.overlap = any(each.gap_function.overlap for each in tools)

    def solve(self, work: Workspace, settings: Settings) -> SolveStatus:
        """From `model.x`. Only `enr-point` has its own points of linearisation."""
        model, x = self._model, self._model.x.copy()
        self.begin(x)
        at, retries = Linearisation(model.variables(x), work.result.load_factor), 0
        lengths: list[float] = []

        def step(work: Workspace, point: Point, goal: ConvergenceTest) -> Point:
            nonlocal x, at, retries
            with self.assumed():
                imbalance, gap = model.linearised(x, at)
                work.factorize(work.tangent(x, at))
            direction = work.back_solve(-imbalance)
            direction.array[model.fixed] = gap.array_r[model.fixed]
            share = self.reach(x, direction)
            if settings.method == "enr-point":
                move = model.local_step(at, x + direction * share, TRUST_RADIUS)
                share, variables = share * move.share, move.variables
            else:
                share = min(share, model.longest_step(x, direction))
                variables = model.variables(work.moved(x, direction, share))
            guess = [tool.guess.active for tool in self._tools]
            self.update(x, direction, share)
            # A step from a poor guess, such as a single node, would crush the cells around it.
            retries = retries + 1 if self._is_poor(guess) and retries < _MOST_RETRIES else 0
            if retries:
                return point
            lengths.append(direction.norm())
            if settings.adaptive and len(lengths) - np.argmin(lengths) > _MOST_SETBACKS:
                raise Breakdown(SolveStatus.STALLED)
            x = work.moved(x, direction, share)
            carried = work.load_factor - (1 - share) * (work.load_factor - at.load_factor)
            at = Linearisation(variables, carried)
            if share == 1 and model.admissible(x):
                reached = work.point(x)
                if np.isfinite(reached.residual.norm()):
                    return estimate_error(work, reached, goal)
            return point

        return iterate(work, step, settings.tolerances, self.goal)

    def begin(self, x: PETSc.Vec) -> None:
        state, (start, end) = self._model.layout.local(x), self._model.ramp
        for tool in self._tools:
            tool.begin(state, is_loaded=max(each.get(tool.name, 0) for each in (start, end)) > 0)
        x.array[:] = state[self._model.rows]

    @contextmanager
    def assumed(self) -> Iterator[None]:
        for tool in self._tools:
            tool.guess.is_assumed = True
        try:
            yield
        finally:
            for tool in self._tools:
                tool.guess.is_assumed = False

    def reach(self, x: PETSc.Vec, direction: PETSc.Vec) -> float:
        state, change = map(self._model.layout.local, (x, direction))
        return min(tool.guess.reach(state, change) for tool in self._tools)

    def update(self, x: PETSc.Vec, direction: PETSc.Vec, share: float) -> None:
        state, change = map(self._model.layout.local, (x, direction))
        for tool in self._tools:
            tool.guess.update(state, change, share)

    def goal(self, work: Workspace, tolerances: Tolerances, first_norm: float) -> ConvergenceTest:
        """The first residual tells only how stiff the contact is, so go on to round-off."""
        return ConvergenceTest(work, tolerances, 0.0)

    def _is_poor(self, guess: Sequence[np.ndarray]) -> bool:
        """Whether the new guess differs from it by half its nodes, for some tool."""
        pairs = zip(guess, (tool.guess.active for tool in self._tools), strict=True)
        counts = np.array([[np.sum(old != new), old.sum()] for old, new in pairs])
        changed, before = self._model.comm.allreduce(counts).T
        return bool(np.any(changed > np.maximum(before / 2, 1)))


def contacts_of(model: DiscreteModel) -> Contacts | None:
    tools = [term for term in model.terms if isinstance(term, Contact)]
    return Contacts(model, tools) if tools else None
