"""Does a simulator give the currents of the Python model?"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, spread
from ..cards import Card
from ..errors import SimulationFailed, SimulatorMissing
from ..export.steepness import max_exact_current
from ..measurements import Measurements
from ..models import Bias
from .check import Check

# The limits of the Compact Model Coalition's tests.
TOLERANCE = 1e-6
LEAST_CURRENT = 1e-13

_MOST_POINTS = 2000
_MOST_CONDITIONS = 40


def measured_points(card: Card, data: Measurements) -> tuple[Array, Bias]:
    """Which of the used rows are simulated, and their biases. Very large data sets are sampled."""
    bias = card.bias_in(data.used)
    held = np.column_stack([column for name, column in bias.items() if not name.startswith("v")])
    conditions, condition_of = np.unique(held, axis=0, return_inverse=True)
    at = np.flatnonzero(np.isin(condition_of.ravel(), spread(len(conditions), _MOST_CONDITIONS)))
    at = at[spread(len(at), _MOST_POINTS)]
    return at, {name: column[at] for name, column in bias.items()}


def span_of(card: Card, name: str) -> tuple[float, float]:
    low, high = card.bias_range.get(name, (-1.0, 1.0))
    return low, high


def extreme_conditions(card: Card) -> dict[str, Array]:
    """The card's own size or temperature, and the ends of those that were measured."""
    return {name: np.unique([card.device.get(name, 300.0), *card.bias_range.get(name, ())]) for name in card.conditions}


def grid(card: Card) -> Bias:
    """Biases over the fitted range and beyond, with both signs of the voltage, at its extreme sizes or temperatures."""
    drive, gate = card.terminals.drive, card.terminals.gate
    reach = max(map(abs, span_of(card, drive)))
    axes = {drive: np.linspace(-reach, reach, 11 if gate else 41)}
    if gate:
        low, high = span_of(card, gate)
        axes[gate] = np.r_[np.linspace(min(low, 0), max(high, 0), 9), 2 * low, 2 * high]
        axes[drive] = np.r_[axes[drive], -2 * reach, 2 * reach]
    axes |= extreme_conditions(card)
    return {name: mesh.ravel() for name, mesh in zip(axes, np.meshgrid(*axes.values()), strict=True)}


def describe(bias: Bias, at: int) -> str:
    return ", ".join(f"{name} = {column[at]:.4g} V" for name, column in bias.items() if name.startswith("v"))


def compare(name: str, what: str, card: Card, bias: Bias, simulate: Callable[[], Array]) -> tuple[Check, Array | None]:
    """The check, and the simulated currents if there are any."""
    try:
        simulated = simulate()
    except SimulatorMissing as error:
        return Check(name, "not checked", str(error)), None
    except SimulationFailed as error:
        return Check(name, "failed", f"{what} did not run: {error}"), None
    expected = card.current(**bias)
    size = np.maximum(np.abs(expected), np.abs(simulated))
    deviations = np.where(size <= LEAST_CURRENT, 0.0, np.abs(simulated - expected) / np.maximum(size, LEAST_CURRENT))
    if card.source and card.has_subcircuit:  # beyond this, an exponential goes on as a straight line
        deviations[~(np.abs(expected) <= max_exact_current(card)) & ~np.isnan(expected)] = 0.0
    worst = int(np.argmax(deviations))  # a NaN counts as the worst
    if deviations[worst] <= TOLERANCE:
        message = f"{what} agrees with the model to {deviations[worst]:.1e} at {len(size)} biases"
        return Check(name, "passed", message, float(deviations[worst])), simulated
    message = (
        f"{what} gives {simulated[worst]:.7g} A where the card gives {expected[worst]:.7g} A, "
        f"at {describe(bias, worst)}. If either was edited, export it again."
    )
    return Check(name, "failed", message, float(np.nan_to_num(deviations[worst], nan=1.0))), simulated
