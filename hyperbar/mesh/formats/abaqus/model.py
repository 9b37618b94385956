"""What an Abaqus or CalculiX model holds beyond its mesh: ties are kept, and the rest is told."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from hyperbar.errors import InputError
from hyperbar.mesh import wording
from hyperbar.mesh.contents import Block, Contents, top_kind
from hyperbar.mesh.formats.abaqus import cards
from hyperbar.mesh.formats.abaqus.elements import is_inert, is_marker, unlike_a_solid
from hyperbar.mesh.formats.abaqus.keywords import Keyword, reals
from hyperbar.mesh.formats.abaqus.sets import Sets
from hyperbar.mesh.formats.abaqus.tie_cards import read_ties
from hyperbar.mesh.groups import Kind

type Scoped = list[tuple[str, Keyword]]


def read_model(
    contents: Contents, keywords: Scoped, elements: list[tuple[Keyword, Block | None]], sets: Sets
) -> None:
    skipped: dict[str, list[Keyword]] = {}
    for scope, keyword in keywords:
        if ties := read_ties(scope, keyword, sets, contents.warnings):
            contents.ties += ties
        elif keyword.name in cards.SKIPPED and not _is_harmless(keyword):
            skipped.setdefault(keyword.name, []).append(keyword)
    for name, found in skipped.items():
        more = f" (and {len(found) - 1:,} more)" if len(found) > 1 else ""
        contents.warnings.append(
            f"{found[0].place}{more} is skipped, so {cards.SKIPPED[name]}. Then delete the card."
        )
    contents.warnings += _element_warnings(contents, keywords, elements, sets)
    contents.notes += _notes(contents, [keyword for _, keyword in keywords])


def _is_harmless(keyword: Keyword) -> bool:
    """A starting temperature or velocity does nothing to a static, isothermal body."""
    kind = keyword.options.get("TYPE", "").upper()
    return keyword.name == "INITIALCONDITIONS" and kind.startswith(("TEMP", "VEL", "FIELD", "SOL"))


def _element_warnings(
    contents: Contents, keywords: Scoped, elements: list[tuple[Keyword, Block | None]], sets: Sets
) -> Iterator[str]:
    """Shells and beams merely mark faces and edges, unless they have a section or stand out."""
    top = top_kind(contents.blocks)
    on_cells = np.zeros(len(contents.points), bool)
    for cells in contents.cell_blocks:
        on_cells[cells.nodes] = True
    with_section = {
        id(block)
        for scope, keyword in keywords
        if keyword.name in (*cards.THIN_SECTIONS, "SOLIDSECTION")
        for block in sets.blocks_of(scope, keyword.options.get("ELSET", ""))
    }
    found: dict[str, str] = {}
    for keyword, block in elements:
        name = keyword.options["TYPE"].upper()
        if block is not None and block.shape.kind is top:
            if difference := unlike_a_solid(name):
                found.setdefault(name, f"{keyword.place}: {name} {difference}")
        elif (
            keyword.lines
            and not is_inert(name)
            and (
                block is None
                or id(block) in with_section
                or not (is_marker(keyword) or on_cells[block.nodes].all())
            )
        ):
            found.setdefault(
                name,
                f"{keyword.place}: the {name} elements are skipped, so they carry no force. Mesh "
                "that part with solid cells, or give a `spring` or a [[tool]] in its place. Then "
                "delete them.",
            )
    yield from found.values()


def _notes(contents: Contents, keywords: list[Keyword]) -> Iterator[str]:
    present = {keyword.name for keyword in keywords}
    if replaced := [f"*{name}" for name in cards.REPLACED if name in present]:
        yield (
            f"the file's {', '.join(replaced)} cards are not read. Materials, supports and loads "
            "come from the case file alone."
        )
    sections = [keyword for keyword in keywords if keyword.name == "SOLIDSECTION"]
    uses = {each.options.get("MATERIAL", "").casefold(): each.options for each in sections}
    if len(uses) > 1:
        pairs = (f"{each.get('MATERIAL')} in {each.get('ELSET')}" for each in uses.values())
        yield (
            f"the file has {len(uses)} materials ({wording.listed(pairs)}). Give each its own "
            "region in the case file."
        )
    if top_kind(contents.blocks) is Kind.FACES and contents.hypothesis != "axisymmetric":
        given = set()
        for section in (each for each in sections if each.lines):
            with suppress(InputError):  # a parameter's name may stand for the number
                given.add(reals(section.lines[0], 1)[0] or 1.0)
        values = wording.listed(f"{value:g}" for value in sorted(given))
        if len(given) > 1:
            contents.warnings.append(
                f"its sections differ in thickness ({values}), but one thickness holds for all "
                "cells. Scale each region's stiffness to match, or mesh the model in 3D."
            )
        elif given - {1.0}:
            yield f"its section's thickness is not read. Set thickness = {values} in [mesh]."
