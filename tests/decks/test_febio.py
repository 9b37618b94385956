"""Decks of FEBio, against closed forms."""

import numpy as np
import pytest
from deck_samples import FIXED, MOONEY, RAMP, Block, control, feb, moved, saved, tension
from solving import solve

from hyperbar.api.decks import import_deck

RIGID = (
    '<material id="2" name="steel" type="rigid body">'
    "<center_of_mass>3,0,0</center_of_mass></material>"
)


@pytest.fixture
def run(tmp_path):
    def solved(text):
        found = solve(saved(tmp_path, text))
        assert not found.warnings
        return found

    return solved


def curve(points, number=1, how="LINEAR", beyond="CONSTANT"):
    listed = "".join(f"<pt>{time},{value}</pt>" for time, value in points)
    return (
        f'<load_controller id="{number}" type="loadcurve"><interpolate>{how}</interpolate>'
        f"<extend>{beyond}</extend><points>{listed}</points></load_controller>"
    )


def steps(*contents):
    listed = (f'<step name="s{n}">{control()}{each}</step>' for n, each in enumerate(contents, 1))
    return f"<Step>{''.join(listed)}</Step>"


def rigid_bc(kind, inner):
    return f'<rigid_bc type="rigid_{kind}"><rb>2</rb>{inner}</rigid_bc>'


def fixed(*words):
    return rigid_bc("fixed", "".join(f"<R{word}_dof>1</R{word}_dof>" for word in words))


def test_format_3_has_other_words_for_the_same(run):
    held = "".join(f'<bc type="fix" node_set="{a}0"><dofs>{a.lower()}</dofs></bc>' for a in "XYZ")
    held += '<bc type="prescribe" node_set="Z1"><dof>z</dof><scale lc="1">1</scale></bc>'
    found = run(feb(boundary=held, curves=RAMP.replace("pt>", "point>"), version=3))
    assert found.reactions["Z1"][2] == pytest.approx(tension(2), rel=1e-5)


@pytest.mark.parametrize(
    ("how", "beyond", "end", "value"),
    [
        ("STEP", "CONSTANT", 1.5, 0.4),
        ("SMOOTH", "CONSTANT", 1.5, 0.1 * 1.5**2),
        ("SMOOTH STEP", "CONSTANT", 1.25, 0.1 + 0.3 * 0.25**3 * (10 - 15 / 4 + 6 / 16)),
        ("LINEAR", "CONSTANT", 4, 0.9),
        ("LINEAR", "EXTRAPOLATE", 4, 1.4),
        ("LINEAR", "REPEAT", 4.5, 0.25),
        ("LINEAR", "REPEAT OFFSET", 4.5, 1.15),
    ],
)
def test_load_curves(run, how, beyond, end, value):
    parabola = curve([(t, 0.1 * t**2) for t in range(4)], 1, how, beyond)
    found = run(feb(boundary=FIXED + moved(1), curves=parabola, length=end))
    assert found.mean_displacements["Z1"][2] == pytest.approx(value, abs=1e-4)


@pytest.mark.parametrize(
    ("load", "force"),
    [
        ('<surface_load type="pressure" surface="SZ1">'
         f'<pressure lc="1">{-2 * tension(2)}</pressure></surface_load>', tension(2)),
        ('<surface_load type="traction" surface="SZ1">'
         f'<scale lc="1">{tension(2)}</scale>'
          '<traction>0,0,2</traction></surface_load>', tension(2)),
        ('<nodal_load type="nodal_force" node_set="Z1">'
         '<value lc="1">0,0,0.1</value></nodal_load>', 0.4),
        ('<nodal_load type="nodal_load" node_set="Z1">'
         '<dof>z</dof><scale>0.1</scale></nodal_load>', 0.4),
        ('<body_load type="const"><x>0</x><z lc="1">0.1</z></body_load>', -0.2),
    ],
    ids=["pressure", "traction", "force", "format 3", "body"],
)  # fmt: skip
def test_loads(run, load, force):
    found = run(feb(f"<Loads>{load}</Loads>", MOONEY.replace("<k>", "<density>2</density><k>")))
    assert found.reactions["Z0"][2] == pytest.approx(-force, rel=1e-5)


def test_a_step_s_conditions_end_with_it_and_a_relative_one_goes_on_from_there(run):
    first = f"<Boundary>{moved(1)}</Boundary>"
    second = f"<Boundary>{moved(0.5, curve=2, more='<relative>1</relative>')}</Boundary>"
    found = run(feb(steps(first, second, ""), curves=RAMP + curve([(1, 0), (2, 1)], 2)))
    forces = [-found.stages[f"s{n}"]["reactions"]["Z0"][2] for n in (1, 2, 3)]
    assert forces == pytest.approx([tension(2), tension(2.5), 0], rel=1e-5, abs=1e-7)


def test_a_prescribed_displacement_holds_over_a_fixed_one(run):
    also = '<bc name="lid" type="zero displacement" node_set="Z1"><z_dof>1</z_dof></bc>'
    found = run(feb(boundary=moved(1) + FIXED + also))
    assert found.reactions["Z1"][2] == pytest.approx(tension(2), rel=1e-5)


FIBRE = "<ksi>2</ksi><alpha>0.1</alpha><beta>2</beta>"
ALONG_Z = {
    "vector": '<fiber type="vector">0,0,3</fiber>',
    "angles": '<fiber type="angles"><theta>0</theta><phi>0</phi></fiber>',
    "local": '<fiber type="local">1,5</fiber>',
    "axes": '<mat_axis type="vector"><a>0,1,0</a><d>0,1,1</d>'
    '</mat_axis><fiber type="vector">0,1,0</fiber>',
    "far centre": '<fiber type="spherical"><center>0,0,-1e7</center></fiber>',
    "cylinder": '<fiber type="cylindrical"><center>-1,-1,0</center><vector>0,0,1</vector></fiber>',
    "elements": "",
}


@pytest.mark.parametrize("way", ALONG_Z)
def test_the_fibres_of_a_mixture(run, way):
    material = (
        '<material id="1" name="rubber" type="uncoupled solid mixture"><k>1e7</k>'
        '<solid type="Mooney-Rivlin"><c1>0.5</c1></solid>'
        f'<solid type="fiber-exp-pow-uncoupled">{FIBRE}{ALONG_Z[way]}</solid></material>'
    )
    data = '<MeshData><ElementData type="mat_axis" elem_set="part"><e lid="1"><a>0,0,1</a>'
    data += "<d>1,0,0</d></e></ElementData></MeshData>"
    found = run(feb(data * (way == "elements"), material, FIXED + moved(0.5)))
    fibre = 2 * 1.5 * 2 * 1.25 * np.exp(0.1 * 1.25**2)
    assert found.reactions["Z1"][2] == pytest.approx(tension(1.5) + fibre, rel=1e-5)


@pytest.mark.parametrize(
    ("kind", "elastic", "long_term"),
    [
        (
            "uncoupled viscoelastic",
            '<k>1e7</k><elastic type="Mooney-Rivlin"><c1>0.5</c1></elastic>',
            tension(2),
        ),
        ("viscoelastic", '<elastic type="neo-Hookean"><E>2</E><v>0</v></elastic>', 2 - 1 / 2),
    ],
)
def test_a_viscoelastic_wrapper_relaxes_to_its_elastic_part(run, kind, elastic, long_term):
    material = (
        f'<material id="1" name="rubber" type="{kind}"><g1>3</g1><t1>0.5</t1>{elastic}</material>'
    )
    found = run(feb("", material, FIXED + moved(1), curves=curve([(0, 1)])))
    assert found.reactions["Z1"][2] == pytest.approx(long_term * (1 + 3 * np.exp(-2)), rel=1e-5)


ATTACHED = '<bc type="rigid" node_set="Z1"><rb>steel</rb></bc>'


def test_a_rigid_body_turns_about_its_centre_of_mass(run):
    turn = rigid_bc("rotation", f'<dof>Rw</dof><value lc="1">{np.pi / 2}</value>')
    found = run(feb(f"<Rigid>{fixed(*'xyzuv')}{turn}</Rigid>", MOONEY + RIGID, ATTACHED))
    assert found.mean_displacements["steel"] == pytest.approx([2, -3, 0])


def test_the_components_of_a_rigid_motion_may_follow_different_curves(run):
    along = rigid_bc("displacement", '<dof>x</dof><value lc="1">1</value>')
    up = rigid_bc("displacement", '<dof>z</dof><value lc="2">2</value>')
    curves = RAMP + curve([(0, 0), (0.25, 1), (1, 0)], 2)
    found = run(
        feb(f"<Rigid>{fixed(*'yuvw')}{along}{up}</Rigid>", MOONEY + RIGID, ATTACHED, curves=curves)
    )
    places = [each["mean_displacements"]["steel"] for each in found.stages.values()]
    assert np.array(places) == pytest.approx(np.array([[0.25, 0, 2], [1, 0, 0]]), abs=1e-9)


def test_a_rigid_wall_moves_along_its_normal(run):
    wall = '<constraint name="wall" type="rigid_wall" surface="SZ1"><plane>0,0,-2,-2</plane>'
    wall += '<offset lc="1">0.3</offset><penalty>10</penalty></constraint>'
    found = run(feb(f"<Constraints>{wall}</Constraints>"))
    assert found.reactions["wall"][2] == pytest.approx(tension(0.7), rel=2e-4)


def stacked(kind, rest, boundary, material="rubber", size=(1, 1, 1)):
    mesh = Block().feb() + Block((2, 2, 1), size, (0, 0, 1), prefix="U", first=50).feb()
    mesh += (
        '<SurfacePair name="pair"><primary>SZ1</primary><secondary>USZ0</secondary></SurfacePair>'
    )
    contact = (
        f'<Contact><contact type="{kind}" surface_pair="pair">'
        "<penalty>1</penalty></contact></Contact>"
    )
    domains = f'<SolidDomain name="Upart" mat="{material}"/>'
    return feb(contact + rest, MOONEY + RIGID, FIXED + boundary, mesh, domains=domains)


@pytest.mark.parametrize(("kind", "travel"), [("sliding-elastic", -0.4), ("tied-elastic", 1.0)])
def test_two_blocks_act_as_one(run, kind, travel):
    held = moved(0, "UX0", "x") + moved(0, "UY0", "y") + moved(travel, "UZ1")
    found = run(stacked(kind, "", held))
    assert found.reactions["UZ1"][2] == pytest.approx(tension(1 + travel / 2), rel=2e-4)


def test_a_rigid_part_under_a_force_is_a_tool(run):
    push = (
        '<rigid_load type="rigid_force"><rb>2</rb><dof>Rz</dof>'
        f'<value lc="1">{tension(0.7)}</value></rigid_load>'
    )
    text = stacked(
        "sliding-facet-on-facet", f"<Rigid>{fixed(*'xyuvw')}{push}</Rigid>", "", "steel", (3, 3, 1)
    )
    assert run(text).mean_displacements["steel"][2] == pytest.approx(-0.3, abs=1e-4)


@pytest.mark.parametrize(
    "first",
    [
        rigid_bc("displacement", '<dof>z</dof><value lc="1">1</value>'),
        rigid_bc("force", '<dof>Rz</dof><value lc="1">1.5</value>'),
    ],
    ids=["moved", "pushed"],
)
def test_a_rigid_body_that_a_later_step_fixes_stays_where_it_is(run, first):
    material = '<material id="1" name="rubber" type="neo-Hookean"><E>2</E><v>0</v></material>'
    rest = f"<Rigid>{fixed(*'xyuvw')}</Rigid>"
    rest += steps(f"<Rigid>{first}</Rigid>", f"<Rigid>{fixed('z')}</Rigid>")
    found = run(feb(rest, material + RIGID, FIXED + ATTACHED))
    assert found.mean_displacements["steel"][2] == pytest.approx(1, rel=1e-6)


def test_a_tie_of_a_later_step_bonds_the_parts_as_they_then_lie(run):
    mesh = Block().feb() + Block((2, 2, 1), origin=(0, 0, 1.5), prefix="U", first=50).feb()
    mesh += '<SurfacePair name="p"><primary>SZ1</primary><secondary>USZ0</secondary></SurfacePair>'
    held = FIXED + moved(0, "UX0", "x") + moved(0, "UY0", "y") + moved(1, "UZ1")
    tie = '<Contact><contact type="tied-elastic" surface_pair="p"/></Contact>'
    options = {"domains": '<SolidDomain name="Upart" mat="rubber"/>'}
    options["curves"] = curve([(0, 0), (1, -0.5), (2, 0.5)])
    found = run(feb(steps("", tie), MOONEY, held, mesh, **options))
    assert found.reactions["UZ1"][2] == pytest.approx(tension(1.5), rel=2e-4)


@pytest.mark.parametrize(
    ("kind", "rubs"),
    [
        ("sliding-elastic", True),
        ("sliding-facet-on-facet", False),
        ("sliding-node-on-facet", False),
    ],
)
def test_only_some_interfaces_heed_their_coefficient_of_friction(tmp_path, kind, rubs):
    text = stacked(kind, "", "").replace("<penalty>", "<fric_coeff>0.3</fric_coeff><penalty>")
    found = import_deck(saved(tmp_path, text), tmp_path / "case")
    assert ("friction = 0.3" in found.case) == rubs
    assert any("has no friction" in each for each in found.notes) != rubs
