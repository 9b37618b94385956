"""Keeps the tangent regular while a part floats between its contacts."""

import numpy as np
from petsc4py import PETSc

from hyperbar.fem.contact.surface import Surface
from hyperbar.fem.spaces.layout import Array
from hyperbar.fem.terms.base import Term
from hyperbar.fem.terms.penalty import add_blocks
from hyperbar.solvers.policy import CONTACT


def slack(surface: Surface) -> Array:
    """A very weak spring for each displacement. Only the tangent has it, so it moves no answer."""
    areas, length = (
        surface.hat_areas(surface.position).sum(axis=1),
        np.ptp(surface.position, axis=0),
    )
    shares = (CONTACT.tether * surface.moduli * areas / length.max()).repeat(surface.faces.shape[1])
    return np.bincount(surface.faces.ravel(), shares / surface.faces.shape[1]).repeat(len(length))


class Tether(Term):
    def __init__(self, surface: Surface) -> None:
        springs = np.zeros(surface.layout.size)
        surface.add(np.pad(slack(surface), (0, surface.size - surface.count)), springs)
        self._dofs, self._springs = surface.own_dofs[:, None], springs[surface.own_dofs]

    def add_tangent(self, state: Array, matrix: PETSc.Mat) -> None:
        add_blocks(matrix, self._dofs, self._dofs, self._springs)
