"""The Verilog-A of a model that was written in Python, in the form of the shipped files."""

import re

from ..cards import Card
from ..files import shipped
from ..graph import Expr, Operand, ordered, parameter
from .preamble import number
from .spelling import Dialect, spelled

_SHARED = ("transistor", "diode", "noise", "drain", "anode", "channel_charge", "overlap", "depletion")


def formula_module(card: Card) -> str:
    model, values = card.definition, card.values
    code = re.sub(r'//.*|".*?"', "", "".join(shipped(f"veriloga/{name}.inc") for name in _SHARED))
    taken = {"m", *re.findall(r"\w+", code)} - {"vt", "gamma", "vss"}
    names = {name: f"{name}_own" if name in taken else name for name in model.table}
    p = model.oriented({name: parameter(own, 0) for name, own in names.items()}, parameter("polarity", 0))
    declared = [f"parameter real {own} = {number(values[name])};" for name, own in names.items()]
    if card.terminals.gate:
        vgs, vds, w, l, source = (parameter(name, 0) for name in ("vgs", "vds", "w", "l", "(vgs - min(vds, 0))"))
        results = {
            "mirrored": model.current(p, vgs=vgs, vds=vds, w=w, l=l),
            "at_rest": abs(model.current(p, vgs=source, vds=1e-4, w=w, l=l)) / 1e-4,
        }
    else:
        v = parameter("V(a, c)", 0)
        results = {"across": v, "ids": model.current(p, v=v, temperature=parameter("$temperature", 0))}
        declared.append("(* retrieve *) real ids;")
    first, last = ("transistor", "drain") if card.terminals.gate else ("diode", "anode")
    body = [f'`include "{first}.inc"', *declared, "analog begin : formula"]
    body += [f"    {line}" for line in _steps(results)]
    body += ["end", '`include "charges.inc"', f'`include "{last}.inc"']
    head = f'`include "disciplines.vams"\n\nmodule own({", ".join(card.terminals.pins)});\n'
    return head + "".join(f"    {line}\n" for line in body) + "endmodule\n"


def _steps(results: dict[str, Operand]) -> list[str]:
    """What is used twice gets a variable."""
    every, lines = ordered(results.values()), list[str]()
    used = [part for expr in every for part in expr.parts * (1 + (expr.op in ("soft", "log1p", "absolute")))]
    texts: dict[Operand, str] = {}

    def text(term: Operand) -> str:
        return texts[term] if isinstance(term, Expr) else f"({number(term)})"

    for expr in every:
        texts[expr] = spelled(expr, list(map(text, expr.args)), Dialect(), None) if expr.parts else expr.args[0]
        if expr.parts and used.count(expr) > 1:
            lines.append(f"cf_{len(lines)} = {texts[expr]};")
            texts[expr] = f"cf_{len(lines) - 1}"
    declaration = [f"real {', '.join(f'cf_{k}' for k in range(len(lines)))};"] * bool(lines)
    return [*declaration, *lines, *(f"{name} = {text(term)};" for name, term in results.items())]
