"""The internal forces: the first variation of ∫ W dV over all regions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
import ufl
from numpy.typing import NDArray
from petsc4py import PETSc

from hyperbar.fem.assembly.contraction import Contraction
from hyperbar.fem.assembly.forms import Integral
from hyperbar.fem.constitutive.regions import MaterialRegion
from hyperbar.fem.spaces.layout import Array, Layout
from hyperbar.fem.spaces.points import QuadraturePoints
from hyperbar.fem.terms.base import Change, Term

_POINTS_OF_MODULI = 1200
_LANES = 8
"""The most cells that a kernel takes at once."""


@dataclass(frozen=True)
class Batch:
    """The points of some cells of one region: so few that their arrays stay in the cache."""

    region: MaterialRegion
    span: slice
    data: Array

    def stress(self, variables: Array, only: NDArray[np.intp] | slice = slice(None)) -> Array:
        return self.region.law.stress([variables, self.data[:, only]], self.region.numbers)[:-1]

    def stress_rate(self, variables: Array, change: Array) -> Array:
        numbers = np.append(self.region.numbers, 0 * self.region.numbers)
        return self.region.law.rate([variables, self.data, change], numbers)


class SolidTerm(Term):
    def __init__(self, layout: Layout, regions: Sequence[MaterialRegion]) -> None:
        self._layout, self.regions = layout, regions
        self.cells = np.concatenate([region.cells for region in regions])
        self.points = QuadraturePoints(layout, self.cells)
        ends = np.cumsum([0, *(len(region.cells) for region in regions)]) * self.points.per_cell
        self.spans = [slice(*pair) for pair in pairwise(ends)]
        """Each region's points."""
        if "pressure" in layout.blocks:
            self.multipliers = layout.blocks["pressure"].ravel()

    def evaluate(
        self, function: str, variables: Array, *changes: Array, rates: Sequence[Change] = ()
    ) -> Array:
        """One of the functions of `PointLaw`, at all points."""
        out = np.empty((getattr(self.regions[0].law, function).size, variables.shape[1]))
        for region, span in zip(self.regions, self.spans, strict=True):
            arrays = [variables[:, span], region.data(span.stop - span.start)]
            arrays += [each[:, span] for each in changes]
            numbers = [region.numbers, *(region.rates(each.parameters) for each in rates)]
            getattr(region.law, function)(arrays, np.concatenate(numbers), out[:, span])
        return out

    def batches(self, points: int) -> Iterator[Batch]:
        """Of about that many points. A region has one even where it has no cells, since its law
        is compiled by all ranks together."""
        group = _LANES * self.points.per_cell
        size = group * max(1, points // group)
        for region, span in zip(self.regions, self.spans, strict=True):
            data = region.data(count := span.stop - span.start)
            for start in range(0, max(count, 1), size):
                own = slice(span.start + start, min(span.start + start + size, span.stop))
                yield Batch(region, own, data[:, start : start + size])

    def stress(self, variables: Array) -> Array:
        return self.evaluate("stress", variables)[:-1]

    def stress_rate(self, variables: Array, change: Array) -> Array:
        return self.evaluate("rate", variables, change, rates=[Change(change)])

    def moduli(self, variables: Array) -> Iterator[tuple[slice, Array]]:
        """Batches of `cells`, and ∂²W/∂e² at their points."""
        per_cell = self.points.per_cell
        for batch in self.batches(_POINTS_OF_MODULI):
            region, span = batch.region, batch.span
            moduli = region.law.moduli([variables[:, span], batch.data], region.numbers)
            if moduli.size:
                yield slice(span.start // per_cell, span.stop // per_cell), moduli

    def add_tangent_at(self, variables: Array, matrix: PETSc.Mat) -> None:
        """The variables need not come from any displacement."""
        contraction = self._contraction
        for batch, moduli in self.moduli(variables):
            contraction.add(batch, moduli, matrix)

    def add_forces(self, state: Array, forces: Array) -> None:
        self.points.add_integral(self.stress(self.points.variables(state)), forces)

    def add_tangent(self, state: Array, matrix: PETSc.Mat) -> None:
        self.add_tangent_at(self.points.variables(state), matrix)

    def add_derivative(self, state: Array, forces: Array, changes: Sequence[Change]) -> None:
        arrays = map(self.points.variables, (state, *(change.state for change in changes)))
        function = "rate" if len(changes) == 1 else "second_rate"
        self.points.add_integral(self.evaluate(function, *arrays, rates=changes), forces)

    def weak_form(self) -> tuple[list[Integral], list[Integral]]:
        state, space = self._layout.state, self._layout.space
        test, trial = ufl.TestFunction(space), ufl.TrialFunction(space)
        forces, tangent = [], []
        for region in self.regions:
            first = region.density.first_variation(state, test)
            second = region.density.second_variation(state, test, trial)
            forces.append(Integral("dx", region.cells, first))
            tangent.append(Integral("dx", region.cells, second))
        return forces, tangent

    @cached_property
    def _contraction(self) -> Contraction:
        return Contraction(self.points)
