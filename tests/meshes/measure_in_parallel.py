"""Print, as JSON, what must not depend on the number of ranks."""

import json
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

sys.path.insert(0, str(Path(__file__).parents[1]))

from mesh_samples import counts, measure

from hyperbar import mesh as meshes
from hyperbar.errors import InputError

comm, found = MPI.COMM_WORLD, {}
for path, names in json.loads(sys.argv[1]).items():
    try:
        domain = meshes.load(Path(path), comm)
        found[path] = {name: [measure(domain, name), counts(domain, name)] for name in names}
        found[path]["volume"] = measure(domain)
    except InputError as error:
        found[path] = comm.allgather(str(error))
found["bars"] = [counts(meshes.bar(1.0, cells, comm), "all") for cells in (1, 2, 5)]
found["brick"] = counts(meshes.box([1, 1, 1], [1, 1, 1], comm), "all")
domain = meshes.load(Path(sys.argv[2]), comm)
domain.boundary("zmax"), domain.boundary(meshes.Plane((0, 0, 1), (0, 0, 1)))
x = domain.mesh.geometry.x[domain.mesh.geometry.dofmaps[0]]
assert np.allclose(domain.cell_vectors("x"), x)
assert np.allclose(domain.cell_vectors("centre"), x.mean(axis=1, keepdims=True))
found["flawed"] = comm.allgather(domain.warnings)
if comm.rank == 0:
    print(json.dumps(found))
