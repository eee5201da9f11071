"""Cards as files for simulators."""

from typing import TYPE_CHECKING

from ..errors import InputError, require_known
from ..registry import Registry
from ..units import parse_quantity
from .format import Format

if TYPE_CHECKING:
    from ..cards import Card

FORMATS: Registry[Format] = Registry(
    __name__,
    {
        "ngspice": "subcircuit:NGSPICE",
        "veriloga": "veriloga:VERILOGA",
        "ltspice": "subcircuit:LTSPICE",
        "xyce": "subcircuit:XYCE",
        "spectre": "veriloga:SPECTRE",
        "osdi": "osdi:OSDI",
        "native": "native:NATIVE",
        "kicad": "symbols:KICAD",
        "xschem": "symbols:XSCHEM",
        "asy": "symbols:ASY",
        "lookup": "lookup:LOOKUP",
        "json": "format:JSON",
    },
)
_ALIASES = dict.fromkeys(("spice", "lib", "subckt"), "ngspice") | dict.fromkeys(("va", "verilog-a"), "veriloga")
_ALIASES["model"] = "native"


def format_named(name: str, card: "Card | None" = None) -> Format:
    """Return the format of this name or alias, in any case, as it is for the `card`. An unknown name is an error."""
    name = _ALIASES.get(name.lower(), name.lower())
    require_known(name, FORMATS, "format")
    if card and not card.has_subcircuit:
        from .model_card import format_for

        return format_for(card, name, FORMATS[name])
    return FORMATS[name]


def exported(card: "Card", name: str, scale: str | float | None = None, noise: bool = True) -> str:
    """Return the text of a card in the format `name`. The other arguments are those of `Card.export`."""
    format, options = format_named(name, card), {}
    if scale is not None:
        if not format.scales:
            raise InputError(f"--scale is for a subcircuit, and the format {name} is none. Leave it out.")
        options["scale"] = parse_quantity(scale, "m", "--scale")
        if not 1e-12 <= options["scale"] <= 1:
            raise InputError(
                f"--scale {scale} is no unit of length. Give that of the deck's `.option scale`, as in 1u."
            )
    if not noise:
        if not format.silences:
            raise InputError(
                "--no-noise is for ngspice, ltspice and xyce. This file has no sources that cost time. Leave it out."
            )
        options["noise"] = False
    return format.write(card, **options)


def card_files(card: "Card") -> dict[str, str]:
    """Return what `fit` and `batch` write, by file name: card.json, the subcircuit and any Verilog-A."""
    module = {} if "standard" in card.source else {f"{card.name}.va": exported(card, "veriloga")}
    return {"card.json": card.to_json(), f"{card.name}.lib": exported(card, "ngspice"), **module}
