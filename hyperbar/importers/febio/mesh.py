"""The <Mesh> and <MeshDomains> of an FEBio deck."""

from collections.abc import Collection, Sequence

import numpy as np

from hyperbar.errors import InputError, located, unknown
from hyperbar.importers.body import CELLS, FACETS, NODES, Body
from hyperbar.importers.facets import padded
from hyperbar.importers.febio.tags import Tag
from hyperbar.importers.findings import Dependent, Findings
from hyperbar.importers.model import NO_MEMBERS
from hyperbar.mesh import contents as shapes
from hyperbar.mesh.contents import Block, Numbers, Shape
from hyperbar.mesh.groups import Kind

_SHAPES: dict[str, tuple[Shape, int]] = {
    name: (shape, int(name.lstrip("abcdefghijklmnopqrstuvwxyz")))
    for shape, names in {
        shapes.HEXAHEDRON: "hex8 hex20 hex27",
        shapes.TETRAHEDRON: "tet4 tet10 tet15",
        shapes.WEDGE: "penta6 penta15",
        shapes.PYRAMID: "pyra5 pyra13",
        shapes.QUADRILATERAL: "quad4 quad8 quad9",
        shapes.TRIANGLE: "tri3 tri6 tri7",
    }.items()
    for name in names.split()
}
_READ = ("Nodes", "Elements", "NodeSet", "Surface", "ElementSet", "SurfacePair", "PartList")
_OF_CELLS = ("Elements", "ElementSet")
_IDLE = ("Edge", "DiscreteSet")
"""They do nothing until something names them, and that is refused."""


class Mesh:
    def __init__(self, root: Tag, rigid: Collection[str], findings: Findings) -> None:
        """`rigid` are the names of the materials that are."""
        tags = list(root.within("Mesh"))
        for tag in (each for each in tags if each.name not in (*_READ, *_IDLE)):
            findings.refuse(tag.place, "is not supported in <Mesh>. Remove it.")
        self._tags = {(tag.name, tag.attributes.get("name")): tag for tag in tags}
        tables = [_table(tag, 3, float) for tag in tags if tag.name == "Nodes"]
        if not tables:
            raise InputError("has no <Nodes> in a <Mesh>. Export the model again.")
        labels, points = (np.concatenate(each) for each in zip(*tables, strict=True))
        self._nodes = _Index(labels, "node")
        self.domains = {tag.attributes.get("name"): tag for tag in root.within("MeshDomains")}
        self.parts: dict[str, Numbers] = {}
        blocks, deforms = list[Block](), [np.empty(0, bool)]
        for tag in (each for each in tags if each.name == "Elements"):
            with findings.card(tag.place):
                name, block = tag.required("name"), self._block(tag)
                if name not in self.domains:
                    raise InputError(f"'{name}' has no material. List it in <MeshDomains>.")
                is_rigid = self.domains[name].attributes.get("mat") in rigid
                if block.shape.kind is not Kind.VOLUMES and not is_rigid:
                    raise InputError("deformable shells are not supported. Mesh it with solids.")
                own = sum(map(len, deforms)) + np.arange(len(block.nodes))
                self.parts[name] = np.append(self.parts.get(name, NO_MEMBERS), own)
                blocks.append(block)
                deforms.append(np.full(len(own), not is_rigid))
        self.is_whole = len(blocks) == sum(tag.name == "Elements" for tag in tags)
        if not any(each.any() for each in deforms):
            findings.check()
        self.body = Body(points, labels, blocks, np.concatenate(deforms))
        self._elements = _Index(np.concatenate([b.labels for b in blocks]), "element")  # type: ignore[misc]

    def keep_names(self, findings: Findings) -> None:
        """Put every set into the mesh file, whether or not the deck uses it."""
        for (kind, name), tag in self._tags.items():
            with findings.card(tag.place):
                if (
                    name
                    and kind == "Surface"
                    and (facets := self.facets(name)).max(initial=-1) >= 0
                ):
                    self.body.named(FACETS, name, facets[facets >= 0])
                elif name and kind == "NodeSet" and self.body.has_node[self.nodes(name)].any():
                    self.body.named(NODES, name, self.nodes(name))
                elif name and kind in _OF_CELLS and self.body.deforms[self.elements(name)].any():
                    self.body.named(CELLS, name, self.elements(name))

    def tag(self, name: str, *kinds: str) -> Tag:
        for kind in kinds:
            if found := self._tags.get((kind, name)):
                return found
        known = [str(own) for kind, own in self._tags if kind in kinds]
        raise InputError(unknown(f"<{kinds[0]}>", name, known))

    def nodes(self, name: str) -> Numbers:
        """In the deck's order. The name may be that of a surface or a part, after its prefix."""
        prefix, _, rest = name.partition(":")
        if prefix == "@surface":
            return np.unique(np.concatenate([NO_MEMBERS, *map(np.ravel, self._rows(rest))]))
        if prefix in ("@elem_set", "@part_list"):
            return self.body.nodes_of(self.elements(rest))
        if prefix == "@edge":
            edge = self.tag(rest, "Edge")
            return np.unique(self._nodes(np.concatenate([_listed(each) for each in edge.children])))
        tag = self.tag(name, "NodeSet", "Nodes")
        if any("id" not in each.attributes for each in tag.children):
            raise InputError(f"the set '{name}' is made of other sets. List its nodes.")
        return self._nodes(_listed(tag))

    def elements(self, name: str) -> Numbers:
        name = name.removeprefix("@part_list:").removeprefix("@elem_set:")
        if name in self.parts:
            return self.parts[name]
        tag = self.tag(name, "ElementSet", "PartList", "Elements")
        if tag.name == "Elements" or not self.is_whole:
            raise Dependent
        if tag.name == "ElementSet":
            return self._elements(_listed(tag))
        parts = [part.strip() for part in tag.text.split(",")]
        for part in (each for each in parts if each not in self.parts):
            raise InputError(unknown("part", part, self.parts))
        return np.concatenate([self.parts[each] for each in parts])

    def corners(self, name: str) -> Numbers:
        """Of each facet of a surface."""
        if name.startswith("@part_list:"):
            found = self.body.surface_of(self.elements(name))
            return found.nodes[:, :4]
        rows = [
            padded(each[:, : 3 if each.shape[1] in (3, 6, 7) else 4]) for each in self._rows(name)
        ]
        return np.concatenate([np.empty((0, 4), np.int64), *rows])

    def facets(self, name: str) -> Numbers:
        """Where those of a surface are in the body's own, or -1."""
        return self.body.surface.find(self.corners(name))

    def _rows(self, surface: str) -> list[Numbers]:
        tag, found = self.tag(surface, "Surface"), []
        for kind in dict.fromkeys(each.name for each in tag.children):
            if kind not in _SHAPES:
                raise InputError(f"the surface '{surface}' has <{kind}>, which is not supported.")
            found.append(self._nodes(_table(tag, _SHAPES[kind][1], int, tag.all(kind))[1]))
        return found

    def _block(self, tag: Tag) -> Block:
        kind = tag.kind.lower().partition("g")[0]  # what follows names a quadrature rule
        if kind not in _SHAPES:
            raise InputError("these elements are not supported. Mesh that part with solids.")
        (shape, size), (labels, nodes) = _SHAPES[kind], _table(tag, _SHAPES[kind][1], int)
        # Our element has bubbles of its own.
        return Block(shape, self._nodes(nodes[:, : 10 if kind == "tet15" else size]), labels=labels)


class _Index:
    """From the deck's numbers to positions."""

    def __init__(self, labels: Numbers, noun: str) -> None:
        self._order, self._noun = np.argsort(labels, kind="stable"), noun
        self._sorted = labels[self._order]

    def __call__(self, labels: Numbers) -> Numbers:
        found = np.searchsorted(self._sorted, labels, "right") - 1
        if len(missing := labels[self._sorted[found] != labels]):
            raise InputError(
                f"{self._noun} {missing[0]} is not defined. The file may be truncated."
            )
        return self._order[found]


def _listed(tag: Tag) -> Numbers:
    """The numbers in a set, as its text in format 4, or as its children in format 3."""
    items = [each.attributes.get("id", "") for each in tag.children]
    try:
        return np.array(items + tag.text.replace(",", " ").split(), dtype=np.int64)
    except (ValueError, OverflowError):
        raise InputError(f"{tag.place}: is not a list of whole numbers. List each one.") from None


def _table(
    tag: Tag, width: int, kind: type, rows: Sequence[Tag] | None = None
) -> tuple[Numbers, np.ndarray]:
    """The ids and the numbers of some children, by default all."""
    rows = tag.children if rows is None else rows
    labels = np.empty(len(rows), np.int64)
    values: np.ndarray = np.empty((len(rows), width), kind)
    for number, row in enumerate(rows):
        try:
            labels[number] = int(row.attributes.get("id", number + 1))
            if len(parts := row.text.rstrip(",").split(",")) != width:
                raise ValueError
            values[number] = parts
        except (ValueError, OverflowError):
            with located(row.place):
                raise InputError(f"give a whole id, and {width} numbers with commas.") from None
    if not np.isfinite(values).all():
        raise InputError(f"{tag.place}: has coordinates that are not finite. Export it again.")
    return labels, values
