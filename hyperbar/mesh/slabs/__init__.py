"""XDMF meshes read in parallel, so that no rank holds the whole mesh. All is collective.

Each rank reads a slab of every array. The cells then move to compact subdomains, on which the
checks of `solid_of` run as screens. These give no messages: a file that needs one, or a repair
that is not made here, is left to the reader of whole files. Either way the `Solid` is the same.
"""

from pathlib import Path

from mpi4py import MPI

from hyperbar.mesh import formats
from hyperbar.mesh.solid import Solid


def read(path: Path, comm: MPI.Comm, facets: Path | None = None) -> Solid | None:
    """This rank's share of the mesh; or None on all ranks, if it must be read whole."""
    if not all(formats.is_xdmf(each) for each in (path, facets or path)):
        return None
    # Like the other readers, and h5py with them, these are loaded only for their format.
    from hyperbar.mesh.slabs.agreement import ReadWholeError
    from hyperbar.mesh.slabs.reading import slab_of
    from hyperbar.mesh.slabs.shares import share_of

    try:
        return share_of(slab_of(path, comm, facets))
    except ReadWholeError:
        return None
