"""Gathering the constants of an expression, so that a simulator works each out once and not in every iteration."""

from collections.abc import Container, Iterator
from typing import NamedTuple

from ..graph import VARYING, Expr, Operand, apply, ordered, pace


class _Line(NamedTuple):
    """scale * core + offset, where only the core varies."""

    scale: Operand
    core: Operand
    offset: Operand = 0.0

    @property
    def whole(self) -> Operand:
        return apply("add", apply("multiply", self.scale, self.core), self.offset)

    @property
    def factors(self) -> tuple[Operand, Operand]:
        return (self.scale, self.core) if self.offset == 0.0 else (1.0, self.whole)


def folded(terms: list[Operand]) -> list[Operand]:
    lines: dict[Expr, _Line] = {}

    def line(term: Operand) -> _Line:
        return lines[term] if pace(term) == VARYING else _Line(0.0, 0.0, term)

    for expr in ordered(terms):
        if expr.pace == VARYING:
            lines[expr] = _folded(expr, *map(line, expr.args)) if expr.parts else _Line(1.0, expr)
    return [line(term).whole for term in terms]


def _folded(expr: Expr, *parts: _Line) -> _Line:
    a, b = parts[0], parts[-1]
    varies = [pace(part.core) == VARYING for part in parts]
    if expr.op == "add":
        if not all(varies) or a.core is b.core:
            return _Line(a.scale + b.scale, a.core if varies[0] else b.core, a.offset + b.offset)
        return _Line(1.0, a.scale * a.core + b.scale * b.core, a.offset + b.offset)
    if expr.op == "multiply":
        if all(varies):
            return _Line(a.factors[0] * b.factors[0], a.factors[1] * b.factors[1])
        moving, factor = (a, b.offset) if varies[0] else (b, a.offset)
        return _Line(factor * moving.scale, moving.core, factor * moving.offset)
    if expr.op == "divide":
        if not varies[1]:
            return _Line(a.scale / b.offset, a.core, a.offset / b.offset)
        scale, top = a.factors if varies[0] else (a.offset, 1.0)
        return _Line(scale, top / b.whole)
    if expr.op == "exp" and a.offset == 0.0 and a.core.op == "log":
        return _Line(1.0, a.core.args[0] ** a.scale)
    return _Line(1.0, apply(expr.op, *(part.whole for part in parts)))


def summands(term: Operand, is_whole: Container[Expr], scale: Operand = 1.0) -> Iterator[tuple[Operand, Operand]]:
    """Each part of a sum, as a constant factor and the rest. What `is_whole` is not taken apart."""
    if pace(term) != VARYING:
        yield scale * term, 1.0
    elif term in is_whole:
        yield scale, term
    elif term.op == "add":
        for part in term.args:
            yield from summands(part, is_whole, scale)
    elif term.op == "multiply" and pace(term.args[0]) != VARYING:
        yield from summands(term.args[1], is_whole, scale * term.args[0])
    else:
        yield scale, term
