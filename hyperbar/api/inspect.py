"""Look into a mesh file."""

from pathlib import Path

from mpi4py import MPI

from hyperbar.fem.meshes import load
from hyperbar.fem.meshes.survey import Survey, survey
from hyperbar.parallel import on_root


def inspect(path: Path, facets: Path | None = None) -> Survey:
    """The cells and bounds of a mesh, and the names that a case can refer to."""
    return on_root(MPI.COMM_WORLD, lambda: survey(load(path, MPI.COMM_SELF, facets)))
