"""The subcircuit as LTspice and Xyce spell it, and the lines that give Spectre the Verilog-A."""

from ..cards import Card
from .format import Format
from .preamble import preamble
from .spelling import Dialect
from .subcircuit import subcircuit
from .veriloga import module_name, veriloga

_PORTABLE = Dialect(choice="if({0},{1},{2})", celsius="temp", flickers=False, eases=False)


def xyce(card: Card, scale: float = 1.0) -> str:
    """Xyce applies an instance's `m` itself, to every element that is printed."""
    return subcircuit(card, scale, _PORTABLE._replace(heading="PARAMS:", counts=False))


def ltspice(card: Card, scale: float = 1.0) -> str:
    """Braces are evaluated before the run there."""
    return subcircuit(card, scale, _PORTABLE._replace(source="I={0}"))


def spectre(card: Card) -> str:
    nodes = " ".join(card.terminals.pins)
    usage = f"Keep {card.name}.va beside this file. An instance reads: X1 ({nodes}) {module_name(card)}"
    return preamble(card, "//", usage) + f'simulator lang=spectre\nahdl_include "{card.name}.va"\n'


LTSPICE = Format(ltspice, ".lib", scales=True)
XYCE = Format(xyce, ".lib", scales=True)
SPECTRE = Format(spectre, ".scs", loads=lambda card: {f"{card.name}.va": veriloga(card)})
