"""The node sets, element sets and surfaces of an Abaqus or CalculiX input file."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from hyperbar.errors import InputError, located
from hyperbar.mesh import contents as shapes
from hyperbar.mesh.contents import FACET_SHAPES, FACETS, Block, Numbers, by_value, top_kind, whole
from hyperbar.mesh.formats.abaqus.keywords import Keyword, fields
from hyperbar.mesh.groups import Group
from hyperbar.mesh.rows import classes


class Sets:
    """A scope is an instance's name, or empty. A kind is NSET or ELSET.

    Nodes and elements are held by their position in the whole model, as each scope has its own
    numbers. Names count in any letter case, and keep their first spelling.
    """

    def __init__(self, blocks: list[Block]):
        self._blocks = blocks
        self._counts = {"NSET": 0, "ELSET": 0}
        self._positions: dict[tuple[str, str], dict[int, int]] = defaultdict(dict)
        self._members: dict[tuple[str, str], set[int]] = defaultdict(set)
        self._spellings: dict[str, str] = {}
        self._surfaces: list[Block] = []
        self._face_lists: set[str] = set()

    def number(self, scope: str, kind: str, labels: Numbers, name: str | None) -> None:
        """Take note of new nodes or elements, and of the set that their keyword names."""
        positions = range(self._counts[kind], self._counts[kind] + len(labels))
        self._counts[kind] += len(labels)
        self._positions[kind, scope.casefold()].update(zip(labels.tolist(), positions, strict=True))
        if name:
            self._members[kind, self._key(scope, name)].update(positions)

    def read(self, scope: str, keywords: list[Keyword]) -> None:
        for keyword in keywords:
            if keyword.name in ("NSET", "ELSET"):
                key = self._key(scope, keyword.required(keyword.name))
                with located(keyword.place):
                    members = self._listed(keyword.options.get("INSTANCE", scope), keyword)
                self._members[keyword.name, key].update(members)
        for keyword in keywords:
            if keyword.name == "SURFACE":
                name = self._spellings[self._key(scope, keyword.required("NAME"))]
                with located(keyword.place):
                    self._surfaces += self._surface(scope, keyword, name)

    def grouped_blocks(self) -> list[Block]:
        node_sets = []
        for (kind, key), members in self._members.items():
            name = self._spellings[key]
            if kind == "NSET":
                nodes = np.fromiter(members, np.int64)[:, None]
                node_sets.append(whole(shapes.NODE, nodes, name))
            elif key not in self._face_lists:
                for block, rows in self._by_block(members):
                    block.groups[Group(block.shape.kind, name)] = rows
        return self._blocks + self._surfaces + node_sets

    def surface(self, scope: str, name: str) -> list[Block]:
        wanted = _qualified(scope, name).replace('"', "").casefold()
        return [
            block
            for block in self._surfaces
            if len(block.nodes) and any(group.label.casefold() == wanted for group in block.groups)
        ]

    def members(self, kind: str, scope: str, item: str) -> Numbers:
        """The positions of what a name or a number stands for."""
        return np.fromiter(self._find(kind, scope, item.replace('"', "")), np.int64)

    def count(self, kind: str) -> int:
        return self._counts[kind]

    def spelling(self, scope: str, name: str) -> str | None:
        """The full name of a set or a surface as it was first spelt, if there is one."""
        return self._spellings.get(_qualified(scope, name).replace('"', "").casefold())

    def named(self, kind: str) -> Iterator[tuple[str, Numbers]]:
        for (own, key), members in self._members.items():
            if own == kind and key not in self._face_lists:
                yield self._spellings[key], np.fromiter(members, np.int64)

    def blocks_of(self, scope: str, name: str) -> list[Block]:
        """Those with elements in a set."""
        members = self._members.get(("ELSET", _qualified(scope, name).casefold()), set())
        return [block for block, _ in self._by_block(members)]

    def _key(self, scope: str, name: str) -> str:
        full = _qualified(scope, name)
        self._spellings.setdefault(full.casefold(), full)
        return full.casefold()

    def _listed(self, scope: str, keyword: Keyword) -> set[int]:
        kind, members = keyword.name, set[int]()
        if kind == "NSET" and "ELSET" in keyword.options:
            for block, rows in self._by_block(self._find("ELSET", scope, keyword.options["ELSET"])):
                members.update(block.nodes[rows].ravel().tolist())
        known = self._positions[kind, scope.casefold()]
        for line in keyword.lines:
            if "GENERATE" in keyword.options:
                span = _span(line)
                shorter = span if len(span) < len(known) else known  # a span may be huge
                members.update(
                    known[label] for label in shorter if label in span and label in known
                )
            else:
                for item in fields(line) if re.search(r"[^\d\s]", line) else line.split():
                    members.update(self._find(kind, scope, item))
        return members

    def _find(self, kind: str, scope: str, item: str) -> set[int]:
        """A number or a set, either of which may follow an instance's name and a dot."""
        if item.isdecimal():
            known = self._positions[kind, scope.casefold()]
            return {known[int(item)]} if int(item) in known else set()
        if (key := (kind, _qualified(scope, item).casefold())) in self._members:
            return self._members[key]
        instance, _, rest = item.partition(".")
        if rest and (kind, instance.casefold()) in self._positions:
            return self._find(kind, instance.strip('"'), rest.strip('"'))
        raise InputError(f"there is no {kind} '{item[:80]}'. Define it before this line.")

    def _by_block(self, members: set[int]) -> Iterator[tuple[Block, Numbers]]:
        positions = np.fromiter(members, np.int64)
        starts = np.cumsum([0, *(len(block.nodes) for block in self._blocks)])
        for index, chosen in by_value(np.searchsorted(starts, positions, "right") - 1).items():
            yield self._blocks[index], positions[chosen] - starts[index]

    def _surface(self, scope: str, keyword: Keyword, name: str) -> Iterator[Block]:
        kind = {"E": "ELSET", "N": "NSET"}.get(keyword.options.get("TYPE", "E")[:1].upper())
        if kind is None or {"COMBINE", "CROP"} & set(keyword.options):  # not a list of faces
            return
        sides: dict[str, set[int]] = defaultdict(set)
        for item, *rest in filter(None, map(fields, keyword.lines)):
            sides[rest[0].upper() if rest else ""].update(self._find(kind, scope, item))
            if item.startswith("_"):  # Abaqus/CAE makes such a set for each side of a surface
                self._face_lists.add(_qualified(scope, item).casefold())
        for side, members in sides.items():
            if kind == "NSET":
                yield whole(shapes.NODE, np.fromiter(members, np.int64)[:, None], name)
                continue
            for block, rows in self._by_block(members):
                if block.shape.kind is top_kind(self._blocks) and block.shape in FACETS:
                    for facets in self._facets(block, rows, side):
                        yield whole(FACET_SHAPES[facets.shape[1]], facets, name)
                else:
                    yield whole(block.shape, block.nodes[rows], name)

    def _facets(self, block: Block, rows: Numbers, side: str) -> Iterator[Numbers]:
        table = FACETS[block.shape]
        if side in ("SPOS", "SNEG", "SP", "SN"):  # of a shell, which is judged as an element
            return
        if side:
            if (side := side.replace("E", "S")) not in (
                sides := [f"S{index + 1}" for index in range(len(table))]
            ):
                raise InputError(
                    f"a {block.shape.name} has the faces S1 to {sides[-1]}, not {side}."
                )
            yield block.nodes[rows][:, table[sides.index(side)]]
            return
        # With no side given, the surface is the elements' free faces.
        for width in {len(facet) for facet in table}:
            own = [block.nodes[rows][:, facet] for facet in table if len(facet) == width]
            every = [
                other.nodes[:, facet]
                for other in self._blocks
                if other.shape.kind is block.shape.kind
                for facet in FACETS[other.shape]
                if len(facet) == width
            ]
            facets = np.concatenate(own + every)
            numbers, count = classes(facets), len(rows) * len(own)
            yield facets[:count][np.bincount(numbers[count:])[numbers[:count]] == 1]


def _qualified(scope: str, name: str) -> str:
    return f"{scope}.{name}" if scope else name


def _span(line: str) -> range:
    """First, last and step, of which the last two may be left out."""
    try:
        first, *rest = map(int, line.replace(",", " ").split())
        return range(first, (rest[0] if rest else first) + 1, (rest[1] if rest[1:] else 0) or 1)
    except ValueError:
        raise InputError(f"'{line[:80]}' is not a first number, a last and a step.") from None
