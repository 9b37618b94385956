"""From `fit.friction` to coefficients of friction as parameters, and the contacts that they set."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from statistics import fmean

from hyperbar.case.fit.schema import OptionsSpec
from hyperbar.case.fit.unknowns import Coefficient
from hyperbar.case.forward.schema import CaseSpec, PairSpec, ShapeSpec, ToolSpec
from hyperbar.errors import InputError, located, unknown
from hyperbar.fem.problem import BODY
from hyperbar.identify.unknowns import FRICTION, Unknown

_SHARED = "friction"
_USUAL = 0.3


@dataclass(frozen=True)
class _Contact:
    case: str
    name: str
    value: float | None
    inherits: bool
    """It takes its friction from [contact]."""


def coefficients_of(options: OptionsSpec, cases: Mapping[str, CaseSpec]) -> list[Coefficient]:
    asked = options.friction
    if asked is False:
        return []
    contacts = [each for name, case in cases.items() for each in _contacts(name, case)]
    if not contacts:
        raise InputError(
            "fit.friction: no case has a [[tool]] or [contact], so nothing rubs. Remove the key."
        )
    if not isinstance(asked, Mapping):
        sharing = [c for c in contacts if c.value] or [c for c in contacts if c.value is None]
        if not sharing:
            raise InputError(
                "fit.friction: every contact has friction = 0 in its case. Name those to fit, as "
                f'in friction = ["{contacts[0].name}"].'
            )
        return [_coefficient(_SHARED, None if asked is True else asked, sharing, options)]
    found, names = [], dict.fromkeys(each.name for each in contacts)
    for name, given in asked.items():
        if name not in names:
            raise InputError(f"fit.friction: {unknown('contact', name, names)}")
        own = [
            each
            for each in contacts
            if each.name == name or (name == BODY and each.inherits and each.name not in asked)
        ]
        found.append(_coefficient(f"{name}.{_SHARED}", given, own, options))
    return found


def with_frictions(name: str, case: CaseSpec, coefficients: Sequence[Coefficient]) -> CaseSpec:
    """The case with the starting values. Only a contact that is built with friction can vary it."""
    values = {
        contact: each.value or (_USUAL if each.unknown else 0.0)
        for each in coefficients
        for contact in each.contacts.get(name, ())
    }

    def changed[T: (ToolSpec, PairSpec)](tables: Mapping[str, T]) -> list[T]:
        return [
            each.model_copy(update={"friction": values.get(key, each.friction)})
            for key, each in tables.items()
        ]

    if not values:
        return case
    update: dict[str, object] = {"tool": changed(_tools(case))}
    if contact := case.contact:
        own = {"friction": values.get(BODY, contact.friction), "pair": changed(_pairs(case))}
        update["contact"] = contact.model_copy(update=own)
    return case.model_copy(update=update)


def _coefficient(
    label: str, given: float | None, contacts: Sequence[_Contact], options: OptionsSpec
) -> Coefficient:
    places: dict[str, list[str]] = {}
    for each in contacts:
        places.setdefault(each.case, []).append(each.name)
    stated = {each.value for each in contacts if each.value is not None}
    with located(label):
        if label in options.fixed:
            if label in options.bounds:
                raise InputError("has bounds but is fixed. Remove one or the other.")
            if given is None and len(stated) != 1:
                raise InputError("is fixed, so it needs one value. Give it in fit.friction.")
            return Coefficient(label, min(stated) if given is None else given, None, places)
        if given is None and any(stated):
            given = fmean(stated - {0.0})
        low, high = options.bounds.get(label, (0.0, math.inf))
        if high <= 0:
            raise InputError("its bounds leave nothing above zero. Raise the upper one.")
        if given is not None and not low <= given <= high:
            raise InputError(f"starts at {given:g}, outside its bounds [{low:g}, {high:g}].")
    low = max(low, 0.0)
    span = low, min(high, low + 1)
    usual = _USUAL if low < _USUAL < high else sum(span) / 2
    found = Unknown(FRICTION, label, False, given is not None, (low, high), span)
    return Coefficient(label, usual if given is None else given, found, places)


def _contacts(name: str, case: CaseSpec) -> Iterator[_Contact]:
    contact = case.contact
    common = contact.friction if contact and "friction" in contact.model_fields_set else None
    tables: dict[str, ToolSpec | PairSpec] = {**_tools(case), **_pairs(case)}
    for key, each in tables.items():
        inherits = each.friction is None and contact is not None
        yield _Contact(name, key, common if inherits else each.friction, inherits)
    if contact:
        yield _Contact(name, BODY, common, False)


def _tools(case: CaseSpec) -> dict[str, ToolSpec]:
    return _by_name([(t.name or f"tool-{n}", t) for n, t in enumerate(case.tool, start=1)])


def _pairs(case: CaseSpec) -> dict[str, PairSpec]:
    named = []
    for number, each in enumerate(case.contact.pair if case.contact else (), start=1):
        is_named = not any(isinstance(side, ShapeSpec) for side in each.between)
        usual = "-".join(map(str, each.between)) if is_named else f"pair-{number}"
        named.append((each.name or usual, each))
    return _by_name(named)


def _by_name[T](named: Sequence[tuple[str, T]]) -> dict[str, T]:
    names = [name for name, _ in named]
    for name in (each for each in names if names.count(each) > 1):
        raise InputError(f"fit.friction: a case has two contacts named '{name}'. Rename one.")
    return dict(named)
