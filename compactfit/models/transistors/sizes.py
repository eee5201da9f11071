"""How `tft` departs from plain W/L with the channel's length and width. Each law is off while its parameter is zero.

A parameter may follow 1/L, which shows at the short end, ln(L), which shows over the whole span, and 1/W. Each law
moves its parameter on a scale on which it cannot leave the values for which the equations hold.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...arrays import Array
from ...measurements.analysis.conditions import choose_reference
from ..laws import Law
from ..parameters import Bias, Parameter, Range, Term, optional
from .shared import Scales

_MOST_EXPONENT = 2.0  # over the measured sizes, one law changes a factor by at most e to this power
_MOST_SHIFT = 0.3  # the same for the threshold, as a share of the gate's span
AS_ONE_OVER_LENGTH = ("lambda", "sigma", "eta", "goff")  # These go as 1/L unless a law says otherwise.
_MOST_POWER = 1.5  # of L in such a law, which can then undo that
_MOST_OFFSET = 0.6  # of the smallest size. Levelling off keeps a size above two thirds of that.
_LEAST_LEFT = 0.05  # the share of a size that an offset leaves, however small the size


def _add(value: Array, step: Array) -> Array:
    return value + step


def _multiply(value: Array, step: Array) -> Array:
    return value * np.exp(step)


def _multiply_exponent(gamma: Array, step: Array) -> Array:
    return (1 + gamma) * np.exp(step) - 1


def _multiply_odds(share: Array, step: Array) -> Array:
    return share / (share + (1 - share) * np.exp(-step))


def _inverse(size: Array, reference: Array) -> Array:
    return reference / size - 1


def _logarithm(size: Array, reference: Array) -> Array:
    return np.log(size / reference)


def _form(move: Callable[..., Array], basis: Callable[..., Array], value: Array, slope: Array, *sizes: Array) -> Array:
    return move(value, slope * basis(*sizes))


def _left(offset: Array, size: Array) -> Array:
    return np.maximum(1 - offset / size, _LEAST_LEFT)


# How each parameter moves, and what its laws are then linear in.
_MOVES = {
    "k0": (_multiply, "ln(k0)"),
    "vt": (_add, "vt"),
    "gamma": (_multiply_exponent, "ln(1 + gamma)"),
    **{name: (_multiply, f"ln({name})") for name in ("vss", "alpha_s", "m", "r", "lambda", "sigma", "eta", "goff")},
    "kappa": (_multiply_odds, "logit(kappa)"),
}
# The suffix of a coefficient's name, and its law's condition, basis, description and targets.
_BASES = {
    "_l": ("l", _inverse, "rise of {} at half the measured length", [n for n in _MOVES if n not in ("eta", "goff")]),
    "_lnl": ("l", _logarithm, "slope of {} with ln(L)", [*_MOVES]),
    "_w": ("w", _inverse, "rise of {} at half the measured width", ["vt", "gamma", "vss", "alpha_s", "lambda"]),
}
_RELEASED_NAMES = {"vt_l": "vtl", "vt_w": "vtw"}


def _declare() -> list[tuple[Parameter, Law, Callable[..., Array]]]:
    declared = []
    for suffix, (condition, basis, text, targets) in _BASES.items():
        for target in targets:
            name, (move, what) = _RELEASED_NAMES.get(target + suffix, target + suffix), _MOVES[target]
            parameter = optional(name, 0.0, "V" if move is _add else "", text.format(what), signed=move is _add)
            declared.append((parameter, Law(target, condition, partial(_form, move, basis), name), basis))
    return declared


_DECLARED = _declare()
PARAMETERS = (
    optional("dl", 0.0, "m", "length offset: the current goes as 1 / (L - dl)"),
    optional("dw", 0.0, "m", "width offset: the current goes as W - dw"),
    *(parameter for parameter, _, _ in _DECLARED),
)
LAWS = (
    Law("k0", "l", lambda k0, dl, l, lref: k0 * (_left(dl, lref) / _left(dl, l)), "dl"),
    Law("k0", "w", lambda k0, dw, w, wref: k0 * (_left(dw, w) / _left(dw, wref)), "dw"),
    *(law for _, law, _ in _DECLARED),
)


def _term(label: str, condition: str) -> Term:
    names = (str(law.coefficient) for law in LAWS if law.condition == condition)
    return Term(label, tuple(name for name in names if name not in _RELEASED_NAMES.values()), is_size_law=True)


TERMS = {
    "length": Term("threshold shift with length", ("vtl",)),
    "width": Term("threshold shift with width", ("vtw",)),
    "length-laws": _term("length offset and other laws in the length", "l"),
    "width-laws": _term("width offset and other laws in the width", "w"),
}


def ranges(bias: Bias, scales: Scales) -> dict[str, Range]:
    """Return the ranges of the laws in each size that varies. They are centred on zero."""
    sizes = {name: np.unique(bias[name]) for name in ("l", "w") if np.ptp(bias[name])}
    reach = {f"d{name}": _MOST_OFFSET * values[0] for name, values in sizes.items()}
    reference = choose_reference({name: bias[name] for name in ("w", "l")})
    for parameter, law, basis in _DECLARED:
        if law.condition in sizes:
            most = _MOST_SHIFT * scales.span if parameter.signed else _MOST_EXPONENT
            reach[parameter.name] = most / max(np.ptp(basis(sizes[law.condition], reference[law.condition])), 1.0)
    reach |= {f"{name}_lnl": _MOST_POWER for name in AS_ONE_OVER_LENGTH if "l" in sizes}
    return {name: Range(-most, most) for name, most in reach.items()}
