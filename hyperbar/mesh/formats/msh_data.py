"""The vectors of a Gmsh file's $NodeData and $ElementData."""

import numpy as np

from hyperbar.mesh.contents import Contents, Numbers, Points, check_count
from hyperbar.mesh.formats.msh_sections import File
from hyperbar.mesh.formats.raw import text


def read_vectors(file: File, contents: Contents, node_labels: Numbers) -> None:
    """Of each view, the first time step. A partitioned view has a section for each part."""
    steps: dict[tuple[str, str], int] = {}
    for section, body in file.sections():
        if section not in ("NodeData", "ElementData"):
            continue
        names, body = _tags(body)
        whole_numbers, body = _tags(_tags(body)[1])
        name = text(names[0]).strip().strip('"') if names else ""
        step, width, count = map(int, whole_numbers[:3])
        if width != 3 or not count or steps.setdefault((section, name), step) != step:
            continue
        labels, values = _records(file, body, check_count(count, "vectors"))
        targets = [(contents.vectors, node_labels)]
        if section == "ElementData":
            blocks = contents.cell_blocks
            targets = [(each.vectors, each.labels) for each in blocks if each.labels is not None]
        order = np.argsort(labels)
        for vectors, wanted in targets:
            found = order[np.searchsorted(labels, wanted, sorter=order) % count]
            given = labels[found] == wanted
            vectors.setdefault(name, np.full((len(wanted), 3), np.nan))[given] = values[
                found[given]
            ]


def _tags(body: bytes) -> tuple[list[bytes], bytes]:
    """A count and so many lines, which are text even in a binary file; and what follows them."""
    head, _, body = body.partition(b"\n")
    *tags, rest = body.split(b"\n", int(head))
    return tags, rest


def _records(file: File, body: bytes, count: int) -> tuple[Numbers, Points]:
    if not file.binary:
        rows = np.fromstring(body, sep=" ").reshape(count, 4)
        return rows[:, 0].astype(np.int64), rows[:, 1:]
    label = file.types["size" if len(body) >= 32 * count else "int"]
    records = np.frombuffer(body, [("label", label), ("x", file.types["real"], 3)], count)
    return records["label"].astype(np.int64), records["x"]
