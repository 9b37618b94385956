"""What a region's fibres add to its energy's own term: their output, and a factor on their pull."""

from collections.abc import Iterator, Sequence

import numpy as np

from hyperbar.fem.constitutive.regions import MaterialRegion
from hyperbar.fem.spaces.directions import aligned
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.terms.base import Site, Term


class Activation(Term):
    """Scales a region's active tension, under the region's name."""

    def __init__(self, region: MaterialRegion) -> None:
        self.name, self._region, self.drives = region.name, region, bool(region.active_tension)

    def scale(self, factor: float) -> None:
        self.factor = factor
        self._region.activate(factor)


class FibreOutput(Term):
    """The undeformed directions in each cell, as `fibre`, `fibre_2` and so on."""

    def __init__(self, regions: Sequence[MaterialRegion], cell_count: int) -> None:
        self.has_weak_form = not any(region.fibres_vary for region in regions)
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
    yield from (Activation(region) for region in fibred if region.active_tension is not None)
