"""Figures of merit as a device paper reports them, straight from the data and with no model."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, means_at, spread
from ..display import Chart, Findings, Series
from ..measurements import Measurements
from ..measurements.analysis.sweeps import Sweep, Sweeps, steepest_swing

_LEAST_REVERSE = 0.1  # V; within a few kT/q of zero nothing rectifies
_REPRESENTATIVE = 0.7  # the share of its peak that the mobility must keep at the top of the sweep


class _Regime(NamedTuple):
    """A transfer curve, straightened: the current in the linear regime, its root in saturation."""

    name: str
    gate: Array
    factor: Array  # mobility times Ci W / L
    threshold: float

    @classmethod
    def of(cls, sweep: Sweep, saturated: bool) -> "_Regime":
        at = spread(len(sweep.x), 400)
        gate, y = sweep.x[at], np.sqrt(sweep.current[at].clip(0)) if saturated else sweep.current[at]
        # Straight lines through a seventh of the sweep, so that noise does not make the peak.
        window = max(3, len(gate) // 7) if len(gate) > 12 else 2
        xs, ys = (np.lib.stride_tricks.sliding_window_view(column, window) for column in (gate, y))
        middles, levels = xs.mean(axis=1), ys.mean(axis=1)
        slopes = ((xs - middles[:, None]) * ys).sum(axis=1) / ((xs - middles[:, None]) ** 2).sum(axis=1)
        top = slopes.argmax()
        crossing = float(middles[top] - levels[top] / slopes[top]) if slopes[top] > 0 else np.nan
        if saturated:
            return cls("saturation", middles, 2 * slopes.clip(0) ** 2, crossing)
        return cls("linear", middles, slopes / sweep.held, crossing - sweep.held / 2)


def merit(data: Measurements) -> tuple[dict[str, float], Findings]:
    """In SI with physical signs, from the forward sweeps of the size or temperature at which a card holds."""
    own = data.at_reference()
    return _switching(own) if data.terminals.gate else (_rectification(own), Findings())


def _switching(data: Measurements) -> tuple[dict[str, float], Findings]:
    reference, forward = data.reference, ~data.used["backward"].to_numpy()
    chosen = forward if forward.any() else ~forward
    transfers = [
        sweep for sweep in Sweeps.of(data.only(chosen)).transfers if sweep.held > 0 and sweep.current.max() > 0
    ]
    figures, findings = {"on_current": float(np.abs(data.current[chosen]).max(initial=0))}, Findings()
    if not transfers:
        return figures, findings
    top = transfers[-1]
    # A reading of exactly 0 A says only that the meter had no digit left.
    off = max(np.abs(top.current[top.current != 0]).min(), data.noise_floor)
    figures["on_off_ratio"] = float(top.current.max() / off)
    swings = [steepest_swing(sweep, data.noise_floor) for sweep in transfers if len(sweep.x) > 12]
    if figures["on_off_ratio"] > 100 and any(swings):
        figures["swing"] = min(filter(None, swings))

    linear, saturation = _Regime.of(transfers[0], False), _Regime.of(top, True)
    regimes = [linear] * bool(transfers[0].held < 0.35 * (transfers[0].x[-1] - saturation.threshold))
    regimes += [saturation] * bool(top.held >= 0.5 * (top.x[-1] - saturation.threshold))
    lacking = [f"--{name}" for name in ("w", "l", "ci") if name not in data.facts and name not in data.rows]
    series = []
    for regime in (regime for regime in regimes if np.isfinite(regime.threshold)):
        figures[f"threshold_{regime.name}"] = data.sign * regime.threshold
        # Above Vgs - Vt = Vds a saturation curve is linear, and its slope falls for that reason alone.
        valid = (regime.gate - regime.threshold <= top.held) | (regime.name == "linear")
        valid[regime.factor.argmax()] = True
        gate, factor = regime.gate[valid], regime.factor[valid]
        kept = np.mean(factor[-max(1, len(factor) // 10) :]) / factor.max()
        if not lacking:
            mobility = factor * reference["l"] / (reference["w"] * data.facts["ci"])
            figures |= {f"mobility_{regime.name}": mobility.max(), f"mobility_{regime.name}_top": kept * mobility.max()}
            series.append(Series(data.sign * gate, 1e4 * mobility, regime.name))
        if kept < _REPRESENTATIVE:
            findings.warnings.append(
                f"The {regime.name} mobility peaks at Vgs = {data.sign * gate[factor.argmax()]:.3g} V and falls to "
                f"{100 * kept:.0f} % of that, so the peak does not represent the device. Gated contacts or a series "
                "resistance do this. Do not quote the peak alone."
            )
    if series:
        findings.charts.append(Chart("Mobility from the data", "Vgs (V)", "mobility (cm²/Vs)", series))
    elif lacking:
        findings.notes.append(f"Give {' and '.join(lacking)} to get the mobility.")
    return {name: float(value) for name, value in figures.items()}, findings


def _rectification(data: Measurements) -> dict[str, float]:
    v, current = means_at(data.bias["v"], data.current)
    figures, reach = {"on_current": float(np.abs(current).max())}, float(min(v[-1], -v[0]))
    if reach >= _LEAST_REVERSE:
        on, off = np.interp([reach, -reach], v, current) * [1, -1]
        if min(on, off) > 3 * data.noise_floor and current[np.argmin(np.abs(v + reach))]:
            figures |= {"rectification_ratio": float(on / off), "rectification_voltage": reach}
    return figures
