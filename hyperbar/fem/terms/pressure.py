"""Loads on the deformed area: pressures, ∫ p (cof F N) · v, and tractions, −∫ |cof F N| t · v."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import dolfinx.fem.petsc
import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc
from ufl.core.expr import Expr

from hyperbar.fem.assembly.face_matrices import FaceMatrices, PressureStiffness
from hyperbar.fem.assembly.forms import Integral, Variations, compiled, work
from hyperbar.fem.constitutive.regions import MaterialRegion
from hyperbar.fem.problem import Vector
from hyperbar.fem.spaces.layout import Array, Indices, Layout
from hyperbar.fem.state import Origins
from hyperbar.fem.terms.base import Balance, Change, Site, Term
from hyperbar.fem.terms.penalty import add_blocks


class FollowerPressure(Term):
    is_boundary_load = True

    def __init__(
        self, name: str, pressure: float, faces: Indices, region: MaterialRegion, layout: Layout
    ) -> None:
        self.name, self.cells, self._pressure, self._layout = name, faces[:, 0], pressure, layout
        self.drives = self.pushes = self.follows = pressure != 0
        self._numbers = fem.Constant(layout.mesh, np.array([0.0, layout.cell_size]))
        gradient, stored = layout.split(layout.state)
        fields = {key: value / self._numbers[1] for key, value in stored.items()}
        F = region.deformation_gradient(gradient, fields)
        normal = ufl.as_vector([*ufl.FacetNormal(layout.mesh), 0, 0][:3])
        self.area = ufl.cofac(F) * normal
        """The deformed area vector, for each unit of undeformed area."""
        integrand = work(layout, self._numbers[0] * self._per_area())
        self._forces = Variations(Integral("ds", faces.ravel(), integrand), layout)
        self._stiffness = PressureStiffness(layout, faces) if layout.dimension == 3 else None

    def _per_area(self) -> Expr:
        """The force against a unit of the load, for each unit of undeformed area."""
        return self.area

    def scale(self, factor: float) -> None:
        self.factor, self._numbers.value[0] = factor, factor * self._pressure

    def add_forces(self, state: Array, forces: Array) -> None:
        self.add_derivative(state, forces, ())

    def hand_on(self, at: Balance, is_released: bool) -> dict[str, Array]:
        return {"pressure": np.array([self.factor * self._pressure])}

    def add_tangent(self, state: Array, matrix: PETSc.Mat) -> None:
        self.add_rough_tangent(state, 0.0, matrix)

    def add_rough_tangent(
        self,
        state: Array,
        mismatch: float,
        matrix: PETSc.Mat,
        symmetric: list[FaceMatrices] | None = None,
    ) -> None:
        """In an inflated beam this stiffness all but cancels that of the stress, and a few per cent
        too much of it would buckle the beam."""
        whole = self._numbers.value[0]
        pressure = whole / (1 + mismatch)
        if self._stiffness is None:
            self._numbers.value[0] = pressure
            dolfinx.fem.petsc.assemble_matrix(matrix, self._tangent)
            self._numbers.value[0] = whole
        elif symmetric is None:
            add_blocks(matrix, *self._stiffness.whole(state, pressure))
        else:
            part, rest = self._stiffness.split(state, pressure)
            symmetric.append(part)
            add_blocks(matrix, *rest)

    def add_derivative(self, state: Array, forces: Array, changes: Sequence[Change]) -> None:
        self._forces.add(forces, [each.state for each in changes])

    def weak_form(self) -> tuple[list[Integral], list[Integral]]:
        return [self._forces.integral], [
            self._forces.along([ufl.TrialFunction(self._layout.space)])
        ]

    @cached_property
    def _tangent(self) -> fem.Form:
        return compiled(self._layout, self.weak_form()[1][0])


class _FadingPressure(FollowerPressure):
    def start_from(self, origins: Origins) -> None:
        (self._pressure,) = origins.value(str(self.name), "pressure", 1)

    def scale(self, factor: float) -> None:
        super().scale(self.remaining)

    def hand_on(self, at: Balance, is_released: bool) -> dict[str, Array]:
        return {}


class TrueTraction(FollowerPressure):
    def __init__(
        self, name: str, traction: Vector, faces: Indices, region: MaterialRegion, layout: Layout
    ) -> None:
        self._traction = fem.Constant(layout.mesh, np.array(traction, dtype=float))
        super().__init__(name, float(any(traction)), faces, region, layout)
        self._stiffness = None

    def _per_area(self) -> Expr:
        return -ufl.sqrt(ufl.dot(self.area, self.area)) * self._traction

    def hand_on(self, at: Balance, is_released: bool) -> dict[str, Array]:
        return {"applied_forces": at.exerted(self.add_forces)}


def true_tractions(site: Site) -> Iterator[Term]:
    for boundary in site.problem.boundaries:
        if boundary.true_traction is not None:
            for faces, region in _by_region(boundary.name, site):
                yield TrueTraction(
                    boundary.name, boundary.true_traction, faces, region, site.layout
                )


def follower_pressures(site: Site) -> Iterator[Term]:
    for boundary in (each for each in site.problem.boundaries if each.wets_from is None):
        kinds: list[type[FollowerPressure]] = [FollowerPressure] * (boundary.pressure is not None)
        # A cavity takes the pressure over at once.
        kinds += [_FadingPressure] * (boundary.had_pressure and boundary.cavity is None)
        for kind in kinds:
            for faces, region in _by_region(boundary.name, site):
                yield kind(boundary.name, boundary.pressure or 0.0, faces, region, site.layout)


def _by_region(name: str, site: Site) -> Iterator[tuple[Indices, MaterialRegion]]:
    """A boundary's faces, since the area of a bar's end or a sheet's edge depends on the region."""
    faces = site.patches[name].surface("a traction or a pressure").pairs
    for region in site.regions:
        own = faces[np.isin(faces[:, 0], region.cells)]
        if site.layout.comm.allreduce(len(own)):
            yield own, region
