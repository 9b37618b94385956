"""Vector arrays arrive at the right cells and nodes. Each here is the position of its owner."""

import gmsh
import h5py
import meshio
import numpy as np
import pytest
from mesh_samples import bricks, load, quarter_tube, write_parts, write_tube
from mpi4py import MPI

from hyperbar.api.inspect import inspect
from hyperbar.errors import InputError


def nodes_of(domain):
    return domain.mesh.geometry.x[domain.mesh.geometry.dofmaps[0]]


def assert_holds_positions(domain, at_nodes="x", in_cells="centre"):
    x = nodes_of(domain)
    np.testing.assert_allclose(domain.cell_vectors(at_nodes), x, atol=1e-6)
    centres = np.broadcast_to(x.mean(axis=1, keepdims=True), x.shape)
    np.testing.assert_allclose(domain.cell_vectors(in_cells), centres, atol=1e-6)


def with_positions(tmp_path, cell="tet10", dims=(2, 3)):
    mesh = meshio.gmsh.read(write_tube(tmp_path / "source.msh", cell, MshFileVersion=2.2))
    cells = [block for block in mesh.cells if block.dim in dims]
    centres = [mesh.points[block.data].mean(axis=1) for block in cells]
    return meshio.Mesh(mesh.points, cells, {"x": mesh.points}, {"centre": centres})


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("a.vtu", {}),
        ("a.xdmf", {}),
        ("a.vtk", {"file_format": "vtk42"}),
        ("a.vtk", {"binary": False}),
        ("a.med", {}),
        ("a.msh", {"file_format": "gmsh22"}),
    ],
)
def test_meshio_writes(tmp_path, name, options):
    with_positions(tmp_path).write(tmp_path / name, **options)
    assert_holds_positions(load(tmp_path / name))
    assert inspect(tmp_path / name).vectors == ["x", "centre"]


@pytest.mark.parametrize("version", [42, 51])
@pytest.mark.parametrize("mode", ["ASCII", "Binary"])
def test_vtk_writes_legacy_files(tmp_path, version, mode):
    from vtkmodules import vtkIOLegacy, vtkIOXML
    from vtkmodules.vtkCommonCore import vtkStringArray

    with_positions(tmp_path).write(tmp_path / "a.vtu")
    reader = vtkIOXML.vtkXMLUnstructuredGridReader(file_name=str(tmp_path / "a.vtu"))
    reader.Update()
    grid, remark = reader.GetOutput(), vtkStringArray(name="remark")
    remark.InsertNextValue("made by VTK")
    grid.GetFieldData().AddArray(remark)
    grid.GetCellData().GetArray("centre").SetName("cell centre")
    grid.GetPointData().SetActiveVectors("x")
    grid.GetPointData().GetVectors().SetComponentName(0, "along")  # these two make METADATA
    grid.GetPoints().GetData().GetRange(-1)
    writer = vtkIOLegacy.vtkUnstructuredGridWriter(file_name=str(tmp_path / "a.vtk"))
    writer.SetInputData(grid)
    writer.SetFileVersion(version)
    getattr(writer, f"SetFileTypeTo{mode}")()
    writer.Write()
    assert_holds_positions(load(tmp_path / "a.vtk"), in_cells="Cell centre")


@pytest.mark.parametrize("binary", [0, 1])
def test_gmsh_writes_views(tmp_path, binary):
    with quarter_tube("hex8", Binary=binary):
        mesh, model = gmsh.model.mesh, gmsh.model.getCurrent()
        centres = mesh.getElementsByType(5)[0], mesh.getBarycenters(5, -1, False, True)
        views = {"x": ("NodeData", *mesh.getNodes()[:2]), "centre": ("ElementData", *centres)}
        for name, data in views.items():
            view = gmsh.view.add(name)
            gmsh.view.addHomogeneousModelData(view, 0, model, *data, numComponents=3)
            gmsh.view.write(view, str(tmp_path / "a.msh"), append=True)
    domain = load(tmp_path / "a.msh")
    assert_holds_positions(domain)
    assert domain.warnings == []


def test_a_med_field_in_the_order_of_a_profile(tmp_path):
    mesh = with_positions(tmp_path)
    mesh.point_data["x"] = mesh.points[::-1]
    mesh.write(tmp_path / "a.med")
    with h5py.File(tmp_path / "a.med", "r+") as file:
        [step] = file["CHA/x"].values()
        step["NOE"].move("MED_NO_PROFILE_INTERNAL", "backwards")
        file["PROFILS/backwards/PFL"] = np.arange(len(mesh.points), 0, -1)
    assert_holds_positions(load(tmp_path / "a.med"))


def test_dolfinx_writes_functions(tmp_path):
    from dolfinx import fem, io, mesh

    square = mesh.create_unit_square(MPI.COMM_SELF, 2, 3)
    with io.XDMFFile(MPI.COMM_SELF, tmp_path / "a.xdmf", "w") as file:
        file.write_mesh(square)
        for name, family, degree in (("x", "P", 1), ("centre", "DG", 0)):
            function = fem.Function(fem.functionspace(square, (family, degree, (2,))), name=name)
            function.interpolate(lambda x: x[:2])
            file.write_function(function)
    assert_holds_positions(load(tmp_path / "a.xdmf"))


def test_added_nodes_take_a_direction_whatever_its_sign(tmp_path):
    mesh = with_positions(tmp_path, "hex20", [3])
    mesh.point_data["x"] = np.random.default_rng(0).choice([-1.0, 1], (len(mesh.points), 1)) * [
        0,
        0,
        1,
    ]
    mesh.write(tmp_path / "a.vtu")
    np.testing.assert_allclose(np.abs(load(tmp_path / "a.vtu").cell_vectors("x")[..., 2]), 1)


def test_split_cells_keep_their_vector_and_merged_nodes_are_doubted(tmp_path):
    square, (x, _) = bricks([1, 1], [1, 1]), bricks([1, 1], [1, 1], [1, 0])
    axes = np.eye(3)[:2]
    data = {"cell_data": {"a": [axes[:1], axes[1:]]}, "point_data": {"b": axes.repeat(4, axis=0)}}
    path = write_parts(tmp_path / "a.vtu", square, (x, np.array([[0, 2, 1]])), **data)
    domain = load(path, merge=True)
    is_right = nodes_of(domain)[:, :, 0].mean(axis=1) > 1
    assert domain.cell_vectors("a")[:, 0].tolist() == axes[is_right.astype(int)].tolist()
    assert domain.warnings == []
    domain.cell_vectors("b")
    assert "differs between nodes that were joined" in domain.warnings[0]


def test_refusals(tmp_path):
    mesh = with_positions(tmp_path, "hex8", [3])
    mesh.point_data["x"] = np.where(mesh.points[:, 2:] == 1, np.nan, mesh.points)
    mesh.write(tmp_path / "a.vtu")
    domain = load(tmp_path / "a.vtu")
    with pytest.raises(InputError, match=r"did you mean 'centre'\? Known: x, centre"):
        domain.cell_vectors("center")
    with pytest.raises(InputError, match=r"'x' has no value in element \d+ near .*11 more"):
        domain.cell_vectors("x")
