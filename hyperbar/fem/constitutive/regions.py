"""The cells of each material, and its energy there."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from dolfinx import fem
from ufl.core.expr import Expr

from hyperbar.errors import InputError, located
from hyperbar.fem.constitutive.energy import energy_density
from hyperbar.fem.constitutive.growth import AXES, Grown, growth_axes, growth_numbers
from hyperbar.fem.constitutive.point_law import Density, PointLaw
from hyperbar.fem.hypotheses import LOCKING_RATIO
from hyperbar.fem.problem import Region, SolidProblem
from hyperbar.fem.spaces.directions import unit_directions
from hyperbar.fem.spaces.layout import Array, Indices, Layout
from hyperbar.fem.spaces.points import QuadraturePoints
from hyperbar.materials.moduli import moduli

type Laws = dict[Any, PointLaw]

# These names, like those of `History`, are none that a form file can use.
TENSION, TIME_STEP, _FIBRES = "active tension", "time step", "fibre directions"
_KAPPA = "least stabilising modulus"


class MaterialRegion:
    """Its law takes named `numbers`, which all points share, and named `data` at each point."""

    def __init__(
        self, region: Region, cells: Indices, layout: Layout, problem: SolidProblem, laws: Laws
    ) -> None:
        """`laws` are those of the model so far: regions that differ only in values share one."""
        self.name, self.material, self.history = region.name, region.material, region.history
        self.cells, self._layout = cells, layout
        (shear, bulk), domain = moduli(self.material), problem.domain
        self.modulus = abs(shear) or 1.0
        self.active_tension, self.growth = region.active_tension, region.growth
        self.initial = self.history.initial(self.material)
        """The internal variables of a virgin point."""
        self.has_rate = bool(self.history.prony or self.material.model.history)
        """Its stress may depend on time."""

        numbers = dict(sorted(self.material.values.items())) | self.history.values
        numbers |= {} if self.active_tension is None else {TENSION: self.active_tension}
        numbers |= {TIME_STEP: 0.0} if self.has_rate else {}
        numbers |= growth_numbers(self.growth, 1.0) if self.growth else {}
        numbers |= {_KAPPA: bulk} if problem.stabilised and bulk <= LOCKING_RATIO * shear else {}
        numbers |= {"unit modulus": self.modulus, "unit length": layout.cell_size}
        self._places = {name: place for place, name in enumerate(numbers)}
        self._constant = fem.Constant(layout.mesh, np.array(list(numbers.values())))

        given = np.reshape(self.material.fibres, (-1, 3))
        self.fibres: Array = np.broadcast_to(given, (len(cells), 1, *given.shape))
        """By cell, point, family and component. One point stands for all if they do not vary."""
        self.data = {_FIBRES: given.astype(float)[..., None]}
        """The point is last, and again one may stand for all."""
        self.fibres_vary = region.fibres is not None
        has_axes = bool(self.growth and self.growth.axes)
        points = QuadraturePoints(layout, cells) if self.fibres_vary or has_axes else None
        with located(f"{self.name}: fibres"):
            if points and region.fibres is not None:
                self.fibres = unit_directions(region.fibres, points, domain, self.material.frames)
                self.data[_FIBRES] = _point_last(self.fibres)
            if points and self.growth and has_axes:
                self.data[AXES] = _point_last(growth_axes(self.growth, points, domain))
        self.has_weak_form = not (self.fibres_vary or has_axes or self.initial)
        self.data |= {name: each[..., None] for name, each in self.initial.items()}

        shapes = {name: each.shape[:-1] for name, each in self.data.items()}
        key = self.material.structure, self.history.is_whole, *numbers, *shapes.items()
        if key not in laws:
            extras, entries = len(layout.extras), layout.hypothesis.entries
            laws[key] = PointLaw(self._energy, entries, extras, shapes, list(numbers), layout.comm)
        self.law = laws[key]

    def numbers(self, changes: Mapping[str, float] | None = None) -> Array:
        """As they are now, or with those of these `changes` that it has."""
        numbers = self._constant.value.copy()
        for name, value in (changes or {}).items():
            if name in self._places:
                numbers[self._places[name]] = value
        return numbers

    def set_numbers(self, changes: Mapping[str, float]) -> None:
        self._constant.value[:] = self.numbers(changes)

    def arrays(self, count: int, changes: Mapping[str, Array] | None = None) -> list[Array]:
        """The `data` at the region's `count` points, as rows for the law; or with `changes`."""
        data = (self.data | dict(changes or {})).values()
        rows = (each.reshape(np.prod(each.shape[:-1], dtype=int), each.shape[-1]) for each in data)
        return [np.broadcast_to(each, (len(each), count)) for each in rows]

    def activate(self, factor: float) -> None:
        """Let that share of the active tension and of the growth act."""
        growth = growth_numbers(self.growth, factor) if self.growth else {}
        self.set_numbers({TENSION: factor * (self.active_tension or 0.0), **growth})

    @property
    def growth_volume(self) -> float:
        return float(Grown.volume_of(dict(zip(self._places, self._constant.value, strict=True))))

    def rates(self, parameters: Mapping[tuple[str, str], float]) -> Array:
        """How `numbers` changes with these rates of the parameters."""
        return np.array([parameters.get((self.name, name), 0.0) for name in self._places])

    def set_values(self, values: Mapping[str, float]) -> None:
        """Of the material's parameters, or of those of its history."""
        own = {name: values.get(name, value) for name, value in self.material.values.items()}
        self.material = replace(self.material, values=own)
        self.history = self.history.with_values(values)
        self.set_numbers(values)

    def deformation_gradient(self, gradient: Expr, fields: Mapping[str, Expr]) -> Expr:
        """For a form on the surface, to which only its areas matter."""
        volume = Grown.volume_of(dict(zip(self._places, self._constant, strict=True)))
        return self._layout.hypothesis.deformation_gradient(gradient, fields, self.material, volume)

    @cached_property
    def density(self) -> Density:
        """The same energy as `law`, of the layout's DOLFINx function. See `has_weak_form`."""
        gradient, extras = self._layout.split(self._layout.state)
        fibres = self.data[_FIBRES][..., 0].copy()
        data = {_FIBRES: fem.Constant(self._layout.mesh, fibres)} if len(fibres) else {}
        numbers = dict(zip(self._places, self._constant, strict=True))
        return self._energy(gradient, list(extras.values()), data, numbers)

    def _energy(
        self,
        gradient: Expr,
        extras: Sequence[Expr],
        data: Mapping[str, Expr],
        numbers: Mapping[str, Expr],
    ) -> Density:
        modulus, length = numbers["unit modulus"], numbers["unit length"]
        fields = {
            name: stored / length * (modulus if name == "pressure" else 1)
            for name, stored in zip(self._layout.extras, extras, strict=True)
        }
        fibres = [data[_FIBRES][family, :] for family in range(len(self.data[_FIBRES]))]
        grown, material = Grown.of(numbers, data), self.material
        F = self._layout.hypothesis.deformation_gradient(
            gradient, fields, material, grown.volume, grown.aspect
        )
        law = self.history.law(material, numbers, data, numbers.get(TIME_STEP))
        elastic = grown.elastic(F), [grown.turned(each) for each in fibres]
        found = energy_density(
            material,
            law,
            numbers,
            *elastic,
            fields,
            modulus,
            numbers.get(TENSION),
            numbers.get(_KAPPA, 0.0),
        )
        return replace(found, value=grown.volume * found.value, deformation_gradient=F)


def _point_last(by_cell: Array) -> Array:
    return np.moveaxis(by_cell.reshape(-1, *by_cell.shape[2:]), 0, -1).copy()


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
        MaterialRegion(region, layout.cells[owner == number], layout, problem, laws)
        for number, region in enumerate(problem.regions)
        if layout.comm.allreduce(int(np.sum(owner == number)))
    ]
