"""A model's exact slopes with respect to its parameters, by one pass along its graph and one back."""

from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..arrays import Array
from ..graph import COMPARISONS, OPERATIONS, Expr, Term, unknown

# For each argument, its share of the result's slope `g`, given the result `y` and the arguments.
_BACK: dict[str, tuple[Callable[..., Any], ...]] = {
    "add": (lambda g, y, a, b: g, lambda g, y, a, b: g),
    "multiply": (lambda g, y, a, b: g * b, lambda g, y, a, b: g * a),
    "divide": (lambda g, y, a, b: g / b, lambda g, y, a, b: g * (y / -b)),
    "power": (lambda g, y, a, b: g * (b * y / a), lambda g, y, a, b: g * (y * np.log(a))),
    "sqrt": (lambda g, y, a: g * (0.5 / y),),
    "absolute": (lambda g, y, a: g * np.sign(a),),
    "tanh": (lambda g, y, a: g * (1 - y * y),),
    "exp": (lambda g, y, a: g * y,),
    "expm1": (lambda g, y, a: g * (y + 1),),
    "log": (lambda g, y, a: g / a,),
    "log1p": (lambda g, y, a: g / (1 + a),),
    "soft": (lambda g, y, a: g * np.exp(np.maximum(a - y, -200.0)),),
    "maximum": (lambda g, y, a, b: g * (a >= b), lambda g, y, a, b: g * (a < b)),
    "minimum": (lambda g, y, a, b: g * (a <= b), lambda g, y, a, b: g * (a > b)),
    "where": (lambda g, y, test, a, b: 0.0, lambda g, y, test, a, b: g * test, lambda g, y, test, a, b: g * ~test),
}


class Tape:
    """The steps of `function(values, **bias)`. Each fills one slot, and the inputs have the first."""

    def __init__(
        self, function: Callable[..., Term], free: tuple[str, ...], held: Mapping[str, bool], bias: tuple[str, ...]
    ) -> None:
        """`held` says which of the other values are not zero, as the terms of the rest drop out."""
        self.free, self.inputs = free, [*free, *filter(held.get, held), *bias]
        self.slots: list[Any] = [None] * len(self.inputs)
        self.place = {unknown(name): k for k, name in enumerate(self.inputs)}
        self.moves = set(range(len(free)))
        self.steps: list[tuple[Callable[..., Any], int, list[int]]] = []
        self.back: list[tuple[int, list[int], list[tuple[int, Callable[..., Any]]]]] = []
        values = dict.fromkeys(held, 0.0) | {name: unknown(name) for name in self.inputs if name not in bias}
        self.result = self._slot(function(values, **{name: unknown(name) for name in bias}))

    def _slot(self, term: Term) -> int:
        if term in self.place:
            return self.place[term]
        if isinstance(term, Expr) and term.op not in (*_BACK, *COMPARISONS):  # a primitive is taken apart
            self.place[term] = self._slot(OPERATIONS[term.op](*term.args))
            return self.place[term]
        sources = [self._slot(part) for part in term.args] if isinstance(term, Expr) else []
        self.place[term] = slot = len(self.slots)
        self.slots.append(None if sources else term)
        if sources:
            self.steps.append((OPERATIONS[term.op], slot, sources))
            if rules := [pair for pair in zip(sources, _BACK.get(term.op, ()), strict=False) if pair[0] in self.moves]:
                self.moves.add(slot)
                self.back.insert(0, (slot, sources, rules))
        return slot

    def run(self, inputs: Mapping[str, Any]) -> tuple[Array, Array]:
        """The results shaped (P, N), and their slopes shaped (P, free, N)."""
        slots = [inputs[name] for name in self.inputs] + self.slots[len(self.inputs) :]
        for operation, slot, sources in self.steps:
            slots[slot] = operation(*[slots[k] for k in sources])
        slopes: dict[int, Any] = {self.result: 1.0}
        for slot, sources, rules in self.back:
            slope, arguments = slopes.pop(slot), [slots[k] for k in sources]
            for source, rule in rules:
                share = rule(slope, slots[slot], *arguments)
                slopes[source] = slopes[source] + share if source in slopes else share
        result = slots[self.result]
        jacobian = np.empty((len(result), len(self.free), result.shape[1]))
        for k in range(len(self.free)):
            jacobian[:, k] = slopes.get(k, 0.0)
        return result, jacobian


@lru_cache(256)
def tape_of(
    function: Callable[..., Term], free: tuple[str, ...], held: tuple[tuple[str, bool], ...], bias: tuple[str, ...]
) -> Tape:
    return Tape(function, free, dict(held), bias)
