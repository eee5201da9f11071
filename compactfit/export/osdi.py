"""A card as compiled Verilog-A, inside a subcircuit with the pins and parameters of the plain one."""

from ..cards import Card
from ..compiled import openvaf
from ..custom import STANDARD
from ..custom.screening import require_device_module
from ..errors import InputError, SimulationFailed, SimulatorMissing
from .format import Format
from .preamble import number, preamble
from .subcircuit import heading, instance_defaults
from .veriloga import veriloga


def compiled_name(card: Card) -> str:
    """Return the compiled module's name. It has a prefix, as ngspice would take `d` or `nmos` for its own device."""
    return f"cf_{card.name.lower()}"


def library(card: Card, scale: float = 1.0, module: str | None = None) -> str:
    """Return the subcircuit that wraps the compiled `module`, with w and l in units of `scale` metres."""
    defaults, sizes, pins = instance_defaults(card, scale), card.terminals.sizes, " ".join(card.terminals.pins)
    settings = {name: f"{name}={{{name}{f'*{number(scale)}' if name in sizes else ''}}}" for name in defaults}
    lines = [
        f"* Load the compiled model first, in a control block: pre_osdi {card.name}.osdi",
        heading(card, defaults),
        f".model cf_model {module or compiled_name(card)}",
        " ".join([f"N1 {pins} cf_model", *settings.values()]),
        f".ends {card.name}\n",
    ]
    return preamble(card, "*") + "\n".join(lines)


def binary(card: Card, module: str | None = None) -> bytes:
    """Screen and compile the card's Verilog-A under the name `module`, and return the bytes of the .osdi file.

    A standard model comes compiled, under its own name.
    """
    try:
        if "standard" in card.source:
            return STANDARD[card.source["standard"]].binary()
        source = veriloga(card, module or compiled_name(card))
        require_device_module(source, f"The Verilog-A of {card.name}")
        return openvaf.compile_osdi(source)
    except (SimulatorMissing, SimulationFailed) as error:
        raise InputError(f"Cannot compile {card.name}: {error}") from None


OSDI = Format(
    library,
    ".lib",
    loads=lambda card: {f"{card.name}.osdi": binary(card)},
    scales=True,
    advice="Wrote {loaded}, for this kind of machine. In a deck, put `pre_osdi {loaded}` between .control and .endc, "
    "and include {written}. That needs an ngspice that was built with OSDI, such as Debian 13's.",
)
