"""A solid mechanics problem, discretised: the sum of its terms, as a system for the solvers."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
from mpi4py import MPI
from petsc4py import PETSc

from hyperbar.fem.assembly.matrix import finish, new_matrix
from hyperbar.fem.constitutive.local_step import escape_scale, local_step
from hyperbar.fem.constitutive.regions import material_regions
from hyperbar.fem.problem import SolidProblem
from hyperbar.fem.spaces import tensors
from hyperbar.fem.spaces.layout import Array, Layout
from hyperbar.fem.spaces.nodes import locate_nodes
from hyperbar.fem.spaces.patches import Patch
from hyperbar.fem.terms import KINDS
from hyperbar.fem.terms.base import Change, Term
from hyperbar.fem.terms.site import Site
from hyperbar.fem.terms.solid import SolidTerm
from hyperbar.solvers.nonlinear.enr_point import Linearisation, LocalMove

type Factors = Mapping[str, float]
"""The share of each named load or motion that acts."""
type Direction = tuple[PETSc.Vec, Mapping[tuple[str, str], float]]
"""A change of the unknowns, and one of the parameters."""

_LARGEST_STRAIN = 0.6
"""Per step, at any quadrature point. Below 1, no cell can invert."""
_NUDGE = 1e-2
_TURNING = 0.2
"""A step whose strain is less than this share of its gradient is mostly a rotation."""


class DiscreteModel:
    """Every method is collective."""

    def __init__(self, problem: SolidProblem) -> None:
        self.problem, self.hypothesis, domain = problem, problem.hypothesis, problem.domain
        materials = [region.material for region in problem.regions]
        extras = self.hypothesis.extra_fields(materials, problem.mixed)
        self.layout = layout = Layout(domain.mesh, self.hypothesis, extras, problem.degree)
        self.comm, self.length, self.nodes = layout.comm, layout.cell_size, locate_nodes(layout)
        self.patches = {
            each.name: Patch(each.name, each.on, domain, layout, self.nodes)
            for each in problem.boundaries
        }
        self.regions = material_regions(problem, layout)
        self.solid = SolidTerm(layout, self.regions)
        site = Site(problem, layout, self.nodes, self.patches, self.regions)
        self.external: list[Term] = [term for kind in KINDS for term in kind(site)]
        self.terms = [self.solid, *self.external]

        self.x, self.rows = layout.new_vector(), layout.rows
        self.held, multiplier = np.zeros((2, layout.size), dtype=bool)
        for term in self.terms:
            self.held[term.held], multiplier[term.multipliers] = True, True
        self.fixed = self.held[self.rows]
        self.constraints = multiplier[self.rows] if self.comm.allreduce(multiplier.any()) else None
        self._accepted = self.x.copy()
        self.assembler: Callable[[PETSc.Vec, Linearisation], PETSc.Mat] | None = None
        """Makes the tangent in another form than a sparse matrix, for a solver that wants that."""
        self.on_accept: Callable[[], None] = lambda: None
        self.set_ramp({}, {term.name: 1.0 for term in self.terms if term.name is not None})
        self.set_load(1.0)

    def set_ramp(self, start: Factors, end: Factors) -> None:
        """The loads at load factors 0 and 1. A name that is left out has the factor 0."""
        self.ramp = start, end

    def factors(self, load_factor: float) -> dict[str, float]:
        start, end = self.ramp
        return {
            name: (1 - load_factor) * start.get(name, 0.0) + load_factor * end.get(name, 0.0)
            for name in (term.name for term in self.terms)
            if name is not None
        }

    def set_load(self, factor: float) -> None:
        self.load_factor, factors = factor, self.factors(factor)
        for term in self.terms:
            if term.name is not None:
                term.scale(factors[term.name])
        self.held_values = np.zeros(self.layout.size)
        for term in self.terms:
            self.held_values[term.held] = term.held_values()

    @property
    def largest_load_increment(self) -> float:
        start, end = self.factors(0.0), self.factors(1.0)
        named = ((term.name, term) for term in self.terms if term.name is not None)
        steps = (abs(end[name] - start[name]) / term.largest_increment for name, term in named)
        return 1 / max(1, math.ceil(max(steps, default=0) - 1e-9))

    def accept(self) -> None:
        self.x.copy(self._accepted)
        state = self.state(self.x)
        for term in self.terms:
            term.accept(state)
        self.on_accept()

    def roll_back(self) -> None:
        self._accepted.copy(self.x)
        for term in self.terms:
            term.roll_back()

    def state(self, x: PETSc.Vec) -> Array:
        """x as a local array. UFL forms see it from now on."""
        state = self.layout.local(x)
        self.layout.state.x.array[:] = state[: self.layout.field_size]
        return state

    def variables(self, x: PETSc.Vec) -> Array:
        return self.solid.points.variables(self.layout.local(x))

    def assemble(self, parts: Iterable[Callable[[Array], None]]) -> PETSc.Vec:
        """The sum over all ranks of what the `parts` add to a local array of zeros."""
        forces = np.zeros(self.layout.size)
        with np.errstate(all="ignore"):  # an overflow is for the solver to notice
            for add in parts:
                add(forces)
        return self.layout.summed(forces, self.x)

    def forces(self, x: PETSc.Vec) -> PETSc.Vec:
        """The residual with the reactions left in its fixed entries."""
        state = self.state(x)
        return self.assemble(partial(term.add_forces, state) for term in self.terms)

    def derivative(self, x: PETSc.Vec, *directions: Direction) -> PETSc.Vec:
        """The first or second directional derivative of the forces at x."""
        changes = [Change(self.layout.local(vector), rates) for vector, rates in directions]
        state = self.state(x)
        return self.assemble(
            partial(term.add_derivative, state, changes=changes) for term in self.terms
        )

    def masked(self, vector: PETSc.Vec) -> PETSc.Vec:
        vector.array[self.fixed] = 0.0
        return vector

    def prescribed(self) -> Array:
        return self.held_values[self.rows[self.fixed]]

    def residual(self, x: PETSc.Vec) -> PETSc.Vec:
        return self.masked(self.forces(x))

    def lifting(self, x: PETSc.Vec) -> PETSc.Vec:
        return self.masked(self.derivative(x, (self._gap(x, self.prescribed()), {})))

    def tangent(self, x: PETSc.Vec, at: Linearisation | None = None) -> PETSc.Mat:
        assemble = self.assembler or self.assembled_tangent
        return assemble(x, at or self._about(x))

    def assembled_tangent(self, x: PETSc.Vec, at: Linearisation | None = None) -> PETSc.Mat:
        at, matrix = at or self._about(x), self._matrix
        matrix.zeroEntries()
        self.solid.add_tangent_at(at.variables, matrix)
        self.add_external_tangent(x, at.load_factor, matrix)
        return finish(matrix, self.fixed.astype(float))

    def add_external_tangent(self, x: PETSc.Vec, carried: float, matrix: PETSc.Mat) -> None:
        """A load stiffens or softens the body only as far as the stresses carry it."""
        state, factors = self.state(x), self.factors(carried)
        for term in self.external:
            factor, is_lagging = term.factor, term.is_boundary_load and carried != self.load_factor
            if is_lagging:
                term.scale(factors[str(term.name)])
            term.add_tangent(state, matrix)
            if is_lagging:
                term.scale(factor)

    def linearised(self, x: PETSc.Vec, at: Linearisation) -> tuple[PETSc.Vec, PETSc.Vec]:
        gap, solid = self._gap(x, self._extrapolated(at.load_factor)), self.solid
        change, state = self.layout.local(gap), self.state(x)
        offset = solid.points.variables(state + change) - at.variables
        stress = solid.stress(at.variables) + solid.stress_rate(at.variables, offset)
        parts = [partial(solid.points.add_integral, stress)]
        parts += [partial(term.add_forces, state) for term in self.external]
        if gap.norm() > 0:
            changes = [Change(change)]
            parts += [
                partial(each.add_derivative, state, changes=changes) for each in self.external
            ]
        return self.masked(self.assemble(parts)), gap

    def local_step(self, at: Linearisation, x: PETSc.Vec, radius: float) -> LocalMove:
        return local_step(self.solid, at.variables, self.variables(x), radius)

    def escape(self, start: PETSc.Vec, at: Linearisation, x: PETSc.Vec) -> LocalMove | None:
        predicted = self.variables(x)
        scale = escape_scale(self.solid, self.variables(start), at.variables, predicted)
        if scale is None:
            return None
        reflected = at.variables + scale * (predicted - at.variables)
        move = local_step(self.solid, at.variables, reflected, 1.0)
        return replace(move, share=scale * move.share)

    def step_gradient(self, x: PETSc.Vec, direction: PETSc.Vec) -> Array:
        """∇D F⁻¹ at the quadrature points: the direction's gradient in the deformed body."""
        return self.solid.points.spatial_gradient(self.variables(x), self.variables(direction))

    def longest_step(self, x: PETSc.Vec, direction: PETSc.Vec) -> float:
        gradient = self.largest(tensors.norm(self.step_gradient(x, direction)))
        return _LARGEST_STRAIN / gradient if gradient > 0 else math.inf

    def mostly_turns(self, x: PETSc.Vec, direction: PETSc.Vec) -> bool:
        gradient = self.step_gradient(x, direction)
        strain = self.largest(tensors.strain_and_turn(gradient)[0])
        return strain < _TURNING * self.largest(tensors.norm(gradient))

    def admissible(self, x: PETSc.Vec) -> bool:
        gradient = self.solid.points.gradient(self.variables(x))
        upright = tensors.volume_ratio(gradient) > 0
        if self.hypothesis.has_hoop:
            upright &= gradient[2, 2] > -1
        return self.comm.allreduce(bool(upright.all()), MPI.LAND)

    def largest(self, values: Array) -> float:
        """Over all ranks, with NaN counted as infinite."""
        own = float(values.max(initial=0.0))
        return self.comm.allreduce(math.inf if math.isnan(own) else own, MPI.MAX)

    def _about(self, x: PETSc.Vec) -> Linearisation:
        return Linearisation(self.variables(x), self.load_factor)

    def _extrapolated(self, carried: float) -> Array:
        """The prescribed values along their tangent at the load carried so far.

        The chord of a large rotation would shrink the face, and its tangent only turns it.
        """
        target = self.load_factor
        if carried == target:
            return self.prescribed()
        values = []
        for side in (-1, 1):
            self.set_load(carried + side * _NUDGE * (target - carried))
            values.append(self.prescribed())
        self.set_load(target)
        return (values[0] + values[1]) / 2 + (values[1] - values[0]) / (2 * _NUDGE)

    def _gap(self, x: PETSc.Vec, values: Array) -> PETSc.Vec:
        gap = x.duplicate()
        gap.array[:] = 0.0
        gap.array[self.fixed] = values - x.array_r[self.fixed]
        return gap

    @cached_property
    def _matrix(self) -> PETSc.Mat:
        return new_matrix(self.layout, self.layout.cells, self.held)
