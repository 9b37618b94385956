"""Gmsh's rarer ways to save a box of 2 x 1 x 1."""

import gmsh
import pytest
from mesh_samples import gmsh_model, load, measure


def write_box(path, groups=None, parts=0, **options):
    with gmsh_model(MeshSizeMin=1, MeshSizeMax=1, **options) as model:
        model.occ.addBox(0, 0, 0, 2, 1, 1)
        model.occ.synchronize()
        if groups:
            model.addPhysicalGroup(3, [1], 1, "body")
            for number, (name, surfaces) in enumerate(groups.items(), start=3):
                model.addPhysicalGroup(2, surfaces, number, name)
        model.mesh.generate(3)
        if parts:
            model.mesh.partition(parts)
        gmsh.write(str(path))
    return path


@pytest.mark.parametrize("ending", ["msh", "med", "vtk"])
def test_a_reversed_surface_stays_in_its_group(tmp_path, ending):
    domain = load(write_box(tmp_path / f"a.{ending}", {"sides": [3, -5]}))
    assert measure(domain, 3 if ending == "vtk" else "sides") == pytest.approx(4)
    assert len(domain.warnings) == (ending == "med")


def test_med_cannot_say_which_group_a_reversed_surface_left(tmp_path):
    domain = load(write_box(tmp_path / "a.med", {"sides": [3, -5], "end": [1]}))
    assert measure(domain, "sides") == pytest.approx(2)
    assert "'sides' may lack the reversed members of group 3" in domain.warnings[0]


def test_partitions_keep_the_models_numbers(tmp_path):
    domain = load(write_box(tmp_path / "a.msh", parts=2))
    assert sorted(group.number for group in domain.groups) == [1, 1, 2, 3, 4, 5, 6]
    assert [measure(domain, n) for n in range(1, 7)] == pytest.approx([1, 1, 2, 2, 2, 2])
    assert domain.warnings == domain.notes == []


@pytest.mark.parametrize("binary", [0, 1])
def test_parametric_nodes(tmp_path, binary):
    options = {"SaveParametric": 1, "MshFileVersion": 2.2, "Binary": binary}
    domain = load(write_box(tmp_path / "a.msh", {"side": [3]}, **options))
    assert (measure(domain), measure(domain, "side")) == pytest.approx((2, 2))


def test_a_volume_left_out_of_the_groups(tmp_path):
    with gmsh_model(MeshSizeMin=1) as model:
        model.occ.addBox(0, 0, 0, 1, 1, 1), model.occ.addBox(1, 0, 0, 1, 1, 1)
        model.occ.synchronize()
        model.addPhysicalGroup(3, [1])
        model.mesh.generate(3)
        gmsh.write(str(tmp_path / "a.msh"))
    assert "volume 2 has no cells" in load(tmp_path / "a.msh").notes[0]
