"""The subcircuit as LTspice and Xyce spell it, and the lines that give Spectre the Verilog-A."""

from functools import partial

from ..cards import Card
from .format import Format
from .preamble import preamble
from .spelling import Dialect
from .subcircuit import subcircuit
from .veriloga import module_name, veriloga

_PORTABLE = Dialect(choice="if({0},{1},{2})", celsius="temp", has_flicker_noise=False, steps_conductance=False)
_XYCE = _PORTABLE._replace(heading="PARAMS:", applies_multiplier=False)  # it applies `m` to every element by itself
_LTSPICE = _PORTABLE._replace(source="I={0}")  # it evaluates braces before the run


def spectre(card: Card) -> str:
    """Return the file that makes Spectre include the card's Verilog-A."""
    nodes = " ".join(card.terminals.pins)
    usage = f"Keep {card.name}.va beside this file. An instance reads: X1 ({nodes}) {module_name(card)}"
    return preamble(card, "//", usage) + f'simulator lang=spectre\nahdl_include "{card.name}.va"\n'


LTSPICE = Format(partial(subcircuit, dialect=_LTSPICE), ".lib", scales=True)
XYCE = Format(partial(subcircuit, dialect=_XYCE), ".lib", scales=True)
SPECTRE = Format(spectre, ".scs", loads=lambda card: {f"{card.name}.va": veriloga(card)})
