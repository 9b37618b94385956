"""Other shapes at rest for the body of a model whose mesh was taken under load.

A *shape* says how far each node of second order lies from its place in that mesh. It is an array
by node and axis, with this rank's ghosts last.
"""

import gc
from dataclasses import dataclass, replace
from functools import cached_property

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, la
from dolfinx.fem.petsc import assemble_matrix
from petsc4py import PETSc

from hyperbar.errors import InputError
from hyperbar.fem.compiling.cache import compile_form
from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.problem import Region
from hyperbar.fem.spaces.directions import DirectionField, Uniform, unit_directions
from hyperbar.fem.spaces.layout import Array, Layout
from hyperbar.fem.spaces.points import QuadraturePoints
from hyperbar.mesh import Domain
from hyperbar.mesh.moved import MovedDomain
from hyperbar.solvers.linear.direct import DirectSolver

_ANCHORING = 1e-2
"""The weight of a move beside that of its gradient, which does not see a shift of the whole."""


class Shapes:
    """Collective."""

    def __init__(self, scanned: DiscreteModel) -> None:
        self.scanned, self._layout = scanned, scanned.layout
        mesh, dimension = scanned.layout.mesh, scanned.layout.dimension
        self._element = basix.ufl.element("P", mesh.basix_cell(), 2)
        self._space = fem.functionspace(mesh, self._element)
        self._nodes, numbering = self._space.dofmap.list, self._space.dofmap.index_map
        self.owned: int = numbering.size_local
        self.scan = np.zeros((self.owned + numbering.num_ghosts, dimension))
        """The shape of the mesh itself."""

    def displacement(self, model: DiscreteModel) -> Array:
        return self._at_nodes(model.layout.local(model.x))

    def as_unknowns(self, moves: Array, others: PETSc.Vec) -> PETSc.Vec:
        """A vector with this displacement, and the other unknowns of `others`."""
        points = self._layout.elements.displacement.basix_element.points
        state, vector = self._layout.local(others), others.duplicate()
        basis = self._element.basix_element.tabulate(0, points)[0, :, :, 0]
        state[self.scanned.nodes.by_cell] = basis @ moves[self._nodes]
        vector.array[:] = state[self.scanned.rows]
        return vector

    def model(self, shape: Array) -> DiscreteModel | None:
        """The same problem for a body of that shape. None if no body could have it."""
        problem = self.scanned.problem
        gc.collect()  # earlier models hold communicators, of which MPI has only some two thousand
        if (domain := MovedDomain(problem.domain, shape[self._nodes])).is_tangled:
            return None
        if self._layout.hypothesis.has_hoop and domain.bounds[0][0] < -1e-9 * self.scanned.length:
            return None
        regions = [self._region(each) for each in problem.regions]
        first, *later = (
            replace(each, domain=domain, regions=regions)
            for each in (problem, *(revision.problem for revision in self.scanned.revisions[1:]))
        )
        try:
            return DiscreteModel(first, dict(zip(self.scanned.revision_places, later, strict=True)))
        except InputError:  # as when it lies inside a tool, which is no fault of the case
            if not self.scanned.largest(abs(shape)):
                raise
            return None

    def correction(self, shape: Array, miss: Array) -> Array:
        """The change of a shape that the load has taken to `miss`, and not to the mesh.

        Were the deformation gradient F to stay as it is, the right shape would have the gradient
        F⁻¹ on the mesh. This is the best fit to that. Sellier's (2011) change is −miss, which
        stretches a part that has turned.
        """
        change, sums = 0 * shape, la.vector(self._space.dofmap.index_map)
        for function, values in zip(self._functions, (shape, miss), strict=True):
            function.x.array[:] = values.ravel()
        for axis, (load, held, matrix, solver) in enumerate(self._fits):
            sums.array[:] = 0
            fem.assemble_vector(sums.array, load)
            sums.scatter_reverse(la.InsertMode.add)
            right = matrix.createVecLeft()
            right.array[:] = np.where(held, 0.0, sums.array)[: self.owned]
            sums.array[: self.owned] = solver.solve(right).array_r
            sums.scatter_forward()
            change[:, axis] = sums.array - miss[:, axis]
        return change

    @cached_property
    def _functions(self) -> tuple[fem.Function, fem.Function]:
        element = basix.ufl.blocked_element(self._element, (self._layout.dimension,))
        space = fem.functionspace(self._layout.mesh, element)
        return fem.Function(space), fem.Function(space)

    @cached_property
    def _fits(self) -> list[tuple[fem.Form, np.ndarray, PETSc.Mat, DirectSolver]]:
        """For each axis, Poisson's problem for what is added to Sellier's change."""
        mesh, hypothesis = self._layout.mesh, self._layout.hypothesis
        shape, miss = self._functions
        trial, test = ufl.TrialFunction(self._space), ufl.TestFunction(self._space)
        x, unit = ufl.SpatialCoordinate(mesh), ufl.Identity(self._layout.dimension)
        radius, dx = x[0] if hypothesis.has_hoop else 1, ufl.dx(metadata={"quadrature_degree": 4})
        size = np.ptp(self.scanned.problem.domain.bounds, axis=0).max()
        anchoring = fem.Constant(mesh, _ANCHORING / size**2)
        wanted = (unit + ufl.grad(shape)) * (ufl.inv(unit + ufl.grad(miss)) - unit) + ufl.grad(miss)
        fits = []
        for axis, held in enumerate(self._held().T):
            square = ufl.dot(ufl.grad(trial), ufl.grad(test)) + anchoring * trial * test
            load = ufl.dot(wanted[axis, :], ufl.grad(test))
            if hypothesis.has_hoop and axis == 0:
                square += trial * test / x[0] ** 2
                load += miss[0] * (1 - (x[0] + shape[0]) / (x[0] + miss[0])) * test / x[0] ** 2
            fixed = fem.dirichletbc(0.0, np.flatnonzero(held).astype(np.int32), self._space)
            (matrix := assemble_matrix(compile_form(square * radius * dx), [fixed])).assemble()
            (solver := DirectSolver()).prepare(matrix)
            fits.append((compile_form(load * radius * dx), held, matrix, solver))
        return fits

    def _held(self) -> np.ndarray:
        """By node and axis: where a support sets the displacement, so that −miss is exact."""
        model, held = self.scanned, np.zeros(self._layout.size)
        for term in model.revisions[0].external:
            held[term.held] = 1
        for each in model.problem.boundaries:
            patch = model.patches[each.name]
            held[patch.dofs] += bool(each.slide and patch.normal_axis is None)
        return self._at_nodes(held) > 0

    def _at_nodes(self, state: Array) -> Array:
        values = 0 * self.scan
        values[self._nodes] = state[self.scanned.nodes.by_cell[:, : self._element.dim]]
        return values

    def _region(self, region: Region) -> Region:
        own = region.material.fibres
        if fibres := region.fibres or (Uniform(own) if own else None):
            frames = region.material.frames
            region = replace(region, fibres=_PulledBack(fibres, self._layout, frames))
        if (growth := region.growth) and growth.axes:
            axes = _PulledBack(growth.axes, self._layout, frames=[])
            region = replace(region, growth=replace(growth, axes=axes))
        return region


@dataclass(frozen=True)
class _PulledBack:
    """Directions that are given in the mesh's shape. They are lines of the material."""

    field: DirectionField
    scanned: Layout
    frames: list[range]

    def at(self, points: QuadraturePoints, domain: Domain) -> Array:
        seen, top = QuadraturePoints(self.scanned, points.cells), self.scanned.dimension
        given = unit_directions(self.field, seen, domain.given, self.frames)
        old, new = (each.geometry[: top**2].T.reshape(-1, top, top) for each in (seen, points))
        inverse = np.tile(np.eye(3), (points.count, 1, 1))
        inverse[:, :top, :top] = np.linalg.solve(new, old)
        if self.scanned.hypothesis.has_hoop:
            inverse[:, 2, 2] = points.position[0] / seen.position[0]
        lines = given @ inverse.reshape(*given.shape[:2], 3, 3).mT
        for frame in self.frames:
            # The first axis stays a line of the material, and the first two a sheet of it.
            axes, lengths = np.linalg.qr(lines[:, :, frame].mT)
            lines[:, :, frame] = axes.mT * np.sign(lengths.diagonal(0, 2, 3))[..., None]
        return lines
