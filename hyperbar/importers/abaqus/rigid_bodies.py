"""*RIGID BODY and kinematic couplings, and the surfaces that contacts and loads name."""

from dataclasses import dataclass
from typing import NoReturn

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.abaqus.analytical import analytical_shape, is_analytical
from hyperbar.importers.abaqus.cards import number
from hyperbar.importers.abaqus.index import Card, Index
from hyperbar.importers.body import FACETS
from hyperbar.importers.findings import Dependent
from hyperbar.importers.model import NO_MEMBERS, Drive, Model, RigidBody, Side
from hyperbar.mesh.contents import NODE, Numbers
from hyperbar.mesh.formats.abaqus.keywords import columns


@dataclass(frozen=True)
class Reference:
    """A node whose degrees of freedom are a rigid body's."""

    drive: Drive
    offset: int = 0
    """3 for CalculiX's ROT NODE, whose shifts stand for rotations."""


class RigidBodies:
    def __init__(self, index: Index, model: Model) -> None:
        self._index, self._model, self._body = index, model, model.body
        self.references: dict[int, Reference] = {}
        self._analytical: dict[int, RigidBody] = {}
        for card in index.all("RIGIDBODY", "COUPLING", "KINEMATICCOUPLING"):
            with model.findings.card(card.keyword.place):
                self._read(card)
        for card in index.all("SURFACE"):
            with model.findings.card(card.keyword.place):
                if not is_analytical(card.keyword):
                    side = self._side(card)
                    if len(side.facets):
                        self._body.named(FACETS, side.name, side.facets)

    def side(self, card: Card, name: str) -> Side:
        surface = self._index.defined("SURFACE", card.scope, name)
        if not is_analytical(surface.keyword):
            side = self._side(surface)
        elif rigid := self._analytical.get(surface.position):
            side = Side(surface.keyword.options["NAME"], NO_MEMBERS, (rigid,))
        else:
            self._doubt(f"the surface '{name}' is in no *RIGID BODY. Add one, with a REF NODE.")
        if not (len(side.facets) or side.rigid):
            self._doubt(f"the surface '{name}' has no outer faces of solids. Choose such faces.")
        return side

    def _doubt(self, message: str) -> NoReturn:
        """It may well come of a card that has been refused."""
        raise Dependent if self._model.findings.has_refused else InputError(message)

    def _side(self, surface: Card) -> Side:
        name, body = surface.keyword.required("NAME"), self._body
        facets, nodes = [NO_MEMBERS], [NO_MEMBERS]
        for block in self._index.sets.surface(surface.scope, name):
            nodes.append(block.nodes.ravel())
            if block.shape is not NODE and block.shape.kind == body.dimension - 1:
                facets.append(body.surface.find(block.nodes[:, : block.shape.corners]))
        marked = np.zeros(len(body.points), bool)
        marked[np.concatenate(nodes)] = True
        found = np.concatenate(facets) if facets[1:] else body.surface.covered(marked, corners=True)
        rigid = [
            each
            for each in self._model.rigid_bodies
            if len(each.elements)
            and len(body.surface_of(each.elements).covered(marked, corners=True))
        ]
        return Side(
            self._index.name(surface, name),
            found[found >= 0],
            tuple(rigid),
            bool(np.all(found >= 0)),
        )

    def _read(self, card: Card) -> None:
        index, keyword, options = self._index, card.keyword, card.keyword.options
        rigid = self._at(card, keyword.required("REFNODE"))
        if "ROTNODE" in options:
            self.references[self._node(card, options["ROTNODE"])] = Reference(rigid.drive, 3)
        nodes = [
            index.members("NSET", card, options[key])
            for key in ("NSET", "PINNSET", "TIENSET")
            if key in options
        ]
        if keyword.name == "COUPLING":
            kinds = list(index.following(card, ("KINEMATIC", "DISTRIBUTING")))
            if not kinds:
                raise InputError("its kind is missing. Add *KINEMATIC below it.")
            self._check_whole([columns(line) for line in kinds[0].keyword.lines])
            surface = index.defined("SURFACE", card.scope, keyword.required("SURFACE"))
            blocks = index.sets.surface(surface.scope, surface.keyword.options["NAME"])
            nodes += [block.nodes.ravel() for block in blocks]
            if surface.keyword.options.get("TYPE", "E")[:1].upper() != "N":
                nodes.append(self._body.surface.nodes_of(self._side(surface).facets))
        elif keyword.name == "KINEMATICCOUPLING":
            lines: dict[str, list[list[str]]] = {}
            for item, *span in map(columns, keyword.lines):
                lines.setdefault(item, []).append(span)
            for item, spans in lines.items():
                self._check_whole(spans)
                nodes.append(index.members("NSET", card, item))
        if name := options.get("ANALYTICALSURFACE"):
            surface = index.defined("SURFACE", card.scope, name)
            self._analytical[surface.position] = rigid
            with self._model.findings.card(surface.keyword.place):
                placement = index.assembly.placements[surface.scope]
                rigid.shape = analytical_shape(surface.keyword, placement, self._body)
        elements = [
            rigid.elements,
            *(index.members("ELSET", card, options[k]) for k in options.keys() & {"ELSET"}),
        ]
        if keyword.name == "RIGIDBODY" and nodes:
            others = np.flatnonzero(~self._body.deforms)
            for block, rows, places in self._body.by_block(others):
                elements.append(
                    others[places][np.isin(block.nodes[rows], np.concatenate(nodes)).all(axis=1)]
                )
        rigid.elements = np.unique(np.concatenate(elements))
        own: list[Numbers] = [rigid.drive.nodes, *nodes, self._body.nodes_of(rigid.elements)]
        rigid.drive.nodes = np.unique(np.concatenate(own))
        if any(
            self.references[n].drive is not rigid.drive
            for n in self.references.keys() & set(rigid.drive.nodes.tolist())
        ):
            raise InputError("it holds another body's reference node. Give both one REF NODE.")

    def _at(self, card: Card, item: str) -> RigidBody:
        """The body of that reference node. Several cards may add to one."""
        node = self._node(card, item)
        if node in self.references:
            return next(
                r for r in self._model.rigid_bodies if r.drive is self.references[node].drive
            )
        if any(node in each.drive.nodes for each in self._model.rigid_bodies):
            raise InputError("its reference node is held by another body. Give both one REF NODE.")
        sets = (
            name for name, members in self._index.sets.named("NSET") if members.tolist() == [node]
        )
        given = self._index.name(card, item)
        names = [given, *sets, f"node {self._body.labels[node]}"]
        name = next(each for each in names if each and not each.rpartition(".")[2].startswith("_"))
        drive = Drive(
            name, card.keyword.place, {}, nodes=np.array([node]), centre=self._body.points[node]
        )
        self.references[node] = Reference(drive)
        self._model.rigid_bodies.append(RigidBody(drive))
        return self._model.rigid_bodies[-1]

    def _node(self, card: Card, item: str) -> int:
        if len(nodes := self._index.members("NSET", card, item)) != 1:
            raise InputError(f"'{item}' has {len(nodes)} nodes. Name one reference node.")
        return int(nodes[0])

    def _check_whole(self, spans: list[list[str]]) -> None:
        coupled = set[int]()
        for first, last, *_ in ([*span, "", ""] for span in spans or [[]]):
            lowest, highest = number(first, 1), number(last, number(first, 6))
            coupled |= {each for each in (1, 2, 3) if lowest <= each <= highest}
        if not coupled >= set(range(1, self._body.dimension + 1)):
            raise InputError("it couples only some directions. Couple all, or prescribe the nodes.")
