"""What terms are built from."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from hyperbar.fem.problem import Problem
from hyperbar.fem.spaces.layout import Layout
from hyperbar.fem.spaces.nodes import Nodes
from hyperbar.fem.spaces.patches import Patch
from hyperbar.fem.terms.regions import MaterialRegion


@dataclass(frozen=True)
class Site:
    problem: Problem
    layout: Layout
    nodes: Nodes
    patches: Mapping[str, Patch]
    regions: Sequence[MaterialRegion]
