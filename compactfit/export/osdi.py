"""A card as compiled Verilog-A, inside a subcircuit with the pins and parameters of the plain one."""

import re

from ..cards import Card
from ..custom.screening import require_device_module
from ..errors import InputError, SimulationFailed, SimulatorMissing
from . import openvaf
from .format import Format
from .preamble import number, preamble
from .subcircuit import heading, instance_defaults
from .veriloga import veriloga


def compiled_name(card: Card) -> str:
    """ngspice would take a module called `d` or `nmos` for its own."""
    return f"cf_{card.name.lower()}"


def library(card: Card, scale: float = 1.0, module: str | None = None) -> str:
    """A user's own module gets just its size, which it may hold as a model's parameter."""
    defaults, sizes, pins = instance_defaults(card, scale), card.terminals.sizes, " ".join(card.terminals.pins)
    if not card.has_subcircuit:
        named = {name.lower() for name in re.findall(r"\b([wWlL])\s*[=,]", card.source["veriloga"])}
        defaults = {name: value for name, value in defaults.items() if name == "m" or name in named}
    handed = {name: f"{name}={{{name}{f'*{number(scale)}' * (name in sizes)}}}" for name in defaults}
    of_model = [] if card.has_subcircuit else [handed.pop(name) for name in sizes if name in handed]
    lines = [
        f"* Load the compiled model first, in a control block: pre_osdi {card.name}.osdi",
        heading(card, defaults),
        " ".join([f".model cf_model {module or compiled_name(card)}", *of_model]),
        " ".join([f"N1 {pins} cf_model", *handed.values()]),
        f".ends {card.name}\n",
    ]
    return preamble(card, "*") + "\n".join(lines)


def binary(card: Card, module: str | None = None) -> bytes:
    source = veriloga(card, module or compiled_name(card))
    require_device_module(source, f"The Verilog-A of {card.name}")
    try:
        return openvaf.compiled(source)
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
