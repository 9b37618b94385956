"""Mesh files made by other programs, and measures that DOLFINx assembles over what we load."""

from contextlib import contextmanager

import gmsh
import meshio
import numpy as np
import ufl
from mpi4py import MPI

from hyperbar import mesh as meshes
from hyperbar.fem.compiling.cache import compile_form

CELLS = ("tet4", "tet10", "hex8", "hex20", "hex27")
LAYERS = 6
KUHN = [[0, 1, 2, 6], [0, 2, 3, 6], [0, 3, 7, 6], [0, 7, 4, 6], [0, 4, 5, 6], [0, 5, 1, 6]]
"""A hexahedron as six tetrahedra."""


@contextmanager
def quarter_tube(cell, groups=True, **options):
    """Radii 1 and 2, height 1, in Gmsh. Surface 1 and volume 1 share a number; groups overlap."""
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        geo, bricks = gmsh.model.geo, cell.startswith("hex")
        geo.addPoint(1, 0, 0)
        geo.addPoint(2, 0, 0)
        geo.addPoint(9, 9, 9)  # in no cell
        geo.mesh.setTransfiniteCurve(geo.addLine(1, 2), 3)
        wall = geo.extrude([(1, 1)], 0, 0, 1, [2], recombine=bricks)[1]
        end, body, _, outer, _, inner = geo.revolve(
            [wall], 0, 0, 0, 0, 0, 1, np.pi / 2, [LAYERS], recombine=bricks
        )
        geo.synchronize()
        named = {
            "inner": (1, [inner]),
            "outer": (2, [outer]),
            "round": (3, [inner, outer]),
            "": (4, [wall, end]),
            "rim": (5, [(1, 1)]),
            "corner": (6, [(0, 2)]),
            "rubber": (1, [body]),
            "again": (7, [body]),
        }
        for name, (number, entities) in named.items() if groups else ():
            gmsh.model.addPhysicalGroup(entities[0][0], [tag for _, tag in entities], number, name)
        options["ElementOrder"] = options.get("ElementOrder", 1 if cell in ("tet4", "hex8") else 2)
        options["SecondOrderIncomplete"] = cell == "hex20"
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(3)
        yield
    finally:
        gmsh.finalize()


def write_tube(path, cell, groups=True, **options):
    with quarter_tube(cell, groups, **options):
        gmsh.write(str(path))
    return path


PLANE_CELLS = ("tri3", "tri6", "quad4", "quad8", "quad9")


def write_ring(path, cell, groups=True, z=0.0, clockwise=False, **options):
    """A quarter of a ring with radii 1 and 2, in the plane of x and y."""
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        geo = gmsh.model.geo
        ends = [geo.addPoint(radius, 0, z) for radius in (1, 2)]
        geo.mesh.setTransfiniteCurve(geo.addLine(*ends), 3)
        _, body, outer, inner = geo.revolve(
            [(1, 1)], 0, 0, 0, 0, 0, 1, np.pi / 2, [LAYERS], recombine=cell.startswith("quad")
        )
        geo.synchronize()
        for number, name, (dim, tag) in [
            (1, "inner", inner),
            (2, "outer", outer),
            (3, "rubber", body),
        ]:
            if groups:
                gmsh.model.addPhysicalGroup(dim, [abs(tag)], number, name)
        options["ElementOrder"] = 1 if cell in ("tri3", "quad4") else 2
        options["SecondOrderIncomplete"] = cell == "quad8"
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(2)
        if clockwise:
            gmsh.model.mesh.reverse([body])
        gmsh.write(str(path))
    finally:
        gmsh.finalize()
    return path


def bricks(size, cells, origin=None):
    """Points, and hexahedra or quadrilaterals as files list them."""
    axes = [np.linspace(0, length, count + 1) for length, count in zip(size, cells, strict=True)]
    points = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    index = np.arange(points[..., 0].size).reshape(points.shape[:-1])
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = square if len(size) == 2 else [(*xy, z) for z in (0, 1) for xy in square]
    columns = [
        index[tuple(map(slice, corner, np.add(corner, cells)))].ravel() for corner in corners
    ]
    return points.reshape(-1, len(size)) + (origin or 0), np.column_stack(columns)


def write_parts(path, *parts, **data):
    """Parts that share no node, each as its points and its first-order cells."""
    starts = np.cumsum([0, *(len(points) for points, _ in parts)])
    names = {(2, 3): "triangle", (2, 4): "quad", (3, 4): "tetra", (3, 8): "hexahedron"}
    blocks = [
        (names[x.shape[1], cells.shape[1]], cells + start)
        for (x, cells), start in zip(parts, starts, strict=False)
    ]
    points = np.concatenate([np.pad(x, ((0, 0), (0, 3 - x.shape[1]))) for x, _ in parts])
    meshio.Mesh(points, blocks, **data).write(path)
    return path


@contextmanager
def gmsh_model(**options):
    gmsh.initialize(readConfigFiles=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        yield gmsh.model
    finally:
        gmsh.finalize()


def load(path, **options):
    return meshes.load(path, MPI.COMM_SELF, **options)


def measure(domain, selector=None):
    """The volume, or the area of a boundary."""
    from dolfinx import fem, mesh

    kind, dim = ("dx", domain.dimension) if selector is None else ("ds", domain.dimension - 1)
    entities = domain.region("all") if selector is None else domain.boundary(selector)[1]
    tags = mesh.meshtags(domain.mesh, dim, entities, 1)
    over = ufl.Measure(kind, domain.mesh, 1, {"quadrature_degree": 5}, tags)
    return domain.mesh.comm.allreduce(fem.assemble_scalar(compile_form(1 * over)))


def counts(domain, selector):
    """How many entities of each dimension a support holds, over all ranks."""
    topology, comm = domain.mesh.topology, domain.mesh.comm
    return {
        dim: comm.allreduce(int(np.sum(entities < topology.index_map(dim).size_local)))
        for dim, entities in domain.support(selector)
    }


def assert_is_tube(domain, cell, inner="inner", outer="outer"):
    if cell in ("tet4", "hex8"):  # chords in place of arcs
        angle = np.pi / 2 / LAYERS
        arc, volume, rtol = 2 * LAYERS * np.sin(angle / 2), 1.5 * LAYERS * np.sin(angle), 1e-6
    else:
        arc, volume, rtol = np.pi / 2, 3 * np.pi / 4, 1e-4  # chords would be 3e-3 short
    np.testing.assert_allclose(measure(domain), volume, rtol=rtol)
    np.testing.assert_allclose(measure(domain, "all"), 2 * volume + 3 * arc + 2, rtol=rtol)
    if inner is not None:
        areas = measure(domain, inner), measure(domain, outer)
        np.testing.assert_allclose(areas, (arc, 2 * arc), rtol=rtol)
