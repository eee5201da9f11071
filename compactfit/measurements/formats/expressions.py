"""The arithmetic that EasyEXPERT leaves in its settings, such as `VdStart*Polarity`."""

import ast
import operator
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from ...errors import InputError
from ...units import parse_quantity

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
    ast.UAdd: operator.pos,
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {"abs": abs, "cond": lambda a, b, less, other: less if a < b else other}


def evaluate(text: str, known: Mapping[str, float]) -> float | None:
    """Return the text's value, or None unless it is arithmetic on numbers and `known` names, which are lower case."""
    for unit in ("V", "A", "m"):
        with suppress(InputError):
            return parse_quantity(text, unit, "")
    try:
        return float(_evaluate_node(ast.parse(text[:200].lower(), mode="eval").body, known))
    except (SyntaxError, ValueError, KeyError, TypeError, ArithmeticError):
        return None


def _evaluate_node(node: ast.expr, known: Mapping[str, float]) -> float:
    match node:
        case ast.Constant(int(value) | float(value)):
            return value
        case ast.Name(name):
            return known[name]
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_evaluate_node(operand, known))
        case ast.BinOp(left, operation, right):
            return _OPERATORS[type(operation)](_evaluate_node(left, known), _evaluate_node(right, known))
        case ast.Call(ast.Name(name), arguments):
            return _FUNCTIONS[name](*(_evaluate_node(argument, known) for argument in arguments))
    raise ValueError
