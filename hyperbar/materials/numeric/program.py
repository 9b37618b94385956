"""Scalar functions as NumPy programs, with exact directional derivatives."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from ufl.core.expr import Expr

from hyperbar.materials.numeric.graph import OPERATIONS, Graph, Node
from hyperbar.materials.numeric.scalarise import scalarise

type Array = NDArray[np.float64]
type Values = Sequence[Array | np.float64]
type Program = Callable[[Values], Array]


class Differentiable:
    """A scalar expression followed by its partial derivatives by `gradient_by`.

    Each method takes a value for every symbol, and directions with a rate for each of `varied`.
    These broadcast together, so one call serves many points and many directions. The result has
    one row for each output.
    """

    def __init__(
        self,
        expression: Expr,
        symbols: Sequence[Expr],
        gradient_by: Sequence[Expr] = (),
        varied: Sequence[Expr] = (),
    ) -> None:
        graph = self._graph = Graph()
        nodes = {symbol: graph.input() for symbol in symbols}
        root = scalarise(expression, graph, nodes)
        gradient = [graph.derivative([root], {nodes[by]: graph.one})[0] for by in gradient_by]
        self._outputs = [root, *gradient]
        self._inputs = list(nodes.values())
        self._a, self._b = ({nodes[by]: graph.input() for by in varied} for _ in range(2))
        self.value = _compiled(graph, self._inputs, self._outputs)

    def first(self, values: Values, a: Values | Array) -> Array:
        return self._first([*values, *a])

    def second(self, values: Values, a: Values | Array, b: Values | Array) -> Array:
        return self._second([*values, *a, *b])

    @cached_property
    def _first(self) -> Program:
        rates = self._graph.derivative(self._outputs, self._a)
        return _compiled(self._graph, [*self._inputs, *self._a.values()], rates)

    @cached_property
    def _second(self) -> Program:
        rates = self._graph.derivative(self._graph.derivative(self._outputs, self._b), self._a)
        inputs = [*self._inputs, *self._a.values(), *self._b.values()]
        return _compiled(self._graph, inputs, rates)


def _compiled(graph: Graph, inputs: Sequence[Node], outputs: Sequence[Node]) -> Program:
    """A function that runs the needed operations, reusing each slot after its last reading."""
    needed = graph.needed_for(outputs)
    constants = [node for node in needed if node in graph.constants]
    slot_of = {node: slot for slot, node in enumerate([*inputs, *constants])}
    last_use = {operand: node for node in needed for operand in graph.nodes[node][1]}
    size = len(slot_of)
    spare: list[int] = []
    steps = []
    for node in needed:
        name, operands = graph.nodes[node]
        if not operands:
            continue
        spare += [slot_of[o] for o in set(operands) if last_use[o] == node and o not in outputs]
        if not spare:
            spare, size = [size], size + 1
        slot_of[node] = spare.pop()
        first, second, third = [*(slot_of[operand] for operand in operands), -1, -1][:3]
        steps.append((OPERATIONS[name], slot_of[node], first, second, third))
    rest: list[Any] = [graph.constants[node] for node in constants]
    rest += [None] * (size - len(inputs) - len(rest))
    results = [slot_of[output] for output in outputs]

    def run(values: Values) -> Array:
        slots = [*values, *rest]
        with np.errstate(all="ignore"):
            for operation, target, first, second, third in steps:
                if second < 0:
                    slots[target] = operation(slots[first])
                elif third < 0:
                    slots[target] = operation(slots[first], slots[second])
                else:
                    slots[target] = operation(slots[first], slots[second], slots[third])
        shape = np.broadcast_shapes(*{value.shape for value in values})
        table = np.empty((len(results), *shape))
        for row, slot in enumerate(results):
            table[row] = slots[slot]
        return table

    return run
