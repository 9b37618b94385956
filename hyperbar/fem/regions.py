"""The cells of each material, and the internal forces in them."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from ufl.core.expr import Expr

from hyperbar.errors import InputError, located
from hyperbar.fem.elements import Discretisation
from hyperbar.fem.energy import Density, Fields, density
from hyperbar.fem.problem import Problem, Region
from hyperbar.fem.terms import Term
from hyperbar.materials.moduli import moduli


class MaterialRegion:
    def __init__(
        self,
        region: Region,
        cells: NDArray[np.int32],
        state: fem.Function,
        layout: Discretisation,
        cell_size: float,
    ) -> None:
        self.name, self.material, self.layout = region.name, region.material, layout
        self.parameter_names = sorted(self.material.values)
        modulus = abs(moduli(self.material)[0]) or 1.0
        values = [self.material.values[name] for name in self.parameter_names]
        numbers = [*values, *np.ravel(self.material.fibres), modulus, cell_size]
        self.numbers = fem.Constant(state.function_space.mesh, np.array(numbers, dtype=float))
        self.fields, self.density = self.energy(state, self.numbers)
        test, trial = ufl.TestFunction(layout.space), ufl.TrialFunction(layout.space)
        residual = self.density.first_variation(state, test)
        self.term = Term("dx", cells, residual, self.density.second_variation(state, test, trial))

    def energy(self, state: Expr, numbers: Expr) -> tuple[Fields, Density]:
        """The energy at any expressions for the state and for this region's constant."""
        entries = iter([numbers[index] for index in range(numbers.ufl_shape[0])])
        symbols = {name: next(entries) for name in self.parameter_names}
        fibres = [ufl.as_vector([next(entries) for _ in fibre]) for fibre in self.material.fibres]
        modulus, cell_size = entries
        fields = Fields.of(state, self.layout, modulus, cell_size)
        return fields, density(self.material, symbols, fibres, fields, modulus)

    def set_values(self, values: Mapping[str, float]) -> None:
        self.material = replace(self.material, values={**self.material.values, **values})
        for name, value in values.items():
            self.numbers.value[self.parameter_names.index(name)] = value


def material_regions(
    problem: Problem, state: fem.Function, layout: Discretisation, cell_size: float
) -> list[MaterialRegion]:
    """The regions that have cells, once later ones have overridden earlier ones."""
    comm = problem.domain.mesh.comm
    owner = np.full(len(layout.cells()), -1)
    for number, region in enumerate(problem.regions):
        with located(f"region '{region.name}'"):
            cells = layout.cells() if region.on is None else problem.domain.region(region.on)
        owner[cells[cells < len(owner)]] = number
    if bare := comm.allreduce(int(np.sum(owner < 0))):
        raise InputError(
            f"{bare} cells are in no [[region]]. Add a [material] table for the rest of the mesh."
        )
    return [
        MaterialRegion(region, layout.cells()[owner == number], state, layout, cell_size)
        for number, region in enumerate(problem.regions)
        if comm.allreduce(int(np.sum(owner == number)))
    ]
