"""Supplies, loads and times for the test circuits, worked out from a card with any extra pin tied to its source.

Each function returns the `.param p_NAME` values of its circuits by NAME, in SI units and with physical signs.
"""

import numpy as np

from ..arrays import Array
from ..cards import Card, span_of
from ..units import ZERO_CELSIUS

_WANTED_GAIN = 4.0  # ample for a ring, and reached above threshold by most devices
_MIN_CURRENT_SHARE = 1e-4  # of the on-current; a stage that is biased lower has its gain from leakage
_WIRING = 1e-12  # F; the load of a card that has no charges
_TINY = 1e-30  # keeps a divisor above zero


def _bias(card: Card, gate: Array | float, drive: Array | float) -> dict[str, Array | float]:
    return {str(card.terminals.gate): gate, card.terminals.drive: drive}


def _gate_sweep(card: Card) -> Array:
    """Return the measured gate voltages from off to on, and as far again below them, in case it never turned off."""
    low, high = np.sort(card.sign * np.array(span_of(card, str(card.terminals.gate))))
    return card.sign * np.linspace(low - max(high - low, abs(high), 1.0), high, 801)


def _gate_capacitance(card: Card) -> float:
    if not card.has_subcircuit:
        return abs(float(card.capacitance(vgs=_gate_sweep(card)[-1])))
    return card.device["w"] * (card.device["l"] * card.charges.get("ci", 0.0) + 2 * card.charges.get("cov", 0.0))


def size_stage(card: Card) -> dict[str, float]:
    """Size a common-source stage: the strongest bias with a healthy `gain`, and the output at half the supply."""
    terminals, gates = card.terminals, _gate_sweep(card)
    vdd = card.sign * max(abs(end) for name in (terminals.gate, terminals.drive) for end in span_of(card, str(name)))
    current = np.abs(card.current(**_bias(card, gates, vdd / 2))) + _TINY
    gm, gds = card.conductances(**_bias(card, gates, vdd / 2))
    loads = abs(vdd / 2) / current
    gains = np.where(current >= _MIN_CURRENT_SHARE * current[-1], np.nan_to_num(gm / (gds + 1 / loads)), 0.0).clip(0)
    at = np.flatnonzero(gains >= min(_WANTED_GAIN, 0.9 * gains.max()))[-1]
    cload = 3 * _gate_capacitance(card) or _WIRING
    tau = loads[at] * (cload + _gate_capacitance(card))
    return {"vdd": vdd, "shift": gates[at] - vdd / 2, "rload": loads[at], "cload": cload, "tau": tau, "gain": gains[at]}


def size_pixel(card: Card) -> dict[str, float]:
    """Size a pixel whose data voltage leaves the switch a third of its conductance, with a frame ample to write it."""
    gates, small = _gate_sweep(card), 1e-3 * card.sign * max(map(abs, span_of(card, card.terminals.drive)))
    conductance = np.abs(card.current(**_bias(card, gates, small)) / small) + _TINY
    weak = np.flatnonzero(np.r_[True, conductance[1:-1] < conductance[-1] / 3])[-1]
    off = np.flatnonzero(np.r_[True, conductance[1:] < conductance[0] + 1e-5 * conductance[-1]])[-1]
    cpixel, vdata = 30 * _gate_capacitance(card) or _WIRING, gates[-1] - gates[weak]
    frame = 15 * cpixel / conductance[weak]
    return {"von": gates[-1], "voff": gates[off] - vdata / 2, "vdata": vdata, "cpixel": cpixel, "frame": frame}


def size_gate(card: Card) -> dict[str, float]:
    """Size two devices in series, under a load that pulls far less than they do. `low` is the output with both on.

    The middle node is swept, until the upper device passes less current than the lower one.
    """
    switch, stage = size_pixel(card), size_stage(card)
    vdd, cload = stage["vdd"], stage["cload"]
    middle = vdd * np.linspace(0, 0.5, 2001)
    lower = np.abs(card.current(**_bias(card, switch["von"], middle)))
    rload = abs(vdd) / (lower[100] + _TINY)  # one device then drops 2.5 % of the supply
    out = vdd - np.sign(vdd) * rload * lower
    upper = card.sign * card.current(**_bias(card, switch["von"] - middle, out - middle))
    low = out[np.argmax(upper < lower)]
    return switch | {"vdd": vdd, "rload": rload, "cload": cload, "frame": 20 * rload * cload, "low": low}


def size_rectifier(card: Card) -> dict[str, float]:
    """Size a rectifier for the largest measured voltage, with a light load and too slowly for the junction's charge."""
    drive, celsius = card.terminals.drive, card.device["temperature"] - ZERO_CELSIUS
    amplitude = max(span_of(card, drive)[1], 0.1)
    rload = 30 * amplitude / (float(np.abs(card.current(**{drive: [0.0, amplitude]})).max()) + _TINY)
    hertz = min(1e3, 0.01 / (rload * card.charges.get("cj", 0.0) + _TINY))
    return {"amplitude": amplitude, "hertz": hertz, "rload": rload, "celsius": celsius}
