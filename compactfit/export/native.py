"""A card as SPICE's built-in diode."""

from ..cards import Card
from ..errors import InputError
from ..models.diodes.native import Native
from .format import Format
from .preamble import number, preamble


def built_in(card: Card) -> Native:
    if not card.definition.native:
        raise InputError(
            f"The model {card.model} is not SPICE's diode, so it has no native card. Use --format ngspice or veriloga."
        )
    return card.definition.native(card.values, card.bias_range.get("v", (-1.0, 1.0)))


def native(card: Card) -> str:
    settings, remarks, *_ = built_in(card)
    line = " ".join(f"{name}={number(value)}" for name, value in settings.items())
    return preamble(card, "*", *remarks) + f".model {card.name} D({line})\n"


NATIVE = Format(native, ".model")
