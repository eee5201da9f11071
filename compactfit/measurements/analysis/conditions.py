"""The sizes and temperatures at which rows were measured."""

from collections.abc import Mapping

import numpy as np

from ...arrays import Array, clusters, positions
from ...units import ASSUMED_KELVIN

SAME_TEMPERATURE = 1.0  # K; readings this close are one set point
TEMPERATURE_DRIFT = 2 * SAME_TEMPERATURE  # K; a wider spread is a temperature that was varied
_RAMP_STEP = 0.1  # K; within a ramp, a step of this much begins another curve
SAME_VOLTAGE = 0.01  # V; likewise, and well above a source meter's read-back error
_SAME = {"temperature": SAME_TEMPERATURE, "w": 0.0, "l": 0.0}


def nominal_temperature(temperature: Array) -> float:
    """Return the measured temperature, in K, that is nearest to room temperature."""
    return float(temperature[np.argmin(np.abs(temperature - ASSUMED_KELVIN))])


def group_rows(conditions: dict[str, Array]) -> list[Array]:
    """Return the positions of the rows of each combination of device, size, temperature and extra voltage."""
    key = 0
    for name, column in conditions.items():
        level = clusters(column, _SAME.get(name, SAME_VOLTAGE))
        if name == "temperature" and len(column):
            level = _split_ramps(column, level)
        key = key * (level.max(initial=0) + 1) + level
    return positions(np.asarray(key))


def _split_ramps(kelvin: Array, level: Array) -> Array:
    """Divide each cluster that is too wide for one set point, as small steps of a slow ramp chain into one."""
    if np.ptp(kelvin) <= TEMPERATURE_DRIFT:
        return level
    kelvin = kelvin.copy()
    for at in positions(level):
        if np.ptp(kelvin[at]) <= TEMPERATURE_DRIFT:
            kelvin[at] = kelvin[at[0]]
        elif clusters(kelvin[at], _RAMP_STEP).max() < np.ptp(kelvin[at]) / TEMPERATURE_DRIFT:  # It has no steps.
            kelvin[at] = kelvin[at].round()
    return clusters(kelvin, _RAMP_STEP)


def number_sizes(bias: Mapping[str, Array]) -> Array:
    """Number each row's size from 0, by rising width and then length. A diode has one size."""
    if "w" not in bias:
        return np.zeros(len(next(iter(bias.values()))), dtype=int)
    return np.unique(bias["w"] + 1j * bias["l"], return_inverse=True)[1]


def choose_reference(conditions: dict[str, Array]) -> dict[str, float]:
    """Return the measured size with the median W/L, and the nominal temperature."""
    found: dict[str, float] = {}
    if "w" in conditions:
        w, l = conditions["w"], conditions["l"]
        middle = np.argpartition(w / l, len(w) // 2)[len(w) // 2]
        found |= {"w": float(w[middle]), "l": float(l[middle])}
    if "temperature" in conditions:
        found["temperature"] = nominal_temperature(conditions["temperature"])
    return found
