"""The [contact] and [[tie]] tables of a case."""

from collections.abc import Collection, Sequence

from hyperbar.case.forward.boundaries import selector
from hyperbar.case.forward.schema import ContactSpec, ShapeSpec, TieSpec
from hyperbar.errors import InputError, located
from hyperbar.fem.problem import BODY, BodyContact, ContactPair, Tie
from hyperbar.mesh import Selector


def body_contact(
    spec: ContactSpec | None, dimension: int, tools: Collection[str]
) -> BodyContact | None:
    if spec is None:
        return None
    if dimension == 1:
        raise InputError("contact: a bar cannot touch itself. Remove the table.")
    pairs: list[ContactPair] = []
    for number, each in enumerate(spec.pair, start=1):
        with located(f"contact.pair[{number}]"):
            for side in (side for side in each.between if isinstance(side, str) and side in tools):
                raise InputError(f"'{side}' is a tool. Give `friction` in its own [[tool]] table.")
            is_named = not any(isinstance(side, ShapeSpec) for side in each.between)
            name = each.name or ("-".join(map(str, each.between)) if is_named else f"pair-{number}")
            if name in (BODY, *tools, *(pair.name for pair in pairs)):
                raise InputError(f"the name '{name}' is taken. Give this pair another name.")
            friction = spec.friction if each.friction is None else each.friction
            pairs.append(ContactPair(name, _between(each.between, dimension), friction))
    return BodyContact(spec.friction, pairs, bool(spec.only_pairs))


def ties(specs: Sequence[TieSpec], dimension: int) -> list[Tie]:
    found = []
    for number, each in enumerate(specs, start=1):
        with located(place := f"tie[{number}]"):
            if dimension == 1:
                raise InputError("a bar has no surfaces to bond. Remove the table.")
            found.append(
                Tie(place, _between(each.between, dimension), each.tolerance, name=each.name)
            )
    return found


def _between(sides: Sequence[ShapeSpec | str | int], dimension: int) -> tuple[Selector, Selector]:
    return selector(sides[0], dimension), selector(sides[1], dimension)
