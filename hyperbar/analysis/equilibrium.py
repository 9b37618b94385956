"""One load level of a model's last stage, followed as its parameters change.

With R(u, θ) = 0 and K = ∂R/∂u, both derivatives are back-solves with the converged factors:

    K u_j = −∂R/∂θ_j,        K u_jv = −D²R[(u_j, e_j), (u_v, v)].
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.analysis.driver import Driver
from hyperbar.analysis.linear_choice import linear_solver
from hyperbar.analysis.observers import RunState
from hyperbar.analysis.solver import Solver
from hyperbar.analysis.stages import Stage
from hyperbar.fem.active_set import active_set_of
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.spaces.layout import Array
from hyperbar.solvers.nonlinear.anderson import accelerate
from hyperbar.solvers.nonlinear.loop import ConvergenceTest
from hyperbar.solvers.nonlinear.methods import WARM_START, RootFinder, Settings
from hyperbar.solvers.nonlinear.stagnation import Attempt
from hyperbar.solvers.policy import GIVING_UP
from hyperbar.solvers.result import Breakdown, SolveStatus
from hyperbar.solvers.workspace import Workspace

type Values = NDArray[np.float64]

_SOLVES_PER_TANGENT = 4
"""Over those of a forward solve: the derivatives favour a factorisation."""


@dataclass(frozen=True)
class Response:
    """An equilibrium, or a derivative of one. Whatever is measured is linear in its parts."""

    x: PETSc.Vec
    forces: PETSc.Vec
    fading: Mapping[str, Array] = field(default_factory=dict)
    """By name: what is left of a reaction from before a `set`, which `forces` do not show."""


def combination(weights: Iterable[float], responses: Sequence[Response]) -> Response:
    first, factors = responses[0], np.array(list(weights))
    x, forces = 0 * first.x, 0 * first.forces
    x.maxpy(factors, [each.x for each in responses])
    forces.maxpy(factors, [each.forces for each in responses])
    fading = {name: factors @ [each.fading[name] for each in responses] for name in first.fading}
    return Response(x, forces, fading)


@dataclass(frozen=True)
class Parametrised:
    """A model as a function of some parameters, each given as (region name, parameter name)."""

    model: DiscreteModel
    parameters: Sequence[tuple[str, str]]
    frictions: Sequence[Sequence[str]] = ()
    """Further parameters, which have no `derivative`: each is the friction of these contacts."""
    converted: Callable[[Array], Array] = np.asarray
    """From a fit's own variables to these parameters. `derivative` takes no account of it."""

    def set_values(self, values: Array) -> None:
        regions = {region.name: region for region in self.model.regions}
        solid, rubbing = np.split(self.converted(values), [len(self.parameters)])
        for (region, name), value in zip(self.parameters, solid, strict=True):
            regions[region].set_values({name: float(value)})
        for contacts, value in zip(self.frictions, rubbing, strict=True):
            for term in (term for each in self.model.revisions for term in each.external):
                term.set_frictions(dict.fromkeys(contacts, float(value)))

    def derivative(self, x: PETSc.Vec, *directions: tuple[PETSc.Vec, Array]) -> PETSc.Vec:
        """The first or second derivative of the forces, along changes of x and the parameters."""
        named = [(dx, dict(zip(self.parameters, rates, strict=True))) for dx, rates in directions]
        return self.model.derivative(x, *named)


class Equilibrium:
    """Keeps its own factors: they give the derivatives, and speed up the next solve nearby."""

    def __init__(
        self,
        parametrised: Parametrised,
        stages: Sequence[Stage],
        load_factor: float = 1.0,
        linear: str = "auto",
    ) -> None:
        self._stages = stages
        self._parametrised, self.model = parametrised, parametrised.model
        solver = linear_solver(self.model, linear, Settings(), _SOLVES_PER_TANGENT)
        self.work = Workspace(self.model, solver, load_factor=load_factor)
        self.solves = 0
        self.forget()

    def forget(self) -> None:
        """Make the next solve start afresh."""
        self._solved: dict[bytes, PETSc.Vec] = {}
        self._linearised: tuple[Values, PETSc.Vec, list[PETSc.Vec]] | None = None
        self._factors_current, self._is_first = False, True

    def solve(self, values: Values, guess: PETSc.Vec | None = None) -> Response | None:
        """None where no equilibrium is found. A first solve starts from `guess`."""
        self._select(values)
        if values.tobytes() not in self._solved:
            self.solves += 1
            PETSc.garbage_cleanup(self.model.comm)
            found = self._solve_warm(values, guess) or self._solve_from_rest()
            self._is_first = False
            if not found:
                return None
            recent = list(self._solved.items())[-3:]
            self._solved = dict([*recent, (values.tobytes(), self.model.x.copy())])
        x = self._solved[values.tobytes()]
        return Response(x, self.model.forces(x))

    def first(self, values: Values) -> list[Response]:
        """The derivative by each parameter. Raises Breakdown if the tangent is singular."""
        x, changes = self._linearise(values)
        return [
            Response(change, self._parametrised.derivative(x, (change, unit)))
            for change, unit in zip(changes, np.eye(len(values)), strict=True)
        ]

    def second(self, values: Values, direction: Values) -> list[Response]:
        """The derivative along `direction` of each of `first`."""
        x, changes = self._linearise(values)
        along = 0 * x
        along.maxpy(direction, changes)
        responses = []
        for change, unit in zip(changes, np.eye(len(values)), strict=True):
            curvature = self._parametrised.derivative(x, (change, unit), (along, direction))
            second = self._balance(curvature)
            forces = curvature + self._parametrised.derivative(x, (second, 0 * unit))
            responses.append(Response(second, forces))
        return responses

    def _select(self, values: Values) -> None:
        self._parametrised.set_values(values)
        self._set_load()

    def _set_load(self) -> None:
        self.model.state.begin(self._stages[-1].loading, self.work.load_factor)

    def _balance(self, forces: PETSc.Vec) -> PETSc.Vec:
        return self.work.back_solve(self.model.masked(-forces))

    def _linearise(self, values: Values) -> tuple[PETSc.Vec, list[PETSc.Vec]]:
        if (response := self.solve(values)) is None:
            raise Breakdown(SolveStatus.LOAD_NOT_REACHED)
        known = self._linearised
        if known is None or not self._factors_current or not np.array_equal(known[0], values):
            self._factors_current = False
            self.work.factorize(self.work.tangent(response.x))
            still = 0 * response.x
            changes = [
                self._balance(self._parametrised.derivative(response.x, (still, unit)))
                for unit in np.eye(len(values))
            ]
            known = self._linearised = values.copy(), response.x, changes
            self._factors_current = True
        return known[1], known[2]

    def _solve_warm(self, values: Values, guess: PETSc.Vec | None) -> bool:
        work, x = self.work, self.model.x
        start = next(reversed(self._solved.values()), guess)
        if self._linearised is not None:
            start = self._linearised[1]
        if start is None or (start is guess and self.model.largest_load_increment < 1):
            return False
        start.copy(x)
        if self._linearised is not None:
            self._predict(values - self._linearised[0], self._linearised[2])
        if self._factors_current:
            point = work.point(x.copy())
            test = ConvergenceTest(work, WARM_START.tolerances, self.model.forces(x).norm())
            try:
                point = accelerate(work, point, test) if np.isfinite(test.first_norm) else point
            except Breakdown:
                return False
            point.x.copy(x)
            if test.met(point):
                return self.model.admissible(x)
        self._factors_current = False
        finder = RootFinder(work, WARM_START, active_set_of(self.model))
        return finder.solve(Attempt(work.load_factor)) is SolveStatus.CONVERGED

    def _predict(self, change: Values, jacobian: list[PETSc.Vec]) -> None:
        """Move x along its derivatives, as far as no cell can invert."""
        x, step = self.model.x, 0 * self.model.x
        step.maxpy(change, jacobian)
        x.axpy(min(1.0, self.model.longest_step(x, step)), step)

    def _solve_from_rest(self) -> bool:
        self._factors_current = False
        # After the first solve, a shorter step in the parameters is cheaper than load stepping.
        settings = Settings(load_stepping=self._is_first, max_iterations=GIVING_UP.most_iterations)
        run = RunState()
        driver = Driver(Solver(self.model, lambda: self.work.linear, settings, run.result), run)
        self.model.x.zeroEntries()
        for stage in self._stages:
            run.progress = 0.0
            stop = self.work.load_factor if stage is self._stages[-1] else 1.0
            list(driver.through(stage, [stop]))
            if not run.result.converged:
                break
        self.work.result.iterations += run.result.iterations
        self.work.result.factorizations += run.result.factorizations
        self._set_load()
        return run.result.converged
