"""Mixed cells become simplices that meet face to face, and keep their shape and their groups."""

import gmsh
import numpy as np
import pytest
from mesh_samples import bricks, counts, gmsh_model, load, measure, write_parts

from hyperbar.mesh.survey import survey

ORDERS = [{}, {"ElementOrder": 2}, {"ElementOrder": 2, "SecondOrderIncomplete": 1}]


def write_tower(path, **options):
    """A cylinder of radius 1: hexahedra and wedges up to z = 1, pyramids and tetrahedra to 2."""
    with gmsh_model(MeshSizeMax=0.6, RecombinationAlgorithm=0, **options) as model:
        disc = model.occ.addDisk(0, 0, 0, 1, 1)
        middle, lower, wall = model.occ.extrude([(2, disc)], 0, 0, 1, [2], recombine=True)
        _, upper, _ = model.occ.extrude([middle], 0, 0, 1)
        model.occ.synchronize()
        model.mesh.setRecombine(2, disc)
        for name, (dim, tag) in {
            "lower": lower,
            "upper": upper,
            "wall": wall,
            "base": (2, disc),
        }.items():
            model.addPhysicalGroup(dim, [tag], name=name)
        model.mesh.generate(3)
        assert len(model.mesh.getElementTypes(3)) == 4
        gmsh.write(str(path))
    return path


@pytest.mark.parametrize(
    ("name", "options"),
    [*(("a.msh", each) for each in ORDERS), ("a.med", ORDERS[2]), ("a.vtk", ORDERS[0])],
)
def test_all_four_solids(tmp_path, name, options):
    domain = load(write_tower(tmp_path / name, **options))
    lower, wall, base = (1, 3, 4) if name == "a.vtk" else ("lower", "wall", "base")
    assert domain.warnings == []
    disc, rim = np.pi, 2 * np.pi
    if not options:
        sides = counts(domain, wall)[2] / 4
        disc, rim = sides / 2 * np.sin(rim / sides), 2 * sides * np.sin(np.pi / sides)
    volumes = {
        str(lower) in (each.name, str(each.number)): each.measure for each in survey(domain).regions
    }
    found = [volumes[True], measure(domain, base), measure(domain, wall)]
    assert found == pytest.approx([disc, disc, rim], rel=1e-3 if options else 1e-9)
    assert measure(domain, "all") == pytest.approx(2 * disc + 2 * rim, rel=1e-2)
    heights = domain.mesh.geometry.x[domain.mesh.geometry.dofmaps[0], 2].mean(axis=1)
    assert domain.region(lower).tolist() == np.flatnonzero(heights < 1).tolist()
    assert "tetrahedra that meet face to face" in domain.notes[0]


@pytest.mark.parametrize("options", ORDERS)
@pytest.mark.parametrize("dimension", [2, 3])
def test_abaqus_node_sets_on_plane_cells_or_wedges(tmp_path, options, dimension):
    with gmsh_model(
        MeshSizeMax=0.4, RecombinationAlgorithm=0, SaveGroupsOfNodes=1, **options
    ) as model:
        body, side = (2, model.occ.addRectangle(0, 0, 0, 2, 1)), (1, 1)
        if dimension == 3:
            _, body, side, *_ = model.occ.extrude([body], 0, 0, 1, [2], recombine=True)
        model.occ.synchronize()
        if dimension == 2:
            model.mesh.setRecombine(*body)
        model.addPhysicalGroup(body[0], [body[1]], name="body")
        model.addPhysicalGroup(side[0], [side[1]], name="front")
        model.mesh.generate(dimension)
        gmsh.write(str(tmp_path / ("a.msh" if options == ORDERS[1] else "a.inp")))
    domain = load(next(tmp_path.iterdir()))
    assert (measure(domain), measure(domain, "front")) == pytest.approx((2, 2))
    assert counts(domain, "front") == counts(domain, "ymin")
    assert "were split" in domain.notes[0]


@pytest.mark.parametrize("seed", range(8))
def test_warped_hexahedra_beside_collapsed_ones_in_any_numbering(tmp_path, seed):
    rng = np.random.default_rng(seed)
    x, cells = bricks([3, 3, 3], [3, 3, 3])
    inner = np.all((x > 0) & (x < 3), axis=1)
    x[inner] += rng.uniform(-0.3, 0.3, x[inner].shape)
    column, cells = cells[12:15], np.delete(cells, [12, 13, 14], axis=0)
    wedges = column[:, [[0, 1, 2, 2, 4, 5, 6, 6], [0, 2, 3, 3, 4, 6, 7, 7]]].reshape(-1, 8)
    cells, order = np.vstack([cells, wedges]), rng.permutation(len(x))
    cells[::2] = np.roll(cells[::2], 4, axis=1)  # reversed
    domain = load(write_parts(tmp_path / "a.vtu", (x[order], np.argsort(order)[cells])))
    assert (measure(domain), measure(domain, "all")) == pytest.approx((27, 54))
    assert (domain.warnings, "6 of them collapsed" in domain.notes[0]) == ([], True)


def test_the_faces_of_an_abaqus_wedge(tmp_path):
    sides = "".join(f"*SURFACE,NAME=F{n}\n1,S{n}\n" for n in range(1, 6))
    nodes = "1\n2,3\n3,0,4\n4,0,0,7\n5,3,0,7\n6,0,4,7\n"
    (tmp_path / "a.inp").write_text(f"*NODE\n{nodes}*ELEMENT,TYPE=C3D6\n1,1,2,3,4,5,6\n{sides}")
    domain = load(tmp_path / "a.inp")
    assert [measure(domain, f"F{n}") for n in range(1, 6)] == pytest.approx([6, 6, 21, 35, 28])


def test_first_order_cells_beside_curved_ones(tmp_path):
    nodes = "1\n2,1\n3,1,1\n4,0,1\n5,2,0\n6,1.5,-0.3\n7,1.5,0.5\n8,1,0.5\n"
    cells = "*ELEMENT,TYPE=CPE4\n1,1,2,3,4\n*ELEMENT,TYPE=CPE6MH\n2,2,5,3,6,7,8\n"
    (tmp_path / "a.inp").write_text(f"*NODE\n{nodes}{cells}")
    domain = load(tmp_path / "a.inp")
    assert (measure(domain), domain.warnings) == (pytest.approx(1.5 + 0.2), [])
