"""A diode's own offsets from the process card: that of its junction's voltage, and the scale of the whole.

A scale alone would not do. The barrier sets the current at low bias and the series resistance that at high bias, and
the two scatter by very different amounts.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..arrays import Array, spread
from ..cards import Card
from ..cards.offsets import exponents, with_offsets
from ..measurements import Measurements
from ..problem.losses import nrmse

_MOST_POINTS = 100
_FEWEST_FORWARD = 4  # points; twice the two offsets that are fitted to them
_LIT_FLOOR = 0.05  # of the largest current. A lit diode's current passes through zero where it matters most.
_PULL = 0.05  # on the log scale, so that a junction with no series resistance puts all into its shift


def at_area(data: Measurements, area: float | None) -> Measurements:
    """Return the data as a diode of this area in m² would give them. Without either area they stay as they are."""
    if not area or "area" not in data.facts:
        return data
    rows = data.rows.assign(**{data.reading: data.rows[data.reading] * (ratio := area / data.facts["area"])})
    capacitance = data.capacitance and at_area(replace(data.capacitance, facts=data.facts), area)
    facts = data.facts | {"area": area}
    return replace(data, rows=rows, facts=facts, noise_floor=data.noise_floor * ratio, capacitance=capacitance)


def usual_diodes(diodes: Mapping[str, Measurements]) -> dict[str, Measurements]:
    """Return, for each temperature, the half of the diodes whose currents lie nearest to the median.

    One odd diode is decades off, and would bend a card so far that it no longer stood out.
    """
    levels: dict[float, dict[str, float]] = {}
    for name, data in diodes.items():
        level = float(np.mean(np.log(np.abs(data.current) + data.noise_floor + 1e-30)))
        levels.setdefault(round(data.reference["temperature"], -1), {})[name] = level
    kept: set[str] = set()
    for own in levels.values():
        values = np.array([*own.values()])
        nearest = np.argsort(np.abs(values - np.median(values)), kind="stable")[: (len(own) + 1) // 2]
        kept.update(np.array([*own], dtype=object)[nearest])
    return {name: data for name, data in diodes.items() if name in kept}


def _floor(card: Card, data: Measurements) -> float:
    """Return the current in A below which a miss counts by its size, and not by its ratio."""
    largest = np.abs(data.current).max()
    return max(10 * data.noise_floor, (_LIT_FLOOR if card.definition.is_lit else 1e-12) * largest)


@np.errstate(all="ignore")
def fit_diode_offsets(card: Card, data: Measurements) -> tuple[float, float, float]:
    """Return the shift in V and the log scale with which the card meets the diode, and the NRMSE that remains.

    They are fitted to the forward bias, where there is any, as leakage scatters for other reasons.
    """
    from scipy.optimize import least_squares

    floor, values, slopes = _floor(card, data), card.values, exponents(card)
    is_forward = (data.bias["v"] > 0) & (data.current > floor)
    has_forward_branch = is_forward.sum() >= _FEWEST_FORWARD and not card.definition.is_lit
    at = np.flatnonzero(is_forward) if has_forward_branch else np.arange(len(is_forward))
    at = at[spread(len(at), _MOST_POINTS)]
    bias, measured = {name: column[at] for name, column in data.bias.items()}, data.current[at]
    volts = -1 / min(by_shift for by_shift, _ in slopes.values()) if slopes else 0.0  # that change the junction e-fold
    pull = _PULL if slopes else 0.0

    def current(point: Array) -> Array:
        moved = {name: values[name] * np.exp(np.dot(own, point * [volts, 1])) for name, own in slopes.items()}
        return card.definition.current(values | moved, **bias).ravel() * (1.0 if slopes else np.exp(point[1]))

    def misses(point: Array) -> Array:
        return np.r_[np.arcsinh(current(point) / floor) - np.arcsinh(measured / floor), pull * point[1]]

    point = least_squares(misses, np.zeros(2), method="lm").x
    return float(volts * point[0]), float(point[1]), nrmse(current(point), measured)


def align_diode(card: Card, data: Measurements, shift: float, log_scale: float) -> Measurements:
    """Return the curves that the diode would have without its own offsets."""
    floor = _floor(card, data)
    typical, own = (np.arcsinh(c.current(**data.bias) / floor) for c in (card, with_offsets(card, shift, log_scale)))
    current = floor * np.sinh(np.arcsinh(data.current / floor) + typical - own)
    return replace(data, rows=data.used.assign(**{data.reading: current}))
