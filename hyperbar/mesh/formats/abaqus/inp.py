"""Abaqus and CalculiX input files. meshio reads neither surfaces nor several instances."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError, located, unknown
from hyperbar.mesh.contents import Block, Contents, top_kind
from hyperbar.mesh.formats.abaqus.cards import GENERATORS
from hyperbar.mesh.formats.abaqus.distributions import read_vectors
from hyperbar.mesh.formats.abaqus.elements import read_hypothesis, shape_of
from hyperbar.mesh.formats.abaqus.keywords import Keyword, read_keywords, reals
from hyperbar.mesh.formats.abaqus.model import read_model
from hyperbar.mesh.formats.abaqus.sets import Sets
from hyperbar.mesh.formats.raw import resolve
from hyperbar.mesh.groups import Kind


@dataclass(frozen=True)
class Assembly:
    """The nodes, elements and sets of all instances together."""

    points: NDArray[np.float64]
    labels: NDArray[np.int64]
    """The file's numbers of the nodes. Instances may repeat them."""
    sets: Sets
    elements: list[tuple[Keyword, Block | None]]
    keywords: list[tuple[str, Keyword]]
    """Each with its scope. Those of a part are listed again for each of its instances."""
    placements: dict[str, list[str]]
    warnings: list[str]


def read(path: Path) -> Contents:
    found = assembled(read_keywords(path))
    contents = Contents(found.points, found.sets.grouped_blocks(), warnings=found.warnings)
    blocks = [block for _, block in found.elements if block]
    if top_kind(blocks) is Kind.FACES:
        read_hypothesis(contents, [keyword for _, keyword in found.keywords])
    read_vectors(contents, blocks, found.keywords, found.sets)
    read_model(contents, found.keywords, found.elements, found.sets)
    return contents


def assembled(every: list[Keyword]) -> Assembly:
    points, blocks = [np.empty((0, 3))], list[Block]()
    sets, warnings = Sets(blocks), list[str]()
    elements: list[tuple[Keyword, Block | None]] = []
    scopes, numbers = list(_scopes(every)), list[NDArray[np.int64]]()
    for scope, keywords, placement in scopes:
        first_node, first_table, first_block = sum(map(len, points)), len(points), len(blocks)
        labels, frame = [np.empty(0, np.int64)], _frame([])
        for keyword in keywords:
            with located(keyword.place):
                if keyword.name in GENERATORS:
                    raise InputError("is not supported. Export the mesh with every node listed.")
                if keyword.name == "SYSTEM":
                    frame = _frame(keyword.lines)
                elif keyword.name == "NODE":
                    table = _nodes(keyword)
                    labels.append(table[:, 0].astype(np.int64))
                    sets.number(scope, "NSET", labels[-1], keyword.options.get("NSET"))
                    points.append(placed(frame[0] + table[:, 1:] @ frame[1:], placement))
                elif keyword.name == "ELEMENT" and (found := shape_of(keyword)):
                    rows = _elements(keyword, found[1])
                    sets.number(scope, "ELSET", rows[:, 0], keyword.options.get("ELSET"))
                    blocks.append(Block(found[0], rows[:, 1:], labels=rows[:, 0]))
                    elements.append((keyword, blocks[-1]))
                elif keyword.name == "ELEMENT":  # springs, masses and the like
                    sets.number(scope, "ELSET", labels[0], keyword.options.get("ELSET"))
                    elements.append((keyword, None))
        resolve(blocks[first_block:], np.concatenate(labels))
        warnings += _moved_nodes(
            np.concatenate(labels), np.concatenate([points[0], *points[first_table:]])
        )
        for block in blocks[first_block:]:
            block.nodes += first_node
        sets.read(scope, keywords)
        numbers += labels
    scoped = [(scope, keyword) for scope, keywords, _ in scopes for keyword in keywords]
    placements = {scope: placement for scope, _, placement in scopes}
    nodes = np.concatenate(points), np.concatenate(numbers)
    return Assembly(*nodes, sets, elements, scoped, placements, warnings)


def _moved_nodes(labels: NDArray[np.int64], x: NDArray[np.float64]) -> Iterator[str]:
    """Two meshes pasted into one file may use the same numbers."""
    order = np.argsort(labels, kind="stable")
    moved = (np.diff(labels[order]) == 0) & np.any(x[order[1:]] != x[order[:-1]], axis=1)
    if moved.any():
        yield (
            f"node {labels[order][moved.argmax()]} is defined twice, at different places, and the "
            "last one counts. Give each node a number of its own."
        )


def _scopes(keywords: list[Keyword]) -> Iterator[tuple[str, list[Keyword], list[str]]]:
    """Each instance with its keywords and placement, and last all that is outside them."""
    parts: dict[str, list[Keyword]] = {}
    instances: list[list[Keyword]] = []
    current = outside = list[Keyword]()
    for keyword in keywords:
        if keyword.name == "PART":
            current = parts[keyword.required("NAME").casefold()] = []
        elif keyword.name == "INSTANCE":
            instances.append(current := [])
        elif keyword.name in ("ENDPART", "ENDINSTANCE"):
            current = outside
        current.append(keyword)
    if current is not outside:
        raise InputError(f"is truncated: {current[0].place} has no end. Export it again.")
    for instance in instances:
        head = instance[0]
        if (part := head.required("PART").casefold()) not in parts:
            raise InputError(f"{head.place}: {unknown('part', head.options['PART'], parts)}")
        yield head.required("NAME"), parts[part] + instance, head.lines
    if not instances:
        yield from ((part[0].options["NAME"], part, []) for part in parts.values())
    yield "", outside, []


def _frame(lines: list[str]) -> NDArray[np.float64]:
    """The origin and axes of *SYSTEM: from an origin, a point on x and one in the plane xy."""
    if not lines:
        return np.eye(4, 3, -1)
    origin, on_x = np.reshape(reals(lines[0], 6), (2, 3))
    if len(lines) > 1:
        x = on_x - origin
        z = np.cross(x, reals(lines[1], 3) - origin)
    else:
        has_x = len(lines[0].rstrip(",").split(",")) > 3
        x, z = (on_x - origin) * [1, 1, 0] if has_x else np.eye(3)[0], np.eye(3)[2]
    axes = np.array([x, np.cross(z, x), z])
    return np.vstack([origin, axes / np.linalg.norm(axes, axis=1, keepdims=True)])


def placed(x: NDArray[np.float64], lines: list[str]) -> NDArray[np.float64]:
    """An instance is first moved, then turned about the line between two points."""
    if lines and lines[0].rstrip(",").count(",") < 6:
        x, lines = x + reals(lines[0], 3), lines[1:]
    if lines and (turn := np.array(reals(lines[0], 7)))[6]:
        axis, angle = (turn[3:6] - turn[:3]) / np.linalg.norm(turn[3:6] - turn[:3]), turn[6]
        across = np.cross(axis, x - turn[:3])
        sine, cosine = np.sin(np.radians(angle)), np.cos(np.radians(angle))
        x = x + sine * across + (1 - cosine) * np.cross(axis, across)
    return x


def _nodes(keyword: Keyword) -> NDArray[np.float64]:
    table = np.array([reals(line, 4) for line in keyword.lines]).reshape(-1, 4)
    system = keyword.options.get("SYSTEM", "R").upper()
    if system.startswith("C"):
        radius, angle = table[:, 1].copy(), np.radians(table[:, 2])
        table[:, 1], table[:, 2] = radius * np.cos(angle), radius * np.sin(angle)
    elif not system.startswith("R"):
        raise InputError(
            "only rectangular and cylindrical coordinates are read. Export it with those."
        )
    return table


def _elements(keyword: Keyword, size: int) -> NDArray[np.int64]:
    """An element runs on over lines, with or without a comma at their ends."""
    rows, row = [], list[int]()
    for line in keyword.lines:
        continued = bool(row)
        try:
            row += map(int, line.replace(",", " ").split())
        except ValueError:
            raise InputError(f"'{line[:80]}' is not a list of whole numbers.") from None
        if continued and len(row) > size + 1:  # it has run into the next element
            break
        if len(row) > size:  # like CalculiX, pass over spare nodes on a single line
            rows.append(row[: size + 1])
            row = []
    if row:
        raise InputError(f"element {row[0]} does not have {size} nodes. The file may be truncated.")
    return np.array(rows, np.int64).reshape(-1, size + 1)
