"""The charts of measured and fitted curves."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal

import numpy as np

from ..arrays import Array, means_at, spread
from ..cards import Card
from ..display import Chart, Series
from ..measurements import Measurements
from ..measurements.analysis.sweeps import Sweeps
from ..measurements.measurements import Curve
from ..units import engineering

AXES = {"vgs": "Vgs (V)", "vds": "Vds (V)", "v": "V (V)"}
TITLES = {"vgs": "Transfer", "vds": "Output", "v": "Diode"}
_MOST_CURVES = 24
_MOST_POINTS = 1200  # in one chart; more would only swell the page


def curve_label(data: Measurements, curve: Curve) -> str:
    """What tells this curve from its neighbours."""
    if curve.held:
        return ", ".join(f"{name.capitalize()} = {volts + 0.0:.3g} V" for name, volts in curve.held.items())
    kelvin = data.bias["temperature"]
    return f"{np.median(kelvin[curve.at]):.4g} K" if np.ptp(kelvin) else curve.name


def families(data: Measurements) -> Iterator[tuple[str, str, list[Curve]]]:
    """The curves that share a chart: its title, the swept column, and the curves, thinned to a drawable size."""
    grouped: dict[tuple[str, str], list[Curve]] = {}
    sizes = [name for name in ("w", "l") if name in data.bias and np.ptp(data.bias[name])]
    is_warmed = data.terminals.gate and "temperature" in data.bias
    for curve in data.curves():
        size = "".join(f", {name.upper()} = {engineering(data.bias[name][curve.at[0]], 'm')}" for name in sizes)
        size += f", {data.bias['temperature'][curve.at[0]]:.0f} K" if is_warmed else ""
        grouped.setdefault((("C-V" if data.reading == "c" else TITLES[curve.swept]) + size, curve.swept), []).append(
            curve
        )
    keys = list(grouped)
    for title, swept in (keys[k] for k in spread(len(keys), 8)):
        curves = grouped[title, swept]
        shown = [curves[k] for k in spread(len(curves), _MOST_CURVES)]
        yield title, swept, [c._replace(at=c.at[spread(len(c.at), _MOST_POINTS // len(shown))]) for c in shown]


def _drawn_at(x: Array) -> Array:
    """The measured places too, as they crowd where a curve is steep."""
    return np.union1d(np.linspace(x[0], x[-1], 100), x[spread(len(x), 60)])


def _along(data: Measurements, curve: Curve) -> dict[str, Array]:
    """Biases close enough together to draw a model along a curve."""
    at = curve.at[np.argsort(data.bias[curve.swept][curve.at], kind="stable")]
    x = data.bias[curve.swept][at]
    return {name: np.interp(_drawn_at(x), x, column[at]) for name, column in data.bias.items()}


def current_charts(data: Measurements, card: Card | None = None, crosses: Array | None = None) -> list[Chart]:
    """Each family on linear and on log axes: measured points, the model's line, and crosses where not NaN."""
    charts = []
    symbol, unit = data.reading.capitalize(), "F" if data.reading == "c" else "A"
    least = max(np.abs(data.current[data.current != 0]).min(), 0.03 * data.noise_floor) / 10
    for title, swept, curves in families(data):
        series = []
        for curve in curves:
            label, x = curve_label(data, curve), data.bias[swept][curve.at]
            series.append(Series(x, data.current[curve.at], label, "points"))
            if card is not None:
                bias = _along(data, curve)
                predict = card.capacitance if data.reading == "c" else card.current
                series.append(Series(bias[swept], predict(**bias), label))
            if crosses is not None:
                at = curve.at[~np.isnan(crosses[curve.at])]
                at = at[spread(len(at), 9)]
                series.append(Series(data.bias[swept][at], crosses[at], label, "crosses"))
        sizes = [Series(s.x, np.where(np.abs(s.y) >= least, np.abs(s.y), np.nan), s.group, s.style) for s in series]
        charts.append(Chart(title, AXES[swept], f"{symbol} ({unit})", series))
        if unit == "A":
            charts.append(Chart(f"{title}, log axis", AXES[swept], f"|{symbol}| ({unit})", sizes, log_y=True))
    return charts + (current_charts(data.capacitance, card) if data.capacitance and card else [])


def slope_charts(data: Measurements, card: Card) -> list[Chart]:
    """gm along the transfer curves and gds along the output curves: the data's differences, and the card's."""
    charts = []
    for title, swept, curves in families(data) if data.terminals.gate else ():
        series, symbol = [], "gm" if swept == "vgs" else "gds"
        for curve in curves:
            label, bias = curve_label(data, curve), _along(data, curve)
            x, current = means_at(data.bias[swept][curve.at], data.current[curve.at])
            series.append(Series((x[1:] + x[:-1]) / 2, np.diff(current) / np.diff(x), label, "points"))
            series.append(Series(bias[swept], card.conductances(**bias)[swept == "vds"], label))
        charts.append(Chart(f"{title}: {symbol}", AXES[swept], f"{symbol} (S)", series))
    return charts


def gain_charts(data: Measurements, card: Card) -> list[Chart]:
    """gm / Id along the transfer curves, and gm / gds between neighbouring output curves at their far end."""
    if not data.terminals.gate:
        return []
    data = data.at_reference()
    modelled = replace(data, rows=data.used.assign(id=card.current(**data.bias)))
    efficiency, gain = [], []
    for own in (data, modelled):
        style: Literal["points", "line"] = "points" if own is data else "line"
        transfers, outputs = Sweeps.of(own)
        for sweep in (transfers[k] for k in spread(len(transfers), 6)):
            on = sweep.current > max(30 * data.noise_floor, 1e-9 * sweep.current.max())
            if on.sum() > 4:
                ratio = np.gradient(np.log(sweep.current[on]), sweep.x[on])
                label = f"Vds = {data.sign * sweep.held:.3g} V"
                efficiency.append(Series(data.sign * sweep.x[on], np.where(ratio > 0, ratio, np.nan), label, style))
        reach = min((sweep.x[-1] for sweep in outputs), default=0.0)
        far = np.linspace(0.75, 1, 9) * reach
        lines = np.array([(s.held, *np.polyfit(far, np.interp(far, s.x, s.current), 1)) for s in outputs])
        if len({sweep.held for sweep in outputs}) > 1:
            (gates, gds), flows = means_at(lines[:, 0], lines[:, 1]), lines[:, 2] + lines[:, 1] * far.mean()
            flows = means_at(lines[:, 0], flows)[1]
            shown = (gds > 0) & (flows > 0.02 * flows.max())
            found = np.gradient(flows, gates)[shown] / gds[shown]
            label = f"Vds near {data.sign * far.mean():.3g} V"
            gain.append(Series(data.sign * gates[shown], found, label, "dots" if own is data else "line"))
    charts = [Chart("gm / Id", "Vgs (V)", "gm / Id (1/V)", efficiency, log_y=True)]
    charts.append(Chart("Intrinsic gain", "Vgs (V)", "gm / gds", gain, log_y=True))
    return [chart for chart in charts if any(np.any(series.y > 0) for series in chart.series)]


def residual_charts(data: Measurements, card: Card) -> list[Chart]:
    """The miss as a share of the largest current along output curves, and as a ratio, cut at 100, along the others."""
    charts, predicted = [], card.current(**data.bias)
    miss = 100 * data.sign * (predicted - data.current) / np.abs(data.current).max()
    clear = (np.abs(data.current) > 10 * data.noise_floor) & (predicted * data.current > 0)
    clear &= data.bias[data.terminals.drive] != 0
    decades = np.log10(np.divide(predicted, data.current, out=np.full(len(miss), np.nan), where=clear)).clip(-2, 2)
    for title, swept, curves in families(data):
        label, y = ("model - I (% of the largest I)", miss) if swept == "vds" else ("log10(model / I)", decades)
        series = [Series(data.bias[swept][c.at], y[c.at], curve_label(data, c), "points") for c in curves]
        charts.append(Chart(f"{title}: residuals", AXES[swept], label, series))
    return charts


def inspection_charts(data: Measurements) -> list[Chart]:
    """What was read, with crosses on the points that a fit leaves out."""
    rows = data.rows[~data.rows["left_out"].isin(["overflow", "body bias"])]
    everything = replace(data, rows=rows.assign(left_out=""))
    charts = current_charts(everything, crosses=np.where(rows["left_out"] == "", np.nan, everything.current))
    return charts + (inspection_charts(data.capacitance) if data.capacitance else [])
