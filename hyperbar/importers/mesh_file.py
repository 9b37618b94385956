"""The deformable body in Abaqus's format, which keeps node sets and the deck's numbers."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from hyperbar.importers.body import CELLS, EDGES, NODES, Body
from hyperbar.mesh.contents import Numbers

_FAMILIES = {None: "C3D", "plane-strain": "CPE", "plane-stress": "CPS", "axisymmetric": "CAX"}
_PER_LINE = 16


def write_mesh(path: Path, body: Body, hypothesis: str | None) -> None:
    with path.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in _lines(body, _FAMILIES[hypothesis]))


def _lines(body: Body, family: str) -> Iterator[str]:
    nodes = _numbers(body.labels, np.flatnonzero(body.has_node))
    labels = np.concatenate([block.labels for block in body.blocks])  # type: ignore[arg-type]
    cells = _numbers(labels, body.cells)
    yield "*NODE"
    yield from _vectors(nodes[body.has_node], body.points[body.has_node, : body.dimension])
    for block, rows, places in body.by_block(body.cells):
        yield f"*ELEMENT, TYPE={family}{block.nodes.shape[1]}"
        yield from _rows(np.column_stack([cells[body.cells[places]], nodes[block.nodes[rows]]]))
    for name, members in body.regions.items():
        yield f'*ELSET, ELSET="{name}"'
        yield from _wrapped(cells[members])
    last = cells.max()
    for name, (kind, members) in body.groups.items():
        if kind == NODES:
            yield f'*NSET, NSET="{name}"'
            yield from _wrapped(nodes[members])
        elif kind == EDGES:
            yield f'*ELEMENT, TYPE=T3D2, ELSET="{name}"'
            yield from _rows(np.column_stack([last + 1 + np.arange(len(members)), nodes[members]]))
            last += len(members)
        else:
            yield f'*SURFACE, NAME="{name}"'
            faces = cells[body.surface.elements[members]], body.surface.sides[members] + 1
            yield from (f"{cell}, S{side}" for cell, side in zip(*faces, strict=True))
    for name, (kind, members, values) in body.arrays.items():
        yield f'*DISTRIBUTION, NAME="{name}", LOCATION={"ELEMENT" if kind == CELLS else "NODE"}'
        yield ", 0, 0, 0"
        numbers = (cells if kind == CELLS else nodes)[members]
        yield from _vectors(numbers[numbers > 0], values[numbers > 0])


def _numbers(labels: Numbers, used: Numbers) -> Numbers:
    """The deck's own, unless instances repeat them. Those that are not `used` get 0."""
    numbers = np.zeros(len(labels), np.int64)
    is_fit = labels[used].min() > 0 and len(np.unique(labels[used])) == len(used)
    numbers[used] = labels[used] if is_fit else 1 + np.arange(len(used))
    return numbers


def _vectors(labels: Numbers, values: np.ndarray) -> Iterable[str]:
    return (f"{label}, {row}" for label, row in zip(labels.tolist(), _rows(values), strict=True))


def _rows(table: np.ndarray) -> Iterable[str]:
    return (", ".join(map(repr, row.tolist())) for row in table)


def _wrapped(numbers: Numbers) -> Iterable[str]:
    for start in range(0, len(numbers), _PER_LINE):
        yield from _rows(numbers[None, start : start + _PER_LINE])
