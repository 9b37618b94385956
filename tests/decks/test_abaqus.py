"""Decks of Abaqus and CalculiX, against closed forms."""

import numpy as np
import pytest
from deck_samples import ROLLERS, RUBBER, Block, cube, listed, saved, section, step, tension
from scipy.optimize import brentq
from solving import solve

PULL = "*BOUNDARY\nZ1, 3, 3, 1.0\n"


@pytest.fixture
def run(tmp_path):
    def solved(text):
        found = solve(saved(tmp_path, text))
        assert not found.warnings
        return found

    return solved


def by_step(found, quantity="reactions", name="Z1", axis=2):
    return [each[quantity][name][axis] for each in found.stages.values()]


def uniaxial(energy, stretch, is_compressible=False):
    """The nominal stress of an energy of three stretches, by complex steps."""

    def slope(across, along):
        return (
            energy(*(np.array([across, across, stretch]) + 1e-30j * np.array(along))).imag / 1e-30
        )

    if is_compressible:
        return slope(brentq(lambda each: slope(each, [1, 0, 0]), 0.3, 1.5), [0, 0, 1])
    return slope(stretch**-0.5, [-0.5 * stretch**-1.5] * 2 + [1])


def polynomial(terms, compliances=()):
    def energy(*stretches):
        J = np.prod(stretches)
        squares = np.square(stretches) * J ** (-2 / 3)
        first, second = squares.sum() - 3, (1 / squares).sum() - 3
        volume = sum((J - 1) ** (2 * n) / D for n, D in enumerate(compliances, start=1))
        return volume + sum(C * first**i * second**j for (i, j), C in terms.items())

    return energy


def ogden(*terms):
    return lambda *x: sum(2 * mu / a**2 * (np.sum(np.array(x) ** a) - 3) for mu, a in terms)


SECOND = {(1, 0): 0.5, (0, 1): 0.1, (2, 0): 0.02, (1, 1): -0.01, (0, 2): 0.005}
FOUR = [(0.6, 1.3), (0.01, 5.0), (0.02, -2.0), (0.1, 2.0)]


@pytest.mark.parametrize(
    ("card", "energy", "is_compressible"),
    [
        ("*HYPERELASTIC, MOONEY-RIVLIN\n0.5, 0.1, 0.2",
         polynomial({(1, 0): 0.5, (0, 1): 0.1}, [0.2]), True),
        ("*Hyperelastic, n=2\n"
         "0.5, 0.1, 0.02, -0.01, 0.005, 0.4, 0.01", polynomial(SECOND, [0.4, 0.01]), True),
        ("*HYPERELASTIC, REDUCED POLYNOMIAL, N=2\n"
         "0.5, 0.02, 0, 0", polynomial({(1, 0): 0.5, (2, 0): 0.02}), False),
        (f"*HYPERELASTIC, OGDEN, N=4\n{listed(np.ravel(FOUR))}\n0, 0, 0, 0", ogden(*FOUR), False),
    ],
    ids=["mooney-rivlin", "polynomial", "reduced", "ogden"],
)  # fmt: skip
def test_a_hyperelastic_card_has_the_energy_of_the_manual(run, card, energy, is_compressible):
    found = run(cube(step(PULL), material=card + "\n"))
    assert by_step(found) == pytest.approx([uniaxial(energy, 2.0, is_compressible)], rel=1e-6)


def test_without_hybrid_elements_a_zero_d1_is_calculix_s_default(run):
    found = run(cube(step(PULL), kind="C3D8"))
    assert by_step(found) == pytest.approx([uniaxial(polynomial({(1, 0): 0.5}, [0.1]), 2.0, True)])
    assert any("CalculiX's default, 20" in note for note in found.notes)


def test_elastic_is_st_venant_kirchhoff(run):
    found = run(cube(step("*BOUNDARY\nZ1, 3, 3, 0.1\n"), material="*ELASTIC\n200., 0.3\n"))
    assert by_step(found) == pytest.approx([200 * 1.1 * (1.1**2 - 1) / 2])


def test_test_data_are_fitted(run):
    energy, stretches = polynomial({(1, 0): 0.4, (0, 1): 0.15}), np.linspace(1.2, 3, 8)
    pulled = [f"{uniaxial(energy, each)}, {each - 1}" for each in stretches]
    inflated = [f"{2 * (x - x**-5) * (0.4 + 0.15 * x**2)}, {x - 1}" for x in stretches]
    card = ["*HYPERELASTIC, MOONEY-RIVLIN, TEST DATA INPUT", "*UNIAXIAL TEST DATA", *pulled]
    found = run(cube(step(PULL), material="\n".join([*card, "*BIAXIAL TEST DATA", *inflated, ""])))
    assert by_step(found) == pytest.approx([uniaxial(energy, 2.0)], rel=1e-6)


def test_the_mullins_effect_has_the_stresses_of_vm268(run):
    material = "*HYPERELASTIC, NEO HOOKE\n4., 0\n*MULLINS EFFECT\n2.104, 30.45, 0.2\n"
    found = run(cube(*(step(f"*BOUNDARY\nZ1, 3, 3, {u}\n") for u in (2, 1)), material=material))
    assert by_step(found) == pytest.approx([69.3333 / 3, 20.8227 / 2], rel=1e-4)


@pytest.mark.parametrize(("moduli", "first"), [("", 2.0), (", MODULI=INSTANTANEOUS", 1.0)])
def test_a_static_step_is_sudden_and_a_visco_step_relaxes(run, moduli, first):
    material = f"*HYPERELASTIC, NEO HOOKE{moduli}\n0.5, 0\n*VISCOELASTIC, TIME=PRONY\n0.5, 0, 2.\n"
    later = (
        step("", procedure="*VISCO, CETOL=1e-3\n0.1, 3.\n"),
        step("", procedure="*STATIC, LONG TERM\n"),
    )
    found = run(cube(step(PULL), *later, material=material))
    shares = [1, (1 + np.exp(-1.5)) / 2, 0.5]
    assert by_step(found) == pytest.approx(first * tension(2) * np.array(shares), rel=1e-6)


def test_a_change_of_temperature_expands_a_free_body(run):
    start = "*INITIAL CONDITIONS, TYPE=TEMPERATURE\nNALL, 20.\n"
    steps = [step(f"*TEMPERATURE\nNALL, {degrees}\n*BOUNDARY\nZ0, 3\n") for degrees in (120, -30)]
    found = run(cube(*steps, material=RUBBER + "*EXPANSION, ZERO=5.\n2e-4\n", model=start))
    assert by_step(found, "mean_displacements", "X0") == pytest.approx([0.01, -0.005])


def test_fibres_turn_with_their_orientation_and_their_instance(run):
    """They lie along y of the part, and the instance turns that to z."""
    material = "*ANISOTROPIC HYPERELASTIC, HOLZAPFEL, LOCAL DIRECTIONS=1\n0.5, 0, 2., 0.1, 0.\n"
    part = "*Orientation, name=Ori, local directions=1\n1, 0, 0, 0, 1, 0\n3, 90.\n1, 0, 0\n"
    part += "*Solid Section, elset=ALL, material=Wall, orientation=Ori\n,\n"
    text = f"*Part, name=P\n{Block().inp()}{part}*End Part\n*Assembly, name=A\n"
    text += (
        '*Instance, name="P 1", part=P\n5, 0, 0\n'
        "0, 0, 0, 1, 0, 0, 90\n*End Instance\n*End Assembly\n"
    )
    text += f"*Material, name=Wall\n{material}"
    held = '*Boundary\n"P 1".X0, XSYMM\n"P 1".Z0, YSYMM\n"P 1".Y0, ZSYMM\n"P 1".Y1, 3, 3, 0.5\n'
    found = run(text + step(held, ", name=Pull"))
    fibre = 2 * 2.0 * 1.5 * 1.25 * np.exp(0.1 * 1.25**2)
    assert found.stages["Pull"]["reactions"]["P 1.Y1"][2] == pytest.approx(tension(1.5) + fibre)


def test_op_new_lets_go_and_later_cards_take_hold_again(run):
    again = ROLLERS.replace("*BOUNDARY", "*BOUNDARY, OP=NEW")
    steps = step(PULL), step(again + f"*CLOAD\nZ1, 3, {tension(1.5) / 4}\n")
    steps += step("*BOUNDARY, FIXED\nZ1, 3\n*CLOAD, OP=NEW\n"), step("*BOUNDARY\nZ1, 3, 3, 2.\n")
    found = run(cube(*steps))
    assert by_step(found, name="Z0") == pytest.approx([-tension(x) for x in (2, 1.5, 1.5, 3)])


@pytest.mark.parametrize(
    ("amplitude", "ends"),
    [
        ("\n0, 0, 0.5, 1, 2, 0.25", [0.75, 0.75]),
        (", TIME=TOTAL TIME\n0, 0, 0.5, 1, 2, 0.25", [0.75, 0.25]),
        (", DEFINITION=SMOOTH STEP\n0, 0, 4, 1", [0.25**3 * (10 - 15 / 4 + 6 / 16)] * 2),
        (", DEFINITION=EQUALLY SPACED, FIXED INTERVAL=0.4\n0, 1, 2, 0", [1.0, 1.0]),
        (", DEFINITION=PERIODIC, TIME=TOTAL TIME\n1, 1., 0, 0\n0, 0.5", 0.5 * np.sin([1, 2])),
    ],
    ids=["step time", "total time", "smooth", "spaced", "periodic"],
)
def test_an_amplitude_is_frozen_after_its_step_unless_it_is_in_total_time(run, amplitude, ends):
    pull = step("*BOUNDARY, AMPLITUDE=a\nZ1, 3, 3, 1.\n", ", NAME=one")
    found = run(cube(pull, step("", ", NAME=two"), model=f"*AMPLITUDE, NAME=A{amplitude}\n"))
    reached = [found.stages[name]["mean_displacements"]["Z1"][2] for name in ("one", "two")]
    assert reached == pytest.approx(ends, abs=3e-4)


def test_loads_of_one_step_add_up_and_those_of_a_later_one_replace(tmp_path):
    block = Block()
    first = step("*CLOAD\nZ1, 3, 0.01\n*CLOAD\nZ1, 3, 0.02\n")
    second = step(f"*CLOAD\n{block.sets['Z1'][0]}, 3, 0.02\n")
    found = solve(saved(tmp_path, cube(first, second, step(""))))
    assert by_step(found, name="Z0") == pytest.approx([-0.12, -0.11, -0.11])


def test_the_nodal_forces_of_an_even_stress_give_an_even_stress(run):
    """On a serendipity face the corners bear −1/12 of the force, and the middles 1/3."""
    block = Block(quadratic=True)
    shares = {n: 1 / 3 if 0.5 in block.nodes[n] else -1 / 12 for n in block.sets["Z1"]}
    lines = "".join(f"{n}, 3, {share * tension(2)}\n" for n, share in shares.items())
    found = run(cube(step(f"*CLOAD\n{lines}"), block=block, kind="C3D20H"))
    assert found.peak_stresses["ALL"]["von_mises"]["value"] == pytest.approx(2 * tension(2))


@pytest.mark.parametrize("is_quadratic", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_random_nodal_forces_keep_their_resultant_and_moment(tmp_path, seed, is_quadratic):
    rng, block = np.random.default_rng(seed), Block((2, 2, 2), quadratic=is_quadratic)
    others = sorted(set(block.nodes) - {*block.sets["Z0"], *block.sets["Z1"]})
    nodes = [*block.sets["Z1"], *rng.choice(others, 4, replace=False).tolist()]
    forces = 1e-7 * rng.normal(size=(len(nodes), 3))
    lines = "".join(
        f"{n}, {i + 1}, {f[i]}\n" for n, f in zip(nodes, forces, strict=True) for i in range(3)
    )
    text = block.inp("C3D20H" if is_quadratic else "C3D8H") + section()
    found = solve(saved(tmp_path, text + step(f"*BOUNDARY\nZ0, ENCASTRE\n*CLOAD\n{lines}")))
    arms = np.array([block.nodes[n] for n in nodes]) - [0.5, 0.5, 0]
    assert found.reactions["Z0"] == pytest.approx(-forces.sum(axis=0), abs=1e-13)
    assert found.moments["Z0"] == pytest.approx(-np.cross(arms, forces).sum(axis=0), abs=1e-10)


def test_a_displacement_for_each_node_holds_between_them_too(run):
    block, F = Block((2, 1, 1)), np.array([[2, 0.3, 0], [0, 2**-0.5, 0], [0, 0, 2**-0.5]])
    moves = {n: F @ x - x for n, x in block.nodes.items()}
    lines = "".join(f"{n}, {i + 1},, {u[i]}\n" for n, u in moves.items() for i in range(3))
    found = run(
        block.inp() + section("*HYPERELASTIC, NEO HOOKE\n0.5, 1.\n") + step(f"*BOUNDARY\n{lines}")
    )
    assert found.energies["stored"] == pytest.approx((np.sum(F**2) - 3) / 2)


@pytest.mark.parametrize(
    ("card", "force"),
    [
        (f"*DSLOAD\nSZ1, P, {-2 * tension(2)}", tension(2)),
        (f"*DLOAD\nALL, P2, {-2 * tension(2)}", tension(2)),
        (f"*DSLOAD, FOLLOWER=NO\nSZ1, TRVEC, {2 * tension(2)}, 0, 0, 5.", tension(2)),
        ("*DSLOAD, FOLLOWER=NO, CONSTANT RESULTANT=YES\nSZ1, TRVEC, 3., 0, 0, 1.", 3),
        ("*DLOAD\n, GRAV, 0.1, 0, 0, -1.", -0.2),
        ("*DLOAD\nALL, BZ, 0.1", 0.1),
    ],
)
def test_distributed_loads(run, card, force):
    found = run(cube(step(card + "\n"), material=RUBBER + "*DENSITY\n2.\n"))
    assert by_step(found, name="Z0") == pytest.approx([-force])


def test_a_coupling_turns_its_face_about_the_reference_node(run):
    """A slight twist of a block whose other face is free to follow is a rigid motion."""
    coupling = (
        "*NODE, NSET=RP\n99, 3., 0., 0.\n"
        "*COUPLING, CONSTRAINT NAME=c, REF NODE=RP, SURFACE=SZ1\n*KINEMATIC\n"
    )
    turn = f"*BOUNDARY\nRP, 1, 5\nRP, 6, 6, {np.pi / 2}\n"
    found = run(Block().inp() + coupling + section() + step(turn))
    assert found.mean_displacements["RP"] == pytest.approx([2, -3, 0])
    assert found.energies["stored"] == pytest.approx(0, abs=1e-9)


def test_a_rigid_body_is_pushed_and_then_held(run):
    rigid = "*NODE, NSET=RP\n99, 0.5, 0.5, 2.\n*RIGID BODY, REF NODE=RP, TIE NSET=Z1\n"
    first = step("*BOUNDARY\nZ0, PINNED\n*CLOAD\nRP, 3, 0.3\n")
    found = run(
        Block().inp()
        + rigid
        + section("*ELASTIC\n2., 0.\n")
        + first
        + step("*BOUNDARY\nRP, 3, 3, 0.2\n")
    )
    assert by_step(found, name="Z0") == pytest.approx([-0.3, -1.2 * (1.2**2 - 1)], rel=1e-6)


SMOOTH = "*SURFACE INTERACTION, NAME=smooth\n"
PAIR = SMOOTH + "*CONTACT PAIR, INTERACTION=smooth\nSZ1, lid\n"
POINT = "*NODE, NSET=RP\n99, 0, 0, 1.\n"
SHEET = POINT + "*NODE\n91, 0, 0, 1\n92, 3, 0, 1\n93, 3, 3, 1\n94, 0, 3, 1\n"
SHEET += "*ELEMENT, TYPE=R3D4, ELSET=sheet\n90, 91, 92, 93, 94\n*SURFACE, NAME=lid\nsheet, SNEG\n"
SHEET += "*RIGID BODY, REF NODE=RP, ELSET=sheet\n"
ANALYTICAL = "*RIGID BODY, REF NODE=RP, ANALYTICAL SURFACE=lid\n"
LIDS = {
    "sheet": SHEET + PAIR,
    "general": SHEET + "*CONTACT\n*CONTACT INCLUSIONS, ALL EXTERIOR\n",
    "solid": POINT + Block(size=(3, 3, 1), origin=(0, 0, 1), prefix="L", first=50).inp()
    + "*SURFACE, NAME=lid\nLALL, S1\n*RIGID BODY, REF NODE=RP, ELSET=LALL\n" + PAIR,
    "revolved": POINT + "*SURFACE, TYPE=REVOLUTION, NAME=lid\n0, 0, 0, 0, 0, 1\nSTART, 4, 2\n"
    "CIRCL, 3, 1, 3, 2\nLINE, 0, 1\n" + ANALYTICAL + PAIR,
    "extruded": POINT + "*SURFACE, TYPE=CYLINDER, NAME=lid\n"
     "0, 0, 0, 1, 0, 0\n0, 1, 0\nSTART, 4, 2\n"
    "CIRCL, 3, 1, 3, 2\nLINE, -1, 1\n" + ANALYTICAL + PAIR,
}  # fmt: skip


@pytest.mark.parametrize("lid", LIDS)
def test_a_smooth_rigid_lid_presses_evenly(run, lid):
    found = run(cube(step("*BOUNDARY\nRP, ENCASTRE\nRP, 3, 3, -0.3\n"), model=LIDS[lid]))
    assert found.reactions["RP"] == pytest.approx([0, 0, tension(0.7)], abs=2e-4)


def test_a_lid_under_a_force(run):
    push = f"*BOUNDARY\nRP, 1, 2\nRP, 4, 6\n*CLOAD\nRP, 3, {tension(0.7)}\n"
    found = run(cube(step(push), model=LIDS["sheet"]))
    assert found.mean_displacements["RP"][2] == pytest.approx(-0.3, abs=1e-4)


@pytest.mark.parametrize(
    "lid",
    [
        "*SURFACE, TYPE=SEGMENTS, NAME=lid\nSTART, 3, 1\nLINE, 0, 1\n" + ANALYTICAL,
        "*NODE\n8, 0, 1\n9, 3, 1\n*ELEMENT, TYPE=RAX2, ELSET=line\n8, 8, 9\n"
        "*SURFACE, NAME=lid\nline, SNEG\n*RIGID BODY, REF NODE=RP, ELSET=line\n",
    ],
    ids=["analytical", "elements"],
)
def test_an_axisymmetric_disc_under_a_lid(run, lid):
    text = "*NODE\n1, 0, 0\n2, 1, 0\n3, 1, 1\n4, 0, 1\n*NODE, NSET=RP\n99, 0, 1\n"
    text += "*ELEMENT, TYPE=CAX4H, ELSET=ALL\n1, 1, 2, 3, 4\n*SURFACE, NAME=SZ1\nALL, S3\n"
    press = step("*BOUNDARY\n1, 2\n2, 2\nRP, ENCASTRE\nRP, 2, 2, -0.3\n")
    found = run(text + lid + PAIR + section() + press)
    assert found.reactions["RP"][1] == pytest.approx(np.pi * tension(0.7), rel=2e-4)


UPPER = Block((2, 2, 1), origin=(0, 0, 1), prefix="U", first=50).inp() + section(
    cells="UALL", name="TOP"
)


@pytest.mark.parametrize(
    ("cards", "travel"),
    [
        ("*TIE, NAME=glue\nUSZ0, SZ1\n", 1.0),
        (SMOOTH + "*CONTACT PAIR, INTERACTION=smooth, TYPE=SURFACE TO SURFACE\nUSZ0, SZ1\n", -0.4),
        ("*CONTACT\n*CONTACT INCLUSIONS, ALL EXTERIOR\n", -0.4),
    ],
    ids=["tie", "pair", "general"],
)
def test_two_blocks_act_as_one(run, cards, travel):
    found = run(
        cube(step(f"*BOUNDARY\nUX0, 1\nUY0, 2\nUZ1, 3, 3, {travel}\n"), model=UPPER + cards)
    )
    assert by_step(found, name="UZ1") == pytest.approx([tension(1 + travel / 2)], rel=2e-4)


def test_surfaces_that_are_in_no_pair_do_not_touch(tmp_path):
    pair = SMOOTH + "*CONTACT PAIR, INTERACTION=smooth\nUSZ1, SZ0\n"
    press = step("*BOUNDARY\nUX0, 1\nUY0, 2\nUZ1, 3, 3, -0.4\n")
    found = solve(saved(tmp_path, cube(press, model=UPPER + pair)))
    assert by_step(found, name="UZ1") == pytest.approx([0], abs=1e-8)
    assert any("passes through itself" in each for each in found.warnings)


def test_friction_drags_with_its_coefficient(run):
    cards = LIDS["sheet"].replace(SMOOTH, SMOOTH + "*FRICTION, SLIP TOLERANCE=0.005\n0.1,\n")
    block = Block((2, 2, 1), (1, 1, 0.2), (1, 1, 0.8))
    press = step("*BOUNDARY\nZ0, PINNED\nRP, ENCASTRE\nRP, 3, 3, -0.01\n")
    text = block.inp() + section("*ELASTIC\n1., 0.\n") + cards + press
    force = run(text + step("*BOUNDARY\nRP, 1, 1, 0.2\n")).reactions["RP"]
    assert force[0] == pytest.approx(-0.1 * force[2], rel=1e-3)


def test_a_lid_is_pushed_then_slid_and_then_held_where_it_is(run):
    push = f"*BOUNDARY\nRP, 1, 2\nRP, 4, 6\n*CLOAD\nRP, 3, {tension(0.7)}\n"
    slide, hold = "*BOUNDARY\nRP, 1, 1, -0.5\n", "*BOUNDARY, FIXED\nRP, 3\n*CLOAD, OP=NEW\n"
    rise = "*BOUNDARY, TYPE=VELOCITY\nRP, 3, 3, 0.1\n*BOUNDARY\nRP, 1, 1, -0.2\n"
    found = run(cube(*map(step, (push, slide, hold, rise)), model=LIDS["sheet"]))
    travels = np.array([each["mean_displacements"]["RP"] for each in found.stages.values()])
    expected = [[0, 0, -0.3], [-0.5, 0, -0.3], [-0.5, 0, -0.3], [-0.2, 0, -0.2]]
    assert travels == pytest.approx(np.array(expected), abs=1e-4)


def test_each_plate_of_one_rigid_shell_faces_the_part(run):
    floor = "*NODE\n81, -1, -1, 0\n82, 3, -1, 0\n83, 3, 3, 0\n84, -1, 3, 0\n"
    floor += "*ELEMENT, TYPE=R3D4, ELSET=sheet\n80, 81, 82, 83, 84\n"
    text = Block().inp() + section(RUBBER + "*EXPANSION\n0.001\n") + floor + LIDS["general"]
    found = run(text + step("*BOUNDARY\nRP, ENCASTRE\nX0, 1\nY0, 2\n*TEMPERATURE\nNALL, 2.\n"))
    heights = found.fields()[1].point_data["displacement"][:, 2]
    assert abs(heights).max() < 1e-5


def test_a_tie_to_a_rigid_patch_bonds_only_what_is_near_it(tmp_path):
    patch = SHEET.replace("3, 0, 1", "1, 0, 1").replace("3, 3, 1", "1, 3, 1")
    text = Block((4, 1, 1), (4, 1, 1)).inp() + section() + patch + "*TIE, NAME=t\nlid, SZ1\n"
    lift = step("*BOUNDARY\nZ0, PINNED\nRP, ENCASTRE\nRP, 3, 3, 0.1\n")
    assert solve(saved(tmp_path, text + lift)).areas["RP"] == pytest.approx(1)


def test_a_later_line_of_a_card_holds_over_numbered_nodes(run):
    numbered = "".join(f"{node}, 3\n" for node in Block().sets["Z1"])
    found = run(cube(step(f"*BOUNDARY\n{numbered}Z1, 3, 3, 1.\n")))
    assert by_step(found, name="Z0") == pytest.approx([-tension(2)])


def test_supports_may_change_while_another_follows_an_amplitude(run):
    second = step("*BOUNDARY\nZ1, 3, 3, 1.\n*BOUNDARY, AMPLITUDE=A\nX1, 1, 1, -0.5\n")
    amplitude = "*AMPLITUDE, NAME=A, DEFINITION=SMOOTH STEP\n0, 0, 1, 1\n"
    found = run(cube(step(""), second, model=amplitude))
    assert found.reactions["Z1"][2] == pytest.approx((2**2 - 1) / 2)


@pytest.mark.parametrize(("head", "stress"), [("*PREPRINT\n", 0.3), ("", 0.2)])
def test_where_abaqus_and_calculix_differ_a_deck_of_either_is_warned_of(tmp_path, head, stress):
    steps = step("*DLOAD\nALL, P2, -0.05\nALL, P2, -0.05\n"), step("*DSLOAD\nSZ1, P, -0.2\n")
    found = solve(saved(tmp_path, head + cube(*steps)))
    assert found.peak_stresses["ALL"]["von_mises"]["value"] == pytest.approx(stress)
    assert len(found.warnings) == (not head)


@pytest.mark.parametrize("overlap", [0, 0.02])
def test_an_overlap_that_the_deck_would_adjust_is_warned_of(tmp_path, overlap):
    upper = Block(origin=(0, 0, 1 - overlap), prefix="U", first=50).inp()
    cards = section(cells="UALL", name="TOP") + SMOOTH
    cards += "*CONTACT PAIR, INTERACTION=smooth, ADJUST=0.0\nUSZ0, SZ1\n"
    text = cube(step("*BOUNDARY\nUX0, 1\nUY0, 2\nUZ1, 3, 3, -0.1\n"), model=upper + cards)
    assert len(solve(saved(tmp_path, text)).warnings) == bool(overlap)


def test_an_elastic_material_may_relax_in_shear_alone(run):
    material = "*ELASTIC, MODULI=INSTANTANEOUS\n3., 0.25\n*VISCOELASTIC, TIME=PRONY\n0.5, 0, 1.\n"
    pull = step("*BOUNDARY\nZ1, 3, 3, 1e-5\n")
    found = run(cube(pull, step("", procedure="*STATIC, LONG TERM\n"), material=material))
    bulk, shear = 2.0, 0.6
    expected = [3e-5, 1e-5 * 9 * bulk * shear / (3 * bulk + shear)]
    assert by_step(found) == pytest.approx(expected, rel=1e-3)
    assert any("neo-Hooke instead" in note for note in found.notes)
