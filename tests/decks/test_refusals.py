"""Nothing in a deck is dropped in silence, and no deck can loop or blow up."""

import re

import numpy as np
import pytest
from deck_samples import FIXED, FULL, MOONEY, RUBBER, Block, cube, feb, moved, saved, step

import hyperbar
from hyperbar.api.decks import import_deck

PULL = step("*BOUNDARY\nZ1, 3, 3, 1.0\n")
FEB = feb(boundary=FIXED + moved(1))


def refusal(folder, text):
    with pytest.raises(hyperbar.InputError) as error:
        import_deck(saved(folder, text), folder / "case")
    assert not (folder / "case").exists()
    return str(error.value)


def line_of(text, part):
    return text[: text.index(part)].count("\n") + 1


def test_all_the_cards_of_an_inp_that_cannot_be_honoured_are_listed_at_once(tmp_path):
    shell = (
        "*ELEMENT, TYPE=S4R, ELSET=skin\n9, 1, 2, 3, 4\n"
        "*SHELL SECTION, ELSET=skin, MATERIAL=RUBBER\n1.\n"
    )
    dynamic = step("*DLOAD\nALL, CENTRIF, 1., 0, 0, 0, 0, 0, 1\n", procedure="*DYNAMIC\n0.1, 1.\n")
    material = RUBBER + "*PLASTIC\n1., 0.\n*USER MATERIAL\n"
    text = cube(
        PULL,
        dynamic,
        step("*BOUNDARY, USER\nZ1, 3\n"),
        material=material,
        model=shell + "*EQUATION\n",
    )
    message = refusal(tmp_path, text)
    cards = [
        "ELEMENT, TYPE=S4R",
        "SHELL SECTION",
        "PLASTIC",
        "USER MATERIAL",
        "EQUATION",
        "DYNAMIC",
    ]
    cards += ["DLOAD", "BOUNDARY, USER"]
    expected = {(str(line_of(text, f"*{each}")), each.partition(",")[0]) for each in cards}
    assert set(re.findall(r"line (\d+), \*([A-Z ]+)", message)) == expected
    assert message.startswith(str(tmp_path / "model.inp"))


def test_all_the_tags_of_a_feb_that_cannot_be_honoured_are_listed_at_once(tmp_path):
    rest = (
        '<Initial>\n<ic type="velocity"/>\n</Initial>\n'
        '<Loads>\n<body_load type="centrifugal"/></Loads>\n'
    )
    text = feb(rest, MOONEY.replace("Mooney-Rivlin", "von-Mises plasticity"))
    text = text.replace("<Control>", "<Control>\n<analysis>DYNAMIC</analysis>")
    found = set(re.findall(r"line (\d+), <(\w+)", refusal(tmp_path, text)))
    assert found == {
        (str(line_of(text, f"<{tag}")), tag) for tag in ("ic", "body_load", "material", "analysis")
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (cube(PULL, material="*HYPERELASTIC, NEO HOOKE\n"
         "0.5, 0, 20.\n0.4, 0, 80.\n"), "depend on the temperature"),
        (cube(PULL, material="*HYPERELASTIC, MARLOW\n"), "MARLOW is not supported"),
        (cube(PULL, material=RUBBER + "*VISCOELASTIC, TIME=PRONY\n0.3, 0.1, 1.\n"),
         "bulk modulus must be zero"),
        (cube(step("*CLOAD\nZ1, 4, 1.\n")), "neither a shift of a solid's node nor a"),
        (cube(step("*CLOAD\n77, 3, 1.\n")), "there is no node 77"),
        (cube(step("*BOUNDARY, AMPLITUDE=up\nZ1, 3, 3, 1.\n")), r"unknown \*AMPLITUDE 'up'"),
        (cube(step("*BOUNDARY\nZ1, 3, 3, nan\n")), "not finite"),
        (cube(step("*TEMPERATURE\nZ1, 50.\n"),
         material=RUBBER + "*EXPANSION\n1e-4\n"), "varies within a section"),
        (cube(PULL, kind="C3D8T"), "C3D8T elements are not supported"),
        (cube(PULL).removesuffix("*END STEP\n"), "may be truncated"),
        (Block().inp(), "is a mesh and no model"),
        (FEB.replace("<c1>", '<c1 lc="1">'), "<c1> varies in time"),
        (FEB.replace("<c1>", '<c1 type="math">'), "<c1> varies in space"),
        (FEB.replace("<c1>", "<c9>1</c9><c1>"), "c9 is not supported"),
        (FEB.replace('"4.0"', '"2.5"'), "export it in format 3 or 4"),
        (FEB.replace('type="solid"', 'type="biphasic"'), 'only type="solid"'),
        (FEB.replace('lc="1"', 'lc="7"'), "unknown load curve '7'"),
        (FEB.replace('node_set="Z1"', 'node_set="Z2"'), "unknown <NodeSet> 'Z2'"),
        (FEB[:-400], "is truncated or not XML"),
    ],
    ids=lambda each: each if len(each) < 70 else "deck",
)  # fmt: skip
def test_a_refusal_names_its_cause(tmp_path, text, message):
    assert re.search(message, refusal(tmp_path, text))


def test_controls_and_requests_for_output_get_one_note(tmp_path):
    cards = "*CONTROLS, PARAMETERS=FIELD\n0.1\n*OUTPUT, FIELD\n*NODE OUTPUT\nU\n*NODE PRINT\nU\n"
    found = import_deck(saved(tmp_path, cube(PULL, step(cards))), tmp_path / "case")
    [note] = [each for each in found.notes if "passed over" in each]
    assert "*CONTROLS, *OUTPUT, *NODE OUTPUT, *NODE PRINT" in note
    assert any("quadratic element replaces the deck's" in each for each in found.notes)


@pytest.mark.parametrize(
    "entity", ['<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">', '<!ENTITY b SYSTEM "other.txt">']
)
def test_entities_are_not_expanded(tmp_path, entity):
    (tmp_path / "other.txt").write_text("0.5")
    text = FEB.replace("<febio_spec", f"<!DOCTYPE d [{entity}]>\n<febio_spec").replace(
        "0.5</c1>", "&b;</c1>"
    )
    assert "line 2: <!DOCTYPE> and its entities are not read" in refusal(tmp_path, text)


def test_includes_are_followed_but_cannot_loop(tmp_path):
    material = f"<Material>\n{MOONEY}\n</Material>"
    text = FEB.replace(material, "<Include>more.xml</Include>")
    (tmp_path / "more.xml").write_text(f'<febio_spec version="4.0">{material}</febio_spec>')
    assert "mooney-rivlin" in import_deck(saved(tmp_path, text), tmp_path / "good").case
    (tmp_path / "more.xml").write_text("<febio_spec>\n<Include>model.feb</Include></febio_spec>")
    assert "more.xml, line 2, <Include>: model.feb includes itself" in refusal(tmp_path, text)


def test_includes_cannot_multiply(tmp_path):
    (tmp_path / "0.inp").write_text("**" + "x" * 100_000)
    for level in range(1, 9):
        (tmp_path / f"{level}.inp").write_text(f"*INCLUDE, INPUT={level - 1}.inp\n" * 10)
    assert "over the limit" in refusal(tmp_path, "*INCLUDE, INPUT=8.inp\n" + cube(PULL))


@pytest.mark.parametrize("kind", ["inp", "feb"])
def test_a_damaged_deck_is_read_or_refused_but_never_crashes(tmp_path, kind):
    rng, lines = np.random.default_rng(0), FULL[kind].splitlines()
    words = ["", "0", "-1", "1e999", "x", "1.5", "99999999999999999999", '"']
    outcomes = set()
    for _ in range(150):
        damaged, place = list(lines), rng.integers(len(lines))
        parts = re.split(r'([,=<>"])', damaged[place])
        parts[2 * rng.integers((len(parts) + 1) // 2)] = rng.choice(words)
        damaged[place] = "" if rng.random() < 0.3 else "".join(parts)
        (path := tmp_path / f"model.{kind}").write_text("\n".join(damaged))
        try:
            outcomes.add(bool(import_deck(path, tmp_path / "case")))
        except hyperbar.InputError:
            outcomes.add(False)
    assert outcomes == {True, False}
