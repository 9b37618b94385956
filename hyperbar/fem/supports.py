"""Prescribed displacements and rotations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from dolfinx import fem
from numpy.typing import NDArray

from hyperbar.errors import located
from hyperbar.fem.elements import Discretisation
from hyperbar.fem.nodes import Nodes
from hyperbar.fem.problem import Boundary, Problem


@dataclass(frozen=True)
class Support:
    boundary: Boundary
    dofs: NDArray[np.int32]
    centre: NDArray[np.float64]
    """What it turns about, and what its moment is taken about."""

    @property
    def shift(self) -> NDArray[np.float64]:
        return np.array([self.boundary.displacement.get(axis, 0.0) for axis in range(3)])

    def values(self, nodes: Nodes, load_factor: float) -> NDArray[np.float64]:
        axis = nodes.axis[self.dofs]
        values = load_factor * self.shift[axis]
        if (rotation := self.boundary.rotation) is not None:
            unit = np.array(rotation.axis) / np.linalg.norm(rotation.axis)
            angle = np.radians(load_factor * rotation.degrees)
            across = np.cross(unit, nodes.position[self.dofs] - self.centre)
            turned = np.sin(angle) * across + (1 - np.cos(angle)) * np.cross(unit, across)
            values += turned[np.arange(len(axis)), axis]
        return values


def find_support(
    problem: Problem,
    boundary: Boundary,
    layout: Discretisation,
    nodes: Nodes,
    centroid: NDArray[np.float64],
) -> Support:
    dofs = boundary_dofs(problem, boundary, layout)
    if boundary.rotation is None:
        return Support(
            boundary, dofs[np.isin(nodes.axis[dofs], list(boundary.displacement))], centroid
        )
    centre = boundary.rotation.centre
    return Support(boundary, dofs, centroid if centre is None else np.array(centre, dtype=float))


def boundary_dofs(
    problem: Problem, boundary: Boundary, layout: Discretisation
) -> NDArray[np.int32]:
    with located(f"boundary '{boundary.name}'"):
        parts = problem.domain.support(boundary.on)
    found = []
    for dimension, entities in parts:
        layout.space.mesh.topology.create_connectivity(dimension, layout.dimension)
        found.append(fem.locate_dofs_topological(layout.space.sub(0), dimension, entities))
    return np.unique(np.concatenate(found)).astype(np.int32)


def disagreements(supports: Sequence[Support], nodes: Nodes) -> list[tuple[str, str]]:
    """Pairs of supports that ask one of this rank's nodes to be in two places."""
    pairs = []
    for number, later in enumerate(supports):
        for earlier in supports[:number]:
            _, first, second = np.intersect1d(earlier.dofs, later.dofs, return_indices=True)
            values = earlier.values(nodes, 1.0), later.values(nodes, 1.0)
            size = max(np.abs(each).max(initial=0.0) for each in values)
            if np.any(np.abs(values[0][first] - values[1][second]) > 1e-9 * size):
                pairs.append((earlier.boundary.name, later.boundary.name))
    return pairs
