"""A fluid's pressure that acts only as far as the fluid can reach between closed contacts.

It acts on the first closed vertices too, so one opens when its contact presses less than the fluid.
Which vertices are wet is stored among the unknowns, since a front may rest on either of two.
"""

from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from hyperbar.fem.assembly.coupling import Coupling
from hyperbar.fem.contact.coulomb import Mask
from hyperbar.fem.contact.face_element import area_vectors
from hyperbar.fem.contact.multipliers import MultiplierSpace
from hyperbar.fem.contact.operators import block_diagonal, by_component, rows_of, scaled
from hyperbar.fem.contact.stretch import FacePoints, Stretch
from hyperbar.fem.contact.surface import unit
from hyperbar.fem.contact.term import Contact
from hyperbar.fem.problem import Boundary
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.state import Memos, Origins
from hyperbar.fem.terms.base import Balance, Change, Changes, Term

_WET = 1e-3
"""The unknown of a wet vertex, over a cell: too small to count in the norm of a step."""


class Flood:
    """The vertices of some faces, and the ways that a fluid can take between them."""

    def __init__(self, space: MultiplierSpace, faces: Mask, beyond: Mask, source: Array) -> None:
        """The faces `beyond` are not its own, but are exposed too."""
        surface = space.surface
        corners = surface.faces[:, : surface.element.vertex_count]
        self.nodes, self.by_face = np.unique(corners[faces], return_inverse=True)
        members = rows_of(self.by_face, np.ones(self.by_face.shape), len(self.nodes))
        self._links = (members.T @ members).tocsr()
        self._distances = np.linalg.norm(surface.position[self.nodes] - source, axis=1)
        self._source, self._is_rim = self._distances.argmin(), np.isin(self.nodes, corners[beyond])

    def reached(self, is_open: Mask) -> Mask:
        is_source = np.arange(len(is_open)) == self._source
        return self._joined_to(is_source, is_open | is_source)

    def widened(self, marked: Mask) -> Mask:
        return self._links @ marked > 0

    def far_side(self, is_open: Mask, before: Mask) -> Mask:
        """What the seal keeps dry: that of `before`, or else the dry opening that is furthest."""
        dry = is_open & ~self.reached(is_open & ~before)
        if not before.any():
            before = dry & (self._distances == self._distances[dry].max(initial=0.0))
        return found if (found := self._joined_to(before, dry)).any() else before

    def leaks(self, is_open: Mask, far: Mask) -> bool:
        reached = self.reached(is_open)
        if far.any():
            return bool(np.any(reached & far))
        return not np.any(~reached & (is_open | self._is_rim))

    def _joined_to(self, starts: Mask, within: Mask) -> Mask:
        labels = np.full(len(within), -1)
        labels[within] = connected_components(self._links[within][:, within], directed=False)[1]
        return within & np.isin(labels, labels[starts & within])


class WettingPressure(Term):
    name: str
    is_boundary_load, has_weak_form = True, False

    def __init__(
        self,
        boundary: Boundary,
        space: MultiplierSpace,
        faces: Mask,
        flood: Flood,
        contacts: Sequence[Contact],
    ) -> None:
        self.name, self._pressure, self._handed = boundary.name, boundary.pressure or 0.0, 0.0
        self.drives = self.pushes = self._pressure != 0
        self._space, self._flood, self._contacts = space, flood, contacts
        self._surface = surface = space.surface
        element, (rule, weights) = surface.element, surface.element.quadrature(6)
        on, points = np.flatnonzero(faces).repeat(len(rule)), np.tile(rule, (faces.sum(), 1))
        self._points = FacePoints(surface, on, points, len(on))
        self._values = surface.interpolation(on, self._points.values)
        areas = np.linalg.norm(surface.areas(on, points, surface.position), axis=1)
        hats = element.hats(points) * (areas * np.tile(weights, faces.sum()))[:, None]
        self._hats = rows_of(flood.by_face.repeat(len(rule), axis=0), hats, len(flood.nodes))
        self._key = f"wet {self.name}"
        self.scalars = self.multipliers = surface.layout.add_multipliers(
            self._key, len(flood.nodes)
        )
        self._own, self._unit = surface.scalars(self.scalars), _WET * surface.sizes.min()
        self._stiffness, self._far = space.stiffness.mean(), np.zeros(len(flood.nodes), dtype=bool)
        self._guess: Mask | None = None
        self._is_judged, self.active_set = False, _Front(self)

    @property
    def pressure(self) -> float:
        return self.factor * self._pressure + self.remaining * self._handed

    def wet(self, state: Array, is_guessed: bool = False) -> Mask:
        """With the contacts that the state has, or those of their guesses."""
        if self._guess is not None:
            return self._guess
        needed = self._flood.widened(
            self._flood.reached(self._open(state, is_guessed) & ~self._far)
        )
        was_wet = self._surface.gather(state)[self._own] > self._unit / 2
        return (needed | was_wet & self._flood.widened(needed)) & ~self._far

    def assuming(self, wet: Mask) -> Term:
        view = copy(self)
        view._guess = wet
        return view

    def add_forces(self, state: Array, forces: Array) -> None:
        values, wet = self._surface.gather(state), self.wet(state)
        found, (_, pushes) = np.zeros(len(values)), self._pushes(values, wet)
        found[: self._surface.count] = (self._values.T @ pushes).ravel()
        found[self._own] = self._stiffness * (self._unit * wet - values[self._own])
        self._surface.add(found, forces)

    def coupling(self, state: Array) -> Coupling:
        values, dim = self._surface.gather(state), self._surface.dimension
        (stretch, pushes), size = self._pushes(values, self.wet(state)), len(values)
        points, stiffness = np.flatnonzero(pushes.any(axis=1)), np.zeros(size)
        spreading = stretch.rates(points, np.zeros(len(points)), size)[0]
        sizes = np.sign(self.pressure) * np.linalg.norm(pushes[points], axis=1)
        rates = block_diagonal(pushes[points, :, None]) @ spreading
        rates += scaled(sizes.repeat(dim), stretch.turning(points, size))
        matrix = by_component(self._values[points], dim, size).T @ rates
        stiffness[self._own] = self._stiffness
        matrix = (matrix + matrix.T) / 2 if self._is_judged else matrix
        matrix, none = (
            (matrix - sparse.diags_array(stiffness)).tocsr(),
            sparse.csr_array(matrix.shape),
        )
        return Coupling(self._surface.numbers, matrix, none, stiffness, none)

    def add_derivative(self, state: Array, forces: Array, changes: Sequence[Change]) -> None:
        """Only the first: a fit through it takes differences."""
        (change,) = changes
        self._surface.add(self.coupling(state).matrix @ self._surface.gather(change.state), forces)

    def for_stability(self) -> Term:
        """The front lies under a contact, where it can do no work."""
        view = copy(self)
        view._is_judged = True
        return view

    def remember(self, state: Array) -> Memos:
        before = self._far & bool(self.pressure)
        return {self._key: {"far": self._flood.far_side(self._open(state), before) * 1.0}}

    def recall(self, memos: Memos) -> None:
        self._far = memos[self._key]["far"] > 0 if self._key in memos else self._far & False

    def hand_on(self, at: Balance, is_released: bool) -> dict[str, Array]:
        return {"pressure": np.array([self.pressure])}

    def start_from(self, origins: Origins) -> None:
        (self._handed,) = origins.value(self.name, "pressure", 1)

    def readings(self, at: Balance) -> dict[str, Any]:
        return super().readings(at) | {"leaks": np.array(self._leaks(at.state))}

    def warnings(self, state: Array) -> list[str]:
        warning = (
            f"the seal leaks: no closed contact holds back the fluid of '{self.name}'. Its flow is "
            "not modelled, so the pressure in the opening is uncertain."
        )
        return [warning] if self._leaks(state) and self.pressure else []

    def nodal_fields(self, state: Array) -> dict[str, Array]:
        at_nodes = np.zeros(len(self._surface.position))
        at_nodes[self._flood.nodes] = abs(self.pressure) * self.wet(state)
        return {
            "fluid_pressure": np.sign(self.pressure)
            * self._space.at_nodes(at_nodes[self._space.nodes])
        }

    def _leaks(self, state: Array) -> bool:
        return self._flood.leaks(self._open(state), self._far)

    def _open(self, state: Array, is_guessed: bool = False) -> Mask:
        closed = np.zeros(self._space.count)
        for contact in self._contacts:
            at = contact.at(state)
            own = (contact.active_set.status if is_guessed else at.status).closed * 1.0
            closed += contact.obstacle.lumping(at.gap) @ own
            if (hats := at.touch.other_side()) is not None:
                closed += hats.T @ (at.weights @ (own * self._space.areas)) / self._space.areas
        return ~np.isin(self._flood.nodes, self._space.nodes[closed > 0.25])

    def _pushes(self, values: Array, wet: Mask) -> tuple[Stretch, NDArray]:
        """Of the body on the fluid, at each point."""
        stretch = Stretch(
            self._points, self._surface.position + self._surface.displacements(values)
        )
        sizes = self.pressure * (self._hats @ wet) * stretch.ratio
        return stretch, sizes[:, None] * unit(area_vectors(stretch.frames[:, 1:]))


class _Front:
    """The guess of what is wet. It follows the contacts' guesses, which are made before it."""

    def __init__(self, fluid: WettingPressure) -> None:
        self._fluid = fluid

    def begin(self, state: Array, is_loaded: bool) -> None:
        self._wet = self._fluid.wet(state, is_guessed=True)

    def assumed(self) -> Term:
        return self._fluid.assuming(self._wet)

    def force(self, state: Array) -> float:
        return 0.0

    def reach(self, state: Array, change: Array) -> float:
        return 1.0

    def update(self, state: Array, change: Array, step_length: float) -> Changes:
        old, self._wet = self._wet, self._fluid.wet(state + step_length * change, is_guessed=True)
        return Changes(int(np.sum(old != self._wet)) * bool(self._fluid.pressure), False)
