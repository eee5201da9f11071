"""Constant folding: gather an expression's constants, so that a simulator computes them once and not in each iteration.

For example, k * (v - vt) / 2 becomes (k / 2) * v + (-k * vt / 2), and both brackets are printed as `.param` lines.
"""

from collections.abc import Container, Iterator
from typing import NamedTuple

from ..errors import InputError
from ..graph import Expr, Operand, apply, named, ordered, varies


class _Affine(NamedTuple):
    """An expression as scale * variable + offset, where `scale` and `offset` do not depend on the bias."""

    scale: Operand
    variable: Operand
    offset: Operand = 0.0

    def join(self) -> Operand:
        """Return it as one expression again."""
        return apply("add", apply("multiply", self.scale, self.variable), self.offset)

    def factorise(self) -> tuple[Operand, Operand]:
        """Return a constant factor, and the rest."""
        return (self.scale, self.variable) if self.offset == 0.0 else (1.0, self.join())


def fold_constants(terms: list[Operand]) -> list[Operand]:
    """Return equivalent expressions in which constants are gathered, and a constant factor always comes first."""
    forms: dict[Expr, _Affine] = {}

    def form_of(term: Operand) -> _Affine:
        return forms[term] if varies(term) else _Affine(0.0, 0.0, term)

    for expr in filter(varies, ordered(terms)):
        forms[expr] = _combine(expr.op, *map(form_of, expr.args)) if expr.parts else _Affine(1.0, expr)
        named(expr.label, forms[expr].join())
        named(expr.label, forms[expr].variable)
    return [form_of(term).join() for term in terms]


def _combine(op: str, *arguments: _Affine) -> _Affine:
    """Return the affine form of an operation's result, given those of its arguments. At least one of them varies."""
    a, b = arguments[0], arguments[-1]
    a_varies, b_varies = varies(a.variable), varies(b.variable)
    if op == "add" and a_varies and b_varies and a.variable is not b.variable:
        return _Affine(1.0, a.scale * a.variable + b.scale * b.variable, a.offset + b.offset)
    if op == "add":
        return _Affine(a.scale + b.scale, a.variable if a_varies else b.variable, a.offset + b.offset)
    if op == "multiply" and a_varies and b_varies:
        (a_scale, a_rest), (b_scale, b_rest) = a.factorise(), b.factorise()
        return _Affine(a_scale * b_scale, a_rest * b_rest)
    if op == "multiply":
        form, factor = (a, b.offset) if a_varies else (b, a.offset)
        return _Affine(factor * form.scale, form.variable, factor * form.offset)
    if op == "divide" and not b_varies:
        if b.offset == 0.0:
            raise InputError(
                "The model's formula divides by zero. Restore the card, or mend the formula and fit again."
            )
        return _Affine(a.scale / b.offset, a.variable, a.offset / b.offset)
    if op == "divide":
        scale, numerator = a.factorise() if a_varies else (a.offset, 1.0)
        return _Affine(scale, numerator / b.join())
    if op == "exp" and a.offset == 0.0 and a.variable.op == "log":  # exp(c ln x) = x^c
        return _Affine(1.0, a.variable.args[0] ** a.scale)
    return _Affine(1.0, apply(op, *(argument.join() for argument in arguments)))


def split_sum(term: Operand, keep_whole: Container[Expr], scale: Operand = 1.0) -> Iterator[tuple[Operand, Operand]]:
    """Yield each summand of scale * term as a constant factor and the rest, which is 1.0 for a constant summand.

    The expressions in `keep_whole` are not taken apart, even if they are sums.
    """
    if not varies(term):
        yield scale * term, 1.0
    elif term.op == "add" and term not in keep_whole:
        for part in term.args:
            yield from split_sum(part, keep_whole, scale)
    elif term.op == "multiply" and not varies(term.args[0]) and term not in keep_whole:
        yield from split_sum(term.args[1], keep_whole, scale * term.args[0])
    else:
        yield scale, term
