"""Figures of merit as a device paper reports them, straight from the data and with no model."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, means_at, spread
from ..display import Chart, Findings, Series
from ..measurements import Measurements
from ..measurements.analysis.sweeps import Sweep, Sweeps, steepest_swing

_LEAST_REVERSE = 0.1  # V; within a few kT/q of zero nothing rectifies
_FLOOR_MARGIN = 3  # a current within this factor of the noise floor would give a ratio of noise
_DENSE_SWEEP = 13  # points; on fewer, a window is just two of them, and the subthreshold slope is not resolved
_ON_OFF_FOR_SWING = 100  # with under two decades there is no subthreshold region to measure
_LINEAR_BELOW, _SATURATED_FROM = 0.35, 0.5  # Vds over the top overdrive, for which each textbook formula is used
_REPRESENTATIVE = 0.7  # the share of its peak that the mobility must keep at the top of the sweep


class _Regime(NamedTuple):
    """A threshold extrapolated from the steepest tangent: to Id in the linear regime, to sqrt(Id) in saturation."""

    name: str
    gate: Array  # V
    beta: Array  # mobility times Ci W / L at each gate voltage, in A/V²
    threshold: float  # V

    @classmethod
    def of(cls, sweep: Sweep, saturated: bool) -> "_Regime":
        at = spread(len(sweep.x), 400)
        gate, y = sweep.x[at], np.sqrt(sweep.current[at].clip(0)) if saturated else sweep.current[at]
        # Straight lines through a seventh of the sweep, so that noise does not make the peak.
        window = max(3, len(gate) // 7) if len(gate) >= _DENSE_SWEEP else 2
        xs, ys = (np.lib.stride_tricks.sliding_window_view(column, window) for column in (gate, y))
        middles, levels = xs.mean(axis=1), ys.mean(axis=1)
        slopes = ((xs - middles[:, None]) * ys).sum(axis=1) / ((xs - middles[:, None]) ** 2).sum(axis=1)
        top = slopes.argmax()
        crossing = float(middles[top] - levels[top] / slopes[top]) if slopes[top] > 0 else np.nan
        if saturated:
            return cls("saturation", middles, 2 * slopes.clip(0) ** 2, crossing)
        return cls("linear", middles, slopes / sweep.held, crossing - sweep.held / 2)


def merit(data: Measurements) -> tuple[dict[str, float], Findings]:
    """Extract the figures of merit from the forward sweeps at the card's reference size or temperature.

    Args:
        data: One device's measurements. The mobility needs their w, l and ci.

    Returns:
        The figures that the data show, in SI with physical signs, and the chart and remarks that go with them.
        Every device has `on_current` (A). A diode may have `rectification_ratio`, at ± `rectification_voltage` (V).
        A transistor may have `on_off_ratio`, `swing` (V/decade) and, for the regimes `linear` and `saturation`,
        `threshold_REGIME` (V), the peak `mobility_REGIME`, and `mobility_REGIME_top` at the sweep's end (m²/Vs).
    """
    own = data.at_reference()
    return _measure_transistor(own) if data.terminals.gate else (_measure_diode(own), Findings())


def _measure_transistor(data: Measurements) -> tuple[dict[str, float], Findings]:
    reference, forward = data.reference, ~data.used["backward"].to_numpy()
    chosen = forward if forward.any() else ~forward
    transfers = [s for s in Sweeps.of(data.only(chosen)).transfers if s.held > 0 and s.current.max() > 0]
    figures, findings = {"on_current": float(np.abs(data.current[chosen]).max(initial=0))}, Findings()
    if not transfers:
        return figures, findings
    top = transfers[-1]
    # A reading of exactly 0 A says only that the meter had no digit left.
    off = max(np.abs(top.current[top.current != 0]).min(), data.noise_floor)
    figures["on_off_ratio"] = float(top.current.max() / off)
    swings = [steepest_swing(sweep, data.noise_floor) for sweep in transfers if len(sweep.x) >= _DENSE_SWEEP]
    if figures["on_off_ratio"] > _ON_OFF_FOR_SWING and any(swings):
        figures["swing"] = min(filter(None, swings))

    saturation, regimes = _Regime.of(top, saturated=True), []
    if transfers[0].held < _LINEAR_BELOW * (transfers[0].x[-1] - saturation.threshold):
        regimes.append(_Regime.of(transfers[0], saturated=False))
    if top.held >= _SATURATED_FROM * (top.x[-1] - saturation.threshold):
        regimes.append(saturation)
    lacking = [f"--{name}" for name in ("w", "l", "ci") if name not in data.facts and name not in data.rows]
    series = []
    for regime in (regime for regime in regimes if np.isfinite(regime.threshold)):
        figures[f"threshold_{regime.name}"] = data.sign * regime.threshold
        # Above Vgs - Vt = Vds a saturation curve is linear, and its slope falls for that reason alone.
        valid = (regime.gate - regime.threshold <= top.held) | (regime.name == "linear")
        valid[regime.beta.argmax()] = True
        gate, beta = regime.gate[valid], regime.beta[valid]
        kept = np.mean(beta[-max(1, len(beta) // 10) :]) / beta.max()  # over the last tenth of the sweep
        if not lacking:
            mobility = beta * reference["l"] / (reference["w"] * data.facts["ci"])
            figures |= {f"mobility_{regime.name}": mobility.max(), f"mobility_{regime.name}_top": kept * mobility.max()}
            series.append(Series(data.sign * gate, 1e4 * mobility, regime.name))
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
    return {name: float(value) for name, value in figures.items()}, findings


def _measure_diode(data: Measurements) -> dict[str, float]:
    v, current = means_at(data.bias[data.terminals.drive], data.current)
    figures, reach = {"on_current": float(np.abs(current).max())}, float(min(v[-1], -v[0]))
    if reach >= _LEAST_REVERSE:
        on, off = np.interp([reach, -reach], v, current) * [1, -1]
        if min(on, off) > _FLOOR_MARGIN * data.noise_floor and current[np.argmin(np.abs(v + reach))]:
            figures |= {"rectification_ratio": float(on / off), "rectification_voltage": reach}
    return figures
