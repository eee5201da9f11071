"""Schematic symbols that call a card's subcircuit."""

from collections.abc import Callable, Mapping
from itertools import pairwise
from typing import NamedTuple

from ..cards import Card
from .format import Format
from .subcircuit import LTSPICE, NGSPICE

Point = tuple[float, float]  # in steps of the grid, with y downwards


class _Drawing(NamedTuple):
    """The place of each pin, in netlist order, and the polylines of the outline."""

    pins: Mapping[str, Point]
    strokes: list[list[Point]]

    def lines(self, step: float) -> list[str]:
        """Return each straight segment as "x1 y1 x2 y2", with `step` units to a step of the grid."""
        ends = (pair for stroke in self.strokes for pair in pairwise(stroke))
        return [" ".join(f"{step * x + 0.0:g}" for x in (*start, *end)) for start, end in ends]


def _draw(card: Card) -> _Drawing:
    """Return the outline of a diode or a transistor. An extra pin leaves it where a MOSFET's body does."""
    terminals = card.terminals
    strokes: list[list[Point]]
    if terminals.gate:
        tip, tail = (1.5, 0.75) if card.sign > 0 else (0.5, 1.25)  # the source's arrow follows the current
        strokes = [[(2, -3), (2, -1), (0, -1)], [(2, 3), (2, 1), (0, 1)], [(0, -1.5), (0, 1.5)]]
        strokes += [[(-0.5, -1), (-0.5, 1)], [(-2, 0), (-0.5, 0)], [(tail, 0.75), (tip, 1), (tail, 1.25)]]
        places, reference = {terminals.drive: (2, -3), terminals.gate: (-2, 0)}, (2, 3)
    else:
        strokes = [[(0, -3), (0, -1)], [(0, 1), (0, 3)], [(-1, 1), (1, 1)], [(-1, -1), (1, -1), (0, 1), (-1, -1)]]
        places, reference = {terminals.drive: (0, -3)}, (0, 3)
    for k, name in enumerate(terminals.extra_voltages):
        places[name] = (2, 0) if k == 0 else (-2, 1 + k)  # further ones go below the gate
        strokes.append([places[name], (0, places[name][1])])
    return _Drawing(terminals.by_pin(places, reference), strokes)


def _instance_fields(card: Card) -> dict[str, str]:
    """Return the fields that a user edits on an instance, with their defaults."""
    return {name: f"{1e6 * card.device[name]:.12g}u" for name in card.terminals.sizes} or {"area": "1"}


def xschem(card: Card) -> str:
    """Return an xschem symbol. Pins are netlisted in the order of their boxes. xschem 2.8 ignores `device_model`."""
    drawing, fields = _draw(card), {name.upper(): value for name, value in _instance_fields(card).items()}
    settings = " ".join(f"{name.lower()}=@{name}" for name in fields)
    defaults = " ".join(f"{name}={value}" for name, value in fields.items())
    lines = [
        f'G {{type=primitive\nformat="@name @pinlist {card.name} {settings}"',
        f'template="name=x1 {defaults}"',
        f'device_model=".include {card.name}.lib"}}',
        *("V {}", "S {}", "E {}"),
        *(f"L 4 {line} {{}}" for line in drawing.lines(10)),
    ]
    for pin, (x, y) in drawing.pins.items():
        lines.append(f"B 5 {10 * x - 2.5} {10 * y - 2.5} {10 * x + 2.5} {10 * y + 2.5} {{name={pin} dir=inout}}")
    texts = ["@name", card.name, *(f"{name}=@{name}" for name in fields)]
    lines += [f"T {{{text}}} 27.5 {12.5 * k - 25} 0 0 0.2 0.2 {{}}" for k, text in enumerate(texts)]
    return "\n".join(lines) + "\n"


def asy(card: Card) -> str:
    """Return an LTspice symbol. With ModelFile and no Value2, it includes the library and w and l stay editable."""
    drawing = _draw(card)
    lines = ["Version 4", "SymbolType CELL", *(f"LINE Normal {line}" for line in drawing.lines(16))]
    lines += [f"WINDOW {window} 48 {y} Left 2" for window, y in ((0, -32), (3, 0), (39, 32))]
    attributes = {
        "Prefix": "X",
        "Value": card.name,
        "SpiceLine": " ".join(f"{name}={value}" for name, value in _instance_fields(card).items()),
        "ModelFile": f"{card.name}_ltspice.lib",
        "Description": card.terminals.called(card.polarity),
    }
    lines += [f"SYMATTR {name} {value}" for name, value in attributes.items()]
    for order, (pin, (x, y)) in enumerate(drawing.pins.items(), 1):
        lines += [f"PIN {16 * x} {16 * y} NONE 0", f"PINATTR PinName {pin}", f"PINATTR SpiceOrder {order}"]
    return "\n".join(lines) + "\n"


def kicad(card: Card) -> str:
    """Return a KiCad library of one symbol, with the simulation fields of KiCad 7 and later."""
    drawing, fields, font = _draw(card), _instance_fields(card), "(font (size 1.27 1.27))"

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
        f"(effects {font} (justify left){' hide' if name in hidden else ''}))"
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


def _as_format(write: Callable[[Card], str], suffix: str, advice: str, for_ltspice: bool = False) -> Format:
    """Return the format of a symbol, which is written together with the library that it calls."""
    dialect, ending = (LTSPICE, "_ltspice.lib") if for_ltspice else (NGSPICE, ".lib")

    def checked(card: Card) -> str:
        dialect.write(card)  # a card with no subcircuit is refused
        return write(card)

    return Format(checked, suffix, lambda card: {card.name + ending: dialect.write(card)}, advice=advice)


XSCHEM = _as_format(xschem, ".sym", "Put {loaded} beside the netlist. In xschem 2, also add a line to .include it.")
ASY = _as_format(asy, ".asy", "Put {written} and {loaded} beside the schematic.", for_ltspice=True)
KICAD = _as_format(kicad, ".kicad_sym", "Add {written} as a symbol library, and put {loaded} in the project's folder.")
