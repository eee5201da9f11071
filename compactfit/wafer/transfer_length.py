"""The transfer-length method: the contact resistance of a group of devices that differ in length.

At one overdrive and a small Vds, R W = Rc W + Rsheet L.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array, means_at
from ..display import Chart, Findings, Series, Table
from ..trust.merit import LINEAR_BELOW
from .groups import Curves

COLUMNS = ["group", "overdrive", "rc_w", "rc_w_stderr", "sheet_resistance"]
OHM_CM = 1e-2  # in ohm m
_FEWEST_LENGTHS = 3  # a line through two cannot show that it is one
_FEWEST_POINTS = 5  # above the threshold, whose fit has three unknowns
_WELL_ON = 0.25  # of the top overdrive; below it, the soft turn-on and any error of the threshold count most
_SHORT_REACH = 0.5  # of the median top overdrive; a device that ends below would cost all others their best range
_MOST_OVERDRIVES = 6


class _Channel(NamedTuple):
    """One device's linear transfer curve, where it is well on."""

    length: float  # m
    overdrive: Array  # V
    conductance: Array  # S per m of width


class LengthSeries(NamedTuple):
    """A group's lines of R W against L, one for each overdrive.

    Attributes:
        lengths: Each device's length in m.
        overdrives: In V, as magnitudes.
        resistances: R W in ohm m, shaped (devices, overdrives).
        contact: Each line's intercept Rc W, for source and drain together, in ohm m.
        stderr: Its standard error.
        sheet: Each line's slope, in ohm per square.
    """

    lengths: Array
    overdrives: Array
    resistances: Array
    contact: Array
    stderr: Array
    sheet: Array

    @property
    def margin(self) -> Array:
        """Half the width of each intercept's 95 % interval, in ohm m."""
        from scipy.special import stdtrit

        return stdtrit(len(self.lengths) - 2, 0.975) * self.stderr


def find_series(groups: Mapping[str, pd.DataFrame], curves_of: Callable[[int], Curves]) -> dict[str, LengthSeries]:
    """Return the lines of each group that has linear transfer curves at three lengths or more.

    Args:
        groups: The summary's rows of each group.
        curves_of: Returns the curves of the device in a row.
    """
    found = {}
    for group, devices in groups.items():
        if "threshold_linear" not in devices or devices["l"].nunique() < _FEWEST_LENGTHS:
            continue
        linear = devices.dropna(subset="threshold_linear")
        channels = [_linear_channel(device, curves_of(row)) for row, device in linear.iterrows()]
        if series := _fit_lines([channel for channel in channels if channel]):
            found[group] = series
    return found


def _linear_channel(device: pd.Series, curves: Curves) -> _Channel | None:
    """Refer the forward transfer curve of the least Vds to its own threshold.

    A tangent's threshold moves with the contacts' share of the resistance, and so with L, which would bias the
    intercept. The pole V0 of R = R0 + k / (Vgs - V0) does not: it is the threshold of the Y-function method.
    """
    sign = -1 if device["polarity"] == "p" else 1
    transfers = [curve for curve in curves if curve["swept"] == "vgs" and sign * curve["held"] > 0 and curve["sized"]]
    if not transfers:
        return None
    curve = min(transfers, key=lambda curve: abs(curve["held"]))
    forward, drain = slice(curve["forward"] or None), abs(curve["held"])
    gate, conductance = means_at(sign * np.array(curve["x"][forward]), np.array(curve["y"][forward]) / curve["held"])
    threshold = sign * device["threshold_linear"]
    for _ in range(4):  # the range that is fitted follows the threshold
        reach = gate[-1] - threshold
        start = max(threshold + max(_WELL_ON * reach, drain), gate[0])
        if drain > LINEAR_BELOW * reach or np.sum(gate >= start) < _FEWEST_POINTS:
            return None
        x = np.linspace(start, gate[-1], np.sum(gate >= start))
        on = np.interp(x, gate, conductance)
        if on.min() <= 0:
            return None
        resistance = on.max() / on
        threshold = np.linalg.lstsq(np.column_stack([resistance, x, np.ones(len(x))]), resistance * x)[0][0]
    return _Channel(device["l"], x - threshold, on / device["w"]) if threshold < start else None


def _fit_lines(channels: list[_Channel]) -> LengthSeries | None:
    """Fit a line by ordinary least squares at each of a few round overdrives that all devices reach."""
    if not channels:
        return None
    usual = np.median([channel.overdrive[-1] for channel in channels])
    channels = [channel for channel in channels if channel.overdrive[-1] >= _SHORT_REACH * usual]
    lengths = np.array([channel.length for channel in channels])
    low, high = max(c.overdrive[0] for c in channels), min(c.overdrive[-1] for c in channels)
    if len(np.unique(lengths)) < _FEWEST_LENGTHS or low >= high:
        return None
    least = (high - low) / _MOST_OVERDRIVES
    step = next(step for step in 10 ** np.floor(np.log10(least)) * np.array([1, 2, 2.5, 5, 10]) if step >= least)
    overdrives = (step * np.arange(np.ceil(low / step), np.floor(high / step) + 1)).round(9)
    resistances = np.array([1 / np.interp(overdrives, c.overdrive, c.conductance) for c in channels])
    sheet, contact = np.polyfit(lengths, resistances, 1)
    variance = np.sum((resistances - contact - np.outer(lengths, sheet)) ** 2, axis=0) / (len(lengths) - 2)
    stderr = np.sqrt(variance * np.mean(lengths**2) / (len(lengths) * lengths.var()))
    return LengthSeries(lengths, overdrives, resistances, contact, stderr, sheet)


def series_table(found: Mapping[str, LengthSeries]) -> pd.DataFrame:
    """Return tlm.csv, in SI units."""
    rows = [
        (group, *line)
        for group, series in found.items()
        for line in zip(series.overdrives, series.contact, series.stderr, series.sheet, strict=True)
    ]
    return pd.DataFrame(rows, columns=COLUMNS)


def describe_series(found: Mapping[str, LengthSeries]) -> Findings:
    """Return the table and the charts in the lab's units, and a warning where the data show no contact resistance."""
    findings, rows, contacts = Findings(), [], []
    for group, series in found.items():
        contact, stderr, margin = (x / OHM_CM for x in (series.contact, series.stderr, series.margin))
        lines = []
        for k, overdrive in enumerate(series.overdrives):
            interval = f"{contact[k] - margin[k]:.4g} to {contact[k] + margin[k]:.4g}"
            numbers = (f"{contact[k]:.4g}", f"{stderr[k]:.3g}", interval, f"{series.sheet[k] / 1e3:.4g}")
            rows.append((group, len(series.lengths), f"{overdrive:g}", *numbers))
            ends, name = np.array([0, series.lengths.max()]), f"overdrive {overdrive:g} V"
            lines.append(Series(1e6 * series.lengths, series.resistances[:, k] / OHM_CM, name, "dots"))
            lines.append(
                Series(1e6 * ends, contact[k] + series.sheet[k] * ends / OHM_CM, name, "thin", f"line, {name}")
            )
        findings.charts.append(Chart(f"TLM, {group}", "Channel length (µm)", "R W (Ω cm)", lines))
        bars = np.column_stack([contact - stderr, contact + stderr, np.full(len(contact), np.nan)]).ravel()
        contacts.append(Series(series.overdrives, contact, group, "dots"))
        contacts.append(Series(series.overdrives.repeat(3), bars, group, "thin", f"{group}, ± standard error"))
        if (hidden := series.overdrives[series.contact <= series.stderr]).size:
            findings.warnings.append(
                f"In the group '{group}', Rc W is no larger than its standard error at an overdrive of "
                f"{', '.join(f'{volts:g}' for volts in hidden)} V, so these devices do not determine it there. More or "
                "shorter devices would help."
            )
    if found:
        columns = ("group", "devices", "overdrive (V)", "Rc W (Ω cm)", "std. error", "95 % interval", "sheet (kΩ/sq)")
        findings.tables.append(Table("", columns, rows))
        findings.charts.append(Chart("Contact resistance", "Overdrive (V)", "Rc W (Ω cm)", contacts))
    return findings
