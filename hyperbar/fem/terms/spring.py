"""An elastic bed under a face: ½ ∫ kₙ (u · N)² + kₜ |u − (u · N) N|² dA."""

from collections.abc import Iterator

import numpy as np

from hyperbar.fem.problem import Spring
from hyperbar.fem.spaces.nodes import Nodes
from hyperbar.fem.spaces.patches import Patch
from hyperbar.fem.terms.base import Restraints, Term
from hyperbar.fem.terms.penalty import PenaltyConstraint, PenaltyTerm
from hyperbar.fem.terms.site import Site


class ElasticBed(PenaltyTerm):
    def __init__(self, patch: Patch, spring: Spring) -> None:
        self._faces = faces = patch.surface("a spring")
        self.name, self.cells, self.centre = patch.name, faces.cells, patch.centroid()
        at, (count, nodes, dim) = faces.points, faces.dofs.shape
        along = at.normal[..., None] * at.normal[..., None, :]
        # The square of this matrix is the stiffness of the bed.
        self._root = spring.normal**0.5 * along + spring.tangential**0.5 * (np.eye(dim) - along)
        coefficients = np.einsum("fqij,fqn->fqinj", self._root, at.basis)
        self.constraint = PenaltyConstraint(
            faces.dofs.reshape(count, nodes * dim),
            coefficients.reshape(count, at.area.shape[1] * dim, nodes * dim),
            np.repeat(at.area, dim, axis=1),
        )

    def restraints(self, nodes: Nodes) -> Restraints:
        _, points, dim, _ = self._root.shape
        rows = np.repeat(self._faces.dofs[:, 0, 0], points * dim)
        places = np.repeat(self._faces.points.position.reshape(-1, dim), dim, axis=0)
        largest = abs(self._root).max(initial=0.0) or 1.0
        return Restraints.at(rows, places, self._root.reshape(-1, dim) / largest)


def springs(site: Site) -> Iterator[Term]:
    for boundary in site.problem.boundaries:
        if boundary.spring is not None:
            yield ElasticBed(site.patches[boundary.name], boundary.spring)
