"""A model as a DOLFINx user would write it: UFL forms that FFCx compiles."""

import numpy as np
import ufl
from dolfinx import fem

from hyperbar.errors import InputError
from hyperbar.fem.assembly.forms import integrate
from hyperbar.fem.model import DiscreteModel


class NoWeakForm(InputError):
    """The model has a term that DOLFINx's own solver cannot be given."""


def weak_forms(model: DiscreteModel) -> tuple[ufl.Form, ufl.Form]:
    """The residual and the tangent."""
    if not all(term.has_weak_form for term in model.terms):
        raise NoWeakForm(
            'method "snes" takes only what is written in UFL, and so no tools, springs, cavities, '
            "rigid faces, oblique sliding faces or fibres that vary. Use the default method."
        )
    parts = [term.weak_form() for term in model.terms]
    forces, tangent = ([each for part in parts for each in part[order]] for order in range(2))
    return integrate(model.layout, forces), integrate(model.layout, tangent)


class StockProblem:
    """What `Snes` needs of a model: its DOLFINx function and its boundary conditions."""

    def __init__(self, model: DiscreteModel) -> None:
        self._model, self.x, self.unknowns = model, model.x, [model.layout.state]
        self.admissible = model.admissible
        self.residual, self.tangent = weak_forms(model)
        self._values = fem.Function(model.layout.space)
        self.bcs = [
            fem.dirichletbc(self._values, np.flatnonzero(model.conditions.held).astype(np.int32))
        ]

    def prepare(self) -> None:
        """Hand over the model's state and its present load."""
        self._model.localise(self.x)
        self._values.x.array[:] = self._model.conditions.held_values

    def read_unknowns(self) -> None:
        self.x.array[:] = self.unknowns[0].x.array[: self._model.layout.owned]
