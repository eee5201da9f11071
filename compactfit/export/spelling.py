"""How each operation of the graph is written in SPICE and in Verilog-A."""

from collections.abc import Mapping
from typing import NamedTuple

from ..graph import Expr, series
from .bounds import ANY, Span
from .preamble import number


class Dialect(NamedTuple):
    choice: str = "({0} ? {1} : {2})"
    celsius: str = "temper"
    source: str = "I={{{0}}}"
    heading: str = "params:"
    counts: bool = True  # whether the subcircuit applies an instance's `m` itself
    eases: bool = True  # whether its Newton iteration needs, and bears, a conductance that fades
    flickers: bool = True  # whether a resistor's model has kf and af


_PLAIN = {
    "add": "({0}+{1})", "multiply": "({0}*{1})", "divide": "({0}/{1})", "power": "pow({0},{1})", "sqrt": "sqrt({0})",
    "tanh": "tanh({0})", "exp": "exp({0})", "expm1": "(exp({0})-1)", "log": "ln({0})",
    "maximum": "max({0},{1})", "minimum": "min({0},{1})",
    "less": "({0}<{1})", "less_equal": "({0}<={1})", "greater": "({0}>{1})", "greater_equal": "({0}>={1})",
}  # fmt: skip
_SAFE_POWER = 25  # no voltage overflows or vanishes when it is raised to this
_BENT_FROM = 14  # in its PSpice mode, ngspice makes a straight line of exp(x) from here on


def _horner(x: str, coefficients: tuple[float, ...]) -> str:
    first, *rest = coefficients
    constant = f"({number(first)})"
    return constant if not any(rest) else f"({constant + '+' if first else ''}{x}*{_horner(x, tuple(rest))})"


def spelled(expr: Expr, parts: list[str], dialect: Dialect, bounds: Mapping[Expr, Span] | None) -> str:
    """`parts` are its arguments, spelled. Verilog-A needs no `bounds`."""
    choose, x = dialect.choice.format, parts[0]
    match expr.op:
        case "where":
            return choose(*parts)
        case "absolute":  # abs() has no slope at 0 V, where every simulation starts
            return choose(f"{x}<0", f"(0-{x})", x)
        case "log1p":
            return choose(f"abs({x})<1e-5", f"{x}*(1-{x}/2)", f"ln(1+{x})")
        case "soft":  # far below zero the logarithm would lose its digits
            tail = choose(f"{x}>-18", f"ln(1+exp({x}))", f"exp(max({x},-60))")
            return choose(f"{x}>{_BENT_FROM}", f"{x}+exp(0-{x})", tail)
        case "norm":
            _, y, m = parts
            if float(expr.args[2]) <= _SAFE_POWER:
                return f"pow(pow({x},{m})+pow({y},{m}),1/{m})"
            return f"(pow(1+pow(min({x},{y})/max({x},{y}),{m}),1/{m})*max({x},{y}))"
        case "series":
            ends = (number(series(end, *expr.args[1:])) for end in (1, -1))
            return choose(f"abs({x})<1", _horner(x, expr.args[1:]), choose(f"{x}>0", *ends))
        case "exp" | "expm1" if bounds and bounds.get(expr.args[0], ANY)[1] > _BENT_FROM:
            return f"(pow(2.718281828459045,{x}){'-1' * (expr.op == 'expm1')})"
    return _PLAIN[expr.op].format(*parts)
