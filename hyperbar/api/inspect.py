"""Look into a mesh file."""

from pathlib import Path

from mpi4py import MPI

from hyperbar.mesh import load
from hyperbar.mesh.survey import Survey, survey
from hyperbar.runtime.parallel import on_root


def inspect(path: Path, facets: Path | None = None, merge: bool = False) -> Survey:
    """The cells and bounds of a mesh, and the names that a case can refer to."""
    return on_root(MPI.COMM_WORLD, lambda: survey(load(path, MPI.COMM_SELF, facets, merge=merge)))
