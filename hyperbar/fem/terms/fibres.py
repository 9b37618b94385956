"""What a region adds to its energy's own term: its fibres' output, and a factor on its activity."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from hyperbar.fem.constitutive.regions import MaterialRegion
from hyperbar.fem.spaces.directions import aligned
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.terms.base import Site, Term
from hyperbar.solvers.policy import INCREMENTS


class Activation(Term):
    """Scales a region's active tension and its growth, under the region's name."""

    def __init__(self, region: MaterialRegion) -> None:
        self.name, self._region = region.name, region
        stretches = region.growth.stretches if region.growth else [1.0]
        self._strain = max(abs(math.log(each)) for each in stretches)
        self.drives = bool(region.active_tension or self._strain)

    def least_increments(self, change: float, fade: float) -> float:
        return abs(change) * self._strain / INCREMENTS.largest_growth

    def scale(self, factor: float) -> None:
        self.factor = factor
        self._region.activate(factor)


class FibreOutput(Term):
    """The undeformed directions in each cell, as `fibre`, `fibre_2` and so on."""

    def __init__(self, regions: Sequence[MaterialRegion], cell_count: int) -> None:
        self._regions, self._cell_count = regions, cell_count

    def cell_fields(self, state: Array) -> dict[str, Array]:
        families = max(region.fibres.shape[2] for region in self._regions)
        means = np.zeros((self._cell_count, families, 3))
        for region in self._regions:
            sums = aligned(region.fibres).sum(axis=1)
            means[region.cells, : sums.shape[1]] = sums / np.linalg.norm(sums, axis=2)[..., None]
        names = ["fibre", *(f"fibre_{number + 1}" for number in range(1, families))]
        return dict(zip(names, means.swapaxes(0, 1), strict=True))


def fibres(site: Site) -> Iterator[Term]:
    if fibred := [region for region in site.regions if region.fibres.shape[2]]:
        yield FibreOutput(fibred, len(site.layout.cells))
    active = (each for each in site.regions if each.active_tension is not None or each.growth)
    yield from map(Activation, active)
