"""*EXPANSION under *TEMPERATURE, as the growth of regions."""

from collections.abc import Sequence

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.abaqus.cards import choice, number
from hyperbar.importers.abaqus.index import Card, Index
from hyperbar.importers.abaqus.sections import Section
from hyperbar.importers.abaqus.steps import Steps, Value
from hyperbar.importers.model import Courses, Drive, Model
from hyperbar.mesh.contents import Numbers, Points
from hyperbar.mesh.formats.abaqus.keywords import columns
from hyperbar.piecewise import Piecewise

_NOTICEABLE = 0.003
"""A thermal strain that changes the volume by 1 %."""


def read_temperatures(
    index: Index, model: Model, steps: Steps, sections: Sequence[Section]
) -> None:
    first, changes = np.zeros(len(model.body.points)), list[tuple[Card, Points]]()
    for card in index.all("INITIALCONDITIONS", "TEMPERATURE"):
        with model.findings.card(card.keyword.place):
            if card.keyword.name == "TEMPERATURE":
                changes.append((card, _given(index, card)))
            elif choice(card.keyword, "TYPE", "TEMPERATURE", "VELOCITY") == "TEMPERATURE":
                first = np.where(np.isnan(given := _given(index, card)), first, given)
    for section in sections if changes else ():
        with model.findings.card(changes[0][0].keyword.place):
            if expansion := section.material.constant("EXPANSION"):
                nodes = model.body.nodes_of(section.cells)
                strains = _strains(model, steps, changes, nodes, first, expansion)
                name, place = section.table["name"], changes[0][0].keyword.place
                model.loads.append(
                    Drive(name, place, section.table, {("growth", 0): strains}, "region")
                )


def _given(index: Index, card: Card) -> Points:
    values = np.full(len(index.assembly.points), np.nan)
    for line in card.keyword.lines:
        item, value, *_ = [*columns(line), ""]
        values[index.members("NSET", card, item)] = number(value)
    return values


def _strains(
    model: Model,
    steps: Steps,
    changes: list[tuple[Card, Points]],
    nodes: Numbers,
    first: Points,
    expansion: float,
) -> Courses:
    start = before = _even(first[nodes])
    value, found = Value(start, 0), list[Piecewise | None]()
    for count, step in enumerate(model.steps):
        own = [(card, given[nodes]) for card, given in changes if max(card.step, 0) == count]
        temperatures = np.full(len(nodes), before)
        if any(choice(card.keyword, "OP", "MOD", "NEW") == "NEW" for card, _ in own):
            temperatures[:], value = start, Value(start, count)
        for _, given in own:
            temperatures = np.where(np.isnan(given), temperatures, given)
        if cards := [card for card, given in own if not np.isnan(given).all()]:
            if len({card.keyword.options.get("AMPLITUDE") for card in cards}) > 1:
                raise InputError("the temperatures of a section must follow one amplitude.")
            value = steps.value(cards[-1], _even(temperatures))
        course = steps.course(value, count, before)
        before, strain = step.end_of(course), expansion * (course.values - start)
        found.append(Piecewise(course.times, strain))
        if abs(strain).max() > _NOTICEABLE:
            model.findings.notes.append(
                "a material that expands keeps its constants for each unit of its expanded volume. "
                "Forces can so differ from the deck's by up to three times the thermal strain."
            )
    return found


def _even(temperatures: Points) -> float:
    if np.ptp(temperatures):
        raise InputError(
            "the temperature varies within a section that expands, which is not supported. Give "
            "all the nodes of that section one temperature."
        )
    return float(temperatures[0])
