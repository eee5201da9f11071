"""Figures that no device has, and that point to a forgotten or a wrong unit."""

from collections.abc import Iterator

from ..cards import Card
from ..display import Reason
from ..measurements import Measurements
from ..measurements.options.layout import FACT_UNITS

# Beyond these, in SI, a number was probably meant in a smaller unit.
_LARGEST = {"w": (1.0, "1000um"), "l": (0.1, "50um"), "ci": (2.0, "11.5nF/cm2"), "area": (0.1, "0.01cm2")}


def implausible(card: Card, data: Measurements) -> Iterator[Reason]:
    for name, (most, example) in _LARGEST.items():
        if card.device.get(name, 0) >= most:
            given = f"{name} = {card.device[name]:g} {FACT_UNITS[name]}"
            yield Reason("poor", f"{given} is hardly possible. Give a unit, as in {example}.")
    yield from card.definition.doubts(card.values, data)
