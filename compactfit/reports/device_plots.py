"""What a paper shows of one device: its transfer curves with their tangents, its output family, or a diode's curve."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..arrays import Array, spread
from ..cards import Card
from ..display import Chart, Series
from ..measurements import Measurements
from ..measurements.analysis.sweeps import Sweep
from ..trust.merit import Regime, find_regimes, split_ways, straighten, transfer_curves
from .charts import NEAR_ZERO, VOLTAGE_LABELS, current_unit, curve_label, dense_bias, least_shown, magnitude
from .paper import GATE_CURRENT, MODEL, TANGENT, Plot

_MOST_CURVES = 12  # in one family; more cannot be told apart in one column
_SHOWN = ("", "gate leakage")  # a fit leaves these readings out, but they are true, and a paper must show them
_DRAIN = "|Id|"


def device_plots(data: Measurements, card: Card | None) -> list[Plot]:
    """Return the plots of `data`. A transistor's are those of its reference size and temperature.

    Args:
        data: One device's measurements.
        card: A card to draw as a line, or None to leave the model off.
    """
    if not data.terminals.gate:
        return list(_family(data, card, "diode"))
    data = data.at_reference()
    return [*_transfers(data, card), *_family(data, card, "output")]


def _family(data: Measurements, card: Card | None, name: str) -> Iterator[Plot]:
    """Yield the plot of the curves along the drive: a transistor's on a linear axis, and a diode's on a log axis."""
    swept, is_log = data.terminals.drive, not data.terminals.gate
    curves = sorted(data.curves(swept), key=lambda curve: [data.sign * volts for volts in curve.held.values()])
    if not curves:
        return
    curves = [curves[k] for k in spread(len(curves), _MOST_CURVES)]
    measured, modelled = [], []
    for curve in curves:
        label, x = curve_label(data, curve), data.bias[swept][curve.at]
        measured.append(Series(x, data.current[curve.at], label, "points" if card else "line"))
        if card:
            bias = dense_bias(data, curve)
            modelled.append(Series(bias[swept], card.current(**bias), MODEL, name=f"{MODEL}, {label}"))
    if is_log:
        least, y_label = least_shown(data.current, data.noise_floor), "|Current| (A)"
        series = [replace(s, y=magnitude(s.y, least)) for s in measured + modelled]
    else:
        unit, size = current_unit(max(np.abs(s.y).max() for s in measured))
        series, y_label = [replace(s, y=s.y / size) for s in measured + modelled], f"Drain current ({unit})"
    yield Plot(name, Chart(name, VOLTAGE_LABELS[swept], y_label, series, log_y=is_log))


def _transfers(data: Measurements, card: Card | None) -> Iterator[Plot]:
    """Yield a plot for each regime that gave a mobility, or else one of the curve with the largest Vds."""
    forward = split_ways(data)[0]
    transfers = transfer_curves(forward)
    regimes = find_regimes(transfers) if transfers else []
    for regime in regimes:
        yield _transfer(data, forward, regime.sweep, regime, card)
    if transfers and not regimes:
        yield _transfer(data, forward, transfers[-1], None, card)


def _transfer(
    data: Measurements, forward: Measurements, sweep: Sweep, regime: Regime | None, card: Card | None
) -> Plot:
    numbers = np.unique(forward.used["sweep"].to_numpy()[sweep.at])
    if len(numbers) == 1:
        rows = data.rows[(data.rows["sweep"] == numbers[0]) & data.rows["left_out"].isin(_SHOWN)]
        gate, current, is_back = (rows[name].to_numpy() for name in ("vgs", "id", "backward"))
        leakage = rows["ig"].to_numpy() if "ig" in rows else np.full(len(rows), np.nan)
    else:  # it was read across the output curves
        gate, current = data.sign * sweep.x, data.sign * sweep.current
        is_back, leakage = np.zeros(len(gate), dtype=bool), np.full(len(gate), np.nan)
    least, drain = least_shown(current, data.noise_floor), f"{_DRAIN}, Vds = {data.sign * sweep.held:.3g} V"
    left = [Series(gate, magnitude(current, least), drain, "points" if card else "line")]
    ways = [left[0].x[~is_back], left[0].y[~is_back]], [left[0].x[is_back], left[0].y[is_back]]
    arrows = _direction_arrows(ways, drain, data.sign) if len(numbers) == 1 else []
    if np.nan_to_num(leakage).any():
        left.append(Series(gate, magnitude(leakage, NEAR_ZERO * data.noise_floor), GATE_CURRENT, "thin"))
    if card:
        dense = np.linspace(gate.min(), gate.max(), 200)
        bias = {name: column[sweep.at[0]] for name, column in forward.bias.items()}
        bias |= {"vgs": dense, "vds": data.sign * sweep.held}
        modelled = card.current(**bias)
        left.append(Series(dense, magnitude(modelled, least), MODEL))
    chart = Chart("transfer", VOLTAGE_LABELS["vgs"], "|Current| (A)", left, log_y=True)
    if regime is None:
        return Plot("transfer", chart, None, arrows)

    y = straighten(np.abs(current), regime.name)
    if regime.name == "linear":
        unit, size = current_unit(y.max())
        label, y_label = f"{_DRAIN}, right axis", f"|Drain current| ({unit})"
    else:
        unit, size = current_unit(y.max() ** 2)
        label, y_label, size = f"√{_DRAIN}, right axis", f"√|Drain current| (√{unit})", size**0.5
    ends = np.array([regime.crossing, min(sweep.x[-1], regime.crossing + y.max() / regime.slope)])
    ends[0] = max(ends[0], sweep.x[0])
    right = [
        Series(gate, y / size, label, left[0].style),
        Series(data.sign * ends, regime.slope * (ends - regime.crossing) / size, TANGENT, "dashed"),
    ]
    return Plot(f"transfer-{regime.name}", chart, Chart("", chart.x_label, y_label, right), arrows)


def _direction_arrows(ways: tuple[list[Array], ...], group: str, sign: float) -> list[Series]:
    """Return an arrow beside each way, along the middle of its log axis and outside the loop."""
    pieces = []
    for gate, size in ways:
        if np.isfinite(size).sum() < 2:
            continue
        rising = np.argsort(sign * gate)
        rising = rising[np.isfinite(size[rising])]
        # From the top down, so that a noisy or rising off current does not count.
        decades = np.minimum.accumulate(np.log10(size[rising])[::-1])[::-1]
        levels = decades[0] + np.array([0.55, 0.75]) * np.ptp(decades)
        x, order = np.interp(levels, decades, gate[rising]), 1 if sign * (gate[-1] - gate[0]) > 0 else -1
        pieces.append(Series(x[::order], 10 ** levels[::order], group))
    pieces.sort(key=lambda piece: sign * piece.x.mean())
    gap = 0.05 * sign * np.ptp(ways[0][0])
    return [replace(piece, x=piece.x + side * gap) for piece, side in zip(pieces, (-1, 1), strict=False)]
