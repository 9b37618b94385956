"""The cells of each material, and its energy there."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import ufl
from dolfinx import fem
from ufl.core.expr import Expr

from hyperbar.errors import InputError, located
from hyperbar.fem.constitutive.energy import energy_density
from hyperbar.fem.constitutive.point_law import Density, PointLaw
from hyperbar.fem.problem import Region, SolidProblem
from hyperbar.fem.spaces.directions import unit_directions
from hyperbar.fem.spaces.layout import Array, Indices, Layout
from hyperbar.fem.spaces.points import QuadraturePoints
from hyperbar.materials.moduli import moduli
from hyperbar.materials.solid import Structure
from hyperbar.mesh import Domain

type Laws = dict[tuple[Structure, tuple[int, ...]], PointLaw]


class MaterialRegion:
    def __init__(
        self, region: Region, cells: Indices, layout: Layout, domain: Domain, laws: Laws
    ) -> None:
        """`laws` are those of the model so far: regions that differ only in values share one."""
        self.name, self.material = region.name, region.material
        self.cells, self._layout = cells, layout
        self._parameter_names = sorted(self.material.values)
        values = [self.material.values[name] for name in self._parameter_names]
        self.modulus = abs(moduli(self.material)[0]) or 1.0
        self.active_tension = region.active_tension
        active = [] if self.active_tension is None else [self.active_tension]
        numbers = [*values, *active, self.modulus, layout.cell_size]
        self._constant = fem.Constant(layout.mesh, np.array(numbers))
        given = np.reshape(self.material.fibres, (-1, 3))
        self.fibres: Array = np.broadcast_to(given, (len(cells), 1, *given.shape))
        """By cell, point, family and component. One point stands for all if they do not vary."""
        self._data = given.reshape(-1, 1).astype(float)
        self.fibres_vary = region.fibres is not None
        if region.fibres is not None:
            points, frame = QuadraturePoints(layout, cells), bool(self.material.model.directions)
            with located(f"{self.name}: fibres"):
                self.fibres = unit_directions(region.fibres, points, domain, frame)
            self._data = self.fibres.reshape(points.count, 3 * self.fibres.shape[2]).T.copy()
        sizes = len(layout.extras), len(self._data), len(self.numbers)
        if (key := (self.material.structure, sizes)) not in laws:
            laws[key] = PointLaw(self._energy, layout.hypothesis.entries, sizes, layout.comm)
        self.law = laws[key]

    @property
    def numbers(self) -> Array:
        """The parameters, any active tension, and the scales of the extra fields."""
        return self._constant.value

    def data(self, count: int) -> Array:
        """What the law needs to know at each of the region's `count` points."""
        return np.broadcast_to(self._data, (len(self._data), count))

    def activate(self, factor: float) -> None:
        self.numbers[len(self._parameter_names)] = factor * (self.active_tension or 0.0)

    def rates(self, parameters: Mapping[tuple[str, str], float]) -> Array:
        """How `numbers` changes with these rates of the parameters."""
        own = [parameters.get((self.name, name), 0.0) for name in self._parameter_names]
        return np.pad(own, (0, len(self.numbers) - len(own)))

    def set_values(self, values: Mapping[str, float]) -> None:
        self.material = replace(self.material, values={**self.material.values, **values})
        for name, value in values.items():
            self.numbers[self._parameter_names.index(name)] = value

    @cached_property
    def density(self) -> Density:
        """The same energy as `law`, of the layout's DOLFINx function."""
        gradient, extras = self._layout.split(self._layout.state)
        data = fem.Constant(self._layout.mesh, self._data[:, 0].copy()) if len(self._data) else ()
        return self._energy(gradient, list(extras.values()), list(data), list(self._constant))

    def _energy(
        self, gradient: Expr, extras: Sequence[Expr], data: Sequence[Expr], numbers: Sequence[Expr]
    ) -> Density:
        *values, modulus, length = numbers
        fields = {
            name: stored / length * (modulus if name == "pressure" else 1)
            for name, stored in zip(self._layout.extras, extras, strict=True)
        }
        tension = None if self.active_tension is None else values.pop()
        symbols = dict(zip(self._parameter_names, values, strict=True))
        fibres = [ufl.as_vector(data[start : start + 3]) for start in range(0, len(data), 3)]
        F = self._layout.hypothesis.deformation_gradient(gradient, fields, self.material)
        return energy_density(self.material, symbols, fibres, F, fields, modulus, tension)


def material_regions(problem: SolidProblem, layout: Layout) -> list[MaterialRegion]:
    """The regions that have cells, once later ones have overridden earlier ones."""
    owner = np.full(len(layout.cells), -1)
    for number, region in enumerate(problem.regions):
        with located(f"region '{region.name}'"):
            cells = layout.cells if region.on is None else problem.domain.region(region.on)
        owner[cells[cells < len(owner)]] = number
    if bare := layout.comm.allreduce(int(np.sum(owner < 0))):
        raise InputError(
            f"{bare} cells are in no [[region]]. Add a [material] table for the rest of the mesh."
        )
    laws: Laws = {}
    return [
        MaterialRegion(region, layout.cells[owner == number], layout, problem.domain, laws)
        for number, region in enumerate(problem.regions)
        if layout.comm.allreduce(int(np.sum(owner == number)))
    ]
