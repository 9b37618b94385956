"""Arrays that carry their first and second derivatives through a calculation (forward mode)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from hyperbar.materials.numeric.program import Differentiable

type Rates = Mapping[int, Any]
"""By the number of a parameter. One that is left out has no effect."""


@dataclass(frozen=True, slots=True)
class Jet:
    """All of its parts broadcast together. The second order is for one direction v."""

    value: Any
    rates: Rates = field(default_factory=dict)
    along: Any = None
    """The rate of the value along v; None for a constant, or if the first order is enough."""
    bends: Rates = field(default_factory=dict)
    """The rates of `rates` along v."""

    __array_ufunc__ = None  # so that an array leaves `array * jet` to the jet

    def __add__(self, other: "Jet | float") -> "Jet":
        b = _jet(other)
        along = _total((self.along, None), (b.along, None))
        rates, bends = (
            _merged((own, None), (theirs, None))
            for own, theirs in ((self.rates, b.rates), (self.bends, b.bends))
        )
        return Jet(self.value + b.value, rates, along, bends)

    def __mul__(self, other: Any) -> "Jet":
        a, b = self, _jet(other)
        along = _total((a.along, b.value), (b.along, a.value))
        crossed = [(p.rates, q.along) for p, q in ((a, b), (b, a)) if q.along is not None]
        bends = _merged((a.bends, b.value), (b.bends, a.value), *crossed)
        return Jet(a.value * b.value, _merged((a.rates, b.value), (b.rates, a.value)), along, bends)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: "Jet") -> "Jet":
        return self + other.linear(np.negative)

    def __rsub__(self, other: float) -> "Jet":
        return self.linear(np.negative) + other

    def __truediv__(self, other: "Jet") -> "Jet":
        inverse = 1 / other.value
        return self * other.mapped(inverse, -(inverse**2), 2 * inverse**3)

    def __getitem__(self, index: Any) -> "Jet":
        return self.linear(lambda each: each[index])

    def mapped(self, value: Any, first: Any, second: Any) -> "Jet":
        """A function of each entry, given its value and its two derivatives there."""
        rates = _merged((self.rates, first))
        if self.along is None:
            return Jet(value, rates)
        bends = _merged((self.bends, first), (self.rates, second * self.along))
        return Jet(value, rates, first * self.along, bends)

    def linear(self, function: Callable[[Any], Any]) -> "Jet":
        rates, bends = ({j: function(r) for j, r in of.items()} for of in (self.rates, self.bends))
        along = None if self.along is None else function(self.along)
        return Jet(function(self.value), rates, along, bends)


def composed(function: Differentiable, fixed: Sequence[Any], varied: Sequence[Jet]) -> Jet:
    """`function`, whose symbols stand for `fixed` and then for `varied`."""
    values = [*fixed, *(each.value for each in varied)]
    value, numbers = function.value(values), sorted({j for each in varied for j in each.rates})
    if not numbers:
        return Jet(value)

    def stacked(rates: Rates) -> Any:
        shape = np.broadcast_shapes((1,) * (value.ndim - 1), *map(np.shape, rates.values()))
        table = np.zeros((len(numbers), *shape))
        for j, rate in rates.items():
            table[numbers.index(j)] = rate
        return table

    def by_number(table: Any) -> Rates:
        return dict(zip(numbers, table.swapaxes(0, 1), strict=True))

    directions = [stacked(each.rates) for each in varied]
    rates = by_number(function.first(values, directions))
    if all(each.along is None for each in varied):
        return Jet(value, rates)
    along = [np.asarray(0.0 if each.along is None else each.along) for each in varied]
    bends = function.second(values, directions, along)
    if any(each.bends for each in varied):
        bends += function.first(values, [stacked(each.bends) for each in varied])
    return Jet(value, rates, function.first(values, along), by_number(bends))


def accumulated(decay: Jet, forcing: Jet) -> Jet:
    """The y with yₙ = decayₙ yₙ₋₁ + forcingₙ along the last axis, from nothing."""
    solve = _recurrence(decay.value)

    def each_solved(rates: Rates) -> Rates:
        table = solve(np.array(np.broadcast_arrays(*rates.values()))) if rates else ()
        return dict(zip(rates, table, strict=True))

    value = solve(forcing.value)
    last = earlier(value)
    rates = each_solved(_merged((forcing.rates, None), (decay.rates, last)))
    along = _total((forcing.along, None), (decay.along, last))
    if along is None:
        return Jet(value, rates)
    along = solve(along)
    before = Jet(value, rates, along).linear(earlier)
    return Jet(value, rates, along, each_solved((decay * before + forcing).bends))


def earlier(values: Any) -> Any:
    """Each entry's predecessor along the last axis, which is zero for the first."""
    moved = np.zeros_like(values)
    moved[..., 1:] = values[..., :-1]
    return moved


def _recurrence(decay: Any) -> Callable[[Any], Any]:
    """By recursive doubling, which takes log₂ n passes over whole arrays and not n small ones."""
    products, span = [], 1
    decay = decay[..., 1:]
    while decay.size:
        products.append((span, decay))
        decay, span = decay[..., span:] * decay[..., :-span], 2 * span

    def solve(forcing: Any) -> Any:
        total = forcing.copy()
        for span, product in products:
            total[..., span:] += product * total[..., :-span]
        return total

    return solve


def _jet(value: Any) -> Jet:
    return value if isinstance(value, Jet) else Jet(value)


def _total(*terms: tuple[Any, Any]) -> Any:
    return _merged(*(({0: each}, factor) for each, factor in terms if each is not None)).get(0)


def _merged(*terms: tuple[Rates, Any]) -> Rates:
    """The sum of these rates, each times its factor unless that is None."""
    found: dict[int, Any] = {}
    for rates, factor in terms:
        for j, rate in rates.items():
            term = rate if factor is None else rate * factor
            found[j] = found[j] + term if j in found else term
    return found
