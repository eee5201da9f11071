"""A card as devices that are built into SPICE, which any simulator runs at full speed.

A diode becomes a `.model` line (diode.py). A transistor becomes a subcircuit of BSIM3 devices: bsim3.py has their
equations, fitting.py fits them to the card, misses.py states their error, and transistor.py prints the subcircuit.
"""

from ...cards import Card
from ...errors import InputError
from ..format import Format
from .diode import model_line
from .transistor import native_subcircuit


def native_name(card: Card) -> str:
    """Return the name under which `verify` looks for the native export beside a card."""
    return f"{card.name}_native.lib" if card.terminals.gate else f"{card.name}.model"


def native(card: Card, scale: float | None = None) -> str:
    """Return a transistor's subcircuit, with w and l in units of `scale` metres, or a diode's `.model` line."""
    if card.terminals.gate:
        return native_subcircuit(card, scale or 1.0)
    if scale:
        raise InputError("--scale is for a subcircuit, and a diode's native card is none. Leave it out.")
    return model_line(card)


NATIVE = Format(native, ".model", scales=True)
