"""A primal-dual active set method (Hintermüller, Ito and Kunisch, 2002) over a model's terms.

Each iteration holds a guessed set of nodes on the tools and solves the linearised equations. Nodes
that then pull are let go, and those that run into a tool are taken on. The stiffness of the contact
plays no part in the guess, so it does not slow the iteration.
"""

from typing import Any

import numpy as np
from petsc4py import PETSc

from hyperbar.fem.model import DiscreteModel
from hyperbar.solvers.nonlinear.step import ActiveSet, Guess


def active_set_of(model: DiscreteModel) -> ActiveSet:
    return _OfTerms(model) if any(term.active_set for term in model.external) else ActiveSet()


class _OfTerms(ActiveSet):
    def __init__(self, model: DiscreteModel) -> None:
        self._model, self._local = model, model.layout.local
        self._sets = {term: term.active_set for term in model.external if term.active_set}

    def begin(self, x: PETSc.Vec) -> None:
        state, loading = self._local(x), self._model.state.loading
        for term, each in self._sets.items():
            each.begin(state, max(loading.factor(str(term.name), end) for end in (0, 1)) > 0)
        x.array[:] = state[self._model.rows]

    def assumed(self, system: Any, x: PETSc.Vec) -> Any:
        state, sets = self._local(x), self._sets
        return system.with_terms(
            [sets[t].assumed(state) if t in sets else t for t in system.external]
        )

    def reach(self, x: PETSc.Vec, direction: PETSc.Vec) -> float:
        state, change = self._local(x), self._local(direction)
        return min(each.reach(state, change) for each in self._sets.values())

    def update(self, x: PETSc.Vec, direction: PETSc.Vec, step_length: float) -> Guess:
        """A guess is poor if half of it changes, for some term."""
        state, change = self._local(x), self._local(direction)
        counts = [each.update(state, change, step_length) for each in self._sets.values()]
        changed, before = self._model.comm.allreduce(np.array(counts)).T
        if np.any(changed > np.maximum(before / 2, 1)):
            return Guess.POOR
        return Guess.CHANGED if changed.any() else Guess.HELD
