"""An XDMF mesh that is read in slabs is the mesh that the reader of whole files gives."""

import json
from pathlib import Path

import launch
import meshio
import numpy as np
import pytest
from mesh_samples import bricks, load, write_parts, write_tube
from mpi4py import MPI
from slab_samples import FLAWED, SOUND, check_case, compare, write_case

TRAITS = SOUND + FLAWED
SEEDS = {2: (0, 56), 3: (180, 224)}
"""Among the latter are flaws that no rank can see alone: overlaps, and edges with two middles."""


@pytest.mark.parametrize("trait", TRAITS)
def test_the_screens_pass_sound_meshes_and_no_others(tmp_path, trait):
    for seed in range(TRAITS.index(trait), 4 * len(TRAITS), len(TRAITS)):
        check_case(*write_case(tmp_path, seed), MPI.COMM_SELF)


def by_meshio(folder, cell, **options):
    """As the FEniCSx tutorials convert a Gmsh file. Its cells stand once for each group."""
    mesh = meshio.gmsh.read(write_tube(folder / "a.msh", cell, MshFileVersion=2.2))
    for name, dim in (("mesh", 3), ("facets", 2)):
        [kind] = {block.type for block in mesh.cells if block.dim == dim}
        data = {"gmsh:physical": [mesh.get_cell_data("gmsh:physical", kind)]}
        cells = {kind: mesh.get_cells_type(kind)}
        part = meshio.Mesh(mesh.points, cells, {"fibre": mesh.points}, data)
        part.write(folder / f"{name}.xdmf", **options)


def by_dolfinx(folder, cell):
    from dolfinx import fem, io, mesh

    source = load(write_tube(folder / "a.msh", cell))
    fibre = fem.Function(fem.functionspace(source.mesh, ("DG", 0, (3,))), name="fibre")
    fibre.x.array[:] = np.arange(len(fibre.x.array))
    with io.XDMFFile(MPI.COMM_SELF, folder / "mesh.xdmf", "w") as file:
        file.write_mesh(source.mesh)
        for dim, held in (source.boundary("round"), source.boundary("rim"), (3, np.arange(9))):
            tags = mesh.meshtags(source.mesh, dim, held.astype(np.int32), held.astype(np.int32) % 2)
            tags.name = f"tags{dim}"
            file.write_meshtags(tags, source.mesh.geometry)
        file.write_function(fibre)


def parts(folder, *origins):
    write_parts(folder / "mesh.xdmf", *(bricks([1, 1, 1], [1, 1, 1], at) for at in origins))


def joined_parts(folder, *origins):
    x = np.vstack([bricks([1, 1, 1], [1, 1, 1], at)[0] for at in origins])
    cells = bricks([1, 1, 1], [1, 1, 1])[1] + 8 * np.arange(len(origins))[:, None]
    write_parts(folder / "mesh.xdmf", (x, cells))


def damaged(folder, keep):
    by_meshio(folder, "tet4")
    heavy = folder / "mesh.h5"
    raw = heavy.read_bytes()
    heavy.unlink()
    if keep:
        heavy.write_bytes(raw[: len(raw) // 2])


FILES = {
    "meshio tet10": ("slabs", by_meshio, "tet10"),
    "meshio hex20": ("slabs", by_meshio, "hex20"),
    "dolfinx tet4": ("slabs", by_dolfinx, "tet4"),
    "dolfinx hex27": ("slabs", by_dolfinx, "hex27"),
    "one cell": ("slabs", parts, [0, 0, 0]),
    "two bodies": ("slabs", joined_parts, [0, 0, 0], [2, 0, 0]),
    "touching": ("whole", joined_parts, [0, 0, 0], [1, 0, 0]),
    "mixed list": ("whole", parts, [0, 0, 0], [2, 0, 0]),
    "inline": ("whole", lambda folder: by_meshio(folder, "hex8", data_format="XML")),
    "missing": ("mesh.h5, which is missing", damaged, False),
    "truncated": ("is truncated", damaged, True),
}


def write(folder, name):
    _, writer, *arguments = FILES[name]
    folder.mkdir(exist_ok=True)
    writer(folder, *arguments)


@pytest.mark.parametrize("name", FILES)
def test_which_files_are_read_in_slabs(tmp_path, name):
    write(tmp_path, name)
    facets = next(tmp_path.glob("facets.xdmf"), None)
    assert compare(tmp_path / "mesh.xdmf", facets, MPI.COMM_SELF)[0] == (FILES[name][0] == "slabs")


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [2, 3])
def test_on_several_ranks(tmp_path, ranks):
    for name in FILES:
        write(tmp_path / name, name)
    script, seeds = Path(__file__).with_name("read_in_slabs.py"), SEEDS[ranks]
    done = launch.python("-m", "mpi4py", script, tmp_path, *seeds, ranks=ranks, timeout=300)
    assert done.returncode == 0, done.stderr
    ways = json.loads(done.stdout)
    for name, (expected, *_) in FILES.items():
        assert [expected in way for way in ways[name]] == [True] * ranks, ways[name]
