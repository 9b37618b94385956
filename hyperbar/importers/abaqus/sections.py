"""*SOLID SECTION and *ORIENTATION, as the regions of a case."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from hyperbar.errors import InputError
from hyperbar.importers.abaqus.cards import OF_MATERIAL, choice, finite
from hyperbar.importers.abaqus.index import Card, Index
from hyperbar.importers.abaqus.materials import Law, Material
from hyperbar.importers.abaqus.test_data import Fitter
from hyperbar.importers.body import CELLS
from hyperbar.importers.directions import Frames, fibres_of, frame
from hyperbar.importers.findings import Dependent
from hyperbar.importers.model import Model, Table, material_table
from hyperbar.mesh.contents import Numbers, Points
from hyperbar.mesh.formats.abaqus.distributions import distributed
from hyperbar.mesh.formats.abaqus.inp import placed
from hyperbar.mesh.formats.abaqus.keywords import columns


@dataclass(frozen=True)
class Section:
    table: Table
    cells: Numbers
    material: Material


def read_sections(index: Index, model: Model, is_hybrid: np.ndarray, fit: Fitter) -> list[Section]:
    found, laws, body = [], dict[tuple[int, bool], Law](), model.body
    for card in index.all("SOLIDSECTION"):
        keyword = card.keyword
        with model.findings.card(keyword.place):
            cells = index.members("ELSET", card, keyword.required("ELSET"))
            if not len(cells := cells[body.deforms[cells]]):
                continue
            definition = index.defined("MATERIAL", "", keyword.required("MATERIAL"))
            material, hybrid = _material(index, definition, fit), bool(is_hybrid[cells].all())
            if (key := (definition.position, hybrid)) not in laws:
                laws[key] = material.law(hybrid)
            name, (first, *others) = index.name(card, keyword.options["ELSET"]), laws[key].parts
            if directions := laws[key].directions:
                first = first | {
                    "fibres": fibres_of(_frames(index, card, directions), body, cells, name)
                }
            table = {"name": name, "on": body.named(CELLS, name, cells)}
            table["material"] = material_table([first, *others], laws[key].outer)  # type: ignore[assignment]
            model.regions.append(table)
            found.append(Section(table, cells, material))
    return found


def _material(index: Index, definition: Card, fit: Fitter) -> Material:
    options: dict[str, list] = {}
    for card in index.following(definition, (*OF_MATERIAL, "USERMATERIAL")):
        if not card.is_usable:
            raise Dependent
        options.setdefault(card.keyword.name, []).append(card.keyword)
    return Material(options, index.findings, fit)


def _frames(index: Index, section: Card, wanted: str) -> Frames:
    name = section.keyword.options.get("ORIENTATION")
    if name is None and wanted == "families":
        raise InputError(
            "its fibres need directions. Give it an ORIENTATION with LOCAL DIRECTIONS."
        )
    if name is None:
        return Frames.fixed(np.eye(3)[:2] @ _placement(index, section)[1:])
    card = index.defined("ORIENTATION", section.scope, name)
    with index.findings.card(card.keyword.place):
        lines = card.keyword.lines
        count = int(choice(card.keyword, "LOCALDIRECTIONS", *"0123"))
        if len(lines) <= count or (wanted == "families" and not count):
            raise InputError("give its two points, and a line for each of its LOCAL DIRECTIONS.")
        local = [finite(line, 3) for line in lines[len(lines) - count :]]
        axis, degrees = finite(lines[1], 2) if len(lines) > 1 + count else (0, 0)
        if axis not in (0, 1, 2, 3):
            raise InputError("its further rotation must be about the axis 1, 2 or 3.")
        turn = Rotation.from_rotvec(degrees * np.eye(3)[int(axis or 1) - 1], degrees=True)
        own = np.array(local) if wanted == "families" else np.eye(3)[:2]
        return Frames.fixed(turn.apply(own)).within(_system(index, card))
    raise Dependent


def _placement(index: Index, card: Card) -> Points:
    """Where a part's origin is in its instance, and then its three axes."""
    origin, *ends = placed(np.eye(4, 3, -1), index.assembly.placements[card.scope])
    return np.vstack([origin, ends - origin])


def _system(index: Index, card: Card) -> Frames:
    keyword, (origin, *axes) = card.keyword, _placement(index, card)
    choice(keyword, "DEFINITION", "COORDINATES")
    system = choice(keyword, "SYSTEM", "RECTANGULAR", "R", "CYLINDRICAL", "C", "SPHERICAL")[0]
    first = columns(keyword.lines[0])
    if len(first) == 1 and system == "R":
        table = index.defined("DISTRIBUTION", card.scope, first[0])
        values = np.nan_to_num(distributed(table.scope, table.keyword, index.sets, 6))
        found = frame(values[:, :3], values[:, 3:]) @ axes
        return Frames(lambda _, at: found[at], by_element=True)
    a, b, c = origin + np.reshape(finite(keyword.lines[0], 9), (3, 3)) @ axes
    if system == "R":
        return Frames.fixed(frame(a - c, b - c))

    def at(x: Points, _: Numbers) -> Points:
        around = np.cross(b - a, x - a)
        return frame(np.cross(around, b - a) if system == "C" else x - a, around)

    return Frames(at)
