"""What an Abaqus model holds beyond its mesh is honoured or named."""

import re

import numpy as np
import pytest
from mesh_samples import bricks, counts, load, measure


def block(cells=(1, 1, 1), element="C3D8H"):
    x, nodes = bricks([1] * len(cells), cells)
    lines = [
        f"{n},{','.join(map(str, row))}\n"
        for rows in (x, nodes + 1)
        for n, row in enumerate(rows, 1)
    ]
    lines.insert(len(x), f"*Element,type={element},elset=E\n")
    return "*Node\n" + "".join(lines)


def assembly(second, tie, shift=1.0):
    faces = "*Surface,name=L\nE,S6\n*Surface,name=R\nE,S4\n*End Part\n"
    return (
        f"*Part,name=A\n{block()}{faces}*Part,name=B\n{second}{faces}*Assembly\n"
        "*Instance,name=A,part=A\n*End Instance\n"
        f"*Instance,name=B,part=B\n{shift},0,0\n*End Instance\n{tie}\nB.L, A.R\n*End Assembly\n"
    )


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.inp").write_text(text)
        return load(tmp_path / "a.inp")

    return read


@pytest.mark.parametrize("tie", ["*Tie,name=T,adjust=yes", "*CONTACT PAIR,INTERACTION=I,TIED"])
@pytest.mark.parametrize("shift", [1, 1.02])
def test_a_tie_whose_nodes_match_makes_one_body(read, tie, shift):
    domain = read(assembly(block(), tie, shift))
    assert measure(domain, "all") == pytest.approx(2 + 4 * (1 + shift))
    assert domain.warnings == []
    assert ["B.L and A.R is honoured" in note for note in domain.notes] == [True]


def test_a_tie_of_second_order_cells_shares_their_middle_nodes(read):
    x = [(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (1, 0.5), (0.5, 1), (0, 0.5)]
    nodes = "".join(f"{n},{a + n // 9},{b}\n" for n, (a, b) in enumerate(x + x, 1))
    domain = read(
        f"*NODE\n{nodes}*ELEMENT,TYPE=CAX8RH\n1,1,2,3,4,5,6,7,8\n2,9,10,11,12,13,14,15,16\n"
        "*NSET,NSET=N\n2,3,6\n*SURFACE,NAME=A,TYPE=NODE\nN\n*SURFACE,NAME=B\n2,S4\n*TIE\nA,B\n"
    )
    assert (len(domain.mesh.geometry.x), measure(domain, "all")) == (15, pytest.approx(6))
    assert (domain.warnings, counts(domain, "N")[1]) == ([], 1)


@pytest.mark.parametrize(
    ("cards", "message"),
    [
        ("*Equation\n2\n1,1,1.,2,1,-1.\n*EQUA\n2\n", r"line 12, \*EQUATION \(and 1 more\) is skip"),
        ("*MPC\nTIE,1,2\n", "MPC is skipped"),
        ("*Coupling,ref node=1,surface=S\n*Kinematic\n", "COUPLING is skipped.*rigid"),
        ("*Rigid Body,ref node=1,elset=E\n", "RIGIDBODY is skipped"),
        ("*Contact Pair,interaction=I\nA,B\n", r"pass through each other.*\[\[tool\]\]"),
        ("*Embedded Element,host elset=E\nF\n", "not bonded to their host"),
        ("*Transform,nset=N,type=C\n0,0,0,0,0,1\n", "TRANSFORM is skipped"),
        ("*Tie,name=T\nA,B\n", "TIE is skipped"),
        ("*Initial Conditions,type=STRESS\n", "free of stress"),
        ("*Element,type=SPRINGA\n2,1,2\n", "SPRINGA elements are skipped"),
        ("*Element,type=S4R,elset=S\n2,1,2,4,3\n*Shell Section,elset=S\n0.1\n", "S4R elements"),
        ("*Node\n9,5,5,5\n*Element,type=B31\n2,8,9\n", "B31 elements are skipped"),
        ("*Node\n8,1,1,1.1\n", "node 8 is defined twice"),
        ("*Element,type=C3D8\n2,1,5,7,3,2,6,8,4\n", "element 1 .* is listed twice"),
    ],
)
def test_what_changes_the_mechanics_is_named(read, cards, message):
    [warning] = read(block() + cards).warnings
    assert re.search(f"a.inp: .*{message}", warning)


def test_what_the_case_file_replaces_is_only_noted(read):
    domain = read(
        block() + "*Element,type=S4\n2,1,2,4,3\n*Element,type=MASS\n3,1\n*Material,name=M\n"
        "*Initial Conditions,type=TEMPERATURE\n*Step\n*Static\n*Boundary\n1,1,3\n*Cload\n8,1,1.\n"
        "*Node Print\nU\n*Element Output\nS\n*Contact Output\n*End Step\n"
    )
    assert domain.warnings == []
    assert "*MATERIAL, *BOUNDARY, *CLOAD, *STEP cards are not read" in domain.notes[0]


def test_the_thickness_of_a_plane_section(read):
    text = block((1, 1), "CPS4") + "*Solid Section,elset=E,material=M\n2.5,\n"
    assert "thickness = 2.5" in read(text).notes[0]


def test_abbreviations_and_coupled_solids(read):
    sets = "*ELSET,ELS=ALL3,GEN\n1,3\n*NSET,NS=END,\nGEN\n13,16\n*SURF,NA=S,TY=EL\n3,S4\n"
    domain = read(block((3, 1, 1), "Q3D8").replace("*Element,type", "*Elem,ty") + sets)
    assert len(domain.region("ALL3")) == 3
    assert counts(domain, "END") == counts(domain, "S") == {2: 1}


def test_cylindrical_coordinates(read):
    domain = read("*NODE, SYS=C\n1,0\n2,2,0\n3,3,90\n4,0,0,5\n*ELEMENT,TYPE=C3D4\n1,1,2,3,4\n")
    np.testing.assert_allclose(domain.bounds, [[0, 0, 0], [2, 3, 5]], atol=1e-15)
