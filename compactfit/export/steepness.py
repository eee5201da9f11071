"""Limit the exponentials in a user's formula, as SPICE's `limexp` does, so that Newton's method survives them."""

from dataclasses import replace

import numpy as np

from ..arrays import Array
from ..cards import Card, span_of
from ..graph import TEMPERATURE, Operand, apply, evaluate, ordered, varies, voltage
from ..models.circuit import Circuit
from ..units import ASSUMED_KELVIN
from .bounds import find_bounds

MAX_GROWTH = 1e4  # no real circuit drives a device to this many times its largest measured current
_HARMLESS_EXPONENT = 100  # an exponential that is bounded below this cannot overflow
_KNEE_MARGIN = 3.0  # in the exponent, above the most that a realistic current needs
_MAX_EXPONENT = 200.0  # products of exp(200) still fit a float


def _sample_biases(card: Card, stretch: float) -> dict[str, Array]:
    """Return a grid over the fitted biases; or over `stretch` times them, with both signs and other temperatures."""
    spans = {name: span_of(card, name) for name in card.terminals.voltages}
    reach = stretch * np.abs(list(spans.values())).max()
    spans = dict.fromkeys(spans, (-reach, reach)) if stretch > 1 else spans
    axes = {name: np.linspace(low, high, 400 // len(spans) ** 3) for name, (low, high) in spans.items()}
    if "temperature" in card.terminals.conditions:
        axes["temperature"] = card.device["temperature"] * np.array([0.5, 0.75, 1, 1.5] if stretch > 1 else [1])
    return card.bias(**{name: mesh.ravel() for name, mesh in zip(axes, np.meshgrid(*axes.values()), strict=True)})


def max_exact_current(card: Card) -> float:
    """Return the current in A up to which the subcircuit of a user's formula follows that formula."""
    return MAX_GROWTH * float(np.nanmax(np.abs(card.current(**_sample_biases(card, 1)))))


def limit_exponentials(circuit: Circuit, card: Card) -> Circuit:
    """Continue each exponential as its tangent, from a little above the most that it reaches at a realistic current."""
    terms, bias, terminals = list(circuit.currents.values()), _sample_biases(card, 4), card.terminals
    is_realistic, bounds = np.abs(card.current(**bias)) <= max_exact_current(card), find_bounds(terms)
    volts = terminals.by_pin(bias, 0.0)
    leaves = {voltage(a, b): volts[a] - volts[b] for a in volts for b in volts}
    values = evaluate(terms, leaves | {TEMPERATURE: bias.get("temperature", ASSUMED_KELVIN)})
    limited: dict[Operand, Operand] = {}
    for expr in ordered(terms):
        limited[expr] = apply(expr.op, *(limited.get(x, x) for x in expr.args)) if expr.parts else expr
        if expr.op in ("exp", "expm1") and varies(expr) and bounds[expr.args[0]][1] > _HARMLESS_EXPONENT:
            x, samples = limited[expr.args[0]], np.nan_to_num(values[expr.args[0]])
            knee = min(np.max(samples, where=is_realistic, initial=0.0) + _KNEE_MARGIN, _MAX_EXPONENT)
            tangent = np.exp(knee) * (1 + x - knee) - (1 if expr.op == "expm1" else 0)
            limited[expr] = np.where(x < knee, apply(expr.op, np.minimum(x, knee)), tangent)
    return replace(circuit, currents={pins: limited.get(term, term) for pins, term in circuit.currents.items()})
