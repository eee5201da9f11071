"""Which expressions get a node of their own.

ngspice shares nothing. It evaluates a source as a tree, and a larger tree for each variable in it, so a node saves work
where an expression is long or used twice. But a Newton step only estimates a node's value, along a tangent. A factor of
the current that is estimated below zero opens the device, and the iteration cycles. So on the way to a current, a node
holds only what is linear, gently bent, or kept away from zero by its bounds.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from ..graph import COMPARISONS, VARYING, Expr, Operand, ordered, pace
from .bounds import Span

# In steps of a tree that a node saves.
_WORTH_A_NODE = 25
_WORTH_IT_FOR_NOISE = 5000
_WORTH_THE_RISK = 50_000
_GENTLE = ("soft", "norm")


class _Work(NamedTuple):
    value: int
    slopes: Counter[Expr]  # for each variable

    @property
    def total(self) -> int:
        return self.value + self.slopes.total()


def chosen(terms: list[Operand], bounds: Mapping[Expr, Span]) -> list[Expr]:
    """In an order in which each needs only earlier ones."""

    def is_contained(expr: Expr) -> bool:
        low, high = bounds[expr]
        return expr.op != "where" and low > -1e3 and high < 1e3 and (low < -0.1 < 0.1 < high or low > 1e-3)

    every, signals = ordered(terms), set(ordered(terms, stop=lambda expr: expr.op == "noisy"))
    on_the_way = set(ordered(terms, stop=lambda expr: expr.op in ("noisy", "charging") or is_contained(expr)))
    bent = {part for expr in signals if not _is_linear(expr) and expr.op != "noisy" for part in expr.parts}
    gentle: set[Expr] = set()
    for expr in every:
        parts = [part for part in expr.parts if part.pace == VARYING]
        if not parts or expr.op == "sqrt" or (_is_linear(expr) or expr.op in _GENTLE) and gentle.issuperset(parts):
            gentle.add(expr)
    # Estimated too near zero, a divisor would throw the current far off.
    divisors = (_divisor(expr, bounds) for expr in on_the_way)
    gentle -= set(ordered(x for x in divisors if isinstance(x, Expr) and bounds[x][0] < 1e-9))
    risky = {expr for expr in on_the_way - gentle if not is_contained(expr)}
    copies = _copies(every, signals, risky)
    nodes: list[Expr] = []
    work: dict[Expr, _Work] = {}
    linear: set[Expr] = set()
    for expr in every:
        parts = [part for part in expr.parts if part.pace == VARYING]
        work[expr] = _work(expr, [work[part] for part in expr.parts])
        if not parts or _is_linear(expr) and linear.issuperset(parts):
            linear.add(expr)
        saved = (work[expr].total - 2) * (copies[expr] - 1)
        if expr.pace != VARYING or expr.op in (*COMPARISONS, "unknown", "time", "noise", "noisy", "charging"):
            continue
        if expr not in signals:
            is_worth = saved > _WORTH_IT_FOR_NOISE
        elif expr in linear:  # such a node is exact, and costs next to nothing
            is_worth = expr in bent
        else:
            is_safe = expr not in risky
            is_worth = saved > (_WORTH_A_NODE if is_safe else _WORTH_THE_RISK)
            is_worth &= is_contained(expr) or not _is_scaled(expr)
            is_worth |= copies[expr] > 1 and expr not in bent and not _is_linear(expr) and is_safe
        if is_worth:
            nodes.append(expr)
            linear.add(expr)
            work[expr] = _Work(1, Counter({expr: 1}))
    return nodes


def _divisor(expr: Expr, bounds: Mapping[Expr, Span]) -> Operand:
    if expr.op == "power" and bounds.get(exponent := expr.args[1], (exponent, exponent))[1] <= 0:
        return expr.args[0]
    return expr.args[1] if expr.op == "divide" else None


def _copies(every: list[Expr], signals: set[Expr], risky: set[Expr]) -> Counter[Expr]:
    """About how often each is evaluated. Noise does not count against the rest, as a transient run skips it."""
    copies: Counter[Expr] = Counter()
    for expr in reversed(every):
        times = 1 if _is_linear(expr) else 2 + 2 * (expr.op in ("soft", "series"))
        times *= max(copies[expr], 1) if _is_scaled(expr) or expr in risky else 1
        copies.update(
            {part: times * expr.args.count(part) for part in expr.parts if expr in signals or part not in signals}
        )
    return copies


def _is_linear(expr: Expr) -> bool:
    return expr.op in ("add", "charging") or expr.op == "multiply" and pace(expr.args[0]) != VARYING


def _is_scaled(expr: Expr) -> bool:
    """Its constant may be of any size, and a node's voltage should not be."""
    return _is_linear(expr) and sum(pace(part) == VARYING for part in expr.args) == 1


def _work(expr: Expr, parts: list[_Work]) -> _Work:
    if expr.pace != VARYING or not parts:
        return _Work(1, Counter({expr: 1} if expr.pace == VARYING else {}))
    value = 1 + len(expr.args) - len(parts) + sum(part.value for part in parts)
    slopes = sum((part.slopes for part in parts), Counter[Expr]())
    if expr.op in ("soft", "series", "norm"):
        value = 3 * value + 6
    if not _is_linear(expr):  # the chain rule evaluates the arguments again
        slopes += Counter(dict.fromkeys(slopes, value + 3))
    return _Work(value, slopes)
