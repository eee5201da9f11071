"""The least and the most that each expression can be, at any bias and with any valid parameters."""

from itertools import product
from math import isnan

import numpy as np

from ..graph import COMPARISONS, OPERATIONS, Expr, Operand, ordered, series

Span = tuple[float, float]
ANY: Span = (-np.inf, np.inf)


def bounds(terms: list[Operand]) -> dict[Expr, Span]:
    found: dict[Expr, Span] = {}
    with np.errstate(all="ignore"):
        for expr in ordered(terms):
            if expr.parts:
                low, high = _span(expr, *(found[x] if isinstance(x, Expr) else (x, x) for x in expr.args))
                found[expr] = ANY if isnan(low) or isnan(high) else (float(low), float(high))
            else:
                found[expr] = {"parameter": expr.args[2:], "temperature": (1e-3, 1e4)}.get(expr.op, ANY)
    return found


def _span(expr: Expr, *parts: Span) -> Span:
    op, (low, high) = expr.op, parts[0]
    size = (max(low, -high, 0.0), max(-low, high))
    if op == "absolute":
        return size
    if op == "multiply" and expr.args[0] is expr.args[1]:
        return size[0] * size[0], size[1] * size[1]
    if op in COMPARISONS:
        return 0.0, 1.0
    if op == "where":
        return min(parts[1][0], parts[2][0]), max(parts[1][1], parts[2][1])
    if op == "series":
        values = series(np.linspace(-1, 1, 201), *expr.args[1:])
        return values.min() - 1e-3, values.max() + 1e-3
    if op == "norm":
        return max(low, parts[1][0], 0.0), np.inf
    if op in ("sqrt", "log", "power"):
        parts = ((max(low, 0.0), high), *parts[1:])
    if op not in OPERATIONS or op == "divide" and parts[1][0] < 0 <= parts[1][1]:
        return ANY
    # All others are monotone in each argument. A corner such as 0 * inf adds nothing to its neighbours.
    corners = OPERATIONS[op](*zip(*product(*parts), strict=True)).tolist()
    if any(map(isnan, corners)) and op not in ("multiply", "divide"):
        return ANY
    corners = [0.0 if isnan(corner) else corner for corner in corners]
    return min(corners), max(corners)
