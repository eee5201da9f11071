"""How a parameter follows a condition: the width, the length, the temperature or a fourth terminal's voltage.

A card's parameters hold at its reference conditions. `apply_laws` moves them to other conditions before the model's
equations see them. Each form below takes the value at the reference, the law's coefficient, the condition and the
reference condition, and returns the value at that condition.

A fitted law is known only within the measured span, and levels off outside it. A law of geometry holds everywhere.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..graph import is_on, level_off
from ..units import K_OVER_Q
from .parameters import Bias, Parameter, Values, optional

# The name among a model's values of the condition at which its parameters hold.
REFERENCES = {"w": "wref", "l": "lref", "temperature": "tnom", "vbs": "vbref"}


def _span(letter: str, unit: str, noun: str) -> tuple[Parameter, Parameter]:
    return (
        optional(f"{letter}low", 0.0, unit, f"{noun} below which the fitted laws level off", low=0),
        optional(f"{letter}high", 0.0, unit, f"{noun} above which they level off; 0 for no levelling", low=0),
    )


# The parameters that hold each condition's measured span. Simulators keep the names lmin and lmax for binning.
SPANS = {"w": _span("w", "m", "width"), "l": _span("l", "m", "length"), "temperature": _span("t", "K", "temperature")}


class Law(NamedTuple):
    """The parameter `target` follows `condition` by `form`.

    `coefficient` names the parameter that gives the law's strength, and that switches it off at zero. A law of geometry
    that always holds has a number there. `sees` gives the condition as the form takes it, from the values so far and
    all the biases, where that is not the levelled condition itself. A target that is no parameter is a factor, from 1.
    """

    target: str
    condition: str
    form: Callable[..., Array]
    coefficient: str | float = 1.0
    sees: Callable[[Values, Bias], Array] | None = None


def apply_laws(laws: Iterable[Law], values: Values, conditions: Bias) -> dict[str, Array]:
    """Return the values at the given conditions, and those conditions. A condition that is not given has no effect."""
    moved = {**values, **{name: conditions[name] for name in REFERENCES if name in conditions}}
    for law in laws:
        strength = moved[law.coefficient] if isinstance(law.coefficient, str) else law.coefficient
        if law.condition in conditions and is_on(strength):
            seen = law.sees(moved, conditions) if law.sees else _levelled(law, values, conditions[law.condition])
            moved[law.target] = law.form(moved.get(law.target, 1.0), strength, seen, values[REFERENCES[law.condition]])
    return moved


def _levelled(law: Law, values: Values, condition: Array) -> Array:
    low, high = (values.get(p.name, 0.0) for p in SPANS[law.condition])
    return level_off(condition, low, high) if isinstance(law.coefficient, str) and is_on(high) else condition


def proportional(value: Array, _: Array, condition: Array, reference: Array) -> Array:
    return value * (condition / reference)


def inverse(value: Array, _: Array, condition: Array, reference: Array) -> Array:
    return value * (reference / condition)


def power(value: Array, exponent: Array, condition: Array, reference: Array) -> Array:
    return value * (condition / reference) ** exponent


def linear(value: Array, slope: Array, condition: Array, reference: Array) -> Array:
    return value + slope * (condition - reference)


def linear_in_inverse(value: Array, rise: Array, condition: Array, reference: Array) -> Array:
    """Return a value that is linear in 1 / condition, and has grown by `rise` at half the reference."""
    return value + rise * (reference / condition - 1)


def exponential(value: Array, rate: Array, condition: Array, reference: Array) -> Array:
    return value * np.exp(rate * (condition - reference))


def arrhenius(value: Array, energy: Array, kelvin: Array, reference: Array) -> Array:
    """Return a thermally activated value, for an activation energy in eV and temperatures in K."""
    return value * np.exp(-energy / (K_OVER_Q * reference) * (reference / kelvin - 1))
