"""How an equilibrium changes with the material parameters.

With R(u, θ) = 0 and K = ∂R/∂u, both derivatives are back-solves with the converged factors:

    K u_j = −∂R/∂θ_j,        K u_jv = −D²R[(u_j, e_j), (u_v, v)].
"""

from collections.abc import Sequence
from dataclasses import dataclass

from petsc4py import PETSc

from hyperbar.fem.model import DiscreteModel
from hyperbar.fem.spaces.layout import Array


@dataclass(frozen=True)
class Response:
    """An equilibrium, or a derivative of one. Whatever is measured is linear in these two."""

    x: PETSc.Vec
    forces: PETSc.Vec


@dataclass(frozen=True)
class Parametrised:
    """A model as a function of some parameters, each given as (region name, parameter name)."""

    model: DiscreteModel
    parameters: Sequence[tuple[str, str]]

    def set_values(self, values: Array) -> None:
        regions = {region.name: region for region in self.model.regions}
        for (region, name), value in zip(self.parameters, values, strict=True):
            regions[region].set_values({name: float(value)})

    def derivative(self, x: PETSc.Vec, *directions: tuple[PETSc.Vec, Array]) -> PETSc.Vec:
        """The first or second derivative of the forces, along changes of x and the parameters."""
        named = [(dx, dict(zip(self.parameters, rates, strict=True))) for dx, rates in directions]
        return self.model.derivative(x, *named)
