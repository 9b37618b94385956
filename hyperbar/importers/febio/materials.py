"""FEBio's materials, with their mixtures and viscoelastic wrappers, as those of a case."""

from dataclasses import dataclass, field

import numpy as np

from hyperbar.errors import InputError
from hyperbar.importers.body import Body
from hyperbar.importers.directions import Frames, fibres_of
from hyperbar.importers.febio import laws
from hyperbar.importers.febio.axes import Axes
from hyperbar.importers.febio.tags import Tag
from hyperbar.importers.model import Table, material_table
from hyperbar.mesh.contents import Numbers

_MIXTURES = {"solid mixture": True, "uncoupled solid mixture": False}
_VISCOELASTIC = {"viscoelastic": True, "uncoupled viscoelastic": False}
"""Each with whether it is coupled."""
_COMMON = ("density", "k", "pressure_model", "mat_axis", "laugon", "atol", "minaug", "maxaug")
_TERMS = range(1, 7)


@dataclass
class _Sum:
    parts: list[Table] = field(default_factory=list)
    k: float = 0.0
    is_coupled: bool = True


class Material:
    """Of one domain, since its directions depend on the cells."""

    def __init__(self, axes: Axes, body: Body, cells: Numbers, name: str) -> None:
        self._axes, self._body, self._cells, self._name = axes, body, cells, name

    def table(self, tag: Tag, domain: Tag) -> Table:
        outer: Table = {}
        axes = self._axes.of_elements(self._cells) or self._turned(tag, Frames.fixed(np.eye(3)))
        if tag.kind in _VISCOELASTIC:
            outer, inner = _prony(tag), tag.child("elastic")
            found = self._sum(inner, self._turned(inner, axes))
            _check_coupling(tag, _VISCOELASTIC[tag.kind], inner, found)
            found.k += tag.number("k", 0.0)
        else:
            found = self._sum(tag, axes)
        # With augmented Lagrangians FEBio drives the change of volume to zero.
        is_incompressible = any(
            each.word("laugon", "0") not in ("0", "PENALTY") for each in (tag, domain)
        )
        if not (found.is_coupled or is_incompressible):
            usual = laws.default_pressure_model(tag.kind)
            keys, parts = laws.bulk(found.k, tag.word("pressure_model", usual))
            outer, found.parts = keys | outer, found.parts + parts
        return material_table(found.parts, outer)

    def _turned(self, tag: Tag, outer: Frames) -> Frames:
        own = tag.find("mat_axis")
        return outer if own is None else self._axes.axes(own, self._cells).within(outer)

    def _sum(self, tag: Tag, axes: Frames) -> _Sum:
        if tag.kind in _VISCOELASTIC:
            raise InputError(
                "only the whole material can be viscoelastic. Put the wrapper around the mixture."
            )
        if tag.kind not in _MIXTURES:
            return self._law(tag, axes)
        tag.allow((*_COMMON, "solid"))
        found = _Sum([], tag.number("k", 0.0), _MIXTURES[tag.kind])
        for solid in tag.all("solid") or [tag.child("solid")]:
            own = self._sum(solid, self._turned(solid, axes))
            _check_coupling(tag, found.is_coupled, solid, own)
            found.parts, found.k = found.parts + own.parts, found.k + own.k
        return found

    def _law(self, tag: Tag, axes: Frames) -> _Sum:
        muscle = tag.find("active_contraction")
        is_idle = muscle and (not muscle.children or not muscle.number("ascl", 1.0))
        apart = (*_COMMON, "fiber", *["active_contraction"] * bool(is_idle))
        given = [each for each in tag.children if each.name not in apart]
        values = {
            each.name: float(each.numbers(1)[0])
            for each in given
            if not each.children and each.text
        }
        law = laws.law(tag.kind, values)
        tag.allow((*apart, *values))
        parts = [dict(each) for each in law.parts]
        if law.directions is not None:
            local = self._fibre(tag) if law.directions == "fibre" else Frames.fixed(law.directions)
            fibres = fibres_of(local.within(axes), self._body, self._cells, self._name)
            parts = [each | {"fibres": fibres} for each in parts]
        return _Sum(parts, 0.0 if law.is_coupled else tag.number("k", 0.0), law.is_coupled)

    def _fibre(self, tag: Tag) -> Frames:
        if own := self._axes.own_fibres(self._cells):
            return own
        given = tag.find("fiber")
        return self._axes.fibre(given, self._cells) if given else Frames.fixed([[1, 0, 0]])


def _check_coupling(outer: Tag, is_coupled: bool, inner: Tag, found: _Sum) -> None:
    if found.is_coupled != is_coupled:
        raise InputError(
            f'"{outer.kind}" holds "{inner.kind}", and only one of the two is uncoupled. Use '
            "coupled types throughout, or uncoupled ones."
        )


def _prony(tag: Tag) -> Table:
    """FEBio's weights are multiples of the long-term stiffness, and ours shares of the first."""
    keys = [f"{letter}{number}" for letter in "gt" for number in _TERMS]
    tag.allow((*_COMMON, "elastic", *keys), {"g0": 1.0})
    terms = [(g, tag.number(f"t{n}", 1.0)) for n in _TERMS if (g := tag.number(f"g{n}", 0.0))]
    total = 1 + sum(g for g, _ in terms)
    table = {"g": [g / total for g, _ in terms], "tau": [time for _, time in terms]}
    return {"prony": table} if terms else {}
