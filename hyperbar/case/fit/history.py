"""From `mullins` and `prony` in a fit's material to the unknowns of its history."""

import math
import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from hyperbar.case.fit.schema import OptionsSpec
from hyperbar.errors import InputError, located
from hyperbar.identify.spectrum import BEYOND
from hyperbar.identify.unknowns import Role, Unknown, history_names, label
from hyperbar.labdata.branches import Follows
from hyperbar.materials.history import LONGEST_TIME, History, Mullins
from hyperbar.materials.model import MaterialModel

PILOT_TERMS = 3
"""With so many, a first fit finds the shape that the number of terms is then chosen for."""
_MOST_ODDS = 1e6
"""A glass is some thousand times as stiff as its rubber. Nine digits of g still give g∞ here."""
_MOST_R = 1e3
"""The stress then falls by a thousandth, which is no softening."""
_MARGIN = 1e-6
"""How near a fit may go to a value that a case refuses, as a share of the usual one."""
_NAME = re.compile(r"(?:mullins\.)?(r|m|beta)|(?:prony\.)?(g|tau)([1-9][0-9]?)")


@dataclass(frozen=True)
class Effects:
    """The history that a fit asks for."""

    mullins: bool = False
    terms: int = 0
    is_auto: bool = False
    """`terms` is still to be chosen."""
    given: Mapping[str, float] = field(default_factory=dict)
    """The user's values, under the names of `History.values`."""
    guessed: Mapping[str, float] = field(default_factory=dict)
    """Starting values from the data, for those that are not given."""

    @property
    def follows(self) -> Follows:
        return "time" if self.terms else "order" if self.mullins else None

    @property
    def blank(self) -> History:
        return History(Mullins(0, 0, 0) if self.mullins else None, [(0, 0)] * self.terms)

    def names(self, model: MaterialModel) -> list[str]:
        """Those that `fixed` and `bounds` may have."""
        found = history_names(model.parameters, self.blank)
        return [name for key, name in found.items() if not self.is_auto or "mullins" in key]


@dataclass(frozen=True)
class Scales:
    """Roughly what the data show, for the parameters that have no starting value."""

    modulus: float
    energy: float | None = None
    """The most work that is done on a unit of volume."""
    times: tuple[float, float] = (1.0, 1.0)
    """The shortest and the longest that they sample."""

    def sampling(self, spans: Sequence[tuple[float, float]]) -> "Scales":
        return replace(self, times=(np.min(spans), np.max(spans))) if spans else self


def split_history(
    mullins: bool | Mapping[str, float],
    prony: int | str | Sequence[tuple[float, float]],
    values: Mapping[str, float],
    own_names: Collection[str],
) -> tuple[Effects, dict[str, float]]:
    """The history that these keys ask for, and the values that are the model's own."""
    given = {f"mullins {k}": v for k, v in mullins.items()} if isinstance(mullins, Mapping) else {}
    if not isinstance(prony, int | str):
        given, prony = given | History(None, prony).values, len(prony)
    terms, rest = PILOT_TERMS if isinstance(prony, str) else prony, {}
    for name, value in values.items():
        match = None if name in own_names else _NAME.fullmatch(name)
        if match is None:
            rest[name] = value
            continue
        key = f"mullins {match[1]}" if match[1] else f"{match[2]} {int(match[3]) - 1}"
        if match[1] and mullins is False:
            raise InputError(f"{name} belongs to the Mullins effect. Set mullins = true.")
        if match[2] and (isinstance(prony, str) or int(match[3]) > terms):
            raise InputError(f"{name} needs a number of terms. Set prony = {match[3]} or more.")
        if key in given:
            raise InputError(f"{name} is given twice. Keep one.")
        given[key] = value
    return Effects(mullins is not False, terms, isinstance(prony, str), given), rest


def chosen_terms(count: int) -> str:
    return f'prony = "auto" chose {count} term{"s" * (count != 1)}'


def history_unknowns(
    region: str, model: MaterialModel, effects: Effects, options: OptionsSpec, scales: Scales
) -> tuple[History, list[Unknown]]:
    """With the starting values."""
    titles = {
        k: label(region, v) for k, v in history_names(model.parameters, effects.blank).items()
    }
    shares = [key for key in titles if key.startswith("g ")]
    has_odds = not any(titles[key] in options.bounds for key in shares)
    left = 1 - math.fsum(effects.given.get(key, 0.0) for key in shares)
    if left < _MARGIN:
        raise InputError(f"the shares g sum to {1 - left:g}, and must sum to less than 1.")
    values, free = {}, []
    for key, title in titles.items():
        role, (lower, upper), span, usual = _known(key, effects, scales, left)
        group = label(region, "mullins" if role == "mullins" else "prony")
        given = effects.given.get(key)
        with located(title):
            _check(key, given)
            if {title, group, region} & {*options.fixed} and title not in options.free:
                if given is None:
                    raise InputError("is fixed, so it needs a value. Give one with the model.")
                if title in options.bounds:
                    raise InputError("has bounds but is fixed. Remove one or the other.")
                values[key] = given
                continue
            low, high = options.bounds.get(title, (-math.inf, math.inf))
            if given is not None and not low <= given <= high:
                raise InputError(f"starts at {given:g}, outside its bounds [{low:g}, {high:g}].")
            if role == "time" and not max(lower, low) < min(upper, high):
                lower, upper = 1 / LONGEST_TIME, LONGEST_TIME
            if not max(lower, low) < min(upper, high):
                raise InputError(f"its bounds leave nothing of [{lower:g}, {upper:g}].")
        lower, upper = max(lower, low), min(upper, high)
        start = float(np.clip(effects.guessed.get(key, usual), lower, upper))
        values[key] = start = start if given is None else given
        bounds = min(lower, start), max(upper, start)
        if role == "share" and has_odds:
            role, bounds, span = "odds", (0.0, _MOST_ODDS), (0.05, 3.0)
        free.append(Unknown(region, key, False, given is not None, bounds, span, role))
    history = effects.blank.with_values(values)
    if history.long_term_share < _MARGIN**2:
        raise InputError("the bounds of the shares g let them sum to 1 or more. Lower them.")
    return history, free


def _known(
    key: str, effects: Effects, scales: Scales, left: float
) -> tuple[Role, tuple[float, float], tuple[float, float], float]:
    """Its role, its bounds, where starts are drawn from, and the first start."""
    kind, name = key.split()
    if kind == "g":
        share = left / effects.terms
        return "share", (0.0, 1.0), (0.1 * share, 0.7 * share), share / 2
    if kind == "tau":
        low, high = scales.times
        edges = np.geomspace(low, max(high, 2 * low), effects.terms + 1)[int(name) :][:2].tolist()
        bounds = max(low / BEYOND, 1 / LONGEST_TIME), min(high * BEYOND, LONGEST_TIME)
        return "time", bounds, (edges[0], edges[1]), math.sqrt(edges[0] * edges[1])
    if name == "m":
        energy = scales.energy or scales.modulus
        bounds = _MARGIN * energy, energy / _MARGIN
        return "mullins", bounds, (0.01 * energy, 0.5 * energy), 0.1 * energy
    if name == "r":
        return "mullins", (1 + _MARGIN, _MOST_R), (1.3, 4.0), 2.0
    return "mullins", (0.0, 1 / _MARGIN), (0.0, 0.5), 0.1


def _check(key: str, value: float | None) -> None:
    if value is None:
        return
    if key == "mullins r" and not value > 1:
        raise InputError(f"must be greater than 1, not {value:g}.")
    if key.startswith("tau") and not 1 / LONGEST_TIME <= value <= LONGEST_TIME:
        raise InputError(f"must be a positive time, not {value:g}.")
    if value < 0:
        raise InputError(f"must not be negative, as {value:g} is.")
