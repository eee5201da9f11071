"""The Verilog-A of a model that was written in Python, in the form of the shipped files."""

import re

from ..cards import Card
from ..files import shipped
from ..graph import Expr, Operand, ordered, parameter
from .preamble import number
from .spelling import Dialect, spell

_INCLUDED_FILES = ("transistor", "diode", "noise", "drain", "anode", "channel_charge", "overlap", "depletion")
_SMALL_VOLTS = 1e-4  # the current at this drain voltage gives the conductance at 0 V, for the thermal noise


def formula_module(card: Card) -> str:
    """Return a module that computes the user's formula, between the includes that a shipped model has too.

    The formula is traced with symbols named as in Verilog-A. A parameter whose name an include uses is renamed.
    """
    model, values = card.definition, card.values
    files = [*(f"{name}.inc" for name in _INCLUDED_FILES), *card.charge_files]
    code = re.sub(r'//.*|".*?"', "", "".join(shipped(f"veriloga/{file}") for file in files))
    taken = {"m", *re.findall(r"\w+", code)} - {"vt", "gamma", "vss"}
    names = {name: f"{name}_own" if name in taken else name for name in model.table}
    p = model.oriented({name: parameter(own, 0) for name, own in names.items()}, parameter("polarity", 0))
    declared = [f"parameter real {own} = {number(values[name])};" for name, own in names.items()]
    if gate := card.terminals.gate:
        drive, bias = card.terminals.drive, {name: parameter(name, 0) for name in card.terminals.biases}
        at_rest = bias | {gate: parameter(f"({gate} - min({drive}, 0))", 0), drive: _SMALL_VOLTS}
        results = {"mirrored": model.current(p, **bias), "at_rest": abs(model.current(p, **at_rest)) / _SMALL_VOLTS}
    else:
        v = parameter(f"V({', '.join(card.terminals.pins)})", 0)
        results = {"across": v, "ids": model.current(p, v=v, temperature=parameter("$temperature", 0))}
        declared.append("(* retrieve *) real ids;")
    first, last = ("transistor", "drain") if gate else ("diode", "anode")
    body = [f'`include "{first}.inc"', *declared, "analog begin : formula"]
    body += [f"    {line}" for line in _assignments(results)]
    body += ["end", '`include "charges.inc"', f'`include "{last}.inc"']
    head = f'`include "disciplines.vams"\n\nmodule own({", ".join(card.terminals.pins)});\n'
    return head + "".join(f"    {line}\n" for line in body) + "endmodule\n"


def _assignments(results: dict[str, Operand]) -> list[str]:
    """Return statements that assign the `results`, with a variable for each subexpression that is used twice."""
    expressions, lines = ordered(results.values()), list[str]()
    used = [part for expr in expressions for part in expr.parts]
    used += [expr.args[0] for expr in expressions if expr.op in ("soft", "log1p", "absolute")]  # printed twice
    texts: dict[Operand, str] = {}

    def text(term: Operand) -> str:
        return texts[term] if isinstance(term, Expr) else f"({number(term)})"

    for expr in expressions:
        texts[expr] = spell(expr, list(map(text, expr.args)), Dialect(), None) if expr.parts else expr.args[0]
        if expr.parts and used.count(expr) > 1:
            lines.append(f"cf_{len(lines)} = {texts[expr]};")
            texts[expr] = f"cf_{len(lines) - 1}"
    declaration = [f"real {', '.join(f'cf_{k}' for k in range(len(lines)))};"] if lines else []
    return [*declaration, *lines, *(f"{name} = {text(term)};" for name, term in results.items())]
