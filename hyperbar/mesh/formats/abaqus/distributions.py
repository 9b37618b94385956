"""*DISTRIBUTION: values at nodes or on elements. Those of three numbers are vector arrays."""

from contextlib import suppress

import numpy as np

from hyperbar.errors import InputError
from hyperbar.mesh.contents import Block, Contents, Points
from hyperbar.mesh.formats.abaqus.keywords import Keyword, reals
from hyperbar.mesh.formats.abaqus.sets import Sets


def distributed(scope: str, keyword: Keyword, sets: Sets, width: int) -> Points:
    """A row for each node or element of the whole model. Where none is given, it is no number."""
    kind = "NSET" if _is_nodal(keyword) else "ELSET"
    values = np.full((sets.count(kind), width), np.nan)
    for line in keyword.lines:
        item, _, rest = line.rstrip(", ").partition(",")
        if rest.count(",") != width - 1:
            raise InputError(f"'{line[:80]}' is not a label and {width} numbers.")
        rows = sets.members(kind, scope, item.strip()) if item.strip() else slice(None)
        values[rows] = reals(rest, width)
    return values


def read_vectors(
    contents: Contents, blocks: list[Block], keywords: list[tuple[str, Keyword]], sets: Sets
) -> None:
    for scope, keyword in (each for each in keywords if each[1].name == "DISTRIBUTION"):
        with suppress(InputError):  # it holds something else, such as a thickness
            values, name = distributed(scope, keyword, sets, 3), keyword.required("NAME")
            name = f"{scope}.{name}" if scope else name
            if _is_nodal(keyword):
                contents.vectors[name] = values
                continue
            ends = np.cumsum([len(block.nodes) for block in blocks])
            for block, part in zip(blocks, np.split(values, ends), strict=False):
                block.vectors[name] = part


def _is_nodal(keyword: Keyword) -> bool:
    return keyword.options.get("LOCATION", "").upper().startswith("NODE")
