"""Supplies, loads and times for the test circuits, worked out from a card."""

import numpy as np

from ..arrays import Array
from ..cards import Card
from ..units import ZERO_CELSIUS
from .agreement import span_of

_WANTED_GAIN = 4.0
_WIRING = 1e-12  # F; the load of a card that has no charges


def _gates(card: Card) -> Array:
    """The measured gate voltages from off to on, and as far again below them, in case it never turned off."""
    low, high = np.sort(card.sign * np.array(span_of(card, "vgs")))
    return card.sign * np.linspace(low - max(high - low, abs(high), 1.0), high, 801)


def _gate_capacitance(card: Card) -> float:
    w, l = card.device["w"], card.device["l"]
    return w * (l * card.charges.get("ci", 0.0) + 2 * card.charges.get("cov", 0.0))


def stage(card: Card) -> dict[str, float]:
    """The strongest bias that still gives a healthy `gain`, with the output at half the supply."""
    vdd = card.sign * max(abs(end) for name in ("vgs", "vds") for end in span_of(card, name))
    gates = _gates(card)
    current = np.abs(card.current(vgs=gates, vds=vdd / 2)) + 1e-30
    gm, gds = card.conductances(vgs=gates, vds=vdd / 2)
    loads = abs(vdd / 2) / current
    gains = np.where(current >= 1e-4 * current[-1], np.nan_to_num(gm / (gds + 1 / loads)), 0.0).clip(0)
    at = np.flatnonzero(gains >= min(_WANTED_GAIN, 0.9 * gains.max()))[-1]
    cload = 3 * _gate_capacitance(card) or _WIRING
    tau = loads[at] * (cload + _gate_capacitance(card))
    return {"vdd": vdd, "shift": gates[at] - vdd / 2, "rload": loads[at], "cload": cload, "tau": tau, "gain": gains[at]}


def pixel(card: Card) -> dict[str, float]:
    """The data voltage leaves the switch a third of its conductance, and a frame is ample to write it."""
    gates, small = _gates(card), 1e-3 * card.sign * max(map(abs, span_of(card, "vds")))
    conductance = np.abs(card.current(vgs=gates, vds=small) / small) + 1e-30
    weak = np.flatnonzero(np.r_[True, conductance[1:-1] < conductance[-1] / 3])[-1]
    off = np.flatnonzero(np.r_[True, conductance[1:] < conductance[0] + 1e-5 * conductance[-1]])[-1]
    cpixel = 30 * _gate_capacitance(card) or _WIRING
    frame = 15 * cpixel / conductance[weak]
    vdata = gates[-1] - gates[weak]
    return {"von": gates[-1], "voff": gates[off] - vdata / 2, "vdata": vdata, "cpixel": cpixel, "frame": frame}


def gate(card: Card) -> dict[str, float]:
    """The load pulls far less than the devices, and a frame is ample for it. `low` is the output with both on."""
    switch, vdd = pixel(card), stage(card)["vdd"]
    volts = vdd * np.linspace(0, 0.5, 2001)
    lower = np.abs(card.current(vgs=switch["von"], vds=volts))
    rload = abs(vdd) / (lower[100] + 1e-30)
    out = vdd - np.sign(vdd) * rload * lower
    upper = card.sign * card.current(vgs=switch["von"] - volts, vds=out - volts)
    cload = 3 * _gate_capacitance(card) or _WIRING
    return switch | {
        "vdd": vdd,
        "rload": rload,
        "cload": cload,
        "frame": 20 * rload * cload,
        "low": out[np.argmax(upper < lower)],
    }


def rectifier(card: Card) -> dict[str, float]:
    amplitude = max(span_of(card, "v")[1], 0.1)
    rload = 30 * amplitude / (float(np.abs(card.current(v=[0.0, amplitude])).max()) + 1e-30)
    hertz = min(1e3, 0.01 / (rload * card.charges.get("cj", 0.0) + 1e-30))
    return {
        "amplitude": amplitude,
        "hertz": hertz,
        "rload": rload,
        "celsius": card.device["temperature"] - ZERO_CELSIUS,
    }
