"""What terms are built from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from hyperbar.fem.constitutive.regions import MaterialRegion
from hyperbar.fem.problem import SolidProblem
from hyperbar.fem.spaces.layout import Array, Indices, Layout
from hyperbar.fem.spaces.nodes import Nodes
from hyperbar.fem.spaces.patches import Patch


@dataclass(frozen=True)
class Site:
    problem: SolidProblem
    layout: Layout
    nodes: Nodes
    patches: Mapping[str, Patch]
    regions: Sequence[MaterialRegion]

    def moduli(self, cells: Indices) -> Array:
        """The shear modulus at rest of each of these cells."""
        by_cell = np.zeros(len(self.layout.cells))
        for region in self.regions:
            by_cell[region.cells] = region.modulus
        return by_cell[cells]

    def modulus(self, cells: Indices) -> float:
        """The least of them on any rank. Collective."""
        return min(self.layout.comm.allgather(float(self.moduli(cells).min(initial=np.inf))))
