"""A card as compiled Verilog-A, inside a subcircuit with the pins and parameters of the plain one."""

import re

from ..cards import Card
from ..compiled import openvaf
from ..custom import recipe_of
from ..custom.module import rename
from ..custom.screening import require_device_module
from ..errors import InputError, SimulationFailed, SimulatorMissing
from .format import Format
from .preamble import number, preamble
from .subcircuit import heading, instance_defaults
from .veriloga import veriloga


def compiled_name(card: Card) -> str:
    """Return the compiled module's name. It has a prefix, as ngspice would take `d` or `nmos` for its own device."""
    return f"cf_{card.name.lower()}"


def with_inner_pins(source: str) -> tuple[str, list[str]]:
    """Return a shipped module whose inner nodes are further pins, and their names.

    ngspice's `sens` stops at a compiled model that makes nodes of its own, so the subcircuit makes them. An instance
    that leaves those pins out still works.
    """
    head = re.search(r"(?m)^module \w+\((.*)\);\n", source)
    declared = ", ".join(re.findall(r"(?m)^ +electrical ([\w, ]+);", source)).split(", ")
    if not head or not (inner := [node for node in declared if node not in head[1].split(", ")]):
        return source, []
    pins = ", ".join(inner)
    return f"{source[: head.end(1)]}, {pins});\n    inout {pins};\n{source[head.end() :]}", inner


def library(card: Card, scale: float = 1.0, module: str | None = None) -> str:
    """Return the subcircuit that wraps the compiled `module`, with w and l in units of `scale` metres."""
    defaults, sizes, pins = instance_defaults(card, scale), card.terminals.sizes, " ".join(card.terminals.pins)
    settings = {name: f"{name}={{{name}{f'*{number(scale)}' if name in sizes else ''}}}" for name in defaults}
    inner = [f"cf_{node}" for node in with_inner_pins(veriloga(card))[1]]
    lines = [
        f"* Load the compiled model first, in a control block: pre_osdi {card.name}.osdi",
        "* Put set num_threads=1 there too. With its default threads, ngspice can take ten times as long.",
        heading(card, defaults),
        f".model cf_model {module or compiled_name(card)}",
        " ".join(["N1", pins, *inner, "cf_model", *settings.values()]),
        f".ends {card.name}\n",
    ]
    return preamble(card, "*") + "\n".join(lines)


def compile_for(card: Card, source: str, module: str | None = None) -> bytes:
    """Return the .osdi file that the card's library calls, compiled under the name `module`.

    `source` is the card's Verilog-A, which the caller has screened. A standard model has none, and comes compiled.
    """
    if recipe := recipe_of(card.source):
        return recipe.binary()
    source = with_inner_pins(source)[0] if card.has_subcircuit else source
    return openvaf.compile_osdi(rename(source, module or compiled_name(card)))


def binary(card: Card, module: str | None = None) -> bytes:
    """Return the .osdi file of a fresh export of the card, as `compile_for` does. A failure is an `InputError`."""
    try:
        source = "" if "standard" in card.source else veriloga(card)
        require_device_module(source, f"The Verilog-A of {card.name}")
        return compile_for(card, source, module)
    except (SimulatorMissing, SimulationFailed) as error:
        raise InputError(f"Cannot compile {card.name}: {error}") from None


OSDI = Format(
    library,
    ".lib",
    loads=lambda card: {f"{card.name}.osdi": binary(card)},
    scales=True,
    advice="Wrote {loaded}, for this kind of machine. In a deck, put the lines `pre_osdi {loaded}` and "
    "`set num_threads=1` between .control and .endc, and include {written}. That needs an ngspice that was built with "
    "OSDI, such as Debian 13's.",
)
