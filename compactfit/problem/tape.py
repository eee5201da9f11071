"""A model's exact slopes with respect to its parameters, from its graph, as a list of NumPy calls."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Array
from ..graph import COMPARISONS, OPERATIONS, Expr, Operand, apply, ordered, unknown

# For each argument, its share of the result's slope `g`, given the result `y` and the arguments.
_BACK: dict[str, tuple[Callable[..., Operand], ...]] = {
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


def _taken_apart(root: Expr) -> Expr:
    """Without the primitives that have no rule."""
    new: dict[Operand, Operand] = {}
    for node in ordered([root]):
        if node.parts:
            args = [new.get(part, part) for part in node.args]
            new[node] = apply(node.op, *args) if node.op in (*_BACK, *COMPARISONS) else OPERATIONS[node.op](*args)
    return new[root]


def _moved_by(leaves: list[Expr], nodes: list[Expr]) -> set[Expr]:
    moving = set(leaves)
    for node in nodes:
        if not moving.isdisjoint(node.parts):
            moving.add(node)
    return moving


def _slopes(root: Expr, leaves: list[Expr]) -> list[Operand]:
    """By one pass back along the graph."""
    nodes = ordered([root])
    moving, slopes = _moved_by(leaves, nodes), dict[Operand, Operand]({root: 1.0})
    for node in reversed(nodes):
        for part, rule in zip(node.args, _BACK.get(node.op, ()), strict=False):
            if part in moving:
                slopes[part] = slopes.get(part, 0.0) + rule(slopes.get(node, 0.0), node, *node.args)
    return [slopes.get(leaf, 0.0) for leaf in leaves]


class Tape:
    """The steps to `function(values, **bias)` and to its slopes. Each reads some slots and fills one."""

    def __init__(
        self, function: Callable[..., Operand], free: tuple[str, ...], held: Mapping[str, bool], bias: tuple[str, ...]
    ) -> None:
        """`held` says which of the other values are not zero, as the terms of the rest drop out."""
        self.free, self._given = free, [*filter(held.get, held), *bias]
        inputs = {name: unknown(name) for name in (*free, *self._given)}
        values = dict.fromkeys(held, 0.0) | {name: x for name, x in inputs.items() if name not in bias}
        result = _taken_apart(function(values, **{name: inputs[name] for name in bias}))
        leaves = [inputs[name] for name in free]
        outputs = [result, *_slopes(result, leaves)]
        nodes = [node for node in ordered(outputs) if node.parts]
        numbers = dict.fromkeys(x for x in sum((node.args for node in nodes), (*outputs,)) if not isinstance(x, Expr))
        self._numbers = [np.array(number) for number in numbers]
        place = {term: k for k, term in enumerate([*inputs.values(), *numbers, *nodes])}
        moving, last_reader = _moved_by(leaves, nodes), {part: node for node in nodes for part in node.parts}
        self._once, self._each_time = list[_Step](), list[_Step]()
        for node in nodes:
            sources = tuple(place[part] for part in node.args)
            # Taking the slot of a value that is done with frees that, so the rest stay in the cache.
            spent = (x for x in node.parts if x in moving and last_reader[x] is node and x not in outputs)
            place[node] = place[next(spent, node)]
            (self._each_time if node in moving else self._once).append((OPERATIONS[node.op], place[node], sources))
        self._outputs, self._room = [place[term] for term in outputs], len(nodes)

    def bound(self, given: Mapping[str, Any]) -> Callable[[Array], Array]:
        """From free values shaped (P, F) to (P, 1 + F, N): the result, and its slopes."""
        prepared = [np.asarray(given[name]) for name in self._given] + self._numbers + [None] * self._room
        prepared = _played(self._once, [None] * len(self.free) + prepared)

        def run(values: Array) -> Array:
            columns = values[0] if len(values) == 1 else values.T[:, :, None]  # NumPy is quicker with scalars
            slots = _played(self._each_time, [*columns, *prepared[len(self.free) :]])
            rows = np.empty((len(values), len(self._outputs), slots[self._outputs[0]].shape[-1]))
            for k, slot in enumerate(self._outputs):
                rows[:, k] = slots[slot]
            return rows

        return run


def _played(steps: list[_Step], slots: list[Any]) -> list[Any]:
    for operation, slot, sources in steps:
        if len(sources) == 2:
            slots[slot] = operation(slots[sources[0]], slots[sources[1]])
        else:
            slots[slot] = operation(*[slots[k] for k in sources])
    return slots


@lru_cache(256)
def tape_of(
    function: Callable[..., Operand], free: tuple[str, ...], held: tuple[tuple[str, bool], ...], bias: tuple[str, ...]
) -> Tape:
    return Tape(function, free, dict(held), bias)
