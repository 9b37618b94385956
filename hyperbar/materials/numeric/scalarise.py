"""From a UFL expression, tensors and indices included, to a graph of scalars."""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from itertools import product

import ufl
from ufl import classes
from ufl.algorithms.apply_algebra_lowering import apply_algebra_lowering
from ufl.algorithms.apply_derivatives import apply_derivatives
from ufl.core.expr import Expr

from hyperbar.errors import InputError
from hyperbar.materials.numeric.graph import OPERATIONS, Graph, Node

type Component = tuple[int, ...]
type Bindings = dict[int, int]
"""The value of each free index, by the index's count."""

_RENAMED = {
    "sum": "add",
    "product": "mul",
    "division": "truediv",
    "power": "pow",
    "conditional": "where",
    "and_condition": "and",
    "or_condition": "or",
    "not_condition": "not",
}


class _Nowhere(ufl.AbstractDomain):
    """A constant needs a domain. A mesh would hold a Basix element, reported as leaked at exit."""

    @property
    def meshes(self) -> tuple["_Nowhere"]:
        return (self,)


_NOWHERE = _Nowhere(3, 3)
_NUMBERED_FROM = 10**12


class _Symbol(ufl.Constant):
    def evaluate(self, *_: object) -> float:
        # UFL's own answer to float(constant), as in math.exp(a), is a recursion without end.
        raise TypeError("a symbol has no value")


def symbol(number: int | None = None) -> Expr:
    """A new scalar unknown. UFL orders operands by `number`, so giving one fixes their order."""
    return _Symbol(_NOWHERE, count=None if number is None else _NUMBERED_FROM + number)


def scalarise(expression: Expr, graph: Graph, inputs: Mapping[Expr, Node]) -> Node:
    return components(expression, graph, inputs)[0]


def components(
    expression: Expr,
    graph: Graph,
    inputs: Mapping[Expr, Node],
    at_variable: Callable[[Node], Node] = lambda node: node,
    variables: Sequence[Expr] = (),
) -> list[Node]:
    """Row by row. `at_variable` gives the stand-in for each component of the UFL `variables`."""
    labels = {variable.label() for variable in variables}
    lowered = apply_derivatives(apply_algebra_lowering(ufl.as_ufl(expression)))
    done: dict[tuple[int, Component, Component], Node] = {}

    def visit(e: Expr, component: Component, bound: Bindings) -> Node:
        key = (id(e), component, tuple(bound[index] for index in e.ufl_free_indices))
        if key not in done:
            done[key] = translate(e, component, bound)
        return done[key]

    def translate(e: Expr, component: Component, bound: Bindings) -> Node:
        operands = e.ufl_operands
        match e:
            case classes.Zero():
                return graph.zero
            case classes.RealValue():
                return graph.constant(float(e))
            case classes.Identity():
                return graph.constant(component[0] == component[1])
            case classes.Terminal() if e in inputs:
                return inputs[e]
            case classes.Variable() if e.label() in labels:
                return at_variable(visit(operands[0], component, bound))
            case classes.Variable() | classes.Conj() | classes.Real():
                return visit(operands[0], component, bound)
            case classes.ListTensor():
                return visit(operands[component[0]], component[1:], bound)
            case classes.Indexed():
                fixed = classes.FixedIndex
                at = (int(i) if isinstance(i, fixed) else bound[i.count()] for i in operands[1])
                return visit(operands[0], tuple(at), bound)
            case classes.ComponentTensor():
                named = {i.count(): value for i, value in zip(operands[1], component, strict=True)}
                return visit(operands[0], (), bound | named)
            case classes.IndexSum():
                values = ({e.index().count(): value} for value in range(e.dimension()))
                terms = [visit(operands[0], component, bound | value) for value in values]
                return reduce(lambda a, b: graph.apply("add", a, b), terms)
            case classes.MinValue() | classes.MaxValue():
                a, b = (visit(operand, (), bound) for operand in operands)
                test = "lt" if isinstance(e, classes.MinValue) else "gt"
                return graph.apply("where", graph.apply(test, a, b), a, b)
        name = _RENAMED.get(e._ufl_handler_name_, e._ufl_handler_name_)
        if name not in OPERATIONS:
            raise InputError(
                f"an energy cannot use {type(e).__name__}. Write it in the kinematics and the "
                "parameters, with UFL's algebra, elementary functions and conditionals."
            )
        # UFL's conditions have no shape to ask for.
        shaped = (not isinstance(o, classes.Condition) and o.ufl_shape for o in operands)
        parts = [
            visit(o, component if s else (), bound) for o, s in zip(operands, shaped, strict=True)
        ]
        return graph.apply(name, *parts)

    return [visit(lowered, each, {}) for each in product(*map(range, lowered.ufl_shape))]
