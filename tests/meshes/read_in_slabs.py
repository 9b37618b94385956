"""For mpirun: hold the reading in slabs to the reading of whole files. Print what was seen."""

import json
import shutil
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[1]))

from mesh_samples import counts
from slab_samples import check_case, compare, write_case

from hyperbar.errors import InputError
from hyperbar.mesh import loading
from hyperbar.mesh.slabs import subdomain

comm, folder, (first, last) = MPI.COMM_WORLD, Path(sys.argv[1]), map(int, sys.argv[2:])


def scattered(comm, x):
    """Subdomains as ragged as can be, so that most flaws lie across a cut."""
    return (1000 * np.abs(x).sum(axis=1)).astype(int) % comm.size


def summary(comm, path, facets):
    """What a case can ask of a mesh, in a form that does not depend on the ranks."""
    try:
        domain = loading.load(path, comm, facets, scale=2.0)
    except InputError as error:
        return str(error)
    mesh, found = domain.mesh, {"said": [*domain.warnings, *domain.notes]}
    numbers = np.asarray(mesh.topology.original_cell_index)

    def by_cell(values):
        rows = comm.allreduce(list(zip(numbers.tolist(), values.tolist(), strict=True)))
        return sorted(rows)

    found["x"] = by_cell(mesh.geometry.x[mesh.geometry.dofmaps[0]])
    found |= {name: by_cell(domain.cell_vectors(name)) for name in domain.vector_names}
    for group in domain.groups:
        if group.kind == domain.dimension:
            found[group] = sorted(comm.allreduce(numbers[domain.region(group.label)].tolist()))
        else:
            found[group] = counts(domain, group.label)
    return found


def way_of(path, facets):
    with patch.object(loading, "read_whole", wraps=loading.read_whole) as spy:
        found = summary(comm, path, facets)
    assert found == summary(MPI.COMM_SELF, path, facets), path
    return found if isinstance(found, str) else "whole" if spy.called else "slabs"


ways = {}
for path in sorted(folder.glob("*/mesh.xdmf")):
    facets = next(path.parent.glob("facets.xdmf"), None)
    compare(path, facets, comm)
    ways[path.parent.name] = comm.allgather(way_of(path, facets))

# The last rank alone finds no heavy data, as on a machine with a disk of its own.
path, alone = folder / "one cell" / "mesh.xdmf", comm.rank == comm.size - 1
domain = loading.load(Path(shutil.copy(path, folder)) if alone else path, comm)
assert domain.bounds == pytest.approx(np.array([[0, 0, 0], [1, 1, 1]]))

for seed in range(first, last):
    case = comm.bcast(write_case(folder, seed) if comm.rank == 0 else None)
    with patch.object(subdomain, "_bisected", scattered if seed % 3 else subdomain._bisected):
        check_case(*case, comm)
if comm.rank == 0:
    print(json.dumps(ways))
