"""An incompressible fluid in a cavity. Its pressure is the multiplier of −p (V − V*)."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import ufl
from dolfinx import fem
from petsc4py import PETSc

from hyperbar.errors import InputError, located
from hyperbar.fem.assembly.forms import Integral, compiled
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.terms.balance import Balance
from hyperbar.fem.terms.base import Change, Term
from hyperbar.fem.terms.closure import volume_field
from hyperbar.fem.terms.follower_pressure import FollowerPressure, Variations
from hyperbar.fem.terms.penalty import add_blocks
from hyperbar.fem.terms.site import Site


class Cavity(Term):
    name: str
    is_boundary_load, has_weak_form = True, False

    def __init__(self, name: str, ratio: float, site: Site) -> None:
        layout, faces = site.layout, site.patches[name].surface("a cavity")
        self.name, self.cells, self.drives = name, faces.cells, ratio != 1
        self._layout, self._ratio, self._dofs = layout, ratio, np.unique(faces.dofs)
        self.multipliers = layout.add_scalars(f"{name}: pressure", 1)
        self._unit = site.modulus(faces.cells) / layout.cell_size
        """The pressure for each unit of its unknown."""
        self._wall = FollowerPressure(name, 1.0, faces.pairs, site.regions[0].material, layout)
        with located(f"boundary '{name}': cavity"):
            field = fem.Constant(layout.mesh, volume_field(faces, site))
        axes, X = range(layout.dimension), ufl.SpatialCoordinate(layout.mesh)
        w = field * ufl.as_vector([*(X[axis] + layout.state[axis] for axis in axes), 1])
        flux = sum(w[axis] * self._wall.area[axis] for axis in axes)
        volume = Integral("ds", faces.pairs.ravel(), -flux)
        self._volume = compiled(layout, volume)
        slope = ufl.derivative(volume.integrand, layout.state, ufl.TestFunction(layout.space))
        self._gradient = Variations(replace(volume, integrand=slope), layout)
        self._first_volume = fem.assemble_scalar(self._volume)
        """This rank's part of it."""

    def pressure(self, state: Array) -> float:
        return float(self._unit * state[self.multipliers[0]])

    def readings(self, at: Balance) -> dict[str, Array]:
        return super().readings(at) | {"pressures": np.array(self.pressure(at.state))}

    def add_forces(self, state: Array, forces: Array) -> None:
        self._add_push(state, forces)
        wanted = self._first_volume * (1 + self.factor * (self._ratio - 1))
        forces[self.multipliers] -= self._unit * (fem.assemble_scalar(self._volume) - wanted)

    def add_tangent(self, state: Array, matrix: PETSc.Mat) -> None:
        self._wall.scale(self.pressure(state))
        self._wall.add_tangent(state, matrix)
        column, row = np.zeros((2, len(state)))
        self._wall.scale(1.0)
        self._wall.add_forces(state, column)
        self._gradient.add(row)
        dofs, own = self._dofs[None], self.multipliers[None]
        add_blocks(matrix, dofs, own, self._unit * column[dofs])
        add_blocks(matrix, own, dofs, -self._unit * row[dofs])

    def add_derivative(self, state: Array, forces: Array, changes: Sequence[Change]) -> None:
        self._add_push(state, forces, changes)
        for number, change in enumerate(changes):
            self._add_push(change.state, forces, [*changes[:number], *changes[number + 1 :]])
        row = np.zeros(len(state))
        self._gradient.add(row, changes[1:])
        forces[self.multipliers] -= self._unit * row @ changes[0].state

    def _add_push(self, source: Array, forces: Array, changes: Sequence[Change] = ()) -> None:
        """The wall's forces or their derivative, under the pressure that `source` holds."""
        self._wall.scale(self.pressure(source))
        self._wall.add_derivative(source, forces, changes)


def cavities(site: Site) -> Iterator[Term]:
    hypothesis = site.layout.hypothesis
    for boundary in site.problem.boundaries:
        if boundary.cavity is None:
            continue
        if hypothesis.has_free_sides:
            raise InputError(
                f"boundary '{boundary.name}': cavity: this {hypothesis.name} model has free sides, "
                "so it encloses nothing. Give a pressure in its place."
            )
        yield Cavity(boundary.name, boundary.cavity, site)
