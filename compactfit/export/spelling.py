"""How each operation of the graph is written in SPICE and in Verilog-A."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..graph import Expr, series
from .bounds import Interval, highest_on_card, interval_of
from .preamble import number


class Dialect(NamedTuple):
    """What differs between SPICE simulators. The defaults are those of ngspice.

    Attributes:
        choice: The template of a conditional: its test, its value if true, and its value if false.
        celsius: The variable that holds the temperature, or "" if a behavioural source can read none.
        source: The template of a behavioural current source's value.
        heading: The keyword before a subcircuit's parameters.
        applies_multiplier: Whether the subcircuit must apply an instance's `m` itself.
        steps_conductance: Whether Newton's method needs, and bears, a conductance that fades over its first iterations.
        has_flicker_noise: Whether a resistor's model has kf and af.
        has_pwl: Whether a behavioural source has ngspice's function pwl.
    """

    choice: str = "({0} ? {1} : {2})"
    celsius: str = "temper"
    source: str = "I={{{0}}}"
    heading: str = "params:"
    applies_multiplier: bool = True
    steps_conductance: bool = True
    has_flicker_noise: bool = True
    has_pwl: bool = True


_TEMPLATES = {
    "add": "({0}+{1})", "multiply": "({0}*{1})", "divide": "({0}/{1})", "power": "pow({0},{1})", "sqrt": "sqrt({0})",
    "tanh": "tanh({0})", "exp": "exp({0})", "expm1": "(exp({0})-1)", "log": "ln({0})",
    "maximum": "max({0},{1})", "minimum": "min({0},{1})",
    "less": "({0}<{1})", "less_equal": "({0}<={1})", "greater": "({0}>{1})", "greater_equal": "({0}>={1})",
}  # fmt: skip
_SAFE_POWER = 25  # no voltage overflows or vanishes when it is raised to this
_MAX_EXP_ARGUMENT = 14  # in its PSpice mode, ngspice makes a straight line of exp(x) from here on


def _horner(x: str, coefficients: tuple[float, ...]) -> str:
    """Return a polynomial in Horner's form, from its coefficients with the lowest power first."""
    first, *rest = coefficients
    constant = f"({number(first)})"
    return constant if not any(rest) else f"({constant + '+' if first else ''}{x}*{_horner(x, tuple(rest))})"


def spell(expr: Expr, arguments: list[str], dialect: Dialect, bounds: Mapping[Expr, Interval] | None) -> str:
    """Return the text of one operation, given that of its `arguments`. For Verilog-A, `bounds` is None."""
    choose, x = dialect.choice.format, arguments[0]
    match expr.op:
        case "where":
            return choose(*arguments)
        case "absolute":  # abs() has no slope at 0 V, where every simulation starts
            return choose(f"{x}<0", f"(0-{x})", x)
        case "log1p":
            return choose(f"abs({x})<1e-5", f"{x}*(1-{x}/2)", f"ln(1+{x})")
        case "soft":  # far below zero the logarithm would lose its digits
            tail = choose(f"{x}>-18", f"ln(1+exp({x}))", f"exp(max({x},-60))")
            return choose(f"{x}>{_MAX_EXP_ARGUMENT}", f"{x}+exp(0-{x})", tail)
        case "norm":
            _, y, m = arguments
            if highest_on_card(expr.args[2]) <= _SAFE_POWER:
                return f"pow(pow({x},{m})+pow({y},{m}),1/{m})"
            return f"(pow(1+pow(min({x},{y})/max({x},{y}),{m}),1/{m})*max({x},{y}))"
        case "series":
            ends = (number(series(end, *expr.args[1:])) for end in (1, -1))
            return choose(f"abs({x})<1", _horner(x, expr.args[1:]), choose(f"{x}>0", *ends))
        case "exp" | "expm1" if bounds and interval_of(expr.args[0], bounds)[1] > _MAX_EXP_ARGUMENT:
            return f"(pow({math.e},{x}))" if expr.op == "exp" else f"(pow({math.e},{x})-1)"
    return _TEMPLATES[expr.op].format(*arguments)
