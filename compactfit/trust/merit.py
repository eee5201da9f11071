"""Figures of merit as a device paper reports them, straight from the data and with no model."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, spread, window_lines
from ..display import Chart, Findings, Series
from ..measurements import Measurements
from ..measurements.analysis.sweeps import Sweep, Sweeps, steepest_swing
from ..measurements.measurements import ASSUMED
from ..units import ELEMENTARY_CHARGE, K_OVER_Q
from .diode_merit import measure_diode

BACKWARD = "_backward"  # ends the name of a figure of the way back
LINEAR_BELOW, _SATURATED_FROM = 0.35, 0.5  # Vds over the top overdrive, for which each textbook formula is used
_DENSE_SWEEP = 13  # points; on fewer, a window is just two of them, and the subthreshold slope is not resolved
_ON_OFF_FOR_SWING = 100  # with under two decades there is no subthreshold region to measure
_REPRESENTATIVE = 0.7  # the share of its peak that the mobility must keep at the top of the sweep
_OFF = 0.01  # of its top; a curve that starts below this is taken to be as low at Vgs = 0
_CLEAR_OF_NOISE = 5  # times the noise floor, as for the swing
_LEAST_SWITCHING = 2  # both ways must share this range of current, or a shift between them is mostly noise
# Rows that are left out for these reasons still hold a true gate current, and often the largest.
_GATE_CURRENT_HOLDS = ("", "gate leakage", "compliance", "dead")


class Regime(NamedTuple):
    """The steepest tangent of a transfer curve: to Id in the linear regime, and to its root in saturation.

    All values are those of the equivalent n-type device.

    Attributes:
        name: "linear" or "saturation".
        sweep: The transfer curve.
        gate: The middle of each window along it, in V.
        beta: The mobility times Ci W / L in each window, in A/V².
        slope: The tangent's slope, in A/V or √A/V.
        crossing: The gate voltage at which the tangent meets zero, in V, or NaN if the curve never rises.
    """

    name: str
    sweep: Sweep
    gate: Array
    beta: Array
    slope: float
    crossing: float

    @classmethod
    def of(cls, sweep: Sweep, name: str) -> "Regime":
        at = spread(len(sweep.x), 400)
        # Straight lines through a seventh of the sweep, so that noise does not make the peak.
        window = max(3, len(at) // 7) if len(at) >= _DENSE_SWEEP else 2
        middles, levels, slopes = window_lines(sweep.x[at], straighten(sweep.current[at], name), window)
        top = slopes.argmax()
        crossing = float(middles[top] - levels[top] / slopes[top]) if slopes[top] > 0 else np.nan
        beta = slopes / sweep.held if name == "linear" else 2 * slopes.clip(0) ** 2
        return cls(name, sweep, middles, beta, float(slopes[top]), crossing)

    @property
    def threshold(self) -> float:
        """The threshold voltage in V."""
        return self.crossing - self.sweep.held / 2 if self.name == "linear" else self.crossing

    def reliability(self) -> float | None:
        """Return the reliability factor of Choi et al. (2018), doi 10.1038/nmat5035, or None if Id(0 V) is unknown.

        It is the mobility of the ideal device that gives the same largest current, over the claimed one:
        r = (Id,max - Id(Vgs = 0)) / Vgs,max / slope. In saturation it takes the currents' roots, and is squared.
        """
        gate, y = self.sweep.x, straighten(np.abs(self.sweep.current), self.name)
        if gate[-1] <= 0 or (gate[0] > 0 and y[0] > _OFF * y.max()):
            return None
        ratio = float((y.max() - np.interp(0, gate, y)) / gate[-1] / self.slope)
        return ratio if self.name == "linear" else ratio**2


def straighten(current: Array, regime: str) -> Array:
    """Return what rises in a straight line with an ideal device's gate voltage: the current, or its root."""
    return current if regime == "linear" else np.sqrt(current.clip(0))


def split_ways(data: Measurements) -> tuple[Measurements, Measurements | None]:
    """Return the forward rows, and the way back of the dual transfer curves, if any."""
    backward = data.used["backward"].to_numpy()
    if backward.all() or not backward.any():
        return data, None
    returning = backward & (data.used["swept"].to_numpy() == data.terminals.gate)
    return data.only(~backward), data.only(returning) if returning.any() else None


def transfer_curves(data: Measurements) -> list[Sweep]:
    """Return the transfer curves that conduct, from the lowest Vds up."""
    return [sweep for sweep in Sweeps.of(data).transfers if sweep.held > 0 and sweep.current.max() > 0]


def find_regimes(transfers: list[Sweep]) -> list[Regime]:
    """Return the tangents of the first and the last of `transfers`, where their Vds suits the textbook formulas."""
    first, last = transfers[0], transfers[-1]
    saturation, regimes = Regime.of(last, "saturation"), []
    if first.held < LINEAR_BELOW * (first.x[-1] - saturation.threshold):
        regimes.append(Regime.of(first, "linear"))
    if last.held >= _SATURATED_FROM * (last.x[-1] - saturation.threshold):
        regimes.append(saturation)
    return [regime for regime in regimes if np.isfinite(regime.threshold)]


def merit(data: Measurements) -> tuple[dict[str, float], Findings]:
    """Extract the figures of merit at the reference size or temperature.

    Args:
        data: One device's measurements. The mobility needs their w, l and ci, and the trap density their ci.

    Returns:
        The figures that the data show, in SI with physical signs, and the chart and remarks that go with them.
        Every device has `on_current` (A); `measure_diode` lists a diode's other figures. A transistor may have
        `on_off_ratio`, `swing` (V/decade), `trap_density` (1/(m² eV)) and, for the regimes `linear` and `saturation`,
        `threshold_REGIME` (V), the peak `mobility_REGIME`, `mobility_REGIME_top` at the sweep's end (m²/Vs) and
        `reliability_REGIME`. A dual sweep adds each of these as `NAME_backward`, and `hysteresis` (V) at
        `hysteresis_current` (A). `gate_current` (A) is the largest that was measured.
    """
    own = data.at_reference()
    if not data.terminals.gate:
        return measure_diode(own), Findings()
    forward, backward = split_ways(own)
    there = transfer_curves(forward)
    figures, findings = _measure_way(forward, there)
    if backward is not None and (back := transfer_curves(backward)):
        figures |= {name + BACKWARD: value for name, value in _measure_way(backward, back)[0].items()}
        for sweep in there:
            if set(_labels(forward, sweep)) == set(_labels(backward, back[-1])):
                figures |= _measure_hysteresis(sweep, back[-1], data.noise_floor)
    if "ig" in data.rows:
        leakage = data.rows["ig"][data.rows["left_out"].isin(_GATE_CURRENT_HOLDS)].abs().max()
        if np.isfinite(leakage):
            figures["gate_current"] = leakage
    return {name: float(value) for name, value in figures.items()}, findings


def _labels(data: Measurements, sweep: Sweep) -> Array:
    """Return the number of the measured curve that each of the sweep's rows comes from."""
    return data.used["sweep"].to_numpy()[sweep.at]


def _measure_way(data: Measurements, transfers: list[Sweep]) -> tuple[dict[str, float], Findings]:
    """Extract the figures of one direction of the sweeps."""
    figures, findings = {"on_current": float(np.abs(data.current).max(initial=0))}, Findings()
    if not transfers:
        return figures, findings
    top = transfers[-1]
    figures["on_off_ratio"] = float(top.current.max() / _off_current(top, data.noise_floor))
    swings = [steepest_swing(sweep, data.noise_floor) for sweep in transfers if len(sweep.x) >= _DENSE_SWEEP]
    if figures["on_off_ratio"] > _ON_OFF_FOR_SWING and any(swings):
        figures["swing"] = min(filter(None, swings))
        kelvin = data.used["temperature"].median() if "temperature" in data.used else ASSUMED["temperature"]
        excess = figures["swing"] / (np.log(10) * K_OVER_Q * kelvin) - 1
        if "ci" in data.facts and excess > 0:
            figures["trap_density"] = data.facts["ci"] / ELEMENTARY_CHARGE * excess

    lacking = [f"--{name}" for name in ("w", "l", "ci") if name not in data.facts and name not in data.rows]
    series = []
    for regime in find_regimes(transfers):
        figures[f"threshold_{regime.name}"] = data.sign * regime.threshold
        # Above Vgs - Vt = Vds a saturation curve is linear, and its slope falls for that reason alone.
        valid = (regime.gate - regime.threshold <= top.held) | (regime.name == "linear")
        valid[regime.beta.argmax()] = True
        gate, beta = regime.gate[valid], regime.beta[valid]
        kept = np.mean(beta[-max(1, len(beta) // 10) :]) / beta.max()  # over the last tenth of the sweep
        if not lacking:
            mobility = beta * data.reference["l"] / (data.reference["w"] * data.facts["ci"])
            figures |= {f"mobility_{regime.name}": mobility.max(), f"mobility_{regime.name}_top": kept * mobility.max()}
            series.append(Series(data.sign * gate, 1e4 * mobility, regime.name))
        if (reliability := regime.reliability()) is not None:
            figures[f"reliability_{regime.name}"] = reliability
        if kept < _REPRESENTATIVE:
            findings.warnings.append(
                f"The {regime.name} mobility peaks at Vgs = {data.sign * gate[beta.argmax()]:.3g} V and falls to "
                f"{100 * kept:.0f} % of that, so the peak does not represent the device. Gated contacts or a series "
                "resistance do this. Do not quote the peak alone."
            )
    if series:
        findings.charts.append(Chart("Mobility from the data", "Vgs (V)", "mobility (cm²/Vs)", series))
    elif lacking:
        findings.notes.append(f"Give {' and '.join(lacking)} to get the mobility.")
    return figures, findings


def _off_current(sweep: Sweep, noise_floor: float) -> float:
    # A reading of exactly 0 A says only that the meter had no digit left.
    return max(np.abs(sweep.current[sweep.current != 0]).min(), noise_floor)


def _measure_hysteresis(there: Sweep, back: Sweep, noise_floor: float) -> dict[str, float]:
    """Measure the gate voltage between two ways, at the geometric mean of the on and off currents that both reach."""
    off = max(_off_current(way, _CLEAR_OF_NOISE * noise_floor) for way in (there, back))
    on = min(there.current.max(), back.current.max())
    if on < _LEAST_SWITCHING * off:
        return {}
    level, gates = np.sqrt(on * off), []
    for way in (there, back):
        below = np.flatnonzero(way.current[: way.current.argmax()] < level)
        if not below.size:
            return {}
        step = slice(below[-1], below[-1] + 2)
        gates.append(np.interp(np.log(level), np.log(way.current[step].clip(off)), way.x[step]))
    return {"hysteresis": abs(gates[1] - gates[0]), "hysteresis_current": level}
