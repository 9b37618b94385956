"""An energy density in UFL, and its variations by the chain rule through the invariants."""

from dataclasses import dataclass

import ufl
from ufl.core.expr import Expr


@dataclass(frozen=True)
class Density:
    value: Expr
    arguments: tuple[Expr, ...]
    """The UFL variables through which alone `value` depends on the unknowns."""
    deformation_gradient: Expr

    def first_variation(self, state: Expr, test: Expr) -> Expr:
        return sum(
            ufl.inner(slope, _vary(argument, state, test)) for argument, slope in self._slopes()
        )

    def second_variation(self, state: Expr, test: Expr, trial: Expr) -> Expr:
        slopes = self._slopes()
        total = 0
        for argument, slope in slopes:
            change = sum(
                _contract(ufl.diff(slope, other), _vary(other, state, trial)) for other, _ in slopes
            )
            varied = _vary(argument, state, test)
            total += ufl.inner(change, varied)
            total += ufl.inner(slope, ufl.derivative(varied, state, trial))
        return total

    def _slopes(self) -> list[tuple[Expr, Expr]]:
        seen, pending = set(), [self.value]
        while pending:
            if (node := pending.pop()) not in seen:
                seen.add(node)
                pending += () if node in set(self.arguments) else node.ufl_operands
        return [(each, ufl.diff(self.value, each)) for each in self.arguments if each in seen]


def _vary(variable: Expr, state: Expr, direction: Expr) -> Expr:
    return ufl.derivative(variable.expression(), state, direction)


def _contract(derivative: Expr, change: Expr) -> Expr:
    inner = ufl.indices(len(change.ufl_shape))
    outer = ufl.indices(len(derivative.ufl_shape) - len(inner))
    if not inner:
        return derivative * change
    product = derivative[(*outer, *inner)] * change[inner]
    return ufl.as_tensor(product, outer) if outer else product
