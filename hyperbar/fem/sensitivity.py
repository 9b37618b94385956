"""How an equilibrium changes with the material parameters.

With R(u, θ) = 0 and K = ∂R/∂u, both derivatives are back-solves with the converged factors:

    K u_j = −∂R/∂θ_j,        K u_jv = −D²R[(u_j, e_j), (u_v, v)].
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import ufl
from dolfinx import fem
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.fem.assembly.cache import compile_form
from hyperbar.fem.assembly.form_system import scatter
from hyperbar.fem.model import Model
from hyperbar.fem.terms import Term, integrate

type Values = NDArray[np.float64]
type Direction = tuple[PETSc.Vec, Values]
"""A change of the unknowns, and one of the parameters."""


@dataclass(frozen=True)
class Response:
    """An equilibrium, or a derivative of one. Whatever is measured is linear in these two."""

    x: PETSc.Vec
    forces: PETSc.Vec


class Parametrised:
    """A model as a function of some parameters, each given as (region name, parameter name)."""

    def __init__(self, model: Model, parameters: Sequence[tuple[str, str]]) -> None:
        self.model, self._parameters = model, parameters
        layout, mesh = model.layout, model.layout.space.mesh
        self._changes = [fem.Function(layout.space) for _ in range(2)]
        self._rates: dict[str, fem.Constant] = {}
        self._first: list[list[fem.Form]] = []
        self._second: list[list[fem.Form]] = []
        test = ufl.TestFunction(layout.space)
        for region in model.regions:
            # Rows: the two directions, and the point (zero) at which to differentiate along them.
            rates = fem.Constant(mesh, np.zeros((3, len(region.numbers.value))))
            self._rates[region.name] = rates
            state, numbers, steps = model.state, region.numbers, []
            for row, forms in enumerate((self._first, self._second)):
                steps.append(ufl.variable(rates[2, row]))
                state = state + steps[-1] * self._changes[row]
                numbers = numbers + steps[-1] * rates[row, :]
                integrand = region.energy(state, numbers)[1].first_variation(model.state, test)
                for step in steps:
                    integrand = ufl.diff(integrand, step)
                forms.append(self._compile(region.term, integrand))
        for term in (load.term for load in model.loads if load.term.tangent is not None):
            integrand = term.residual
            for change, forms in zip(self._changes, (self._first, self._second), strict=True):
                integrand = ufl.derivative(integrand, model.state, change)
                forms.append(self._compile(term, integrand))

    def set_values(self, values: Values) -> None:
        regions = {region.name: region for region in self.model.regions}
        for (region, name), value in zip(self._parameters, values, strict=True):
            regions[region].set_values({name: float(value)})

    def derivative(self, x: PETSc.Vec, *directions: Direction) -> PETSc.Vec:
        """The first or second directional derivative of the forces at x."""
        self.model.write_unknowns(x)
        regions = {region.name: region for region in self.model.regions}
        for row, (change, rates) in enumerate(directions):
            scatter(change, [self._changes[row]])
            for (region, name), rate in zip(self._parameters, rates, strict=True):
                self._rates[region].value[row, regions[region].parameter_names.index(name)] = rate
        return self.model.assemble(self._first if len(directions) == 1 else self._second)

    def _compile(self, term: Term, integrand: ufl.core.expr.Expr) -> list[fem.Form]:
        return [compile_form(integrate(self.model.layout, [(term, integrand)]))]
