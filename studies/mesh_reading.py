"""Each rank's peak memory while an XDMF mesh is loaded, in slabs and whole on rank 0.

The mesh is a synthetic cube of a million tetrahedra in random order, with two regions, six tagged
sides and a fibre direction in each cell. Run this on one process: it launches the ranks itself,
afresh for each row, because a process knows only its peak so far.
"""

import json
import resource
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import permutations
from pathlib import Path

from support.harness import Row, Study, rng, run

# isort: split
import numpy as np
from mpi4py import MPI

# Bricks along an edge, and the numbers of ranks.
QUICK, FULL = (4, [2]), (55, [1, 2, 4])


def write(folder: Path, bricks: int) -> None:
    import meshio

    strides, size = (bricks + 1) ** np.arange(3)[::-1], (bricks + 1,) * 3
    x = np.indices(size).reshape(3, -1).T / bricks
    origins = strides @ np.indices((bricks,) * 3).reshape(3, -1)
    paths = np.cumsum([(0, *steps) for steps in permutations(strides)], axis=1)
    cells = rng(0).permutation((origins[:, None, None] + paths).reshape(-1, 4))
    centres = x[cells].mean(axis=1)
    data = {"regions": [1 + (centres[:, 0] > 0.5)], "fibre": [centres]}
    meshio.Mesh(x, {"tetra": cells}, cell_data=data).write(folder / "cube.xdmf")

    sides = []
    for axis, end in np.ndindex(3, 2):
        on_side = x[cells, axis] == end
        sides.append(cells[on_side & (on_side.sum(axis=1) == 3)[:, None]].reshape(-1, 3))
    tags = {"sides": [np.arange(1, 7).repeat(len(sides[0]))]}
    meshio.Mesh(x, {"triangle": np.vstack(sides)}, cell_data=tags).write(folder / "sides.xdmf")


def peak_megabytes() -> int:
    unit = 1 if sys.platform == "darwin" else 1024
    return round(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6)


def load(folder: Path, way: str) -> None:
    from hyperbar.mesh import loading, slabs
    from hyperbar.runtime.parallel import together

    comm, path, facets = MPI.COMM_WORLD, folder / "cube.xdmf", folder / "sides.xdmf"
    with together(comm):  # starts PETSc, as any solve does
        import h5py  # noqa: F401
        import petsc4py.PETSc  # noqa: F401
    idle, start = peak_megabytes(), time.perf_counter()
    if way == "slabs":
        solid = slabs.read(path, comm, facets)
    else:
        solid = loading.read_whole(path, comm, facets, merge=False)
    if solid is None:
        raise RuntimeError("the mesh was not read in slabs")
    checked = peak_megabytes()
    domain = loading.domain_of(solid, path, comm, 1.0)
    found = len(domain.region(2)), len(domain.boundary(6)[1]), len(domain.cell_vectors("fibre"))
    region, side, cells = comm.allreduce(np.array(found)).tolist()
    row = {
        "cells": cells,
        "in region 2": region,
        "on side 6": side,
        "seconds": round(time.perf_counter() - start, 1),
        "MB before": comm.allreduce(idle, MPI.MAX),
        "peak MB, checked": " ".join(map(str, comm.allgather(checked))),
        "peak MB, loaded": " ".join(map(str, comm.allgather(peak_megabytes()))),
    }
    if comm.rank == 0:
        (folder / "row.json").write_text(json.dumps(row))


def launch(ranks: int, *arguments: object) -> None:
    mpirun = shutil.which("mpirun", path=Path(sys.executable).parent) or "mpirun"
    command = [mpirun, "-n", ranks, sys.executable, __file__, *arguments]
    subprocess.run(list(map(str, command)), check=True, stdin=subprocess.DEVNULL)


def measure(folder: Path, ranks: int, way: str) -> Row:
    launch(ranks, "load", folder, way)
    return {"ranks": ranks, "read": way} | json.loads((folder / "row.json").read_text())


def main(study: Study) -> None:
    if study.comm.size > 1:
        study.skip("it launches its own ranks, and must be run without mpirun")
    bricks, counts = QUICK if study.quick else FULL
    with tempfile.TemporaryDirectory() as folder:
        launch(1, "write", folder, bricks)
        rows = [measure(Path(folder), ranks, way) for ranks in counts for way in ("whole", "slabs")]
    study.table("mesh_reading", rows, "Peaks of each rank in turn: once checked, and once loaded")


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["write", folder, bricks]:
            write(Path(folder), int(bricks))
        case ["load", folder, way]:
            load(Path(folder), way)
        case _:
            run(main)
