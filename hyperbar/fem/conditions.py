"""The supports and loads on a body: their terms, and the unknowns that they hold."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from hyperbar.fem.assembly.coupling import GrowingMatrix
from hyperbar.fem.contact.terms import contacts
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.state import Loading, Origins, Past
from hyperbar.fem.terms.base import Balance, Site, Term
from hyperbar.fem.terms.cavity import cavities
from hyperbar.fem.terms.fading import fading_forces
from hyperbar.fem.terms.fibres import fibres
from hyperbar.fem.terms.loads import dead_loads
from hyperbar.fem.terms.penalty import springs
from hyperbar.fem.terms.pressure import follower_pressures, true_tractions
from hyperbar.fem.terms.restraint import tethers
from hyperbar.fem.terms.rigid_face import rigid_faces
from hyperbar.fem.terms.slide import slides
from hyperbar.fem.terms.supports import supports

KINDS: tuple[Callable[[Site], Iterable[Term]], ...] = (
    supports,
    slides,
    springs,
    rigid_faces,
    dead_loads,
    follower_pressures,
    true_tractions,
    cavities,
    contacts,
    fibres,
    fading_forces,
)
"""Each gives the terms of its kind that a problem asks for."""

_NODAL = ("reactions", "applied_forces")


class Conditions:
    """Everything here is collective."""

    def __init__(self, site: Site, solid: Term) -> None:
        self.problem, self._layout = site.problem, site.layout
        self.external = [term for kind in KINDS for term in kind(site)]
        self.tethers = tethers(site, self.external)
        """There is one if tools alone keep the body from drifting."""
        self.external += self.tethers
        self._terms = [solid, *self.external]
        self.names = list(dict.fromkeys(t.name for t in self.external if t.name is not None))
        self.tightening = min(term.tightening for term in self._terms)
        self.has_friction = any(term.has_friction for term in self.external)
        self._origins: Origins | None = None

    def scale(self, loading: Loading, load_factor: float, past: Past) -> None:
        if past.origins is not self._origins:
            self._origins = past.origins
            for term in self.external:
                term.start_from(past.origins)
        self.held_values = np.zeros(self._layout.size)
        for term in self.external:
            term.recall(past.memos)
            if term.name is not None:
                term.remaining = loading.remaining(load_factor) * self._is_changed(term)
                term.scale(loading.factor(term.name, load_factor))
            self.held_values[term.held] = term.held_values()

    def least_increments(self, loading: Loading) -> float:
        fade = loading.remaining(0.0) - loading.remaining(1.0)
        return max(
            term.least_increments(loading.change(str(term.name)), fade * self._is_changed(term))
            for term in self.external
        )

    def handed_on(self, at: Balance, origins: Origins, successor: "Conditions") -> Origins:
        nodal: dict[str, dict[str, Array]] = defaultdict(dict)
        values: dict[str, dict[str, list[float]]] = defaultdict(dict)
        for term in (each for each in self.external if each.name):
            name, problem = str(term.name), successor.problem
            for key, each in term.hand_on(at, name in problem.released).items():
                if key not in _NODAL:
                    values[name][key] = each.tolist()
                elif name in problem.revised:
                    nodal[name][key] = nodal[name].get(key, 0) + each * (name in problem.changed)
        return Origins((*origins.states, at.state), dict(nodal), dict(values))

    def take_over(self, state: Array) -> None:
        state[self._unused] = 0.0
        for term in self.external:
            term.take_over(state)

    def release(self) -> None:
        """Free the matrix, while another revision acts."""
        vars(self).pop("matrix", None)

    @cached_property
    def held(self) -> NDArray[np.bool_]:
        """Of a local array."""
        return self._marked(term.held for term in self._terms) | self._unused

    @cached_property
    def fixed(self) -> NDArray[np.bool_]:
        return self.held[self._layout.rows]

    @cached_property
    def constraints(self) -> NDArray[np.bool_] | None:
        marked = self._marked(term.multipliers for term in self._terms)
        return marked[self._layout.rows] if self._layout.comm.allreduce(marked.any()) else None

    @cached_property
    def matrix(self) -> GrowingMatrix:
        return GrowingMatrix(self._layout, self.held)

    @cached_property
    def _unused(self) -> NDArray[np.bool_]:
        """The scalars of other revisions' terms."""
        unused = ~self._marked(term.scalars for term in self._terms)
        unused[: self._layout.field_size] = False
        return unused

    def _is_changed(self, term: Term) -> bool:
        return term.name in self.problem.changed

    def _marked(self, indices: Iterable[NDArray]) -> NDArray[np.bool_]:
        marked = np.zeros(self._layout.size, dtype=bool)
        marked[np.concatenate(list(indices))] = True
        return marked
