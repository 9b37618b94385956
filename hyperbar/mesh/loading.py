"""Read a mesh on rank 0 and share it out."""

from pathlib import Path

import basix.ufl
import numpy as np
from dolfinx.mesh import create_mesh
from mpi4py import MPI

from hyperbar.errors import InputError, located
from hyperbar.mesh import formats
from hyperbar.mesh.contents import Contents, joined
from hyperbar.mesh.domain import Domain
from hyperbar.mesh.groups import Kind
from hyperbar.mesh.solid import Solid, solid_of
from hyperbar.runtime.parallel import together


def load(path: Path, comm: MPI.Comm, facets: Path | None = None, scale: float = 1.0) -> Domain:
    """The mesh in `path`, with its coordinates times `scale` and the boundaries in `facets`."""
    with together(comm):
        solid = _read(path, facets, scale) if comm.rank == 0 else None
    cell, degree = comm.bcast(solid and (solid.cell, solid.degree))
    element = basix.ufl.element("Lagrange", cell, degree, shape=(3,))
    if solid is None:
        no_cells = np.empty((0, element.basix_element.dim), np.int64)
        return Domain(create_mesh(comm, no_cells, element, np.empty((0, 3))))
    return Domain(create_mesh(comm, solid.cells, element, scale * solid.points), solid.members)


def _read(path: Path, facets: Path | None, scale: float) -> Solid:
    if not 0 < scale < np.inf:
        raise InputError(f"{path}: the scale must be a positive number, not {scale}.")
    contents = formats.read(path)
    if facets is not None:
        contents = _with_facets(contents, facets)
    with located(path):
        return solid_of(contents)


def _with_facets(contents: Contents, path: Path) -> Contents:
    extra = formats.read(path)
    extra.blocks = [b for b in extra.blocks if b.groups and b.shape.kind is not Kind.CELLS]
    if not extra.blocks:
        raise InputError(f"{path}: has no tagged facets. Save the tags as whole-number cell data.")
    return joined(contents, extra)
