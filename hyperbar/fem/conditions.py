"""The supports and loads on a body: their terms, and the unknowns that they hold."""

from collections.abc import Callable, Iterable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.fem.assembly.matrix import new_matrix
from hyperbar.fem.contact.term import contacts
from hyperbar.fem.state import Loading
from hyperbar.fem.terms.base import Site, Term
from hyperbar.fem.terms.cavity import cavities
from hyperbar.fem.terms.fibres import fibres
from hyperbar.fem.terms.loads import dead_loads, follower_pressures
from hyperbar.fem.terms.penalty import springs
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
    cavities,
    contacts,
    fibres,
)
"""Each gives the terms of its kind that a problem asks for."""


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

    def scale(self, loading: Loading, load_factor: float) -> None:
        self.held_values = np.zeros(self._layout.size)
        for term in self.external:
            if term.name is not None:
                term.scale(loading.factor(term.name, load_factor))
            self.held_values[term.held] = term.held_values()

    @cached_property
    def held(self) -> NDArray[np.bool_]:
        """Of a local array."""
        return self._marked(term.held for term in self._terms)

    @cached_property
    def fixed(self) -> NDArray[np.bool_]:
        return self.held[self._layout.rows]

    @cached_property
    def constraints(self) -> NDArray[np.bool_] | None:
        marked = self._marked(term.multipliers for term in self._terms)
        return marked[self._layout.rows] if self._layout.comm.allreduce(marked.any()) else None

    @cached_property
    def matrix(self) -> PETSc.Mat:
        return new_matrix(self._layout, self._layout.cells, self.held)

    def _marked(self, indices: Iterable[NDArray]) -> NDArray[np.bool_]:
        marked = np.zeros(self._layout.size, dtype=bool)
        marked[np.concatenate(list(indices))] = True
        return marked
