"""A transistor's small-signal values as a table, for sizing by the gm/Id method."""

import numpy as np
import pandas as pd

from ..arrays import Array
from ..cards import Card
from ..errors import InputError
from ..files import csv_text
from .format import Format

_LENGTHS, _GATE_STEPS, _DRAIN_STEPS = 7, 101, 10
_NUDGE = 1e-4  # V; half the step of the difference that gives cgg


def valid_range(card: Card, name: str) -> list[float]:
    """Return the range of a voltage or size in which the card's grade holds, from its lowest value to its highest."""
    if span := card.covers.get(name) or card.bias_range.get(name):
        return span
    if name in card.device:
        return [card.device[name]] * 2
    raise InputError(f"The card does not say for which {name} it was fitted. Fit it again.")


def lengths_of(card: Card, count: int) -> Array:
    """Return lengths in m that are spread evenly in their logarithm over the valid ones."""
    low, high = valid_range(card, "l")
    return np.unique([low, *(float(f"{length:.3g}") for length in np.geomspace(low, high, count)[1:-1]), high])


def gate_sweep(card: Card, count: int) -> Array:
    """Return evenly spaced gate voltages over the valid ones, from the lowest to the highest."""
    low, high = valid_range(card, "vgs")
    return np.linspace(low, high, count).round(9)


def small_signal(card: Card, l: Array, vgs: Array, vds: Array) -> pd.DataFrame:
    """Return `id` (A), `gm`, `gds` (S) and `cgg` (F) at every combination of these lengths and voltages.

    The width is the card's own. `id` has its physical sign, and `cgg` is NaN for a card without charges.
    """
    lengths, drains, gates = (mesh.ravel() for mesh in np.meshgrid(l, vds, vgs, indexing="ij"))
    bias = {"l": lengths, "vgs": gates, "vds": drains}
    gm, gds = card.conductances(**bias)
    above, below = (card.charge(**bias | {"vgs": gates + step})["g"] for step in (_NUDGE, -_NUDGE))
    cgg = (above - below) / (2 * _NUDGE) if card.charges or not card.has_subcircuit else np.nan
    return pd.DataFrame(bias | {"id": card.current(**bias), "gm": gm, "gds": gds, "cgg": cgg})


def lookup(card: Card) -> str:
    """Return a CSV of those values over the lengths and voltages that the card covers."""
    if not card.terminals.gate:
        raise InputError("A lookup table is for sizing transistors, and this card is a diode's. Use `predict`.")
    low, high = np.sort(card.sign * np.array(valid_range(card, "vds")))
    drains = np.linspace(0, high, _DRAIN_STEPS + 1)[1:]
    gates = np.unique(gate_sweep(card, _GATE_STEPS))
    return csv_text(small_signal(card, lengths_of(card, _LENGTHS), gates, card.sign * drains[drains >= low].round(9)))


LOOKUP = Format(lookup, ".csv")
