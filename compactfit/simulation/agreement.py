"""Does a simulator give the currents and the capacitance of the Python model?"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, spread
from ..cards import Card, span_of
from ..export.preamble import number
from ..export.steepness import max_exact_current
from ..measurements import Measurements
from ..models import Bias
from ..units import ASSUMED_KELVIN, ZERO_CELSIUS
from . import ngspice
from .check import Check

# The limits of the Compact Model Coalition's tests.
TOLERANCE = 1e-6
LEAST_CURRENT = 1e-13

_CAPACITANCE_TOLERANCE = 1e-3  # a subcircuit shares the channel's charge by a polynomial, so it is not exact
_MOST_GROWTH = 100.0  # times the largest current within the fitted range
_HERTZ = 1e-3  # so low that no series resistance shows
_MAX_POINTS, _MAX_CONDITIONS = 2000, 40  # keep a check to seconds; each size or temperature is a run of its own


def measured_points(card: Card, data: Measurements) -> tuple[Array, Bias]:
    """Return the positions of the used rows that are simulated, and their biases. Very large data sets are sampled."""
    bias = card.bias_in(data.used)
    conditions, group = np.unique(np.column_stack([bias[n] for n in card.conditions]), axis=0, return_inverse=True)
    rows = np.flatnonzero(np.isin(group.ravel(), spread(len(conditions), _MAX_CONDITIONS)))
    rows = rows[spread(len(rows), _MAX_POINTS)]
    return rows, {name: column[rows] for name, column in bias.items()}


def held_extremes(card: Card) -> dict[str, Array]:
    """Return the nominal value and the measured extremes of each size or temperature, and of each extra voltage."""
    nominal = {name: card.device.get(name, ASSUMED_KELVIN) for name in card.conditions}
    nominal |= dict.fromkeys(card.terminals.extra_voltages, 0.0)
    return {name: np.unique([value, *card.bias_range.get(name, ())]) for name, value in nominal.items()}


def grid(card: Card) -> Bias:
    """Return biases over the fitted range and beyond, with both signs of the drive, at all `held_extremes`."""
    drive, gate = card.terminals.drive, card.terminals.gate
    reach = max(map(abs, span_of(card, drive)))
    axes = {drive: np.linspace(-reach, reach, 11 if gate else 41)}
    if gate:
        low, high = span_of(card, gate)
        axes[gate] = np.r_[np.linspace(min(low, 0), max(high, 0), 9), 2 * low, 2 * high]
        axes[drive] = np.r_[axes[drive], -2 * reach, 2 * reach]
    axes |= held_extremes(card)
    bias = {name: mesh.ravel() for name, mesh in zip(axes, np.meshgrid(*axes.values()), strict=True)}
    if card.has_subcircuit:
        return bias
    # Nothing tames a compiled model's junctions, and no simulator converges on kiloamperes.
    size = np.abs(card.current(**bias))
    is_fitted = bias[drive] == np.clip(bias[drive], *span_of(card, drive))
    is_tame = size <= _MOST_GROWTH * np.nanmax(size[is_fitted], initial=0.0)
    return {name: column[is_tame] for name, column in bias.items()}


def describe(card: Card, bias: Bias, at: int | tuple[int, ...]) -> str:
    """Return the voltages of one point, as in "vgs = 2 V, vds = 0.1 V"."""
    return ", ".join(f"{name} = {bias[name][at] + 0.0:.4g} V" for name in card.terminals.voltages)


def compare(name: str, label: str, card: Card, bias: Bias, simulate: Callable[[], Array]) -> Check:
    """Check the currents that the simulator `name` gets from the file called `label` against the card's."""
    simulated = simulate()
    expected = card.current(**bias)
    size = np.maximum(np.abs(expected), np.abs(simulated))
    deviations = np.where(size <= LEAST_CURRENT, 0.0, np.abs(simulated - expected) / np.maximum(size, LEAST_CURRENT))
    if card.source and card.has_subcircuit:  # beyond this, an exponential goes on as a straight line
        deviations[~(np.abs(expected) <= max_exact_current(card)) & ~np.isnan(expected)] = 0.0
    worst = int(np.argmax(deviations))  # a NaN counts as the worst
    if deviations[worst] <= TOLERANCE:
        message = f"{label} agrees with the model to {deviations[worst]:.1e} at {len(size)} biases"
        return Check(name, "passed", message, float(deviations[worst]))
    message = (
        f"{label} gives {simulated[worst]:.7g} A where the card gives {expected[worst]:.7g} A, "
        f"at {describe(card, bias, worst)}. If either was edited, export it again."
    )
    return Check(name, "failed", message, float(np.nan_to_num(deviations[worst], nan=1.0)))


def simulate_capacitance(card: Card, library: str, curves: Measurements | None, kelvin: float) -> tuple[Array, Array]:
    """Return the capacitances in F of an AC run and of the card, at the C-V `curves`' voltages or over the range."""
    swept = card.terminals.gate or card.terminals.drive
    volts = np.unique(curves.bias[swept]) if curves else np.linspace(*span_of(card, swept), 15)
    volts = volts[spread(len(volts), 15)]
    lines = ["capacitance", ".include card.lib", ".options reltol=1e-7 abstol=1e-18"]
    lines.append(f".temp {number(kelvin - ZERO_CELSIUS)}")
    for k, v in enumerate(volts):
        lines += [f"V{k} n{k} 0 {number(v)} ac 1", f"X{k} {ngspice.connect(card, {swept: f'n{k}'})} {card.name}"]
    [vectors] = ngspice.run(["\n".join([*lines, f".ac lin 1 {_HERTZ} {_HERTZ}", ".end\n"])], {"card.lib": library})
    if isinstance(vectors, Exception):
        raise vectors
    farads = np.array([-vectors[f"v{k}#branch"][0].imag for k in range(len(volts))]) / (2 * np.pi * _HERTZ)
    return farads, card.capacitance(**{swept: volts})


def capacitance_check(card: Card, library: str, label: str, curves: Measurements | None) -> Check:
    """Check an AC run against the card. The other pins are at 0 V."""
    simulated, expected = simulate_capacitance(card, library, curves, card.device.get("temperature", ASSUMED_KELVIN))
    deviation = float(np.max(np.abs(simulated / expected - 1)))
    if not deviation <= _CAPACITANCE_TOLERANCE:
        return Check("capacitance", "failed", f"{label} is off by {100 * deviation:.3g} %. Export it again.", deviation)
    message = f"In an AC run, {label} has the card's capacitance to {deviation:.1e}"
    return Check("capacitance", "passed", message, deviation)
