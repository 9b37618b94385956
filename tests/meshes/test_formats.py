"""A curved solid, as other programs write it, has its closed-form volume and areas."""

import gmsh
import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from mesh_samples import CELLS, assert_is_tube, counts, load, measure, quarter_tube, write_tube
from mpi4py import MPI

from hyperbar.errors import InputError
from hyperbar.mesh.contents import HEXAHEDRON
from hyperbar.mesh.ordering import basix_order, lagrange

GMSH_FORMATS = {
    "2.2": (".msh", {"MshFileVersion": 2.2}),
    "2.2 binary": (".msh", {"MshFileVersion": 2.2, "Binary": 1}),
    "4.1": (".msh", {}),
    "4.1 binary": (".msh", {"Binary": 1}),
    "4.1 save all": (".msh", {"SaveAll": 1, "SaveParametric": 1}),
    "4.1 binary save all": (".msh", {"SaveAll": 1, "SaveParametric": 1, "Binary": 1}),
    "inp": (".inp", {}),
    "inp save all": (".inp", {"SaveAll": 1, "SaveGroupsOfNodes": 1}),
    "med": (".med", {}),
    "med save all": (".med", {"SaveAll": 1}),
}


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("form", GMSH_FORMATS)
def test_gmsh_writes(tmp_path, cell, form):
    suffix, options = GMSH_FORMATS[form]
    domain = load(write_tube(tmp_path / f"tübe 1{suffix}", cell, **options))
    assert_is_tube(domain, cell)
    assert measure(domain, "round") == pytest.approx(3 * measure(domain, "inner"))
    cells = 24 if cell.startswith("hex") else 144
    assert len(domain.region("rubber")) == len(domain.region("again")) == cells
    assert domain.mesh.topology.index_map(3).size_global == cells
    assert (domain.boundary("rim")[0], len(domain.boundary("rim")[1])) == (1, 2)
    if suffix != ".inp":  # which has no point elements and no numbers
        assert counts(domain, "corner") == {0: 1}
        assert measure(domain, 4) == pytest.approx(2)
    if suffix == ".msh":
        assert measure(domain, "1") == measure(domain, "inner")
        assert len(domain.region(1)) == cells


@pytest.mark.parametrize("version", [2.2, 4.1])
@pytest.mark.parametrize("binary", [0, 1])
def test_a_partitioned_gmsh_file_is_one_mesh(tmp_path, version, binary):
    with quarter_tube("tet10", MshFileVersion=version, Binary=binary):
        gmsh.model.mesh.partition(3)
        gmsh.write(str(tmp_path / "a.msh"))
    assert_is_tube(load(tmp_path / "a.msh"), "tet10")


@pytest.mark.parametrize("version", [2.2, 4.1])
def test_without_physical_groups_surfaces_keep_their_numbers(tmp_path, version):
    domain = load(write_tube(tmp_path / "a.msh", "hex27", groups=False, MshFileVersion=version))
    assert_is_tube(domain, "hex27", inner=None)
    assert measure(domain, 5) == pytest.approx(measure(domain, "ymin")) == pytest.approx(1)


def test_groups_that_gmsh_emptied_say_why(tmp_path):
    domain = load(write_tube(tmp_path / "a.msh", "tet4", MshFileVersion=2.2, SaveAll=1))
    assert_is_tube(domain, "tet4", inner=None)
    with pytest.raises(InputError, match="SaveAll"):
        domain.boundary("inner")


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("suffix", [".msh", ".med"])
def test_reversed_cells_are_turned(tmp_path, cell, suffix):
    with quarter_tube(cell):
        gmsh.model.mesh.reverseElements(gmsh.model.mesh.getElements(3)[1][0][::2])
        gmsh.write(str(tmp_path / f"a{suffix}"))
    domain = load(tmp_path / f"a{suffix}")
    assert_is_tube(domain, cell)
    x = domain.mesh.geometry.x[domain.mesh.geometry.dofmaps[0]]
    edges = x[:, [1, 2, 3 if cell.startswith("tet") else 4]] - x[:, :1]
    assert np.all(np.linalg.det(edges) > 0)


def through_meshio(tmp_path, cell, dims=(0, 1, 2, 3)):
    mesh = meshio.gmsh.read(write_tube(tmp_path / "source.msh", cell, MshFileVersion=2.2))
    kept = [index for index, block in enumerate(mesh.cells) if block.dim in dims]
    data = {name: [parts[index] for index in kept] for name, parts in mesh.cell_data.items()}
    return meshio.Mesh(mesh.points, [mesh.cells[index] for index in kept], cell_data=data)


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.vtu", {}),
        ("a.vtu", {"binary": False}),
        ("a.xdmf", {}),
        ("a.xdmf", {"data_format": "XML"}),
        ("a.xdmf", {"data_format": "Binary"}),
    ],
)
def test_meshio_writes(tmp_path, cell, name, options):
    through_meshio(tmp_path, cell).write(tmp_path / name, **options)
    domain = load(tmp_path / name)
    assert_is_tube(domain, cell, inner=1, outer="gmsh:physical=2")
    assert counts(domain, 5) == {1: 2}


@pytest.mark.parametrize("cell", ["tet4", "tet10", "hex8", "hex20"])
@pytest.mark.parametrize("name", ["a.med", "a.inp", "a.msh"])
def test_meshio_writes_cells_alone(tmp_path, cell, name):
    mesh = through_meshio(tmp_path, cell, [3])
    form = {"a.msh": "gmsh"}.get(name)
    meshio.Mesh(mesh.points, mesh.cells).write(tmp_path / name, file_format=form)
    assert_is_tube(load(tmp_path / name), cell, inner=None)


@pytest.mark.parametrize("cell", CELLS)
@pytest.mark.parametrize("renumbered", [False, True])
def test_facets_in_a_file_of_their_own(tmp_path, cell, renumbered):
    through_meshio(tmp_path, cell, [3]).write(tmp_path / "cells.xdmf")
    facets = through_meshio(tmp_path, cell, [2])
    if renumbered:
        facets.points = facets.points[::-1].astype(np.float32)
        for block in facets.cells:
            block.data = len(facets.points) - 1 - block.data
    facets.write(tmp_path / "facets.xdmf")
    assert_is_tube(load(tmp_path / "cells.xdmf", facets=tmp_path / "facets.xdmf"), cell, 1, 2)


def test_facets_of_another_mesh_are_refused_when_used(tmp_path):
    facets = through_meshio(tmp_path, "tet4", [2])
    facets.points = facets.points * 1.01
    facets.write(tmp_path / "facets.vtu")
    domain = load(tmp_path / "source.msh", facets=tmp_path / "facets.vtu")
    with pytest.raises(InputError, match="24 of its 24 facets are not on the solid"):
        domain.boundary("gmsh:physical=1")


@pytest.mark.parametrize("cell", ["tet4", "tet10", "hex8", "hex27"])
@pytest.mark.parametrize("layout", ["together", "ascii", "apart", "tags alone"])
def test_dolfinx_writes(tmp_path, cell, layout):
    from dolfinx import io, mesh

    source = load(write_tube(tmp_path / "a.msh", cell))
    facets = source.boundary("round")[1]
    values = np.where(np.isin(facets, source.boundary("inner")[1]), 1, 2).astype(np.int32)
    tags = [mesh.meshtags(source.mesh, 2, facets, values)]
    tags.append(mesh.meshtags(source.mesh, 3, source.region("all")[:5], 1))
    tags[0].name, tags[1].name = "facet_tags", "cell_tags"
    encoding = io.XDMFFile.Encoding.ASCII if layout == "ascii" else io.XDMFFile.Encoding.HDF5
    second = tmp_path / "b.xdmf" if layout in ("apart", "tags alone") else None
    with io.XDMFFile(MPI.COMM_SELF, tmp_path / "a.xdmf", "w", encoding) as file:
        file.write_mesh(source.mesh)
        for each in tags[1:] if second else tags:
            file.write_meshtags(each, source.mesh.geometry)
    if second:
        with io.XDMFFile(MPI.COMM_SELF, second, "w") as file:
            if layout == "apart":
                file.write_mesh(source.mesh)
            file.write_meshtags(tags[0], source.mesh.geometry)
    domain = load(tmp_path / "a.xdmf", facets=second)
    assert_is_tube(domain, cell, 1, "facet_tags=2")
    assert len(domain.region(1)) == 5


@pytest.mark.parametrize("cell", ["tet10", "hex27"])
def test_dolfinx_writes_lagrange_cells_to_vtu(tmp_path, cell):
    from dolfinx import io

    with io.VTKFile(MPI.COMM_SELF, tmp_path / "a.pvd", "w") as file:
        file.write_mesh(load(write_tube(tmp_path / "a.msh", cell)).mesh)
    assert_is_tube(load(next(tmp_path.rglob("*.vtu"))), cell, inner=None)


@pytest.mark.parametrize("compressor", ["None", "ZLib", "LZMA"])
@pytest.mark.parametrize("mode", ["Ascii", "Binary", "Appended", "Raw"])
@pytest.mark.parametrize("header", ["UInt32", "UInt64"])
def test_vtk_writes(tmp_path, mode, compressor, header):
    from vtkmodules import vtkIOXML
    from vtkmodules.vtkCommonCore import vtkStringArray

    through_meshio(tmp_path, "hex27").write(tmp_path / "a.vtu")
    reader = vtkIOXML.vtkXMLUnstructuredGridReader(file_name=str(tmp_path / "a.vtu"))
    reader.Update()
    remark = vtkStringArray(name="remark")
    remark.InsertNextValue("made by VTK")
    reader.GetOutput().GetFieldData().AddArray(remark)
    writer = vtkIOXML.vtkXMLUnstructuredGridWriter(file_name=str(tmp_path / "b.vtu"))
    writer.SetInputData(reader.GetOutput())
    writer.SetEncodeAppendedData(mode != "Raw")
    getattr(writer, f"SetDataModeTo{mode.replace('Raw', 'Appended')}")()
    getattr(writer, f"SetCompressorTypeTo{compressor}")()
    getattr(writer, f"SetHeaderTypeTo{header}")()
    writer.Write()
    assert_is_tube(load(tmp_path / "b.vtu"), "hex27", 1, 2)


@pytest.mark.parametrize("name", ["a.msh", "a.inp"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_text_as_windows_saves_it(tmp_path, name, encoding):
    path = write_tube(tmp_path / name, "tet4")
    path.write_text(path.read_text().replace("outer", "außen"), encoding, newline="\r\n")
    assert_is_tube(load(path), "tet4", outer="außen")


def test_scale_changes_the_unit(tmp_path):
    domain = load(write_tube(tmp_path / "a.msh", "hex20"), scale=1e-6)
    assert measure(domain, "zmax") == pytest.approx(0.75e-12 * np.pi, rel=1e-4, abs=0)


@pytest.mark.parametrize(
    ("name", "cell"), [*(("a.vtk", cell) for cell in CELLS), ("a.mesh", "tet4"), ("a.mesh", "hex8")]
)
def test_formats_that_meshio_reads(tmp_path, cell, name):
    domain = load(write_tube(tmp_path / name, cell))
    assert_is_tube(domain, cell, inner=None)


def test_voxels_in_several_pieces_are_one_body(tmp_path):
    def piece(x):
        points = " ".join(f"{x + i} {j} {k}" for k in (0, 1) for j in (0, 1) for i in (0, 1))
        return f"""<Piece NumberOfPoints="8" NumberOfCells="1">
        <Points><DataArray type="Float32" NumberOfComponents="3">{points}</DataArray></Points>
        <Cells><DataArray type="Int32" Name="connectivity">0 1 2 3 4 5 6 7</DataArray>
        <DataArray type="Int32" Name="offsets">8</DataArray>
        <DataArray type="UInt8" Name="types">11</DataArray></Cells></Piece>"""

    grid = f"<VTKFile><UnstructuredGrid>{piece(0)}{piece(1)}</UnstructuredGrid></VTKFile>"
    (tmp_path / "a.vtu").write_text(grid)
    domain = load(tmp_path / "a.vtu")
    assert (measure(domain), measure(domain, "all")) == pytest.approx((2, 10))


@given(st.permutations(range(8, 27)), st.floats(-4, 0), st.floats(0.01, 1.5))
def test_middle_nodes_are_told_in_any_order(order, thinness, angle):
    """Even in a cell far thinner than its edges are bent."""
    u, v, w = lagrange("hexahedron", 2).points.T
    radius = 1 + 10**thinness * u
    points = np.column_stack([radius * np.cos(angle * v), radius * np.sin(angle * v), w])
    listed = np.array([[0, 1, 3, 2, 4, 5, 7, 6, *order]])
    assert listed[:, basix_order(HEXAHEDRON, points[listed])].tolist() == [list(range(27))]
