"""A user's parameters, and where to search for them.

A card's `source` lists each as an `entry`. That of a large model may also have:

- `search`: the ends and the knee of its range, without which it is held.
- `stage`: the first round in which a fit may free it. Those of stage 0 are always fitted.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..models import Bias, Model, Parameter, Range, Strategy
from ..models.diodes.family import Diode
from ..models.transistors.family import Transistor

Entries = dict[str, dict[str, Any]]  # by the name of their parameters
FAMILIES: dict[str, type[Diode | Transistor]] = {"diode": Diode, "transistor": Transistor}
_DIFFERENCE_STEP = 1e-5  # With a shorter one, a large model's rounding swamps the derivatives of its least currents.
# How many times an unbounded factor may differ from its default: one that `is_near_one`, and any other.
_ORDINARY_REACH, _ANY_REACH = 30.0, 1e5
_WIDE = 100.0  # A range whose ends differ by more than this factor is searched in its logarithm.
_STARTS = 24  # local searches, where nothing is known of the parameters but their ranges


def entry(name: str, default: float, low: float, high: float, unit: str = "", description: str = "") -> dict[str, Any]:
    """Return a parameter as JSON, which has no infinity, and so leaves out an open end."""
    limits = {key: float(value) for key, value in (("low", low), ("high", high)) if math.isfinite(value)}
    return {"name": name, "default": float(default), "unit": unit, "description": description} | limits


def search_keys(span: Range, stage: int) -> dict[str, Any]:
    """Return the keys of an entry that a fit may free."""
    return {"search": [float(x) for x in (span.low, span.high, span.knee) if math.isfinite(x)], "stage": stage}


def is_near_one(value: float) -> bool:
    """Whether a default is like that of an exponent or an ideality factor, which is known to within a decade or so."""
    return 0.1 <= value <= 10


def _is_factor(default: float, low: float, high: float) -> bool:
    """Whether a parameter is known only by its order of magnitude: its range is wide, or open and far from 1."""
    if default <= 0:
        return False
    return high > _WIDE * low if low >= 0 else math.isinf(low) and not 1 / _WIDE <= default <= _WIDE


def parameter_of(saved: Mapping[str, Any], is_optional: bool = False) -> Parameter:
    """Return the parameter that an entry describes."""
    if not re.fullmatch(r"[A-Za-z_]\w*", saved["name"], re.A):
        raise ValueError(f"{saved['name']!r} is no name for a parameter")
    default, low, high = float(saved["default"]), float(saved.get("low", "-inf")), float(saved.get("high", "inf"))
    has_knee = len(saved.get("search", ())) > 2
    is_log = has_knee if "search" in saved else _is_factor(default, low, high)
    texts, signed = (str(saved["unit"]), str(saved["description"])), bool(saved.get("signed"))
    return Parameter(saved["name"], default, *texts, low, high, is_log, signed, optional=is_optional)


def wide_range(p: Parameter, volts: float) -> Range:
    """Return the declared range where there is one, and else one around the default."""
    if p.log:
        reach = _ORDINARY_REACH if is_near_one(p.default) else _ANY_REACH
        low, high = max(p.low, 0.0), p.high if math.isfinite(p.high) else p.default * reach
        return Range(low, high, knee=max(low, p.default / reach))
    if p.low == 0 and math.isinf(p.high):  # switched off by default, so nothing tells its size
        return Range(0.0, 1e8, knee=1e-9)
    reach = max(3 * abs(p.default), volts)
    low = p.low if math.isfinite(p.low) else p.default - reach
    return Range(low, p.high if math.isfinite(p.high) else p.default + reach)


def largest_voltage(bias: Bias) -> float:
    return max(float(np.abs(column).max()) for name, column in bias.items() if name.startswith("v"))


def build_model(
    name: str, source: Mapping[str, Any], current: Callable[..., Array], family: Callable[..., Model] | None = None
) -> Model:
    """Return the model with this current and the parameters of the `source`.

    Either all are fitted from anywhere in their ranges, or they are freed in `rounds` from their defaults.
    """
    entries, has_rounds = source["parameters"], "rounds" in source
    parameters = tuple(parameter_of(saved, has_rounds) for saved in entries)
    if source["kind"] not in FAMILIES:
        raise ValueError("it is neither a transistor nor a diode")

    def ranges(bias: Bias, measured: Array) -> dict[str, Range]:
        if has_rounds:
            return {saved["name"]: Range(*saved["search"]) for saved in entries if "search" in saved}
        return {p.name: wide_range(p, largest_voltage(bias)) for p in parameters}

    strategy = Strategy(ranges, starts=_STARTS, starts_at_defaults=True)
    if has_rounds:
        stages = {saved["name"]: int(saved["stage"]) for saved in entries if "stage" in saved}
        starts, method = int(source["rounds"]["starts"]), "rounds" if source["rounds"]["chosen"] else "default"
        strategy = Strategy(
            ranges,
            method=method,
            stages=stages,
            difference_step=_DIFFERENCE_STEP,
            starts=starts,
            starts_at_defaults=True,
            follows_gain=True,
        )
    return (family or FAMILIES[source["kind"]])(name, parameters, current, strategy, "Your own model", source=source)
