"""Interval arithmetic: the lowest and highest value of each expression, at any bias and with any valid parameters."""

from collections.abc import Mapping
from itertools import product
from math import isnan

import numpy as np

from ..graph import COMPARISONS, OPERATIONS, Expr, Operand, ordered, series

Interval = tuple[float, float]
CARD_PREFIX = "p_"  # begins the name of a `.param` that holds a value of the card, and not of an instance
MODERATE = 1e3  # a bound of greater size says nothing useful about a node's voltage
_UNBOUNDED: Interval = (-np.inf, np.inf)
_KELVINS: Interval = (1e-3, 1e4)  # any temperature that a simulator may be set to
_SAMPLING_MARGIN = 1e-3  # for what a polynomial does between its samples


def find_bounds(terms: list[Operand], known: Mapping[Expr, Interval] | None = None) -> dict[Expr, Interval]:
    """Return an interval for each subexpression of `terms`. It holds every possible value, and may be wider.

    `known` has the intervals of any that are narrower than their own ranges say.
    """
    bounds: dict[Expr, Interval] = {}
    with np.errstate(all="ignore"):
        for expr in ordered(terms):
            if known and expr in known:
                bounds[expr] = known[expr]
            elif _is_share(expr, bounds):
                bounds[expr] = 0.0, 1.0
            elif expr.parts:
                low, high = _propagate(expr, *(interval_of(x, bounds) for x in expr.args))
                bounds[expr] = _UNBOUNDED if isnan(low) or isnan(high) else (float(low), float(high))
            else:
                bounds[expr] = {"parameter": expr.args[2:], "temperature": _KELVINS}.get(expr.op, _UNBOUNDED)
    return bounds


def highest_on_card(term: Operand) -> float:
    """Return the most that a term can be with the card's own values, for any instance and at any temperature."""
    of_card = [x for x in ordered([term]) if x.op == "parameter" and x.args[0].startswith(CARD_PREFIX)]
    return interval_of(term, find_bounds([term], {x: (float(x), float(x)) for x in of_card}))[1]


def interval_of(term: Operand, bounds: Mapping[Expr, Interval]) -> Interval:
    """Return the interval of a number, or that of an expression as far as `bounds` know it."""
    return bounds.get(term, _UNBOUNDED) if isinstance(term, Expr) else (term, term)


def _is_share(expr: Expr, bounds: Mapping[Expr, Interval]) -> bool:
    """Whether it is a / (a + b), where neither is negative. Plain intervals would miss that both `a` are the same."""
    match expr.op, *expr.args:
        case "divide", part, Expr(op="add", args=summands) if part in summands:
            return all(interval_of(x, bounds)[0] >= 0 for x in summands)
    return False


def _propagate(expr: Expr, *arguments: Interval) -> Interval:
    """Return the interval of an operation's result, given those of its arguments."""
    op, (low, high) = expr.op, arguments[0]
    smallest, largest = max(low, -high, 0.0), max(-low, high)  # of the first argument's magnitude
    if op == "absolute":
        return smallest, largest
    if op == "multiply" and expr.args[0] is expr.args[1]:
        return smallest * smallest, largest * largest
    if op in COMPARISONS:
        return 0.0, 1.0
    if op == "where":
        return min(arguments[1][0], arguments[2][0]), max(arguments[1][1], arguments[2][1])
    if op == "series":
        samples = series(np.linspace(-1, 1, 201), *expr.args[1:])
        return samples.min() - _SAMPLING_MARGIN, samples.max() + _SAMPLING_MARGIN
    if op == "norm":
        return max(low, arguments[1][0], 0.0), np.inf
    if op in ("sqrt", "log", "power"):
        arguments = ((max(low, 0.0), high), *arguments[1:])
    if op not in OPERATIONS or op == "divide" and arguments[1][0] < 0 <= arguments[1][1]:
        return _UNBOUNDED
    # All others are monotone in each argument, so their extremes lie at the corners. There, 0 * inf counts as 0.
    corners = OPERATIONS[op](*zip(*product(*arguments), strict=True)).tolist()
    if any(map(isnan, corners)) and op not in ("multiply", "divide"):
        return _UNBOUNDED
    corners = [0.0 if isnan(corner) else corner for corner in corners]
    return min(corners), max(corners)
