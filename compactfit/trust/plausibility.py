"""Figures that no device has, and that point to a forgotten or a wrong unit."""

from collections.abc import Iterator

import numpy as np

from ..cards import Card
from ..display import Reason
from ..measurements import Measurements
from ..measurements.options.layout import FACT_UNITS

# Beyond these, in SI, a number was probably meant in a smaller unit.
_LARGEST = {"w": (1.0, "1000um"), "l": (0.1, "50um"), "ci": (2.0, "11.5nF/cm2"), "area": (0.1, "0.01cm2")}
# A parameter analyser stops at 200 V. Only a diode in reverse is taken further.
_MOST_VOLTS = 300.0


def implausible(card: Card, data: Measurements) -> Iterator[Reason]:
    for name, (most, example) in _LARGEST.items():
        if card.device.get(name, 0) >= most:
            given = f"{name} = {card.device[name]:g} {FACT_UNITS[name]}"
            yield Reason("poor", f"{given} is hardly possible. Give a unit, as in {example}.")
    for name in data.terminals.voltages:
        if (volts := (np.abs(data.bias[name]) if data.terminals.gate else data.bias[name]).max()) > _MOST_VOLTS:
            yield Reason("poor", f"{name} = {volts:.3g} V is hardly possible. If it is in mV, give --unit {name}=mV.")
    yield from card.definition.doubts(card.values, data)
