"""Schematic symbols that call a card's subcircuit."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

from ..cards import Card
from .dialects import ltspice
from .format import Format
from .subcircuit import subcircuit

Point = tuple[float, float]  # in steps of the grid, with y downwards


class _Drawing(NamedTuple):
    pins: Mapping[str, Point]
    strokes: list[list[Point]]

    def lines(self, step: float) -> list[str]:
        ends = (pair for stroke in self.strokes for pair in pairwise(stroke))
        return [" ".join(f"{step * x + 0.0:g}" for x in (*start, *end)) for start, end in ends]


def _drawing(card: Card) -> _Drawing:
    if not card.terminals.gate:
        leads: list[list[Point]] = [[(0, -3), (0, -1)], [(0, 1), (0, 3)], [(-1, 1), (1, 1)]]
        return _Drawing({"a": (0, -3), "c": (0, 3)}, [*leads, [(-1, -1), (1, -1), (0, 1), (-1, -1)]])
    tip, tail = (1.5, 0.75) if card.sign > 0 else (0.5, 1.25)  # the source's arrow follows the current
    strokes: list[list[Point]] = [[(2, 3 * side), (2, side), (0, side)] for side in (-1, 1)]
    strokes += [[(0, -1.5), (0, 1.5)], [(-0.5, -1), (-0.5, 1)], [(-2, 0), (-0.5, 0)]]
    return _Drawing({"d": (2, -3), "g": (-2, 0), "s": (2, 3)}, [*strokes, [(tail, 0.75), (tip, 1), (tail, 1.25)]])


def _fields(card: Card) -> dict[str, str]:
    """What an instance may change, as it is at first."""
    return {name: f"{1e6 * card.device[name]:.12g}u" for name in card.terminals.sizes} or {"area": "1"}


def xschem(card: Card) -> str:
    """Pins are netlisted in the order of their boxes. xschem 3 writes `device_model` once; 2.8 ignores it."""
    drawing, fields = _drawing(card), {name.upper(): value for name, value in _fields(card).items()}
    settings = " ".join(f"{name.lower()}=@{name}" for name in fields)
    defaults = " ".join(f"{name}={value}" for name, value in fields.items())
    lines = [
        f'G {{type=primitive\nformat="@name @pinlist {card.name} {settings}"',
        f'template="name=x1 {defaults}"',
        f'device_model=".include {card.name}.lib"}}',
        *("V {}", "S {}", "E {}"),
        *(f"L 4 {line} {{}}" for line in drawing.lines(10)),
    ]
    for pin in card.terminals.pins:
        x, y = (10 * value for value in drawing.pins[pin])
        lines.append(f"B 5 {x - 2.5} {y - 2.5} {x + 2.5} {y + 2.5} {{name={pin} dir=inout}}")
    texts = ["@name", card.name, *(f"{name}=@{name}" for name in fields)]
    lines += [f"T {{{text}}} 27.5 {12.5 * k - 25} 0 0 0.2 0.2 {{}}" for k, text in enumerate(texts)]
    return "\n".join(lines) + "\n"


def asy(card: Card) -> str:
    """With ModelFile, and no Value2, LTspice includes the library and still lets an instance be edited."""
    drawing = _drawing(card)
    lines = ["Version 4", "SymbolType CELL", *(f"LINE Normal {line}" for line in drawing.lines(16))]
    lines += [f"WINDOW {window} 48 {y} Left 2" for window, y in ((0, -32), (3, 0), (39, 32))]
    attributes = {
        "Prefix": "X",
        "Value": card.name,
        "SpiceLine": " ".join(f"{name}={value}" for name, value in _fields(card).items()),
        "ModelFile": f"{card.name}_ltspice.lib",
        "Description": card.terminals.called(card.polarity),
    }
    lines += [f"SYMATTR {name} {value}" for name, value in attributes.items()]
    for order, pin in enumerate(card.terminals.pins, 1):
        x, y = (16 * value for value in drawing.pins[pin])
        lines += [f"PIN {x} {y} NONE 0", f"PINATTR PinName {pin}", f"PINATTR SpiceOrder {order}"]
    return "\n".join(lines) + "\n"


def kicad(card: Card) -> str:
    """A library of one symbol, with the simulation fields of KiCad 7 and later."""
    drawing, fields, font = _drawing(card), _fields(card), "(font (size 1.27 1.27))"

    def place(x: float, y: float) -> str:
        return f"{1.27 * x + 0.0:g} {0.0 - 1.27 * y:g}"

    shown = {"Reference": "X", "Value": card.name} | {name.upper(): value for name, value in fields.items()}
    hidden = {
        "Sim.Device": "SUBCKT",
        "Sim.Library": f"{card.name}.lib",
        "Sim.Name": card.name,
        "Sim.Pins": " ".join(f"{k}={pin}" for k, pin in enumerate(card.terminals.pins, 1)),
        "Sim.Params": " ".join(f"{name}=${{{name.upper()}}}" for name in fields),
    }
    properties = [
        f'(property "{name}" "{value}" (at {place(3, 2 * k - 3)} 0) '
        f"(effects {font} (justify left){' hide' * (name in hidden)}))"
        for k, (name, value) in enumerate((shown | hidden).items())
    ]
    body = [
        f"(polyline (pts {' '.join(f'(xy {place(*point)})' for point in stroke)}) "
        "(stroke (width 0) (type default)) (fill (type none)))"
        for stroke in drawing.strokes
    ]
    body += [
        f"(pin passive line (at {place(*drawing.pins[pin])} 0) (length 0) "
        f'(name "{pin}" (effects {font})) (number "{k}" (effects {font})))'
        for k, pin in enumerate(card.terminals.pins, 1)
    ]
    lines = [
        "(kicad_symbol_lib (version 20220914) (generator compactfit)",
        f'  (symbol "{card.name}" (pin_numbers hide) (pin_names hide) (in_bom yes) (on_board yes)',
        *(f"    {line}" for line in properties),
        f'    (symbol "{card.name}_1_1"',
        *(f"      {line}" for line in body),
    ]
    return "\n".join([*lines, "    )", "  )", ")\n"])


def _symbol(write: Callable[[Card], str], suffix: str, advice: str, for_ltspice: bool = False) -> Format:
    def library(card: Card) -> dict[str, str]:
        return {f"{card.name}_ltspice.lib": ltspice(card)} if for_ltspice else {f"{card.name}.lib": subcircuit(card)}

    def checked(card: Card) -> str:
        library(card)  # a card with no subcircuit is refused
        return write(card)

    return Format(checked, suffix, library, advice=advice)


XSCHEM = _symbol(xschem, ".sym", "Put {loaded} beside the netlist. In xschem 2, also add a line to .include it.")
ASY = _symbol(asy, ".asy", "Put {written} and {loaded} beside the schematic.", for_ltspice=True)
KICAD = _symbol(kicad, ".kicad_sym", "Add {written} as a symbol library, and put {loaded} in the project's folder.")
