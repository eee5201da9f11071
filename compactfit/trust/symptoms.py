"""Whether the curves are those of one working device. No model is asked, so a bad fit cannot reject a good device.

The thresholds are empirical. They must reject the synthetic junk of tests/trust/specimens.py, and pass the poor but
working devices there. A significance is -log10 of a p-value, as `Trace.detect_knee` returns it.
"""

from itertools import chain, combinations

import numpy as np

from ..arrays import Array, spread
from ..measurements import Measurements
from ..terminals import CONDITION_UNITS
from ..units import engineering
from .traces import POINTS_FOR_NOISE, POINTS_TO_SMOOTH, Trace, confident_range, gate_sweeps, smoothed, traces

_MOST_GROUPS = 12  # sizes or temperatures that are examined, to bound the time
_SIGNIFICANT = 2.5  # noise reaches this by chance, as the test takes the best of many ramps
_SIGNAL_TO_NOISE = 60  # a curve's rise over its noise, beyond what slow noise wanders
_STEADY_SIGMAS, _STEADY_AMPERES = 18, 1e-11  # a meter's offset stays below the larger of these

_REVERSE_ONLY = 0.05  # a sweep whose forward part is this much shorter than its reverse part shows no turn-on
_MOST_LEAKAGE = 1e-6  # S; a diode that conducts more in reverse counts as a short
_NEAR_ZERO = 0.03  # of the sweep; a point this near to 0 V shows the meter's offset
_LEAST_BEND = 1.25  # the largest I / V of a junction over its smallest
_LEAST_TURN_ON, _INTERCEPT_SIGMAS = 0.08, 4.5  # V, and standard errors: a resistor's line passes nearer to the origin
_HIDDEN_KNEE_SIGMAS = 5  # noise hides the knee of a line whose intercept is smaller
_LONE_KNEE_SIGNIFICANCE, _LONE_KNEE_SIZE = 4.0, 0.01  # with no turn-on voltage, a knee must be surer, and not tiny

_GATE_SHARE, _GATE_POINTS = 0.8, 0.9  # |Ig / Id|, and the share of on points that exceed it, if Id is the gate's
_MOST_REVERSED = 0.15  # of the sum of squared currents; an offset beside a real signal gives less
_OFF_STATE = 0.3  # with Vgd this far on the off side, as a share of Vds, a channel is unlike a gate-drain resistor
_LEAKAGE_CORRELATION = 0.7  # between Id and Vdg; below it, the meter's drift is the likelier cause
_LINE_OF_PEAK, _LINE_OF_SPREAD = 0.01, 0.15  # a resistor's RMS residual, over the peak and over the current's spread
_LEAST_CONTROL = 0.2  # the share of the largest current that a full gate sweep must switch
_LEAST_NOISY_CONTROL = 0.02  # the same, however short or noisy the sweep is

_HIGH_CURRENT, _CURVE_TOP = 0.3, 0.8  # of the device's and of the curves' peak; above both, drift matters least
_ONE_DEVICE_AT_TOP, _ONE_DIODE = 4.0, 30.0  # drift stays below these factors: there, and along a diode's exponential
_LEAST_ON_OFF = 10  # a transfer curve that switches less does not show its polarity


def symptoms(data: Measurements) -> tuple[str | None, list[str]]:
    """Look for open probes, a short, gate leakage, a gate without effect, and files of two different devices.

    Args:
        data: The measurements of what should be one device.

    Returns:
        Why this is no working device, or None. Then, if it works at some sizes or temperatures but not at others, a
        message for each of those others.
    """
    groups = data.groups()
    parts = [data.only(groups[k]) if len(groups) > 1 else data for k in spread(len(groups), _MOST_GROUPS)]
    curves = [traces(part) for part in parts]
    faults = [_find_fault(part, own) for part, own in zip(parts, curves, strict=True)]
    if all(faults):
        return faults[0], []
    working = [own for own, fault in zip(curves, faults, strict=True) if not fault]
    mixed = next(filter(None, map(_check_same_device, working)), None) or _check_same_polarity(working)
    return mixed, [f"At {_describe(part)}: {fault}" for part, fault in zip(parts, faults, strict=True) if fault]


def _describe(part: Measurements) -> str:
    return ", ".join(f"{name} = {engineering(value, CONDITION_UNITS[name])}" for name, value in part.reference.items())


def _find_fault(data: Measurements, curves: list[Trace]) -> str | None:
    """Return the message of the first check that fails at one size and temperature. A check that passes gives None."""
    noise = float(np.median([curve.noise for curve in curves]))
    if not _has_signal(data, curves, noise):
        peak = engineering(np.abs(data.current).max(), "A")
        return (
            f"There is no signal above the noise: the current stays within {peak} "
            "and does not follow the voltage, as with open probes. Check the contacts and the cables."
        )
    if not data.terminals.gate:
        return _check_junction(curves)
    return _check_gate_leakage(data, curves) or _check_gate_control(data, curves, noise)


def _has_signal(data: Measurements, curves: list[Trace], noise: float) -> bool:
    """Tell whether the current follows a voltage. Curves that are too short to show their noise pass."""
    long = [curve for curve in curves if len(curve.x) >= POINTS_FOR_NOISE]
    if not long or any(np.ptp(smoothed(c.current, 3)) > _SIGNAL_TO_NOISE * max(c.noise, noise) for c in long):
        return True
    if sum(max(curve.detect_knee(0)[0] - _SIGNIFICANT, 0) for curve in long) > _SIGNIFICANT:
        return True
    # A steady current along Vds is a signal too, though no sweep moves it.
    steady = np.quantile(data.current * np.sign(data.bias[data.terminals.drive]), 0.8)
    return bool(data.terminals.gate and steady > max(_STEADY_SIGMAS * noise, _STEADY_AMPERES))


def _check_junction(curves: list[Trace]) -> str | None:
    # In reverse, a good diode is a straight line too, but a far flatter one than a short.
    is_reverse = all(curve.x.max() < -_REVERSE_ONLY * curve.x.min() for curve in curves)
    is_flat = all(np.ptp(curve.current) < _MOST_LEAKAGE * np.ptp(curve.x) for curve in curves)
    if (is_reverse and is_flat) or not all(map(_is_straight, curves)):
        return None
    curve = max(curves, key=lambda curve: np.ptp(curve.current))
    resistance = 1 / abs(np.polyfit(curve.x, curve.current, 1)[0])
    return (
        f"The curve is a straight line, as of a {engineering(resistance, 'ohm')} resistor, and shows no junction. "
        "The diode is shorted or its contacts are ohmic, or the sweep ends before it turns on."
    )


def _is_straight(curve: Trace) -> bool:
    """Tell whether I / V is constant. The distance from a line would miss a knee that is low on a long sweep."""
    nearest = np.argmin(np.abs(curve.x))
    away = np.abs(curve.x - curve.x[nearest]) > 1e-3 * np.ptp(curve.x)
    if away.sum() < 3:
        return False
    passes_zero = abs(curve.x[nearest]) < _NEAR_ZERO * np.ptp(curve.x)
    origin, offset = (curve.x[nearest], curve.current[nearest]) if passes_zero else (0.0, 0.0)
    if offset:  # one reading is noisy, so the line's own intercept may correct it by three sigmas
        intercept = np.polyval(np.polyfit(curve.x, curve.current, 1), origin)
        offset = np.clip(intercept, offset - 3 * curve.noise, offset + 3 * curve.noise)
    volts = curve.x[away] - origin
    low, high = confident_range(np.abs((curve.current[away] - offset) / volts), curve.noise / np.abs(volts))
    return high < _LEAST_BEND * low and not _has_knee(curve)


def _has_knee(curve: Trace) -> bool:
    """Tell whether a noisy curve bends. Less evidence will do if its line meets zero where junctions turn on."""
    if len(curve.x) < POINTS_FOR_NOISE:
        return False
    significance, bend = curve.detect_knee(1)
    slope, intercept = np.polyfit(curve.x, curve.current, 1)
    if -intercept > max(_LEAST_TURN_ON * slope, _INTERCEPT_SIGMAS * curve.noise / np.sqrt(len(curve.x))):
        return significance > _SIGNIFICANT or -intercept < _HIDDEN_KNEE_SIGMAS * curve.noise
    return significance > _LONE_KNEE_SIGNIFICANCE and bend > _LONE_KNEE_SIZE * np.ptp(curve.current)


def _check_gate_leakage(data: Measurements, curves: list[Trace]) -> str | None:
    vgs, vds = (data.bias[name] for name in data.terminals.voltages[:2])
    vdg, magnitude, noise = vds - vgs, np.abs(data.current), max(curve.noise for curve in curves)
    gate_current = np.abs(data.used["ig"].to_numpy()) if "ig" in data.used else 0.0
    is_gate_current = np.mean((gate_current > _GATE_SHARE * magnitude)[magnitude > magnitude.max() / 2]) > _GATE_POINTS
    # A channel's current never flows against Vds, nor at Vds = 0.
    against = magnitude[data.current * vds <= 0]
    is_reversed = np.sum(against**2) - 2 * against.size * noise**2 > _MOST_REVERSED * np.sum(magnitude**2)
    is_resistor = np.any(vdg * vds > _OFF_STATE * vds**2) and _is_proportional(magnitude, np.abs(vdg), noise)
    follows_vdg = is_reversed and abs(np.corrcoef(data.current, vdg)[0, 1]) > _LEAKAGE_CORRELATION
    if is_gate_current or is_resistor or follows_vdg:
        return (
            "The current follows the voltage between gate and drain, so it is gate leakage, and no channel shows. "
            "The dielectric is damaged, or the source is not contacted."
        )
    if is_reversed:
        return (
            "The current flows against the drain voltage, or without one, which no channel does. It is probably the "
            "meter's drift or offset, with no signal above it. Check the contacts, and the signs of the columns."
        )
    return None


def _is_proportional(current: Array, voltage: Array, noise: float) -> bool:
    if not np.ptp(voltage):
        return False
    rms = np.sqrt(np.mean((current - voltage * (current @ voltage) / (voltage @ voltage)) ** 2))
    return bool(rms < min(_LINE_OF_PEAK * current.max() + 1.5 * noise, _LINE_OF_SPREAD * current.std()))


def _check_gate_control(data: Measurements, curves: list[Trace], noise: float) -> str | None:
    gate, drive = data.terminals.voltages[:2]
    sweeps, vgs, vds = gate_sweeps(curves), data.bias[gate], np.abs(data.bias[drive])
    resistance = engineering(vds @ vds / (vds @ np.abs(data.current)), "ohm")
    if not sweeps:
        # A channel would saturate before Vds passes Vgs.
        if vds.max() > np.abs(vgs).max() and all(curve.swept == drive and _is_straight(curve) for curve in curves):
            return f"The output curve is a straight line, as of a {resistance} resistor. Sweep the gate, to see it act."
        return None
    ranges = (confident_range(s.current, s.noise if len(s.x) >= POINTS_TO_SMOOTH else noise / 3) for s in sweeps)
    trends = (sweep.detect_knee(0) for sweep in sweeps if len(sweep.x) >= POINTS_TO_SMOOTH)
    trend_changes = (2 * rms for significance, rms in trends if significance > 2 * _SIGNIFICANT)
    peak = max(np.abs(smoothed(sweep.current, 3)).max() for sweep in sweeps)
    # Noise has taken its margin off the ranges already, so the demand is lowered by as much.
    needed = _LEAST_CONTROL * min(1.0, np.ptp(vgs) / np.abs(vgs).max()) * peak - 2 * noise
    changes = chain((high - low for low, high in ranges), trend_changes)
    if any(change > max(needed, _LEAST_NOISY_CONTROL * peak) for change in changes):
        return None
    return (
        f"The gate does not control the current: drain and source look like a {resistance} resistor. "
        "The channel is shorted or too conductive, or the gate is not contacted."
    )


def _check_same_device(curves: list[Trace]) -> str | None:
    peak = max(np.abs(curve.current).max() for curve in curves)
    for one, other in combinations(curves, 2):
        shared = np.abs(one.currents_at_shared_bias(other))
        smaller, larger, margin = shared.min(axis=0), shared.max(axis=0), 4 * max(one.noise, other.noise)
        at_top = larger > max(_HIGH_CURRENT * peak, _CURVE_TOP * np.nanmax(larger, initial=0.0))
        # A diode's series resistance makes the tops alike, so all that is clear of the noise counts too.
        clear = (smaller > 10 * margin) & (not one.terminals.gate) & (one.x[: len(larger)] > 0)
        for chosen, limit in ((at_top, _ONE_DEVICE_AT_TOP), (clear & (clear.sum() > 4), _ONE_DIODE)):
            if chosen.any() and (factor := np.median(larger[chosen] / (smaller[chosen] + margin + 1e-300))) > limit:
                return (
                    f"These are two devices, not one: {one} and {other} differ by a factor of {min(factor, 1e12):.2g} "
                    "at the same bias. Fit each by itself, or give each file its own unit, size or temperature."
                )
    return None


def _check_same_polarity(groups: list[list[Trace]]) -> str | None:
    by_sign: dict[float, Trace] = {}
    for sweep in (sweep for curves in groups for sweep in gate_sweeps(curves) if sweep.held):
        sign, width = int(np.sign(sweep.held)), 3 if len(sweep.x) >= POINTS_TO_SMOOTH else 1
        off, on = np.abs(smoothed(sweep.current, width))[::sign][[0, -1]]
        if on > _LEAST_ON_OFF * (off + 3 * sweep.noise):
            by_sign[sign] = sweep
    if len(by_sign) < 2:
        return None
    drive = by_sign[1].terminals.drive
    top = max(np.abs(c.x if c.swept == drive else c.held).max() for curves in groups for c in curves)
    return (
        f"These are two devices, not one: {by_sign[1]} is n-type, and {by_sign[-1]} is p-type. Fit each by itself. "
        f"If it is one ambipolar device, choose a branch with --range {drive}=0:{top:g} or --range {drive}=-{top:g}:0."
    )
