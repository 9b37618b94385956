"""Dead loads, −∫ f · v."""

from collections.abc import Iterator

import numpy as np
import ufl
from dolfinx import fem

from hyperbar.errors import InputError, located
from hyperbar.fem.assembly.forms import Integral, compiled, nodal_forces, work
from hyperbar.fem.problem import Load, Vector
from hyperbar.fem.spaces.faces import Faces
from hyperbar.fem.spaces.layout import Array, Indices, Layout
from hyperbar.fem.spaces.patches import Patch
from hyperbar.fem.terms.base import Balance, Site, Term


class NodalLoad(Term):
    is_boundary_load, has_weak_form = True, False

    def __init__(self, name: str, forces: Array, layout: Layout) -> None:
        """`forces` are this rank's part, at the field unknowns."""
        self.name, self._full = name, -forces
        self.drives = self.pushes = layout.comm.allreduce(int(forces.any())) > 0

    def add_forces(self, state: Array, forces: Array) -> None:
        forces[: len(self._full)] += self.factor * self._full

    def hand_on(self, at: Balance, is_released: bool) -> dict[str, Array]:
        return {"applied_forces": at.exerted(self.add_forces)} if self.is_boundary_load else {}


class DeadLoad(NodalLoad):
    has_weak_form = True

    def __init__(self, name: str, load: Load, on: Faces | Indices, layout: Layout) -> None:
        """It acts `on` faces or on cells."""
        self.name, self.is_boundary_load = name, isinstance(on, Faces)
        self.drives = self.pushes = callable(load) or any(load)
        # The first number is the factor.
        self._numbers = fem.Constant(layout.mesh, np.append(1.0, [] if callable(load) else load))
        factor, *components = self._numbers
        force = load(ufl.SpatialCoordinate(layout.mesh)) if callable(load) else components
        measure, where = ("ds", on.pairs.ravel()) if isinstance(on, Faces) else ("dx", on)
        self._integral = Integral(measure, where, -factor * work(layout, force))
        if not isinstance(on, Faces) or callable(load):
            self._full = nodal_forces(layout, compiled(layout, self._integral))[: layout.field_size]
        else:  # the commonest load need not wait for FFCx
            parts = -on.points.nodal_areas[:, :, None] * np.array(load)[: layout.dimension]
            self._full = np.bincount(on.dofs.ravel(), parts.ravel(), layout.field_size)

    def scale(self, factor: float) -> None:
        self.factor = self._numbers.value[0] = factor

    def weak_form(self) -> tuple[list[Integral], list[Integral]]:
        return [self._integral], []


def dead_loads(site: Site) -> Iterator[Term]:
    layout = site.layout
    for load in site.problem.body_forces:
        with located(load.name):
            cells = layout.cells if load.on is None else site.problem.domain.region(load.on)
        yield DeadLoad(load.name, load.force, cells[cells < len(layout.cells)], layout)
    for boundary in site.problem.boundaries:
        patch, traction = site.patches[boundary.name], boundary.traction
        if traction is not None and boundary.distribution and not callable(traction):
            density = patch.nodal(boundary.distribution) * np.array(traction)[site.nodes.axis]
            yield NodalLoad(patch.name, patch.integrated(density), layout)
        elif traction is not None:
            yield DeadLoad(patch.name, traction, patch.surface("a traction or a pressure"), layout)
        if boundary.force is not None:
            yield _spread(boundary.force, patch, site)


def _spread(force: Vector, patch: Patch, site: Site) -> Term:
    """Evenly over faces, or else over edges, or else over points."""
    layout = site.layout
    if patch.is_thin:
        shares = patch.integrated(patch.nodal(None))
        shares *= layout.dimension / layout.comm.allreduce(shares.sum())
        return NodalLoad(patch.name, shares * np.array(force)[site.nodes.axis], layout)
    faces = patch.surface("a force")
    if not patch.area:
        raise InputError(f"boundary '{patch.name}': a force needs an area. Choose a face.")
    return DeadLoad(patch.name, [each / patch.area for each in force], faces, layout)
