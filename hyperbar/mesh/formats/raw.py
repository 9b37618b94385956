"""Steps that several readers take from bytes to names and rows."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from hyperbar.errors import InputError
from hyperbar.files import unicode_encoding
from hyperbar.mesh.contents import Block, Numbers


def text(raw: bytes) -> str:
    """Only names and comments go beyond ASCII. Where they are not Unicode, they are Western."""
    try:
        decoded = raw.decode(unicode_encoding(raw))
    except UnicodeDecodeError:
        decoded = raw.decode("cp1252", errors="replace")
    return re.sub("\r\n?", "\n", decoded.replace("\ufeff", "").rstrip("\x00\x1a"))


def run(flat: NDArray, width: int, alike: Sequence[int], most: int) -> NDArray:
    """The leading records of `flat`, at most `most`, that agree in the columns `alike`."""
    rows = flat[: min(most, len(flat) // width) * width].reshape(-1, width)
    if not len(rows):
        raise ValueError("the list of elements ends early")
    checked = 1
    while checked < len(rows):  # in growing strides, so that short runs cost little
        differs = np.any(rows[checked : 8 * checked][:, alike] != rows[0, alike], axis=1)
        if differs.any():
            return rows[: checked + differs.argmax()]
        checked *= 8
    return rows


def resolve(blocks: Sequence[Block], node_labels: Numbers) -> None:
    """Turn the node numbers in the blocks into positions among `node_labels`."""
    if blocks and not len(node_labels):
        raise InputError("has elements but no nodes. Give the file that holds both.")
    order = np.argsort(node_labels, kind="stable")
    known = node_labels[order]
    for block in blocks:
        found = np.searchsorted(known, block.nodes, side="right") - 1
        if len(missing := np.argwhere(known[found] != block.nodes)):
            row, column = missing[0]
            raise InputError(
                f"element {row + 1 if block.labels is None else block.labels[row]} uses node "
                f"{block.nodes[row, column]}, which is not defined. The file may be truncated."
            )
        block.nodes = order[found]
