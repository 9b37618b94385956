"""Seeded XDMF meshes, sound and flawed, and a comparison of the two ways to read them."""

from itertools import combinations, product

import h5py
import numpy as np
from mesh_samples import KUHN, bricks
from mpi4py import MPI
from scipy.spatial.transform import Rotation

from hyperbar.errors import InputError
from hyperbar.mesh import loading, slabs

# The dimension, the number of corners, and the number of nodes.
KINDS = [(2, 3, 3), (2, 3, 6), (2, 4, 4), (2, 4, 8), (2, 4, 9)]
KINDS += [(3, 4, 4), (3, 4, 10), (3, 8, 8), (3, 8, 20), (3, 8, 27)]
NAMES = {(1, 2): "Polyline", (2, 3): "Triangle", (2, 4): "Quadrilateral"}
NAMES |= {(3, 4): "Tetrahedron", (3, 8): "Hexahedron"}
SOUND = ["plain", "tiny", "bodies", "repeated", "strays", "cavity", "crumb"]
FLAWED = ["touching", "overlapping", "inside", "hinge", "crack", "hole", "twice", "third", "moved"]
FLAWED += ["flat", "sliver", "sheared", "collapsed", "no node", "negative", "nan", "no vector"]
FLAWED += ["warped", "two middles", "middle twice", "corner as middle"]
RING = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0)])
CUBE = np.vstack([RING, RING + np.array([0, 0, 1])])


def spans(dim, corners):
    """The corners of each edge, quadrilateral face and hexahedron."""
    if corners == dim + 1:
        return list(combinations(range(corners), 2))
    found = {
        tuple(np.flatnonzero(np.all((at == CUBE[:corners, :dim]) | (np.array(at) < 0), axis=1)))
        for at in product((0, 1, -1), repeat=dim)
    }
    return sorted((span for span in found if len(span) > 1), key=lambda span: (len(span), span))


def grid(dim, corners, counts, origin=0.0):
    x, cells = bricks(counts, counts)
    if corners == dim + 1:
        cells = cells[:, KUHN if dim == 3 else [[0, 1, 2], [0, 2, 3]]].reshape(-1, corners)
    return x + origin, cells


def first_order(rng, dim, corners, trait):
    counts, along = rng.integers(2, 4, dim), np.eye(dim)[0]
    if trait in ("hole", "cavity", "crumb"):
        counts[:] = 15 if dim == 2 else 4 if corners == 4 else 6
    x, cells = grid(dim, corners, np.ones(dim, int) if trait == "tiny" else counts)
    one = rng.integers(len(cells))
    central = np.argsort(np.linalg.norm(x[cells].mean(axis=1) - counts / 2 - 0.4, axis=1))
    origins = {"bodies": (counts[0] + 0.1) * along, "touching": counts[0] * along}
    origins |= {"overlapping": counts - 0.6, "hinge": counts, "inside": 0.7, "crumb": -2}
    if trait in origins:
        y, more = grid(dim, corners, rng.integers(1, 3, dim))
        y = origins[trait] + y * (0.05 if trait == "inside" else rng.choice([0.7, 1]))
        more = more[: 1 if trait == "crumb" else None] + len(x)
        if trait == "hinge":
            more[more == len(x)] = len(x) - 1
        x, cells = np.vstack([x, y]), np.vstack([cells, more])
    elif trait in ("hole", "cavity"):
        cells = np.delete(cells, central[: 1 if trait == "hole" else 8], axis=0)
    elif trait in ("twice", "repeated"):
        cells = np.vstack([cells, cells[rng.integers(len(cells), size=3)]])
    elif trait == "crack":
        x = np.vstack([x, x[cells[central[0], 0]]])
        cells[central[0], 0] = len(x) - 1
    elif trait == "third":  # on the facets of another cell
        x, cells = np.vstack([x, x[cells[one, 0]] + 0.01]), np.vstack([cells, cells[one]])
        cells[-1, 0] = len(x) - 1
    elif trait == "moved":
        x[cells[one, 0]] += rng.normal(size=dim)
    elif trait == "flat":
        x[cells[one], 0] = x[cells[one, 0], 0]
    elif trait == "sliver" and corners == dim + 1:  # part a cell at a point just off a facet
        weights = (
            np.append(np.full(dim, 1 / dim), 0) + 10 ** rng.uniform(-5, -3) * np.eye(dim + 1)[-1]
        )
        x = np.vstack([x, weights @ x[cells[one]] / weights.sum()])
        parts = np.where(np.eye(corners, dtype=bool), len(x) - 1, cells[one])
        cells = np.vstack([np.delete(cells, one, axis=0), parts])
    elif trait == "sheared":
        x[:, 0] += rng.uniform(15, 40) * x[:, 1]
    elif trait == "collapsed":
        cells[one, 1] = cells[one, 0]
    return x, cells


def second_order(rng, x, cells, between, trait):
    numbers, corners = {}, cells.shape[1]
    middles = [
        [
            numbers.setdefault(tuple(sorted(row[list(span)])), len(x) + len(numbers))
            for span in between
        ]
        for row in cells
    ]
    bulges = 0.005 * rng.uniform(-1, 1, (len(numbers), x.shape[1])) * (trait in SOUND)
    x = np.vstack([x, [x[list(key)].mean(axis=0) for key in numbers] + bulges])
    cells = np.hstack([cells, rng.permutation(middles, axis=1)])
    one, column = rng.integers(len(cells)), rng.integers(corners, cells.shape[1])
    if trait == "two middles":
        x = np.vstack([x, x[cells[one, column]]])
        cells[one, column] = len(x) - 1
    elif trait in ("middle twice", "corner as middle"):  # another body has a node here too
        node, near = cells[one, column], column if trait == "middle twice" else 0
        y = x[node] + (x[cells[one]] - x[cells[one, near]]) * (1 + 1e-3)
        extra = np.where(np.arange(len(y)) == near, node, len(x) + np.arange(len(y)))
        x, cells = np.vstack([x, y]), np.vstack([cells, extra])
    return x, cells


def write_grids(path, *grids):
    """Each grid has its topology's name, its elements, its points or None, and its arrays."""
    with h5py.File(path.with_suffix(".h5"), "w") as file:

        def item(values):
            name = f"a{len(file)}"
            file[name] = values
            return f'<DataItem Format="HDF">{path.stem}.h5:/{name}</DataItem>'

        xml = ""
        for topology, elements, x, arrays in grids:
            xml += f'<Grid><Topology Type="{topology}">{item(elements)}</Topology>'
            xml += "" if x is None else f"<Geometry>{item(x)}</Geometry>"
            for (name, centre), values in arrays.items():
                kind = "Vector" if values.size > len(values) else "Scalar"
                xml += f'<Attribute Name="{name}" Center="{centre}" AttributeType="{kind}">'
                xml += f"{item(values)}</Attribute>"
            xml += "</Grid>"
    path.write_text(f"<Xdmf><Domain>{xml}</Domain></Xdmf>")


def write_case(folder, seed):
    """The mesh's file, that of its facets or None, and what sets the mesh apart."""
    rng, traits = np.random.default_rng(seed), SOUND + FLAWED
    trait, (dim, corners, width) = traits[seed % len(traits)], KINDS[rng.integers(len(KINDS))]
    x, cells = first_order(rng, dim, corners, trait)
    simplex = corners == dim + 1
    facet = [0, 1] if dim == 2 else [0, 1, 2] if simplex else [0, 1, 2, 3]
    facets = cells[rng.integers(len(cells), size=9)][:, facet]
    mirror = [1, 0, 2, 3][:corners] if simplex else [1, 0, 3, 2, 5, 4, 7, 6][:corners]
    cells = np.where(rng.random((len(cells), 1)) < 0.2, cells[:, mirror], cells)
    if width > corners:
        x, cells = second_order(rng, x, cells, spans(dim, corners)[: width - corners], trait)
    x = np.pad(x, ((0, 3), (0, 3 - dim)))  # with unused nodes
    x = Rotation.from_rotvec(rng.normal(size=3) * [dim == 3, dim == 3, 1]).apply(x)
    order = rng.permutation(len(x))
    x[order], cells, facets = x.copy(), order[rng.permutation(cells)], order[facets]

    on_nodes, on_cells = rng.normal(size=(len(x), 3)), rng.normal(size=(len(cells), dim))
    one = rng.integers(len(cells))
    if trait == "strays":
        facets[:2] = rng.integers(len(x), size=facets[:2].shape)
    elif trait in ("no node", "negative"):
        (cells if trait == "no node" or seed % 3 else facets)[-1, -1] = (
            len(x) if trait == "no node" else -1
        )
    elif trait in ("nan", "warped"):
        x[cells[one, 0], 2] += np.nan if trait == "nan" else 0.1
    elif trait == "no vector":
        on_nodes[cells[one, -1]] *= np.nan if seed % 2 else 1
        on_cells[one] *= 1 if seed % 2 else np.nan
    marks = rng.integers(2, size=len(x))
    marks[cells[one, :corners]], marks[order[-1]] = 2, 3
    arrays = {("f", "Node"): on_nodes, ("g", "Cell"): on_cells, ("marks", "Node"): marks}
    arrays["data", "Cell"] = rng.permutation(len(cells))
    arrays["gmsh:physical" if trait == "repeated" else "part", "Cell"] = np.arange(len(cells)) // 7

    def tagged(name, elements, points=None):
        return name, elements, points, {("tags", "Cell"): rng.integers(3, size=(len(elements), 1))}

    path, apart = folder / f"{seed}.xdmf", folder / f"{seed}-facets.xdmf"
    grids = [(NAMES[dim, corners], cells, x, arrays), tagged("Polyvertex", cells[:2, :1])]
    if trait != "twice" and rng.random() < 0.5:
        grids.append(tagged(NAMES[dim, corners], rng.permutation(cells)[:5]))
    layout = rng.integers(3)
    boundary = tagged(NAMES[dim - 1, len(facet)], facets, x if layout == 2 else None)
    write_grids(path, *grids, *[boundary][layout:])
    write_grids(apart, boundary)
    return path, apart if layout else None, trait


def compare(path, facets, comm):
    """Whether the file is read in slabs, and what the reader of whole files says against it.

    If it is read in slabs, they must add up to what the other reader gives.
    """
    shares = comm.allgather(slabs.read(path, comm, facets))
    try:
        whole = loading.read_whole(path, MPI.COMM_SELF, facets, merge=False)
        said = [*whole.warnings, *whole.touches]
        said += [array.fault for array in whole.vectors.values() if array.fault]
        said += [note for note in whole.notes if "were split" in note]
    except InputError as error:
        said = [str(error)]
    if not any(shares):
        return False, said
    assert not said, (path, said)
    points, cells = (
        np.concatenate([getattr(s, key) for s in shares]) for key in ("points", "cells")
    )
    # The nodes that are added to cells of 8 or 20 nodes are numbered otherwise.
    number = np.full(len(points), -1)
    number[cells] = whole.cells
    assert sorted(number) == list(range(len(whole.points)))
    assert np.array_equal(number[cells], whole.cells)
    assert np.array_equal(cells[:, 0], whole.cells[:, 0])
    assert np.array_equal(points, whole.points[number])
    for share in shares:
        assert (share.cell, share.degree, share.notes) == (whole.cell, whole.degree, whole.notes)
        assert share.bodies == whole.bodies
        assert [*share.members, *share.vectors] == [*whole.members, *whole.vectors]
    for group, expected in whole.members.items():
        held = np.concatenate([share.members[group] for share in shares])
        held = held if group.kind == points.shape[1] else number[held]
        assert np.array_equal(np.unique(held, axis=0), np.unique(expected, axis=0)), (path, group)
    for name, array in whole.vectors.items():
        values = np.concatenate([share.vectors[name].values for share in shares])
        assert np.array_equal(values, array.values if array.on_cells else array.values[number])
    return True, said


def check_case(path, facets, trait, comm):
    in_slabs, said = compare(path, facets, comm)
    if trait in SOUND:
        assert in_slabs, (path, trait, said)
    elif "middle" not in trait:  # those are repaired without a word
        assert in_slabs or said, (path, trait)
    return said
