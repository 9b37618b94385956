"""The lines of a card that name nodes, gathered into the sets that they mean together."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from hyperbar.importers.body import Body
from hyperbar.mesh.contents import Numbers, Points


class Line(NamedTuple):
    name: str
    """Empty for a node that goes by its number."""
    nodes: Numbers
    values: Points


def pooled(lines: Sequence[Line], body: Body, only_thin: bool) -> Iterator[Line]:
    """Our element has nodes between the deck's, and a face gets those only if one set holds it
    whole. So numbered nodes are one set, and so are sets that hold faces only together. With
    `only_thin`, a set that has a face of its own keeps its name in any case."""
    numbered = [each for each in lines if not each.name]
    lines = (
        [each for each in lines if each.name] + [_joined(numbered)] * bool(numbered)
        if numbered
        else lines
    )
    counts = [_faces(body, each.nodes) for each in lines] if lines[1:] else [1] * len(lines)
    joins = [not (only_thin and count) for count in counts]
    pool = [each for each, is_in in zip(lines, joins, strict=True) if is_in]
    apart = sum(count for count, is_in in zip(counts, joins, strict=True) if is_in)
    if pool[1:] and _faces(body, (whole := _joined(pool)).nodes) > apart:
        yield from (each for each, is_in in zip(lines, joins, strict=True) if not is_in)
        yield whole
    else:
        yield from lines


def _joined(lines: Sequence[Line]) -> Line:
    nodes = np.concatenate([each.nodes for each in lines])
    values = np.concatenate([each.values for each in lines])
    order = np.argsort(nodes, kind="stable")
    return Line("", nodes[order], values[order])


def _faces(body: Body, nodes: Numbers) -> int:
    marked = np.zeros(len(body.points), bool)
    marked[nodes] = True
    return len(body.surface.covered(marked))
