"""A card whose threshold has moved and whose current is scaled, at every size alike. A corner is such a card."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..units import K_OVER_Q
from .card import Card

# The power of the scale in each of a built-in diode's parameters that has one.
_DIODE_POWERS = dict.fromkeys(("is", "is2", "iph", "ik", "ibv"), 1) | dict.fromkeys(("rs", "rsh"), -1)
_IDEALITIES = {"is": "n", "is2": "n2"}


def with_offsets(card: Card, shift: float, log_scale: float) -> Card:
    """Return a plain card that gives the current of an instance with `delvto=shift` and `mulu0=exp(log_scale)`.

    Args:
        card: Any card but that of a user's Verilog-A, which is refused with an `InputError`. Its traps are dropped.
        shift: Added to a transistor's threshold, in V with its physical sign. A built-in diode's junction needs that
            much more forward voltage, as with a higher barrier.
        log_scale: The logarithm of the factor on the current. The capacitances do not follow it.
    """
    if not card.has_subcircuit:
        raise InputError(f"A card of {card.model} exists only as Verilog-A, so it has no corners.")
    charges = {name: x + shift if name == "qvt" else x for name, x in card.charges.items()}
    card = replace(card, charges=charges, history={})
    if card.source:
        gate = card.terminals.gate
        moved = {gate: ["subtract", gate, card.sign * shift]} if gate else {}
        formula = ["multiply", float(np.exp(log_scale)), _substitute(card.source["formula"], moved)]
        return replace(card, source=card.source | {"formula": formula})
    if card.layers and not card.parameters:  # the network gives the logarithm of the current by itself
        scales = {**card.layers.scales, "vgs_mean": card.layers.scales["vgs_mean"] + card.sign * shift}
        return replace(card, network=replace(card.layers.scaled(1.0, log_scale), scales=scales).to_dict())
    parameters = {name: x + shift if name == "vt" else x for name, x in card.parameters.items()}
    for name, (by_shift, by_scale) in exponents(card).items():
        parameters[name] *= float(np.exp(by_shift * shift + by_scale * log_scale))
    return replace(card, parameters=parameters)


def exponents(card: Card) -> dict[str, tuple[float, float]]:
    """Return the slopes of a parameter's logarithm with the shift and the log scale, for each that is a factor.

    A user's own model has none that are known.
    """
    if card.source:
        return {}
    if card.terminals.gate:
        powers = {name: card.definition.table[name].scale_power for name in card.parameters}
        return {name: (0.0, power) for name, power in powers.items() if power}
    values = card.values
    rates = {name: -1 / (values.get(n, 1.0) * K_OVER_Q * values["tnom"]) for name, n in _IDEALITIES.items()}
    return {name: (rates.get(name, 0.0), power) for name, power in _DIODE_POWERS.items() if card.parameters.get(name)}


def _substitute(tree: Any, replacements: Mapping[str, Any]) -> Any:
    if isinstance(tree, list):
        return [tree[0], *(_substitute(branch, replacements) for branch in tree[1:])]
    return replacements.get(tree, tree) if isinstance(tree, str) else tree
