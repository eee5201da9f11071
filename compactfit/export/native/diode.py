"""A card as SPICE's built-in diode."""

from ...cards import Card, span_of
from ...errors import InputError
from ...models.diodes.native import Native
from ..preamble import number, preamble


def built_in(card: Card) -> Native:
    """Return the settings of SPICE's diode that come closest to the card, and the curve that they give."""
    if not card.definition.native:
        advice = "Use --format ngspice or veriloga."
        raise InputError(f"The model {card.model} is not SPICE's diode, so it has no native card. {advice}")
    return card.definition.native(card.values, span_of(card, "v"))


def model_line(card: Card) -> str:
    """Return the `.model` line, under a comment that states its error against the card."""
    settings, remarks, *_ = built_in(card)
    line = " ".join(f"{name}={number(value)}" for name, value in settings.items())
    return preamble(card, "*", *remarks) + f".model {card.name} D({line})\n"
