"""An energy density, written in UFL, as compiled functions of the variables of a point.

The density is differentiated by its few invariants, and the chain rule does the rest. That keeps
the code small whatever the material is. It depends on no mesh, element or parameter value.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

import numpy as np
import ufl
from mpi4py import MPI
from ufl.core.expr import Expr

from hyperbar.fem.constitutive.point_function import PointFunction
from hyperbar.materials.numeric import symbol
from hyperbar.materials.numeric.graph import Graph, Node
from hyperbar.materials.numeric.scalarise import components

type Energy = Callable[[Expr, Sequence[Expr], Mapping[str, Expr], Mapping[str, Expr]], Density]
"""Of the 3 × 3 displacement gradient, the extra fields, the point's data and the shared numbers."""


@dataclass(frozen=True)
class Density:
    value: Expr
    arguments: tuple[Expr, ...]
    """The UFL variables through which alone `value` depends on the unknowns."""
    deformation_gradient: Expr
    elastic_part: Expr
    """The deformation gradient without its growth."""
    history: Mapping[str, Expr] = field(default_factory=dict)
    """The internal variables at the end of the increment."""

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


class PointLaw:
    """Each function takes the variables and then each array of data, whose `shapes` at a point are
    given. It is compiled on first use, which is collective."""

    def __init__(
        self,
        energy: Energy,
        entries: Sequence[tuple[int, int]],
        extra_fields: int,
        shapes: Mapping[str, tuple[int, ...]],
        numbers: Sequence[str],
        comm: MPI.Comm,
    ) -> None:
        graph = self._graph = Graph()
        serial, self._comm, self._names = count(), comm, list(shapes)
        sizes = 9, extra_fields, *(int(np.prod(each)) for each in shapes.values()), len(numbers)
        groups = [[symbol(next(serial)) for _ in range(size)] for size in sizes]
        self._inputs = {each: graph.input() for group in groups for each in group}
        self._gradient, extras, *self._data, self._numbers = (
            [self._inputs[each] for each in group] for group in groups
        )
        self._variables = [self._gradient[3 * i + j] for i, j in entries] + extras
        self._absent = dict.fromkeys(sorted(set(self._gradient) - set(self._variables)), graph.zero)
        named = zip(shapes.items(), groups[2:-1], strict=True)
        data = {name: _tensor(group, shape) for (name, shape), group in named if group}
        symbols = dict(zip(numbers, groups[-1], strict=True))
        self._density = energy(_tensor(groups[0], (3, 3)), groups[1], data, symbols)

        stand_ins: dict[Node, Node] = {}

        def stand_in(node: Node) -> Node:
            if node not in graph.constants and node not in stand_ins:
                stand_ins[node] = graph.input()
            return stand_ins.get(node, node)

        (value,) = components(
            self._density.value, graph, self._inputs, stand_in, self._density.arguments
        )
        self._arguments = {new: old for old, new in stand_ins.items()}
        self._outer_slopes = self._partials([value], list(self._arguments))[0]
        self._value, *self._slopes = graph.substituted(
            [value, *self._outer_slopes], self._arguments
        )

    @cached_property
    def stress(self) -> PointFunction:
        """∂W/∂e, and W itself in a last row."""
        return self._compiled([*self._stress(self._variables), self._value])

    @cached_property
    def moduli(self) -> PointFunction:
        """The upper triangle of ∂²W/∂e², row by row."""
        graph, size = self._graph, len(self._variables)
        outer = self._partials(self._outer_slopes, list(self._arguments))
        outer = [
            [outer[min(k, m)][max(k, m)] for m in range(len(outer))] for k in range(len(outer))
        ]
        flat = iter(graph.substituted([each for row in outer for each in row], self._arguments))
        outer = [[next(flat) for _ in row] for row in outer]
        inner = self._inner_slopes(self._variables)
        mixed = [[graph.dot(row, column) for row in outer] for column in inner]
        upper = []
        for j in range(size):
            flat = iter(
                self._along([each for row in inner[j:] for each in row], self._variables[j])
            )
            for i in range(j, size):
                geometric = graph.dot(self._slopes, [next(flat) for _ in inner[i]])
                upper.append(graph.apply("add", geometric, graph.dot(inner[i], mixed[j])))
        return self._compiled(upper)

    @cached_property
    def rate(self) -> PointFunction:
        """The derivative of ∂W/∂e along a change of the variables (a last array) and one of the
        numbers (which follows them)."""
        return self._directional(1)

    @cached_property
    def second_rate(self) -> PointFunction:
        """The same along two changes."""
        return self._directional(2)

    @cached_property
    def tensors(self) -> PointFunction:
        """The whole deformation gradient and first Piola-Kirchhoff stress, row by row."""
        entries = components(self._density.deformation_gradient, self._graph, self._inputs)
        return self._compiled([*entries, *self._stress(self._gradient)])

    @cached_property
    def elastic_part(self) -> PointFunction:
        return self._compiled(components(self._density.elastic_part, self._graph, self._inputs))

    @cached_property
    def update(self) -> PointFunction:
        """The rows of the new internal variables, in the order of the data."""
        new = [self._density.history[name] for name in self._names if name in self._density.history]
        # As one vector they share the work of differentiating.
        rows = [
            each[index] if index else each for each in new for index in np.ndindex(each.ufl_shape)
        ]
        return self._compiled(components(ufl.as_vector(rows), self._graph, self._inputs))

    def _stress(self, by: Sequence[Node]) -> list[Node]:
        return [self._graph.dot(self._slopes, column) for column in self._inner_slopes(by)]

    def _inner_slopes(self, by: Sequence[Node]) -> list[list[Node]]:
        return [self._along(list(self._arguments.values()), each) for each in by]

    def _along(self, outputs: Sequence[Node], by: Node) -> list[Node]:
        return self._graph.derivative(outputs, {by: self._graph.one})

    def _partials(self, outputs: Sequence[Node], by: Sequence[Node]) -> list[list[Node]]:
        columns = [self._along(outputs, each) for each in by]
        return [[column[row] for column in columns] for row in range(len(outputs))]

    def _directional(self, order: int) -> PointFunction:
        graph, outputs = self._graph, self._stress(self._variables)
        changes = [{each: graph.input() for each in self._variables} for _ in range(order)]
        rates = [{each: graph.input() for each in self._numbers} for _ in range(order)]
        for change, rate in zip(changes, rates, strict=True):
            outputs = graph.derivative(outputs, change | rate)
        numbers = [node for rate in rates for node in rate.values()]
        return self._compiled(outputs, [list(each.values()) for each in changes], numbers)

    def _compiled(
        self, outputs: list[Node], arrays: Sequence[list[Node]] = (), numbers: Sequence[Node] = ()
    ) -> PointFunction:
        return PointFunction(
            self._graph,
            [self._variables, *self._data, *arrays],
            [*self._numbers, *numbers],
            self._graph.substituted(outputs, self._absent) if self._absent else outputs,
            self._comm,
        )


def _tensor(entries: Sequence[Expr], shape: tuple[int, ...]) -> Expr:
    if not shape:
        return entries[0]
    size = len(entries) // shape[0]
    rows = (entries[start : start + size] for start in range(0, len(entries), size))
    return ufl.as_tensor([_tensor(row, shape[1:]) for row in rows])
