"""Exponentials that Newton's method survives, for a formula whose author need not have thought of that."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Array
from ..cards import Card
from ..graph import OPERATIONS, VARYING, Expr, Operand, apply, ordered
from ..models.circuit import Circuit
from .bounds import bounds

_MOST_GROWTH = 1e4


def _grid(card: Card, stretch: float) -> dict[str, Array]:
    spans = {name: card.bias_range.get(name, (-1.0, 1.0)) for name in card.terminals.voltages}
    reach = stretch * np.abs(list(spans.values())).max()
    count = 400 // len(spans) ** 3
    spans = dict.fromkeys(spans, (-reach, reach)) if stretch > 1 else spans
    axes = {name: np.linspace(low, high, count) for name, (low, high) in spans.items()}
    if "temperature" in card.terminals.conditions:
        axes["temperature"] = card.device["temperature"] * np.array([0.5, 0.75, 1, 1.5] if stretch > 1 else [1])
    return card.bias(**{name: mesh.ravel() for name, mesh in zip(axes, np.meshgrid(*axes.values()), strict=True)})


def most_current(card: Card) -> float:
    """Up to this, in A, an export follows the formula."""
    return _MOST_GROWTH * float(np.nanmax(np.abs(card.current(**_grid(card, 1)))))


def tamed(circuit: Circuit, card: Card) -> Circuit:
    """Each exponential goes on as a straight line, beyond the most that it reaches at a sane current."""
    terms, bias = list(circuit.currents.values()), _grid(card, 4)
    is_sane, spans = np.abs(card.current(**bias)) <= most_current(card), bounds(terms)
    pins = {"d": bias.get("vds"), "g": bias.get("vgs"), "a": bias.get("v"), "s": 0.0, "c": 0.0}
    values: dict[Operand, Any] = {}
    new: dict[Operand, Operand] = {}
    with np.errstate(all="ignore"):
        for expr in ordered(terms):
            values[expr] = _value(expr, [values.get(x, x) for x in expr.args], pins, bias.get("temperature", 300.0))
            new[expr] = apply(expr.op, *(new.get(x, x) for x in expr.args)) if expr.parts else expr
            if expr.op in ("exp", "expm1") and expr.pace == VARYING and spans[expr.args[0]][1] > 100:
                x, seen = new[expr.args[0]], np.nan_to_num(values[expr.args[0]])
                top = min(np.max(seen, where=is_sane, initial=0.0) + 3, 200.0)
                line = np.exp(top) * (1 + x - top) - (expr.op == "expm1")
                new[expr] = np.where(x < top, apply(expr.op, np.minimum(x, top)), line)
    return replace(circuit, currents={ends: new.get(term, term) for ends, term in circuit.currents.items()})


def _value(expr: Expr, parts: list[Any], pins: dict[str, Any], temperature: Any) -> Any:
    if expr.op == "voltage":
        return pins[parts[0]] - pins[parts[1]]
    if expr.op in OPERATIONS:
        return OPERATIONS[expr.op](*parts)
    return float(expr) if expr.op == "parameter" else temperature if expr.op == "temperature" else 0.0
