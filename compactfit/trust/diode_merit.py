"""A diode's figures of merit, read off its curve with no search."""

import numpy as np

from ..arrays import Array, means_at, spread, window_lines
from ..measurements import Measurements
from ..models.diodes.barrier import FREE_ELECTRON_RICHARDSON
from ..units import K_OVER_Q

_LEAST_REVERSE = 0.1  # V; within a few kT/q of zero nothing rectifies
_FLOOR_MARGIN = 3  # a current within this factor of the noise floor would give a ratio of noise
_CLEAR_FOR_SLOPE = 30  # times the noise, or an offset or photocurrent, which would steepen ln I
_FEWEST_POINTS = 6  # twice the unknowns of the line
# The straight part of ln I, in shares of its steepest slope. Below it a shunt or recombination takes over, which the
# line knows nothing of. Above it the series resistance does, which the line allows for.
_STRAIGHT_FROM, _STRAIGHT_TO = 0.9, 0.4
_LEAST_DECADES = 1.0  # over less, a resistor's curve passes for an exponential
_VISIBLE_DROP = 1.0  # in n kT/q; a smaller drop over the series resistance is lost in the error of n


def measure_diode(data: Measurements) -> dict[str, float]:
    """Extract the figures that the curve of a diode at one temperature shows.

    Returns:
        `on_current` (A) and, where the curve shows them, `ideality_factor`, `series_resistance` (ohm),
        `apparent_barrier` (eV; it needs the area), and `rectification_ratio` at ± `rectification_voltage` (V).
    """
    v, current = means_at(data.bias[data.terminals.drive], data.current)
    figures, reach = {"on_current": float(np.abs(current).max())}, float(min(v[-1], -v[0]))
    if reach >= _LEAST_REVERSE:
        on, off = np.interp([reach, -reach], v, current) * [1, -1]
        if min(on, off) > _FLOOR_MARGIN * data.noise_floor and current[np.argmin(np.abs(v + reach))]:
            figures |= {"rectification_ratio": float(on / off), "rectification_voltage": reach}

    kelvin = float(np.median(data.bias["temperature"]))
    thermal, least = K_OVER_Q * kelvin, max(data.noise_floor, -current[v > 0].min(initial=0))
    forward = np.flatnonzero((v > 3 * thermal) & (current > _CLEAR_FOR_SLOPE * least))
    forward = forward[spread(len(forward), 400)]
    v, current = v[forward], current[forward]
    if (line := _fit_straight_part(v, current)) is None:
        return figures
    slope_voltage, log_saturation = line
    figures["ideality_factor"] = slope_voltage / thermal
    if "area" in data.facts:
        emission = data.facts["area"] * data.facts.get("richardson", FREE_ELECTRON_RICHARDSON) * kelvin**2
        figures["apparent_barrier"] = float(thermal * (np.log(emission) - log_saturation))
    top = current >= 0.8 * current.max()
    drop = v[top] - slope_voltage * np.logaddexp(0, np.log(current[top]) - log_saturation)
    if np.median(drop) > _VISIBLE_DROP * slope_voltage:
        figures["series_resistance"] = float(np.median(drop / current[top]))
    return figures


def _fit_straight_part(v: Array, current: Array) -> tuple[float, float] | None:
    """Return n kT/q in V and ln(is / 1 A), from V = n kT/q ln(1 + I / is) + rs I around the steepest part of ln I."""
    if len(v) < _FEWEST_POINTS:
        return None
    window = max(3, len(v) // 25)
    slopes = window_lines(v, np.log(current), window)[2]
    steepest = int(slopes.argmax())
    first = np.flatnonzero(slopes[:steepest] < _STRAIGHT_FROM * slopes[steepest]).max(initial=-1) + 1
    last = steepest + np.flatnonzero(slopes[steepest:] < _STRAIGHT_TO * slopes[steepest]).min(initial=len(v))
    part = slice(first, max(last + window - 1, first + _FEWEST_POINTS))
    v, current = v[part], current[part]
    if slopes[steepest] <= 0 or len(v) < _FEWEST_POINTS or current.max() < 10**_LEAST_DECADES * current.min():
        return None
    slope_voltage, junction, share = 1 / slopes[steepest], v, current / current.max()
    for _ in range(8):  # the "- 1" of the diode equation is divided out, with the last pass's values
        logarithm = np.log(current / -np.expm1(-junction / slope_voltage))
        slope_voltage, intercept, drop = np.linalg.lstsq(np.column_stack([logarithm, np.ones(len(v)), share]), v)[0]
        junction = v - drop * share
        if slope_voltage <= 0 or junction.min() <= 0:
            return None
    return float(slope_voltage), float(-intercept / slope_voltage)
