"""2D meshes, generated and as other programs write them, have their closed-form measures."""

import gmsh
import meshio
import numpy as np
import pytest
from mesh_samples import LAYERS, PLANE_CELLS, counts, load, measure, quarter_tube, write_ring
from mpi4py import MPI

from hyperbar.api.inspect import inspect
from hyperbar.errors import InputError
from hyperbar.mesh import Box, Plane, rectangle
from hyperbar.mesh.survey import survey

PLATE = "*NODE\n1,1,0\n2,3,0\n3,3,5\n4,1,5\n*ELEMENT,TYPE={},ELSET=BODY\n{}\n"


def assert_is_ring(domain, cell, inner="inner", outer="outer"):
    angle = np.pi / 2 / LAYERS
    arc, area = np.pi / 2, 3 * np.pi / 4
    if cell in ("tri3", "quad4"):
        arc, area = 2 * LAYERS * np.sin(angle / 2), 1.5 * LAYERS * np.sin(angle)
    assert (domain.mesh.topology.dim, domain.mesh.geometry.dim) == (2, 2)
    assert measure(domain) == pytest.approx(area, rel=1e-4)
    assert measure(domain, "all") == pytest.approx(3 * arc + 2, rel=1e-4)
    assert measure(domain, "xmin") == pytest.approx(1)
    if inner is not None:
        lengths = measure(domain, inner), measure(domain, outer)
        assert lengths == pytest.approx((arc, 2 * arc), rel=1e-4)
    assert (domain.hypothesis_hint, domain.warnings) == (None, [])


@pytest.mark.parametrize("cell", PLANE_CELLS)
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.msh", {}),
        ("a.msh", {"MshFileVersion": 2.2, "Binary": 1, "z": 7.0, "clockwise": True}),
        ("a.inp", {}),
        ("a.med", {"clockwise": True}),
    ],
)
def test_gmsh_writes(tmp_path, cell, name, options):
    domain = load(write_ring(tmp_path / name, cell, **options))
    assert_is_ring(domain, cell)
    assert len(domain.region("rubber")) == (12 if cell.startswith("quad") else 24)
    x = domain.mesh.geometry.x[domain.mesh.geometry.dofmaps[0], :2]
    assert np.all(np.linalg.det(x[:, 1:3] - x[:, :1]) > 0)


@pytest.mark.parametrize(("name", "cell"), [("a.vtk", "quad8"), ("a.mesh", "tri3")])
def test_formats_with_numbers_alone(tmp_path, cell, name):
    assert_is_ring(load(write_ring(tmp_path / name, cell)), cell, None)


def test_without_physical_groups_curves_keep_their_numbers(tmp_path):
    domain = load(write_ring(tmp_path / "a.msh", "tri3", groups=False))
    assert measure(domain, 1) == pytest.approx(1)


@pytest.mark.parametrize("cell", PLANE_CELLS)
@pytest.mark.parametrize("name", ["a.vtu", "a.xdmf", "a.inp"])
def test_meshio_writes_with_facets_apart(tmp_path, cell, name):
    mesh = meshio.gmsh.read(write_ring(tmp_path / "a.msh", cell, MshFileVersion=2.2))
    lines, cells = mesh.cells
    meshio.Mesh(mesh.points[:, :2], [cells]).write(tmp_path / name)
    tags = {"tags": mesh.cell_data["gmsh:physical"][:1]}
    meshio.Mesh(mesh.points[:, :2], [lines], cell_data=tags).write(tmp_path / "b.xdmf")
    assert_is_ring(load(tmp_path / name, facets=tmp_path / "b.xdmf"), cell, 1, 2)


@pytest.mark.parametrize(
    ("element", "hint"),
    [("CPE4RH", "plane-strain"), ("cps4i", "plane-stress"), ("CAX4H", "axisymmetric")],
)
def test_abaqus_types_sides_and_sets(tmp_path, element, hint):
    sides = "".join(f"*SURFACE,NAME=F{n}\nBODY,S{n}\n" for n in range(1, 5))
    sets = "*SURFACE,NAME=FREE\nBODY\n*NSET,NSET=TOP\n3,4\n*NSET,NSET=PIN\n1\n"
    (tmp_path / "a.inp").write_text(PLATE.format(element, "1,1,2,3,4") + sides + sets)
    domain = load(tmp_path / "a.inp")
    assert domain.hypothesis_hint == inspect(tmp_path / "a.inp").hypothesis == hint
    for name, side in [("F1", "ymin"), ("F2", "xmax"), ("F3", "TOP"), ("F4", "xmin")]:
        assert domain.boundary(name)[1].tolist() == domain.boundary(side)[1].tolist()
    assert measure(domain, "FREE") == pytest.approx(14)
    assert (counts(domain, "PIN"), len(domain.region("body"))) == ({0: 1}, 1)


def test_two_hypotheses_in_one_file(tmp_path):
    text = PLATE.format("CPE3", "1,1,2,3") + "*ELEMENT,TYPE=CPS3\n2,1,3,4\n"
    (tmp_path / "a.inp").write_text(text)
    domain = load(tmp_path / "a.inp")
    assert domain.hypothesis_hint is None
    assert "CPE3 (plane-strain) and CPS3" in domain.warnings[0]


@pytest.mark.parametrize("name", ["a.msh", "a.inp", "a.med"])
def test_a_solid_without_its_volume(tmp_path, name):
    with quarter_tube("tet4"):
        gmsh.model.removePhysicalGroups(gmsh.model.getPhysicalGroups(3))
        gmsh.write(str(tmp_path / name))
    with pytest.raises(InputError, match=r"surface mesh only.*Physical Volume"):
        load(tmp_path / name)


def test_one_flat_face_of_a_solid_is_no_plane_model(tmp_path):
    with quarter_tube("tet4", groups=False):
        base = gmsh.model.getEntitiesInBoundingBox(-1, -1, -0.1, 3, 3, 0.1, 2)
        gmsh.model.addPhysicalGroup(2, [base[0][1]])
        gmsh.write(str(tmp_path / "a.msh"))
    with pytest.raises(InputError, match="has volumes"):
        load(tmp_path / "a.msh")


@pytest.mark.parametrize(("cell", "each"), [("quadrilateral", 1), ("triangle", 2)])
def test_a_rectangle(cell, each):
    domain = rectangle([3, 1], [6, 2], MPI.COMM_SELF, cell, origin=[7, -1])
    assert domain.bounds.tolist() == [[7, -1], [10, 0]]
    assert counts(domain, "ymax") == counts(domain, Plane((0, 0), (0, 1))) == {1: 6}
    assert counts(domain, Box((7, -1), (7, -1))) == {0: 1}
    assert len(domain.region(Box((7, -1), (8, 0)))) == 4 * each
    found = survey(domain)
    assert (found.dimension, found.volume) == (2, pytest.approx(3))
    lengths = {entry.name: entry.measure for entry in found.boundaries}
    assert lengths == pytest.approx({"xmin": 1, "xmax": 1, "ymin": 3, "ymax": 3, "all": 8})
