"""Whether the curves are those of one working device. No model is asked, so a bad fit cannot reject a good device."""

from itertools import chain, combinations

import numpy as np

from ..arrays import Array, spread
from ..measurements import Measurements
from ..units import engineering
from .traces import Trace, gate_sweeps, smoothed, surely_reached, traces

_MOST_GROUPS = 12
_LEAST_CONTROL = 0.2  # the share of the largest current that a full gate sweep must switch
_LEAST_BEND = 1.25  # the largest I / V of a junction over its smallest
_MOST_LEAKAGE = 1e-6  # S
_SMOOTH = 60  # a curve's rise over its noise, beyond what slow noise wanders
_BY_CHANCE = 2.5  # of `Trace.knee`, which tries many shapes
_ONE_DEVICE = 4.0  # drift stays below this factor at the top of a curve


def symptoms(data: Measurements) -> tuple[str | None, list[str]]:
    """Why this is no working device, or None; and else the sizes or temperatures at which it does not work."""
    groups = data.groups()
    parts = [data.only(groups[k]) if len(groups) > 1 else data for k in spread(len(groups), _MOST_GROUPS)]
    curves = [traces(part) for part in parts]
    found = [_symptom(part, own) for part, own in zip(parts, curves, strict=True)]
    if all(found):
        return found[0], []
    working = [own for own, symptom in zip(curves, found, strict=True) if not symptom]
    mixed = next(filter(None, map(_two_devices, working)), None) or _two_polarities(working)
    return mixed, [f"At {_called(part)}: {symptom}" for part, symptom in zip(parts, found, strict=True) if symptom]


def _called(part: Measurements) -> str:
    units = {"w": "m", "l": "m", "temperature": "K"}
    return ", ".join(f"{name} = {engineering(value, units[name])}" for name, value in part.reference.items())


def _symptom(data: Measurements, curves: list[Trace]) -> str | None:
    if not data.terminals.gate:
        return _no_signal(data, curves) or _no_junction(curves)
    return _no_signal(data, curves) or _gate_leaks(data, curves) or _no_control(data, curves)


def _no_signal(data: Measurements, curves: list[Trace]) -> str | None:
    long = [curve for curve in curves if len(curve.x) > 6]
    noise = float(np.median([curve.noise for curve in curves]))
    is_smooth = any(np.ptp(smoothed(curve.current, 3)) > _SMOOTH * max(curve.noise, noise) for curve in long)
    if not long or is_smooth or sum(max(curve.knee(0)[0] - _BY_CHANCE, 0) for curve in long) > _BY_CHANCE:
        return None
    # A steady current along Vds is a signal too, though no sweep moves it.
    if data.terminals.gate and np.quantile(data.current * np.sign(data.bias["vds"]), 0.8) > max(18 * noise, 1e-11):
        return None
    return (
        f"There is no signal above the noise: the current stays within {engineering(np.abs(data.current).max(), 'A')} "
        "and does not follow the voltage, as with open probes. Check the contacts and the cables."
    )


def _no_junction(curves: list[Trace]) -> str | None:
    # In reverse, a good diode is a straight line too, but a far flatter one than a short.
    leaks = all(c.x.max() < -0.05 * c.x.min() and np.ptp(c.current) < _MOST_LEAKAGE * np.ptp(c.x) for c in curves)
    if leaks or not all(map(_is_straight, curves)):
        return None
    curve = max(curves, key=lambda curve: np.ptp(curve.current))
    resistance = 1 / abs(np.polyfit(curve.x, curve.current, 1)[0])
    return (
        f"The curve is a straight line, as of a {engineering(resistance, 'ohm')} resistor, and shows no junction. "
        "The diode is shorted or its contacts are ohmic, or the sweep ends before it turns on."
    )


def _is_straight(curve: Trace) -> bool:
    """By I / V and not by the distance from a line, which would miss a knee that is low on a long sweep."""
    near = np.argmin(np.abs(curve.x))
    away = np.abs(curve.x - curve.x[near]) > 1e-3 * np.ptp(curve.x)
    if away.sum() < 3:
        return False
    # Where the sweep passes 0 V, the current there is the meter's offset.
    v0, i0 = (curve.x[near], curve.current[near]) if abs(curve.x[near]) < 0.03 * np.ptp(curve.x) else (0.0, 0.0)
    volts, amperes = curve.x[away] - v0, curve.current[away]
    line = np.polyval(np.polyfit(curve.x, curve.current, 1), v0)
    i0 = i0 and np.clip(line, i0 - 3 * curve.noise, i0 + 3 * curve.noise)
    low, high = surely_reached(np.abs((amperes - i0) / volts), curve.noise / np.abs(volts))
    return high < _LEAST_BEND * low and not _has_knee(curve)


def _has_knee(curve: Trace) -> bool:
    """In a noisy curve. Less will do if its line meets zero at a voltage where junctions turn on."""
    if len(curve.x) < 7:
        return False
    (sureness, bend), (slope, level) = curve.knee(1), np.polyfit(curve.x, curve.current, 1)
    if -level > max(0.08 * slope, 4.5 * curve.noise / np.sqrt(len(curve.x))):
        return sureness > _BY_CHANCE or -level < 5 * curve.noise  # such noise would hide the knee
    return sureness > _BY_CHANCE + 1.5 and bend > 0.01 * np.ptp(curve.current)


def _gate_leaks(data: Measurements, curves: list[Trace]) -> str | None:
    vgs, vds, current = data.bias["vgs"], data.bias["vds"], data.current
    size, across, noise = np.abs(current), np.abs(vds - vgs), max(curve.noise for curve in curves)
    on = size > 0.5 * size.max()
    by_gate_current = "ig" in data.used and np.mean(np.abs(data.used["ig"].to_numpy()[on]) > 0.8 * size[on]) > 0.9
    # A channel's current never flows against Vds, nor at Vds = 0.
    uphill = size[current * vds <= 0]
    is_uphill = uphill.size and np.sum(uphill**2) - 2 * uphill.size * noise**2 > 0.15 * np.sum(size**2)
    # A transistor with its threshold at 0 V can look alike while Vgs stays beyond Vds.
    is_resistor = np.any((vds - vgs) * vds > 0.3 * vds**2) and _is_proportional(size, across, noise)
    if not (by_gate_current or is_uphill or is_resistor):
        return None
    if not (by_gate_current or abs(np.corrcoef(current, vds - vgs)[0, 1]) > 0.7 or is_resistor):
        return (
            "The current flows against the drain voltage, or without one, which no channel does. It is probably the "
            "meter's drift or offset, with no signal above it. Check the contacts, and the signs of the columns."
        )
    return (
        "The current follows the voltage between gate and drain, so it is gate leakage, and no channel shows. "
        "The dielectric is damaged, or the source is not contacted."
    )


def _is_proportional(values: Array, cause: Array, noise: float) -> bool:
    if not np.ptp(cause):
        return False
    miss = values - cause * (values @ cause) / (cause @ cause)
    return bool(np.sqrt(np.mean(miss**2)) < min(0.01 * values.max() + 1.5 * noise, 0.15 * values.std()))


def _no_control(data: Measurements, curves: list[Trace]) -> str | None:
    sweeps, vgs, vds = gate_sweeps(curves), data.bias["vgs"], np.abs(data.bias["vds"])
    size = np.abs(data.current)
    resistance = engineering(vds @ vds / (vds @ size), "ohm")
    if not sweeps:
        is_long = vds.max() > np.abs(vgs).max() and all(c.swept == "vds" and _is_straight(c) for c in curves)
        text = f"The output curve is a straight line, as of a {resistance} resistor. Sweep the gate, to see it act."
        return text if is_long else None
    noise = float(np.median([curve.noise for curve in curves]))
    reached = (surely_reached(sweep.current, sweep.noise if len(sweep.x) > 8 else noise / 3) for sweep in sweeps)
    trends = (sweep.knee(0) for sweep in sweeps if len(sweep.x) > 8)
    swings = chain((high - low for low, high in reached), (2 * rms for sure, rms in trends if sure > 2 * _BY_CHANCE))
    top = max(np.abs(smoothed(sweep.current, 3)).max() for sweep in sweeps)
    # Noise has taken its margin off the swings already.
    least = max(_LEAST_CONTROL * min(1.0, np.ptp(vgs) / np.abs(vgs).max()) * top - 2 * noise, 0.02 * top)
    if any(swing > least for swing in swings):
        return None
    return (
        f"The gate does not control the current: drain and source look like a {resistance} resistor. "
        "The channel is shorted or too conductive, or the gate is not contacted."
    )


def _two_devices(curves: list[Trace]) -> str | None:
    top = max(np.abs(curve.current).max() for curve in curves)
    for one, other in combinations(curves, 2):
        first, second = one.shared_with(other)
        larger, smaller = np.maximum(np.abs(first), np.abs(second)), np.minimum(np.abs(first), np.abs(second))
        margin = 4 * max(one.noise, other.noise)
        at_top = larger > max(0.3 * top, 0.8 * np.nanmax(larger, initial=0.0))
        # A diode's series resistance makes the tops alike, so all that is clear of the noise counts too.
        clear = (smaller > 10 * margin) & (one.swept == "v") & (one.x[: len(first)] > 0)
        for chosen, most in ((at_top, _ONE_DEVICE), (clear & (clear.sum() > 4), 30.0)):
            if chosen.any() and (factor := np.median(larger[chosen] / (smaller[chosen] + margin + 1e-300))) > most:
                return (
                    f"These are two devices, not one: {one} and {other} differ by a factor of {min(factor, 1e12):.2g} "
                    "at the same bias. Fit each by itself, or give each file its own unit, size or temperature."
                )
    return None


def _two_polarities(groups: list[list[Trace]]) -> str | None:
    kinds: dict[float, Trace] = {}
    for sweep in (sweep for curves in groups for sweep in gate_sweeps(curves) if sweep.held):
        sign = float(np.sign(sweep.held))
        off, on = np.abs(smoothed(sweep.current, 3 if len(sweep.x) > 8 else 1))[:: int(sign)][[0, -1]]
        if on > 10 * (off + 3 * sweep.noise):
            kinds[sign] = sweep
    if len(kinds) < 2:
        return None
    top = max(np.abs(c.x if c.swept == "vds" else c.held).max() for curves in groups for c in curves)
    return (
        f"These are two devices, not one: {kinds[1]} is n-type, and {kinds[-1]} is p-type. Fit each by itself. "
        f"If it is one ambipolar device, choose a branch with --range vds=0:{top:g} or --range vds=-{top:g}:0."
    )
