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
from ..units import SI_PREFIXES, engineering

TITLES = {"vgs": "Transfer", "vds": "Output", "v": "Diode"}
VOLTAGE_LABELS = {"vgs": "Gate voltage (V)", "vds": "Drain voltage (V)", "v": "Voltage (V)"}
_MOST_FAMILIES, _MOST_CURVES, _MOST_POINTS = 8, 24, 1200  # on a page, and in one chart; more would only swell the page
_CLEAR_FOR_RATIO, _CLEAR_FOR_SLOPE = 10, 30  # times the noise floor; a derivative needs more margin than a ratio
NEAR_ZERO = 0.03  # of the noise floor; a reading is this small only by chance
_ON = 0.02  # of the largest current; below it, gm / gds is a ratio of noise


def axis_label(voltage: str) -> str:
    """Return the label of a voltage's axis, such as "Vgs (V)"."""
    return f"{voltage.capitalize()} (V)"


def current_unit(largest: float) -> tuple[str, float]:
    """Return the unit, such as "µA", in which the current `largest` lies between 1 and 1000, and its size in A."""
    power = int(np.clip(3 * (np.log10(largest or 1.0) // 3), -12, 0))
    return f"{SI_PREFIXES[power]}A", 10.0**power


def least_shown(current: Array, noise_floor: float) -> float:
    """Return the current below which a log axis would only show a model's tail, or noise that happens to be near 0."""
    return max(np.abs(current[current != 0]).min(initial=np.inf), NEAR_ZERO * noise_floor)


def magnitude(current: Array, least: float) -> Array:
    """Return the current's size for a log axis, with NaN where it is below `least`."""
    return np.where(np.abs(current) >= least, np.abs(current), np.nan)


def _stepped(data: Measurements, swept: str) -> str | None:
    """Return the held voltage that differs within a chart: a body's for transfer curves, and otherwise the first."""
    held = data.terminals.held(swept)
    return None if not held else held[-1] if swept == data.terminals.gate else held[0]


def curve_label(data: Measurements, curve: Curve) -> str:
    """Return what tells this curve from its neighbours."""
    if stepped := _stepped(data, curve.swept):
        return f"{stepped.capitalize()} = {curve.held[stepped] + 0.0:.3g} V"
    kelvin = data.bias["temperature"]
    return f"{np.median(kelvin[curve.at]):.4g} K" if np.ptp(kelvin) else curve.name


def _group_curves(data: Measurements) -> Iterator[tuple[str, str, list[Curve]]]:
    """Yield each family of curves that share a chart, thinned for drawing, with its title and swept voltage."""
    grouped: dict[tuple[str, str], list[Curve]] = {}
    sizes = [name for name in data.terminals.sizes if np.ptp(data.bias[name])]
    for curve in data.curves():
        title = "C-V" if data.reading == "c" else TITLES[curve.swept]
        title += "".join(f", {name.upper()} = {engineering(data.bias[name][curve.at[0]], 'm')}" for name in sizes)
        if data.terminals.gate and "temperature" in data.bias:
            title += f", {data.bias['temperature'][curve.at[0]]:.0f} K"
        for name in (name for name in curve.held if name != _stepped(data, curve.swept)):
            title += f", {name.capitalize()} = {round(curve.held[name], 2) + 0.0:.3g} V"
        grouped.setdefault((title, curve.swept), []).append(curve)
    keys = list(grouped)
    for title, swept in (keys[k] for k in spread(len(keys), _MOST_FAMILIES)):
        curves = grouped[title, swept]
        shown = [curves[k] for k in spread(len(curves), _MOST_CURVES)]
        yield title, swept, [c._replace(at=c.at[spread(len(c.at), _MOST_POINTS // len(shown))]) for c in shown]


def dense_bias(data: Measurements, curve: Curve) -> dict[str, Array]:
    """Return biases close enough together to draw a model along a curve."""
    at = curve.at[np.argsort(data.bias[curve.swept][curve.at], kind="stable")]
    x = data.bias[curve.swept][at]
    # The measured voltages are added, as they crowd where a curve is steep.
    dense = np.union1d(np.linspace(x[0], x[-1], 100), x[spread(len(x), 60)])
    return {name: np.interp(dense, x, column[at]) for name, column in data.bias.items()}


def current_charts(
    data: Measurements, card: Card | None = None, crosses: Array | None = None, left_out: Array | None = None
) -> list[Chart]:
    """Chart each family of curves on a linear and a log axis, and the C-V curves on a linear one.

    Args:
        data: The measurements, drawn as points.
        card: A card to draw as lines, or None.
        crosses: A current in A for each used row, drawn as a cross unless it is NaN; or None.
        left_out: A mask of the used rows that are drawn as crosses in place of points; or None.
    """
    charts = []
    symbol, unit = data.reading.capitalize(), "F" if data.reading == "c" else "A"
    least = least_shown(data.current, data.noise_floor) / 10
    for title, swept, curves in _group_curves(data):
        series = []
        for curve in curves:
            label, x, y = curve_label(data, curve), data.bias[swept][curve.at], data.current[curve.at]
            is_out = np.zeros(len(x), dtype=bool) if left_out is None else left_out[curve.at]
            series.append(Series(x[~is_out], y[~is_out], label, "points"))
            if is_out.any():
                series.append(Series(x[is_out], y[is_out], label, "crosses"))
            if card is not None:
                bias = dense_bias(data, curve)
                predict = card.capacitance if data.reading == "c" else card.current
                series.append(Series(bias[swept], predict(**bias), label))
            if crosses is not None:
                at = curve.at[~np.isnan(crosses[curve.at])]
                at = at[spread(len(at), 9)]
                series.append(Series(data.bias[swept][at], crosses[at], label, "crosses"))
        magnitudes = [replace(s, y=magnitude(s.y, least)) for s in series]
        charts.append(Chart(title, axis_label(swept), f"{symbol} ({unit})", series))
        if unit == "A":
            charts.append(
                Chart(f"{title}, log axis", axis_label(swept), f"|{symbol}| ({unit})", magnitudes, log_y=True)
            )
    return charts + (current_charts(data.capacitance, card) if data.capacitance and card else [])


def slope_charts(data: Measurements, card: Card) -> list[Chart]:
    """Chart gm along transfer curves and gds along output curves: the differences of `data`, and `card`."""
    charts = []
    for title, swept, curves in _group_curves(data) if data.terminals.gate else ():
        series, symbol = [], "gm" if swept == data.terminals.gate else "gds"
        for curve in curves:
            label, bias = curve_label(data, curve), dense_bias(data, curve)
            x, current = means_at(data.bias[swept][curve.at], data.current[curve.at])
            series.append(Series((x[1:] + x[:-1]) / 2, np.diff(current) / np.diff(x), label, "points"))
            series.append(Series(bias[swept], card.conductances(**bias)[swept == data.terminals.drive], label))
        charts.append(Chart(f"{title}: {symbol}", axis_label(swept), f"{symbol} (S)", series))
    return charts


def _gm_over_id(data: Measurements, style: Literal["points", "line"]) -> Iterator[Series]:
    transfers = Sweeps.of(data).transfers
    for sweep in (transfers[k] for k in spread(len(transfers), 6)):
        on = sweep.current > max(_CLEAR_FOR_SLOPE * data.noise_floor, 1e-9 * sweep.current.max())
        if on.sum() > 4:
            ratio, label = np.gradient(np.log(sweep.current[on]), sweep.x[on]), f"Vds = {data.sign * sweep.held:.3g} V"
            yield Series(data.sign * sweep.x[on], np.where(ratio > 0, ratio, np.nan), label, style)


def _intrinsic_gain(data: Measurements, style: Literal["dots", "line"]) -> Iterator[Series]:
    """Take gds from a line through the last quarter of each output curve, and gm from the steps between the curves."""
    outputs = Sweeps.of(data).outputs
    if len({sweep.held for sweep in outputs}) > 1:
        vds = np.linspace(0.75, 1, 9) * min(sweep.x[-1] for sweep in outputs)
        slopes, intercepts = np.array([np.polyfit(vds, np.interp(vds, s.x, s.current), 1) for s in outputs]).T
        held = np.array([sweep.held for sweep in outputs])
        (vgs, gds), (_, current) = means_at(held, slopes), means_at(held, intercepts + slopes * vds.mean())
        shown = (gds > 0) & (current > _ON * current.max())
        gain = np.gradient(current, vgs)[shown] / gds[shown]
        yield Series(data.sign * vgs[shown], gain, f"Vds near {data.sign * vds.mean():.3g} V", style)


def gain_charts(data: Measurements, card: Card) -> list[Chart]:
    """Chart gm / Id and the intrinsic gain gm / gds, taken from `data` and from `card` in the same way."""
    if not data.terminals.gate:
        return []
    data = data.at_reference()
    modelled = replace(data, rows=data.used.assign(id=card.current(**data.bias)))
    efficiency = [*_gm_over_id(data, "points"), *_gm_over_id(modelled, "line")]
    gain = [*_intrinsic_gain(data, "dots"), *_intrinsic_gain(modelled, "line")]
    charts = [Chart("gm / Id", "Vgs (V)", "gm / Id (1/V)", efficiency, log_y=True)]
    charts.append(Chart("Intrinsic gain", "Vgs (V)", "gm / gds", gain, log_y=True))
    return [chart for chart in charts if any(np.any(series.y > 0) for series in chart.series)]


def residual_charts(data: Measurements, card: Card) -> list[Chart]:
    """Chart the error of `card` on `data`.

    Along output curves it is a share of the largest current. Along the others it is a ratio, clipped at two decades.
    """
    charts, predicted = [], card.current(**data.bias)
    percent = 100 * data.sign * (predicted - data.current) / np.abs(data.current).max()
    clear = (np.abs(data.current) > _CLEAR_FOR_RATIO * data.noise_floor) & (predicted * data.current > 0)
    clear &= data.bias[data.terminals.drive] != 0
    decades = np.log10(np.divide(predicted, data.current, out=np.full(len(percent), np.nan), where=clear)).clip(-2, 2)
    for title, swept, curves in _group_curves(data):
        is_output = data.terminals.gate and swept == data.terminals.drive
        label, y = ("model - I (% of the largest I)", percent) if is_output else ("log10(model / I)", decades)
        series = [Series(data.bias[swept][c.at], y[c.at], curve_label(data, c), "points") for c in curves]
        charts.append(Chart(f"{title}: residuals", axis_label(swept), label, series))
    return charts


def inspection_charts(data: Measurements, card: Card | None = None) -> list[Chart]:
    """Chart all that was read into `data`, with crosses for the points that a fit leaves out, and any `card`."""
    rows = data.rows[~data.rows["left_out"].isin(["overflow", "body bias"])]
    everything = replace(data, rows=rows.assign(left_out=""), capacitance=None)
    charts = current_charts(everything, card, left_out=rows["left_out"].to_numpy() != "")
    return charts + (inspection_charts(data.capacitance, card) if data.capacitance else [])
