"""A solid mechanics problem, discretised and ready for the root finders."""

import math

import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem
from mpi4py import MPI
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.fem.assembly.cache import compile_expression, compile_form
from hyperbar.fem.assembly.form_system import BlockForms, FormSystem, scatter
from hyperbar.fem.elements import discretise
from hyperbar.fem.loads import applied_loads
from hyperbar.fem.nodes import locate_nodes
from hyperbar.fem.patches import find_patch
from hyperbar.fem.problem import Problem
from hyperbar.fem.regions import material_regions
from hyperbar.fem.supports import find_support
from hyperbar.fem.terms import Term, integrate

_LARGEST_STRAIN = 0.6
"""Per step, at any quadrature point. Below 1, no cell can invert."""
_TURNING = 0.2
"""A step whose strain is less than this share of its gradient is mostly a rotation."""
_LARGEST_TURN = 90.0
"""Degrees per load step. The position of a face does not tell which way round it came."""


class Model(FormSystem):
    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.layout = layout = discretise(problem)
        self.comm: MPI.Comm = layout.space.mesh.comm
        self.state = fem.Function(layout.space)
        self.nodes = locate_nodes(layout)
        self.length = self._cell_size()
        self.patches = {
            boundary.name: find_patch(problem, boundary, layout, self.nodes)
            for boundary in problem.boundaries
        }
        self.supports = [
            find_support(problem, boundary, layout, self.nodes, self._centroid(boundary.name))
            for boundary in problem.boundaries
            if boundary.is_support
        ]
        self.regions = material_regions(problem, self.state, layout, self.length)
        self.loads = applied_loads(problem, self.state, layout, self.regions)
        self.terms = [each.term for each in self.regions] + [each.term for each in self.loads]
        self._prescribed = fem.Function(layout.space)
        dofs = np.unique(np.concatenate([[], *(support.dofs for support in self.supports)]))
        bc = fem.dirichletbc(self._prescribed, dofs.astype(np.int32))
        summands = [self._compile(term) for term in self.terms]
        super().__init__([self.state], summands, [bc], self._create_matrix())
        if "pressure" in layout.extras:
            self.constraints = self.nodes.axis[: self.nodes.owned] < 0
        self._direction = fem.Function(layout.space)
        self._strain_of_step, self._volume_ratio = self._compile_guards()
        self.set_load(1.0)

    @property
    def largest_load_increment(self) -> float:
        turns = [each.rotation.degrees for each in self.problem.boundaries if each.rotation]
        return 1 / max(1, math.ceil(max(map(abs, turns), default=0) / _LARGEST_TURN))

    def set_load(self, factor: float) -> None:
        self.load_factor = factor
        for load in self.loads:
            load.scale(factor)
        for support in self.supports:
            self._prescribed.x.array[support.dofs] = support.values(self.nodes, factor)

    def longest_step(self, x: PETSc.Vec, direction: PETSc.Vec) -> float:
        gradient, _ = self._largest_strains(x, direction)
        return _LARGEST_STRAIN / gradient if gradient > 0 else math.inf

    def mostly_turns(self, x: PETSc.Vec, direction: PETSc.Vec) -> bool:
        gradient, symmetric = self._largest_strains(x, direction)
        return symmetric < _TURNING * gradient

    def step_strains(self, x: PETSc.Vec, direction: PETSc.Vec) -> NDArray[np.float64]:
        """The norms of ∇D F⁻¹ and of its symmetric part, by cell and quadrature point."""
        self.write_unknowns(x)
        scatter(direction, [self._direction])
        return np.nan_to_num(self.evaluate(self._strain_of_step), nan=np.inf, posinf=np.inf)

    def admissible(self, x: PETSc.Vec) -> bool:
        self.write_unknowns(x)
        return self.comm.allreduce(bool(np.all(self.evaluate(self._volume_ratio) > 0)), MPI.LAND)

    def evaluate(
        self, expression: fem.Expression, cells: NDArray[np.int32] | None = None
    ) -> NDArray[np.float64]:
        return expression.eval(
            self.layout.space.mesh, self.layout.cells() if cells is None else cells
        )

    def _largest_strains(self, x: PETSc.Vec, direction: PETSc.Vec) -> list[float]:
        strains = self.step_strains(x, direction)
        largest = np.array([strains[..., part].max(initial=0.0) for part in range(2)])
        self.comm.Allreduce(MPI.IN_PLACE, largest, MPI.MAX)
        return largest.tolist()

    def _compile(self, term: Term) -> BlockForms:
        residual = compile_form(integrate(self.layout, [(term, term.residual)]))
        if term.tangent is None:
            return BlockForms([residual], None)
        return BlockForms(
            [residual], [[compile_form(integrate(self.layout, [(term, term.tangent)]))]]
        )

    def _create_matrix(self) -> PETSc.Mat:
        first = self.terms[0]
        everywhere = Term("dx", self.layout.cells(), first.residual, first.tangent)
        form = compile_form(integrate(self.layout, [(everywhere, first.tangent)]))
        return dolfinx.fem.petsc.create_matrix(form)

    def _compile_guards(self) -> list[fem.Expression]:
        displacement, direction = (ufl.split(each)[0] for each in (self.state, self._direction))
        F = ufl.Identity(self.layout.dimension) + ufl.grad(displacement)
        strain = ufl.grad(direction) * ufl.inv(F)
        points, _ = self.layout.quadrature()
        norms = [ufl.sqrt(ufl.inner(each, each)) for each in (strain, ufl.sym(strain))]
        guards = ufl.as_vector(norms), ufl.det(F)
        return [compile_expression(guard, points, self.comm) for guard in guards]

    def _centroid(self, boundary: str) -> NDArray[np.float64]:
        return self.patches[boundary].centroid(self.nodes, self.comm)

    def _cell_size(self) -> float:
        mesh, cells = self.layout.space.mesh, self.layout.cells()
        diameters = mesh.h(self.layout.dimension, cells)
        return self.comm.allreduce(float(diameters.sum())) / self.comm.allreduce(len(cells))
