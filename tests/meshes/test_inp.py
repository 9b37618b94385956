"""Abaqus and CalculiX files as people write them."""

import numpy as np
import pytest
from mesh_samples import counts, load, measure

from hyperbar.errors import InputError

# A brick of 2 x 3 x 5, with zero coordinates left out or blank and a Fortran exponent.
NODES = (
    "1\n2, 2.\n3, 2., 3.\n4, , 3.\n5, 0, 0, 5.D0\n6, 2,, 5\n7, 2, 3, 5,\n8, 0, 3, 0.5e1\n99, 7, 7\n"
)
BRICK = (
    f"*node, nset=nall\n{NODES}*Element, Type=c3d8rh,\n elset=Body\n10, 1, 2, 3, 4,\n5, 6, 7, 8\n"
)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.INP").write_text(text)
        return load(tmp_path / "a.INP")

    return read


def extent(domain, name):
    from dolfinx.mesh import compute_midpoints

    return compute_midpoints(domain.mesh, *domain.boundary(name)).mean(axis=0)


def test_each_side_of_a_brick(read):
    sides = "".join(f"*surface, name=f{n}, type=element\nBODY, s{n}\n" for n in range(1, 7))
    domain = read(BRICK + sides + '*Surface, name="free, faces"\n10,\n')
    for number, side in enumerate(["zmin", "zmax", "ymin", "xmax", "ymax", "xmin"], start=1):
        assert domain.boundary(f"F{number}")[1].tolist() == domain.boundary(side)[1].tolist()
    assert measure(domain, "free, faces") == pytest.approx(62)
    assert measure(domain) == pytest.approx(30)


def test_each_side_of_a_tetrahedron(read):
    sides = "".join(f"*SURFACE,NAME=F{n}\n1,S{n}\n" for n in range(1, 5))
    domain = read(f"*NODE\n{NODES}*ELEMENT,TYPE=C3D4\n1,1,2,4,5\n{sides}")
    areas = [measure(domain, f"F{n}") for n in range(1, 5)]
    assert areas == pytest.approx([3, 5, 9.5, 7.5])


def test_node_sets_lose_no_node(read):
    domain = read(
        BRICK
        + "*Nset, nset=base, generate\n1, 4\n*nset,nset=far,generate\n7\n"
        + "*nset,nset=odd,\ngenerate\n1,999999999999,2\n*NSET,NSET=both\nBASE, far\n"
        + "*nset,nset=edge\n5\n** a comment\n*nset,nset=EDGE\n6,\n*nset,nset=every,elset=body\n"
        + "*surface,name=tip,type=node\nfar, 1.\n*nset,nset=loose\n99\n"
    )
    assert counts(domain, "base") == {2: 1}
    assert counts(domain, "edge") == {1: 1, 0: 2}
    assert counts(domain, "far") == counts(domain, "tip") == {0: 1}
    assert counts(domain, "odd") == {1: 2, 0: 4}
    assert counts(domain, "both") == {2: 1, 1: 1, 0: 1}
    assert counts(domain, "every")[3] == counts(domain, "nall")[3] == 1
    assert measure(domain, "both") == pytest.approx(6)
    with pytest.raises(InputError, match="nothing of the solid"):
        domain.support("loose")


def test_a_node_set_and_a_surface_of_one_name(read):
    domain = read(BRICK + "*nset,nset=top\n7\n*surface,name=top\n10,S2\n")
    assert counts(domain, "top") == {0: 1}
    assert measure(domain, "top") == pytest.approx(6)


def test_instances_are_moved_then_turned(read):
    domain = read(
        f"*Part, name=P\n{BRICK}*Nset, nset=Base, generate\n1, 4, 1\n*End Part\n"
        "*Part, name=Unused\n*Node\n1, 50.\n*End Part\n*Assembly, name=A\n"
        "*Instance, name=P-1, part=P\n*End Instance\n"
        "*Instance, name=P-2, part=p\n10., 0., 0.\n10., 0., 0., 10., 0., 1., 90.\n*End Instance\n"
        "*Node\n1, 40., 40., 40.\n*Element, type=MASS, elset=M\n1, 1\n*Elset, elset=Heavy\nM\n"
        "*Elset, elset=_Top_S2, internal, instance=P-2\n10,\n"
        "*Surface, type=ELEMENT, name=Top\n_Top_S2, S2\n"
        "*Nset, nset=Tips\nP-1.7, P-2.7\n*Nset, nset=Bases\nP-1.Base, P-2.Base\n*End Assembly\n"
    )
    np.testing.assert_allclose(domain.bounds, [[0, 0, 0], [10, 3, 5]], atol=1e-14)
    np.testing.assert_allclose(extent(domain, "Top"), [8.5, 1, 5])
    np.testing.assert_allclose(extent(domain, "p-2.base"), [8.5, 1, 0])
    assert counts(domain, "Tips") == {0: 2}
    assert counts(domain, "Bases") == {2: 2}
    with pytest.raises(InputError, match=r"any of P-1\.Base, P-2\.Base"):
        domain.boundary("Base")


def test_a_local_system(read):
    domain = read("*system\n1, 1, 1, 1, 2, 1\n" + BRICK)
    np.testing.assert_allclose(domain.bounds, [[-2, 1, 1], [1, 3, 6]], atol=1e-14)


def test_includes(read, tmp_path):
    (tmp_path / "my parts").mkdir()
    (tmp_path / "my parts" / "nodes.txt").write_text(NODES)
    (tmp_path / "my parts" / "mesh.inp").write_text("*NODE\n*INCLUDE,INPUT=nodes.txt\n")
    (tmp_path / "cells").write_text("1,1,2,3,4,5,6,7,8")
    domain = read('*include, input="my parts\\mesh.inp"\n*element,type=C3D8,input=cells\n')
    assert measure(domain) == pytest.approx(30)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("*include,input=a.INP\n", "includes itself"),
        ("*include,input=gone.inp\n", "line 1, .INCLUDE: gone.inp is missing"),
        (BRICK[:-6], "element 10 does not have 8 nodes"),
        (BRICK.replace("7, 8\n", "7, 88\n"), "element 10 uses node 88"),
        (BRICK.replace("2., 3.", "2., three"), "line 1, .NODE: '3, 2., three'"),
        ("*part,name=p\n" + BRICK, "truncated"),
        (BRICK + "*ngen\n1,4\n", "NGEN: is not supported"),
        (BRICK + "*nset,nset=a\nb\n", "no NSET 'b'"),
        (BRICK + "*surface,name=a\n10,S7\n", "S1 to S6"),
        (BRICK + "*element,type=U1\n11,1,2,3,4,5,6,7,8\n", "U1 is unknown"),
        (BRICK.replace("nset=nall", "sys=s"), "only rectangular and cylindrical"),
        (f"*node\n{NODES}*element,type=S4R\n1,1,2,3,4\n", "surface mesh only"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError, match=rf"a\.INP: .*{message}"):
        read(text)


def test_spare_nodes_on_a_line_are_passed_over(read):
    domain = read(f"*NODE\n{NODES}*ELEMENT,TYPE=C3D8\n1,1,2,3,4,5,6,7,8,9,10,\n")
    assert measure(domain) == pytest.approx(30)
