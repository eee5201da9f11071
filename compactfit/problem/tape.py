"""Reverse-mode automatic differentiation: a model's exact derivatives by its parameters, as a list of NumPy calls.

The model's function is called once with symbols (`graph.py`), which gives an expression graph. The derivatives are
added to that graph, and the whole is flattened into a tape: steps that each read some numbered slots and fill one.
"""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..graph import COMPARISONS, OPERATIONS, Expr, Operand, apply, ordered, unknown

# The chain rule of each operation, with one function for each argument. Given the derivative `g` of the output by the
# operation's result `y`, and the arguments, it returns the derivative of the output by that argument.
_CHAIN_RULES: dict[str, tuple[Callable[..., Operand], ...]] = {
    "add": (lambda g, y, a, b: g, lambda g, y, a, b: g),
    "multiply": (lambda g, y, a, b: g * b, lambda g, y, a, b: g * a),
    "divide": (lambda g, y, a, b: g / b, lambda g, y, a, b: -(g / b * y)),
    "power": (lambda g, y, a, b: g * y * b / a, lambda g, y, a, b: g * y * np.log(a)),
    "sqrt": (lambda g, y, a: g * (0.5 / y),),
    "absolute": (lambda g, y, a: np.where(a < 0, -g, g),),
    "tanh": (lambda g, y, a: g * (1 - y * y),),
    "exp": (lambda g, y, a: g * y,),
    "expm1": (lambda g, y, a: g * (y + 1),),
    "log": (lambda g, y, a: g / a,),
    "log1p": (lambda g, y, a: g / (1 + a),),
    "soft": (lambda g, y, a: g * np.exp(np.maximum(a - y, -200.0)),),
    "maximum": (lambda g, y, a, b: np.where(a < b, 0.0, g), lambda g, y, a, b: np.where(a < b, g, 0.0)),
    "minimum": (lambda g, y, a, b: np.where(a > b, 0.0, g), lambda g, y, a, b: np.where(a > b, g, 0.0)),
    "where": (
        lambda g, y, test, a, b: 0.0,
        lambda g, y, test, a, b: np.where(test, g, 0.0),
        lambda g, y, test, a, b: np.where(test, 0.0, g),
    ),
}
# A function, the slot for its result, and those of its arguments.
_Step = tuple[Callable[..., Any], int, tuple[int, ...]]


def _expand(root: Expr) -> Expr:
    """Rewrite each operation that has no chain rule in terms of those that have one."""
    new: dict[Operand, Operand] = {}
    for node in ordered([root]):
        if node.parts:
            args = [new.get(part, part) for part in node.args]
            has_rule = node.op in (*_CHAIN_RULES, *COMPARISONS)
            new[node] = apply(node.op, *args) if has_rule else OPERATIONS[node.op](*args)
    return new[root]


def _dependents(leaves: list[Expr], nodes: list[Expr]) -> set[Expr]:
    """Return the nodes that depend on the leaves, given all nodes in topological order."""
    moving = set(leaves)
    for node in nodes:
        if not moving.isdisjoint(node.parts):
            moving.add(node)
    return moving


def _differentiate(root: Expr, leaves: list[Expr]) -> list[Operand]:
    """Return the derivative of the root by each leaf, in one pass back along the graph."""
    nodes = ordered([root])
    moving, adjoints = _dependents(leaves, nodes), dict[Operand, Operand]({root: 1.0})
    for node in reversed(nodes):
        for part, rule in zip(node.args, _CHAIN_RULES.get(node.op, ()), strict=False):
            if part in moving:
                adjoints[part] = adjoints.get(part, 0.0) + rule(adjoints.get(node, 0.0), node, *node.args)
    return [adjoints.get(leaf, 0.0) for leaf in leaves]


class Tape:
    """The steps to the result of a function of named inputs, and to its derivatives by the free ones."""

    def __init__(
        self, function: Callable[..., Operand], free: tuple[str, ...], held: Mapping[str, bool], bias: tuple[str, ...]
    ) -> None:
        """Record the tape. `held` says whether each other value is non-zero, as a zero one drops out of the graph."""
        self.free, self._given = free, [*filter(held.get, held), *bias]
        inputs = {name: unknown(name) for name in (*free, *self._given)}
        result = _expand(function(dict.fromkeys(held, 0.0) | inputs))
        leaves = [inputs[name] for name in free]
        outputs = [result, *_differentiate(result, leaves)]
        nodes = [node for node in ordered(outputs) if node.parts]
        numbers = dict.fromkeys(x for x in sum((node.args for node in nodes), (*outputs,)) if not isinstance(x, Expr))
        self._numbers = [np.array(number) for number in numbers]
        place = {term: k for k, term in enumerate([*inputs.values(), *numbers, *nodes])}
        moving, last_reader = _dependents(leaves, nodes), {part: node for node in nodes for part in node.parts}
        self._once, self._each_time = list[_Step](), list[_Step]()
        for node in nodes:
            sources = tuple(place[part] for part in node.args)
            # A result overwrites an argument that no later step reads, so that fewer arrays compete for the cache.
            spent = (x for x in node.parts if x in moving and last_reader[x] is node and x not in outputs)
            place[node] = place[next(spent, node)]
            (self._each_time if node in moving else self._once).append((OPERATIONS[node.op], place[node], sources))
        self._outputs, self._room = [place[term] for term in outputs], len(nodes)

    def bind(self, given: Mapping[str, Any]) -> Callable[..., Array]:
        """Run the steps that need only the held values and the biases, and return the function that runs the rest.

        That takes the free values as one array shaped (P, F), and then any further ones that differ from point to
        point, each shaped (P, N). It returns the result and its derivative by each free value, along the second axis.
        """
        prepared = [np.asarray(given[name]) for name in self._given] + self._numbers + [None] * self._room
        prepared = _play(self._once, [None] * len(self.free) + prepared)
        count = max(getattr(value, "size", 1) for value in given.values())

        def run(values: Array, *pointwise: Array) -> Array:
            columns = values.T[:, :, None].repeat(count, axis=2)  # NumPy is quicker if it need not broadcast.
            slots = _play(self._each_time, [*columns, *pointwise, *prepared[len(self.free) :]])
            rows = np.empty((len(values), len(self._outputs), count))
            for k, slot in enumerate(self._outputs):
                rows[:, k] = slots[slot]
            return rows

        return run


def _play(steps: list[_Step], slots: list[Any]) -> list[Any]:
    for operation, slot, sources in steps:
        if len(sources) == 2:
            slots[slot] = operation(slots[sources[0]], slots[sources[1]])
        else:
            slots[slot] = operation(*[slots[k] for k in sources])
    return slots
