"""A graph of scalar operations in which equal subexpressions are one node."""

import math
import operator
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

type Node = int
"""A position in the graph. Operands come before their uses."""


def _erf(x: Any) -> Any:
    from scipy.special import erf  # slow to import and seldom needed

    return erf(x)


OPERATIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(operator, name) for name in ("add", "mul", "truediv", "pow")},
    **{name: getattr(operator, name) for name in ("lt", "le", "gt", "ge", "eq", "ne")},
    **{name: getattr(np, name) for name in ("sqrt", "exp", "sign", "abs", "where")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{name: getattr(np, name) for name in ("asin", "acos", "atan", "atan2")},
    "ln": np.log,
    "erf": _erf,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
}


class Graph:
    def __init__(self) -> None:
        self.nodes: list[tuple[str, tuple[Node, ...]]] = []
        self.constants: dict[Node, np.float64] = {}
        self._known: dict[object, Node] = {}
        self.zero, self.one = self.constant(0), self.constant(1)

    def input(self) -> Node:
        self.nodes.append(("input", ()))
        return len(self.nodes) - 1

    def constant(self, value: float) -> Node:
        if value not in self._known:
            node = self._known[value] = self.input()
            self.constants[node] = np.float64(value)
        return self._known[value]

    def apply(self, name: str, *operands: Node) -> Node:
        if name in ("add", "mul"):
            operands = tuple(sorted(operands))
        key = (name, operands)
        if key not in self._known:
            node = self._simplified(name, operands)
            if node is None:
                node = len(self.nodes)
                self.nodes.append(key)
            self._known[key] = node
        return self._known[key]

    def _simplified(self, name: str, operands: tuple[Node, ...]) -> Node | None:
        first, last = operands[0], operands[-1]
        if all(operand in self.constants for operand in operands):
            with np.errstate(all="ignore"):
                return self.constant(float(OPERATIONS[name](*map(self.constants.get, operands))))
        if (name, first) in (("add", self.zero), ("mul", self.one)):
            return last
        if name in ("mul", "truediv") and first == self.zero:
            return self.zero
        if name in ("truediv", "pow") and last == self.one:
            return first
        if name == "pow" and last == self.zero:
            return self.one
        if name == "where" and operands[1] == last:
            return last
        return None

    def needed_for(self, outputs: Iterable[Node]) -> list[Node]:
        """The outputs and all that they depend on, in an order fit for evaluation."""
        needed = set(outputs)
        for node in range(max(needed, default=0), -1, -1):
            if node in needed:
                needed.update(self.nodes[node][1])
        return sorted(needed)

    def substituted(self, outputs: Sequence[Node], replacements: Mapping[Node, Node]) -> list[Node]:
        """The outputs with some inputs replaced, and simplified anew."""
        new = dict(replacements)
        for node in self.needed_for(outputs):
            name, operands = self.nodes[node]
            if node not in new:
                new[node] = self.apply(name, *(new[o] for o in operands)) if operands else node
        return [new[output] for output in outputs]

    def dot(self, left: Iterable[Node], right: Iterable[Node]) -> Node:
        total = self.zero
        for pair in zip(left, right, strict=True):
            total = self.apply("add", total, self.apply("mul", *pair))
        return total

    def derivative(self, outputs: Sequence[Node], direction: Mapping[Node, Node]) -> list[Node]:
        """The rates of the outputs when the inputs change at the rates in `direction`."""
        rates = dict(direction)
        for node in self.needed_for(outputs):
            name, operands = self.nodes[node]
            inner = [rates[operand] for operand in operands]
            if name == "where":  # selecting, not multiplying, keeps the other branch's NaN out
                rates[node] = self.apply("where", operands[0], *inner[1:])
                continue
            total = rates.get(node, self.zero)
            for position, rate in enumerate(inner):
                if rate != self.zero:
                    term = self.apply("mul", self._partial(node, position), rate)
                    total = self.apply("add", total, term)
            rates[node] = total
        return [rates[output] for output in outputs]

    def _partial(self, node: Node, position: int) -> Node:
        name, operands = self.nodes[node]
        rule = _PARTIALS.get((name, position), 0)
        return self._built(rule, {"f": node, "x": operands[0], "y": operands[-1]})

    def _built(self, rule: Any, nodes: Mapping[str, Node]) -> Node:
        if isinstance(rule, tuple):
            return self.apply(rule[0], *(self._built(part, nodes) for part in rule[1:]))
        return nodes[rule] if isinstance(rule, str) else self.constant(rule)


# The derivative of f(x) or f(x, y) by each operand, in prefix notation. Those left out are zero.
_X2 = ("mul", "x", "x")
_COSINE = ("sqrt", ("add", 1, ("mul", -1, _X2)))
_RADIUS2 = ("add", _X2, ("mul", "y", "y"))
_PARTIALS: dict[tuple[str, int], Any] = {
    ("add", 0): 1,
    ("add", 1): 1,
    ("mul", 0): "y",
    ("mul", 1): "x",
    ("truediv", 0): ("truediv", 1, "y"),
    ("truediv", 1): ("mul", "f", ("truediv", -1, "y")),
    ("pow", 0): ("mul", "y", ("pow", "x", ("add", "y", -1))),
    ("pow", 1): ("where", ("eq", "f", 0), 0, ("mul", "f", ("ln", "x"))),
    ("sqrt", 0): ("truediv", 0.5, "f"),
    ("exp", 0): "f",
    ("ln", 0): ("truediv", 1, "x"),
    ("abs", 0): ("sign", "x"),
    ("sin", 0): ("cos", "x"),
    ("cos", 0): ("mul", -1, ("sin", "x")),
    ("tan", 0): ("add", 1, ("mul", "f", "f")),
    ("sinh", 0): ("cosh", "x"),
    ("cosh", 0): ("sinh", "x"),
    ("tanh", 0): ("pow", ("cosh", "x"), -2),
    ("asin", 0): ("truediv", 1, _COSINE),
    ("acos", 0): ("truediv", -1, _COSINE),
    ("atan", 0): ("truediv", 1, ("add", 1, _X2)),
    ("atan2", 0): ("truediv", "y", _RADIUS2),
    ("atan2", 1): ("truediv", ("mul", -1, "x"), _RADIUS2),
    ("erf", 0): ("mul", 2 / math.sqrt(math.pi), ("exp", ("mul", -1, _X2))),
}
