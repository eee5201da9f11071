"""A user's parameters, and where to search for them."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..models import Bias, Model, Parameter, Range, Strategy
from ..models.diodes.family import Diode
from ..models.transistors.family import Transistor

FAMILIES: dict[str, type[Diode | Transistor]] = {"diode": Diode, "transistor": Transistor}
_DECADES = 1e5  # how far an unbounded factor may be from its default


def entry(name: str, default: float, low: float, high: float, unit: str = "", description: str = "") -> dict[str, Any]:
    """A parameter as JSON, which has no infinity."""
    limits = {key: float(value) for key, value in (("low", low), ("high", high)) if math.isfinite(value)}
    return {"name": name, "default": float(default), "unit": unit, "description": description} | limits


def _parameter(saved: Mapping[str, Any]) -> Parameter:
    if not re.fullmatch(r"[A-Za-z_]\w*", saved["name"], re.A):
        raise ValueError(f"{saved['name']!r} is no name for a parameter")
    default, low, high = float(saved["default"]), float(saved.get("low", "-inf")), float(saved.get("high", "inf"))
    factor = default > 0 and (high > 100 * low if low >= 0 else math.isinf(low) and not 1e-2 <= default <= 1e2)
    signed = bool(saved.get("signed"))
    return Parameter(saved["name"], default, str(saved["unit"]), str(saved["description"]), low, high, factor, signed)


def _range(p: Parameter, volts: float) -> Range:
    """The declared range where there is one, and else one around the default."""
    if p.log:
        reach = 30.0 if 0.1 <= p.default <= 10 else _DECADES
        low, high = max(p.low, 0.0), p.high if math.isfinite(p.high) else p.default * reach
        return Range(low, high, knee=max(low, p.default / reach))
    if p.low == 0 and math.isinf(p.high):  # switched off by default, so nothing tells its size
        return Range(0.0, 1e8, knee=1e-9)
    reach = max(3 * abs(p.default), volts)
    low = p.low if math.isfinite(p.low) else p.default - reach
    return Range(low, p.high if math.isfinite(p.high) else p.default + reach)


def described(name: str, source: Mapping[str, Any], current: Callable[..., Array]) -> Model:
    parameters = tuple(map(_parameter, source["parameters"]))
    if source["kind"] not in FAMILIES:
        raise ValueError("it is neither a transistor nor a diode")

    def ranges(bias: Bias, measured: Array) -> dict[str, Range]:
        volts = max(np.abs(column).max() for key, column in bias.items() if key.startswith("v"))
        return {p.name: _range(p, volts) for p in parameters}

    family = FAMILIES[source["kind"]]
    strategy = Strategy(ranges, starts=24, starts_at_defaults=True)
    return family(name, parameters, current, strategy, "Your own model", source=source)
