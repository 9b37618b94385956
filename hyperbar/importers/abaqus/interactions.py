"""Ties, contact pairs and general contact, with their friction."""

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.abaqus.cards import choice, constants, number
from hyperbar.importers.abaqus.index import Card, Index
from hyperbar.importers.abaqus.rigid_bodies import RigidBodies
from hyperbar.importers.findings import Dependent
from hyperbar.importers.model import NO_MEMBERS, Contact, Model, Side
from hyperbar.importers.rigid import tie
from hyperbar.mesh.formats.abaqus.keywords import columns

_PROPERTIES = ("FRICTION", "SURFACEBEHAVIOR")


class Interactions:
    def __init__(self, index: Index, model: Model, bodies: RigidBodies) -> None:
        self._index, self._model, self._bodies = index, model, bodies
        self._pairs: dict[frozenset[str], Contact] = {}

    def read(self) -> None:
        readers = {
            "TIE": self._tie,
            "CONTACTPAIR": self._pair,
            "CONTACT": self._general,
            "MODELCHANGE": self._change,
            "CONTACTINTERFERENCE": _interference,
        }
        for card in self._index.all(*readers):
            with self._model.findings.card(card.keyword.place):
                readers[card.keyword.name](card)
        self._add_tools()

    def _sides(self, card: Card, line: str) -> tuple[Side, Side]:
        """A surface that stands alone touches itself."""
        first, second, *_ = [*columns(line), ""]
        return self._bodies.side(card, first), self._bodies.side(card, second or first)

    def _tie(self, card: Card) -> None:
        options, body = card.keyword.options, self._model.body
        adjust = options.get("ADJUST", "") if card.keyword.name == "CONTACTPAIR" else ""
        distance = options.get("POSITIONTOLERANCE", adjust if _is_number(adjust) else "")
        node_set = options.get("TIEDNSET", "" if _is_number(adjust) else adjust)
        for line in card.keyword.lines:
            (first, second), tolerance = self._sides(card, line), number(distance) or None
            if node_set:
                nodes = self._index.members("NSET", card, node_set)
                inside = body.surface.covered(np.isin(range(len(body.points)), nodes), corners=True)
                first = Side(first.name, np.intersect1d(first.facets, inside), first.rigid)
                if not len(first.facets):
                    raise InputError(f"'{node_set}' holds no whole face. Put such faces in it.")
                tolerance = float(np.ptp(body.points, axis=0).max())
            acts = [step >= card.step for step in range(len(self._model.steps))]
            name = options.get("NAME") or f"{first.name}-{second.name}"
            tie(
                self._model,
                Contact(name, card.keyword.place, (first, second), 0.0, acts),
                tolerance,
            )

    def _pair(self, card: Card) -> None:
        options = card.keyword.options
        interaction = self._index.defined(
            "SURFACEINTERACTION", "", card.keyword.required("INTERACTION")
        )
        friction, is_tied = self._property(interaction)
        if is_tied or "TIED" in options:
            self._tie(card)
            return
        if "SMALLSLIDING" in options:
            self._model.findings.notes.append(
                "SMALL SLIDING is passed over: surfaces may slide any way."
            )
        if (adjust := options.get("ADJUST")) and not (_is_number(adjust) and not number(adjust)):
            self._model.findings.warnings.append(
                f"{card.keyword.place}: ADJUST moves no nodes here, so gaps stay open and overlaps "
                "are pushed apart. If the surfaces do not just touch, move them together."
            )
        elif adjust:
            self._doubt_overlaps(card)
        for line in card.keyword.lines:
            self._add(card, self._sides(card, line), friction)

    def _doubt_overlaps(self, card: Card) -> None:
        self._model.findings.if_overlapping.append(
            f"{card.keyword.place}: surfaces that overlap at rest are pushed apart here, which "
            "strains them. The deck moves their nodes instead. Mesh them so that they just touch."
        )

    def _add(self, card: Card, sides: tuple[Side, Side], friction: float) -> None:
        """A pair that is listed both ways round, or again, is one."""
        acts = [step >= card.step for step in range(len(self._model.steps))]
        name = "-".join(dict.fromkeys(each.name for each in sides))
        new, key = Contact(name, card.keyword.place, sides, friction, acts), _key(sides)
        self._model.contacts[:] = [c for c in self._model.contacts if c is not self._pairs.get(key)]
        self._model.contacts.append(new)
        self._pairs[key] = new

    def _property(self, interaction: Card) -> tuple[float, bool]:
        """The coefficient of friction, and whether it ties."""
        friction, is_tied = 0.0, False
        for card in self._index.following(interaction, _PROPERTIES):
            keyword = card.keyword
            with self._model.findings.card(keyword.place):
                if not card.is_usable:
                    raise Dependent
                if keyword.name == "FRICTION":
                    friction = constants(keyword, 1)[0]
                else:
                    kinds = "HARD", "LINEAR", "EXPONENTIAL", "TABULAR", "TIED"
                    is_tied = (law := choice(keyword, "PRESSURE-OVERCLOSURE", *kinds)) == "TIED"
                    if law in ("EXPONENTIAL", "TABULAR"):
                        self._model.findings.warnings.append(
                            f"{keyword.place}: contact is hard here, and not softened by this law. "
                            "If the law stands for a coating or a gasket, mesh that layer."
                        )
        return friction, is_tied

    def _general(self, card: Card) -> None:
        model = self._model
        if card.step >= 0:
            raise InputError(
                "general contact cannot change with a step. Define it before the first."
            )
        self._doubt_overlaps(card)
        own = list(self._index.following(card, ("CONTACTINCLUSIONS", "CONTACTPROPERTYASSIGNMENT")))
        usual, special = 0.0, list[tuple[Card, str, float]]()
        for each in (c for c in own if c.keyword.name == "CONTACTPROPERTYASSIGNMENT"):
            for line in each.keyword.lines:
                first, second, name, *_ = [*columns(line), "", ""]
                friction = self._property(self._index.defined("SURFACEINTERACTION", "", name))[0]
                if first:
                    special.append((each, line, friction))
                elif second:
                    raise InputError(f"'{line[:80]}' must name both its surfaces, or neither.")
                else:
                    usual = friction
        for each in (c for c in own if c.keyword.name == "CONTACTINCLUSIONS"):
            is_all = "ALLEXTERIOR" in each.keyword.options or not all(
                columns(line)[0] for line in each.keyword.lines
            )
            for line in () if is_all else each.keyword.lines:
                self._add(each, self._sides(each, line), usual)
            if is_all:
                model.general_friction = usual
        for each, line, friction in special:
            sides = self._sides(each, line)
            if model.general_friction is not None or _key(sides) in self._pairs:
                self._add(each, sides, friction)
            else:
                raise InputError(f"'{line[:80]}' is no pair of its inclusions. List it there too.")

    def _change(self, card: Card) -> None:
        if choice(card.keyword, "TYPE", "ELEMENT", "CONTACTPAIR") == "ELEMENT":
            raise InputError("elements cannot be added or removed. Give a deck for each state.")
        for line in card.keyword.lines:
            if (pair := self._pairs.get(_key(self._sides(card, line)))) is None:
                raise InputError(f"'{line[:80]}' is no *CONTACT PAIR. Define it before the steps.")
            step = max(card.step, 0)
            pair.acts[step:] = ["ADD" in card.keyword.options] * (len(pair.acts) - step)

    def _add_tools(self) -> None:
        """Under general contact a rigid body touches all that no pair of its own speaks for."""
        model = self._model
        for card in self._index.all("CONTACT") if model.general_friction is not None else ():
            for rigid in (r for r in model.rigid_bodies if len(r.elements) or r.shape is not None):
                sides = (pair.sides[::way] for pair in model.contacts for way in (1, -1))
                taken = [other.facets for own, other in sides if rigid in own.rigid]
                taken.append(
                    model.body.surface.covered(
                        np.isin(range(len(model.body.points)), rigid.drive.nodes)
                    )
                )
                rest = np.setdiff1d(np.arange(len(model.body.surface)), np.concatenate(taken))
                pair = Side("exterior", rest), Side(rigid.drive.name, NO_MEMBERS, (rigid,))
                self._add(card, pair, model.general_friction or 0.0)


def _key(sides: tuple[Side, Side]) -> frozenset[str]:
    return frozenset(each.name for each in sides)


def _is_number(text: str) -> bool:
    return text[:1] in tuple("0123456789.+-")


def _interference(card: Card) -> None:
    """Overlaps are pushed apart in the first step anyway, which is what SHRINK asks for."""
    if card.keyword.lines and not ("SHRINK" in card.keyword.options and card.step <= 0):
        raise InputError("only SHRINK in the first step is supported. Mesh the overlap as it is.")
