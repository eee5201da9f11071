"""Data that hold more than one card can: both branches of an ambipolar transistor, or a diode dark and lit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..display import listing
from ..measurements import Measurements
from ..models import Model
from ..units import engineering
from .traces import Trace, gate_sweeps, smoothed, traces

_LEAST_BRANCH = 0.02  # of the other branch; less is the leakage that any transistor has when it is off
_ONE_CURVE = 0.15  # the RMS scatter of ln(I) within which points lie on one curve
_OHMIC = 0.08  # how far the exponent of an ohmic leak may be from 1
_OTHER_DRAIN = 3.0  # A channel would show a factor of this much in the drain voltage.


class Branch(NamedTuple):
    data: Measurements
    reason: str = ""  # what was left out


def one_branch(data: Measurements, model: Model) -> Branch:
    return _one_carrier(data) if data.terminals.gate else _one_light(data, model.is_lit)


def _without(data: Measurements, unwanted: Array) -> Measurements:
    rows = data.rows.copy()
    rows.iloc[np.flatnonzero(rows["left_out"] == "")[unwanted], rows.columns.get_loc("left_out")] = "range"
    return replace(data, rows=rows)


def _one_carrier(data: Measurements) -> Branch:
    top, curves = np.abs(data.current).max(), traces(data)
    noise = float(np.median([curve.noise for curve in curves]))
    valleys = [data.sign * x for sweep in gate_sweeps(curves) if (x := _valley(sweep, top, noise)) is not None]
    if not valleys or len(data.groups()) > 1 and not any(data.curves("vgs")):
        return Branch(data)
    edge = float(f"{data.sign * max(valleys):.3g}") + 0.0
    gates = data.bias["vgs"]
    span = f"{edge:g}:{gates.max():g}" if data.sign > 0 else f"{gates.min():g}:{edge:g}"
    rest = _without(data, is_beyond := data.sign * gates < data.sign * edge)
    if ohms := _gate_leakage(data, is_beyond):
        return Branch(
            rest,
            f"The off state is gate leakage, as through {engineering(ohms, 'ohm')} from the gate to the drain, and "
            f"a card has none. It is fitted as with --range vgs={span}, and the leakage is still in those currents.",
        )
    carriers, other = ("electron", "p") if data.sign > 0 else ("hole", "n")
    return Branch(
        rest,
        f"The device is ambipolar, and a card has one kind of carrier. It is fitted to the {carriers} branch, as with "
        f"--range vgs={span}. For the other branch, give --polarity {other}.",
    )


def _gate_leakage(data: Measurements, is_off: Array) -> float | None:
    """Return the resistance in ohms if the off state's current depends on the drain-gate voltage alone.

    A second kind of carrier needs a threshold and a drain voltage. A leak needs neither: it is ohmic, or at least the
    same power of that voltage at very different drain voltages.
    """
    drain = data.bias[data.terminals.drive][is_off]
    across, current = drain - data.bias[str(data.terminals.gate)][is_off], data.current[is_off]
    clear = np.abs(across) > 0.2 * np.abs(across).max(initial=0.0)
    if len(np.unique(across[clear])) < 4 or np.any(current[clear] * across[clear] <= 0):
        return None
    x, y, drain = np.log(np.abs(across[clear])), np.log(np.abs(current[clear])), np.abs(drain[clear])
    line = np.polyfit(x, y, 1)
    is_telling = abs(line[0] - 1) < _OHMIC or drain.max() > _OTHER_DRAIN * drain.min()
    return (
        float(f"{np.exp(np.median(x - y)):.2g}")
        if is_telling and np.std(y - np.polyval(line, x)) < _ONE_CURVE
        else None
    )


def _valley(sweep: Trace, top: float, noise: float) -> float | None:
    """The gate voltage of the least current, if the current rises well on both sides of it."""
    width = 3 if len(sweep.x) > 8 else 1
    flow, gates = smoothed(np.sign(sweep.held) * sweep.current, width), smoothed(sweep.x, width)
    lowest = int(flow.argmin())
    weaker, stronger = sorted((flow[: max(1, lowest // 8)].mean(), flow[-max(1, (len(flow) - lowest) // 8) :].mean()))
    is_branch = weaker > max(
        2 * abs(flow[lowest]) + 6 * (sweep.noise or noise / 2), _LEAST_BRANCH * stronger, 1e-3 * top
    )
    return float(gates[lowest]) if is_branch and 1 < lowest < len(flow) - 2 else None


def _one_light(data: Measurements, wants_light: bool) -> Branch:
    """A lit curve carries current at 0 V. The brightest are those that a photodiode gets."""
    curves = list(data.curves())
    if len(curves) < 2 or len(data.groups()) > 1:
        return Branch(data)
    own = [Trace.of(data, curve) for curve in curves]
    light = np.nan_to_num([-trace.at(0.0).item() for trace in own])
    least = 10 * max(data.noise_floor, *(trace.noise for trace in own)) + 1e-4 * np.abs(data.current).max()
    wanted = light > 0.8 * light.max() if wants_light else light < light.min() + 0.2 * np.ptp(light)
    if np.ptp(light) < max(least, 0.2 * light.max()) or light.max() < least or wanted.all():
        return Branch(data)
    unwanted = np.ones(len(data.used), dtype=bool)
    for k in np.flatnonzero(wanted):
        unwanted[curves[k].at] = False
    names = listing([curves[k].name for k in np.flatnonzero(wanted)], 3)
    kept, other, model = ("brightest", "darkest", "diode") if wants_light else ("darkest", "brightest", "photodiode")
    return Branch(
        _without(data, unwanted),
        f"The curves were measured in different light, and the card is for the {kept} ({names}). "
        f"For the {other}, give --model {model}.",
    )
