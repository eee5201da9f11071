"""The lab's figures by group: their statistics, box plots, and the measured curves overlaid."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array
from ..display import Chart, Findings, Label, Series, Table
from ..extraction.labels import FIGURES
from ..reports.charts import TITLES, VOLTAGE_LABELS, current_unit
from ..reports.plan import format_log_tick
from ..trust.merit import BACKWARD

Curves = list[dict[str, Any]]  # as a device's record holds them
# These say where another figure was read, and are no property of a device.
_CONDITIONS = ("hysteresis_current", "rectification_voltage")
_LOG_AXIS = ("on_current", "on_off_ratio", "gate_current", "rectification_ratio")
_FEWEST_FOR_BOX = 3
_BOX_WIDTH = 0.5  # of the distance between two groups
_COMMON = 0.9  # of the devices of the commonest sweep; an overlay of fewer would hide too many


class _Member(NamedTuple):
    group: str
    device: str
    aspect: float  # W/L
    curve: dict[str, Any]


def assign_groups(summary: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return the rows of each group, in the order of their first devices. Dead and unread devices are in none.

    A group of several polarities or kinds is split, as their mean threshold would describe no device.
    """
    rows = summary[summary["on_current"].notna() & (summary["grade"] != "rejected")]
    given = rows["group"].fillna("").astype(str)
    names = given.where(given != "", "no group" if (given != "").any() else "all")
    polarity = rows["polarity"].fillna("").astype(str)
    kinds = (polarity + "-type").where(polarity != "", rows["kind"].astype(str))
    is_mixed = kinds.groupby(names).transform("nunique") > 1
    return dict(iter(rows.groupby(names.where(~is_mixed, names + ", " + kinds), sort=False)))


def group_statistics(groups: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Return groups.csv: each figure's count, mean, sample standard deviation and median in each group, in SI."""
    rows = []
    for group, devices in groups.items():
        for figure in FIGURES:
            if figure in devices and figure not in _CONDITIONS and (x := devices[figure].dropna().to_numpy(float)).size:
                rows.append((group, figure, len(x), x.mean(), x.std(ddof=1) if len(x) > 1 else np.nan, np.median(x)))
    return pd.DataFrame(rows, columns=["group", "figure", "count", "mean", "std", "median"])


def describe_groups(groups: Mapping[str, pd.DataFrame], statistics: pd.DataFrame) -> Findings:
    """Return the table of the figures in the lab's units, and their box plots."""
    findings, rows = Findings(), []
    figures = [figure for figure in FIGURES if figure in set(statistics["figure"])]
    for figure in figures:
        label = FIGURES[figure]
        own = statistics[statistics["figure"] == figure].drop(columns="figure").itertuples(index=False)
        for k, (group, count, mean, deviation, median) in enumerate(own):
            scatter = f" ± {deviation / label.size:.2g}" if count > 1 else ""
            numbers = (count, f"{mean / label.size:.3g}{scatter}", f"{median / label.size:.3g}")
            rows.append(("" if k else label.text, "" if k else label.unit, group, *numbers))
        if not figure.endswith((BACKWARD, "_top")):
            findings.charts.append(_box_plot(figure, groups))
    if rows:
        findings.tables.append(Table("", ("figure", "unit", "group", "devices", "mean ± deviation", "median"), rows))
    if any(name.startswith("threshold") for name in figures) and not any(f.startswith("mobility") for f in figures):
        findings.warnings.append("The mobility needs W, L and Ci. Give what is missing with --w, --l and --ci.")
    if "hysteresis" in figures:
        findings.notes.append(
            "The hysteresis is the gate voltage between the two ways at the geometric mean of a device's on and off "
            "currents. The summary has that current."
        )
    return findings


def _choose_axis(figure: str, groups: Mapping[str, pd.DataFrame]) -> tuple[Label, bool]:
    """Return the figure's label, with a unit in which the ticks are short numbers, and whether its axis is log."""
    label = FIGURES[figure]
    sizes = np.abs(np.concatenate([rows[figure].dropna().to_numpy(float) for rows in groups.values()])) / label.size
    if figure in _LOG_AXIS and 0 < 10 * sizes.min() < sizes.max():
        return label, True
    if label.unit == "A":
        return Label(label.text, *current_unit(sizes.max())), False
    power = int(np.floor(np.log10(sizes.max() or 1.0)))
    if not -2 <= power <= 3:
        label = Label(label.text, f"{format_log_tick(10.0**power)} {label.unit}".strip(), label.size * 10.0**power)
    return label, False


def _box_plot(figure: str, groups: Mapping[str, pd.DataFrame]) -> Chart:
    """Chart the quartiles, whiskers to the farthest devices within 1.5 boxes of them, and every device as a point."""
    (label, is_log), series = _choose_axis(figure, groups), []
    for place, (group, devices) in enumerate(groups.items()):
        values = devices[figure].dropna().to_numpy(float) / label.size
        # Multiples of the golden ratio spread the points evenly, and alike in every run.
        across = ((np.arange(len(values)) * 0.618 + 0.5) % 1 - 0.5) * 0.7 * _BOX_WIDTH
        dots = Series(place + across, values, f"_{group}", "dots" if len(values) < 50 else "points", "device")
        series.append(replace(dots, devices=tuple(devices["device"][devices[figure].notna()])))
        if len(values) < _FEWEST_FOR_BOX:
            continue
        low, median, high = np.quantile(values, [0.25, 0.5, 0.75])
        near = values[np.abs(values - (low + high) / 2) <= 2 * (high - low)]
        left, right = place - _BOX_WIDTH / 2, place + _BOX_WIDTH / 2
        lines = {
            "quartiles": ([left, right, right, left, left], [low, low, high, high, low]),
            "median": ([left, right], [median, median]),
            "lower whisker": ([place, place], [low, near.min(initial=low)]),
            "upper whisker": ([place, place], [high, near.max(initial=high)]),
        }
        series += [Series(np.array(x), np.array(y), f"_{group}", "line", name) for name, (x, y) in lines.items()]
    text = label.text[0].upper() + label.text[1:]
    y_label = f"{text} ({label.unit})" if label.unit else text
    return Chart(text, "", y_label, series, log_y=is_log, categories=tuple(groups))


def overlay_charts(groups: Mapping[str, pd.DataFrame], curves: Mapping[int, Curves]) -> Iterator[Chart]:
    """Chart the transfer curves of the least and the most Vds, and the top output curves, in a colour for each group.

    Args:
        groups: The summary's rows of each group.
        curves: The curves of the devices to draw, by their row. If their W/L differs, the current is divided by it.
    """
    sweeps: dict[tuple[str, float], list[_Member]] = defaultdict(list)
    for group, devices in groups.items():
        aspects = (devices["w"] / devices["l"]).astype(float).fillna(1.0)
        for row, name, aspect in zip(devices.index, devices["device"], aspects, strict=True):
            for curve in curves.get(row, ()):
                sweeps[curve["swept"], float(f"{curve['held']:.2g}")].append(_Member(group, name, aspect, curve))
    for swept, polarity in product(TITLES, (1, -1)):
        own = {level: members for (axis, level), members in sweeps.items() if axis == swept}
        # By the sign of Vds, so that each polarity has its own charts.
        own = {level: [m for m in members if polarity * _drain_voltage(m.curve) >= 0] for level, members in own.items()}
        counts = {level: len({member.device for member in members}) for level, members in own.items() if members}
        if not counts or (swept == "v" and polarity < 0):
            continue
        levels = sorted(counts, key=lambda level: polarity * level)
        lowest = next(level for level in levels if counts[level] >= _COMMON * max(counts.values()))
        higher = [level for level in levels if polarity * level > polarity * lowest]
        most = max((counts[level] for level in higher), default=0)
        highest = [level for level in higher if counts[level] >= _COMMON * most and 2 * most >= counts[lowest]][-1:]
        for level in [lowest, *highest] if swept == "vgs" else highest or [lowest]:
            chart = _overlay(swept, list(groups), own[level])
            if counts[level] < len(curves):
                chart = replace(chart, title=f"{chart.title}, {counts[level]} of {len(curves)} devices")
            yield chart


def _drain_voltage(curve: dict[str, Any]) -> float:
    """Return a transistor's Vds, or the end of its sweep. A diode's curve has 0 V."""
    return max(curve["x"], key=abs) if curve["swept"] == "vds" else curve["held"]


def _overlay(swept: str, groups: list[str], members: list[_Member]) -> Chart:
    aspects = np.array([aspect for _, _, aspect, _ in members])
    is_scaled = np.ptp(aspects) > 1e-6 * aspects.max()
    currents: list[Array] = [np.array(curve["y"]) / (aspect if is_scaled else 1) for _, _, aspect, curve in members]
    name, per_square = "Current" if swept == "v" else "Drain current", " × L/W" if is_scaled else ""
    if swept == "vds":
        unit, size = current_unit(max(np.abs(y).max() for y in currents))
        currents, y_label = [y / size for y in currents], f"{name}{per_square} ({unit})"
    else:
        currents, y_label = [np.abs(y) for y in currents], f"|{name}|{per_square} (A)"
    # A group has the same colour in every chart, even in one that lacks it.
    series = [Series(np.empty(0), np.empty(0), group, "thin") for group in groups]
    for (group, device, _, curve), y in zip(members, currents, strict=True):
        series.append(Series(np.array(curve["x"]), y, group, "thin", f"{group}: {device}", (device,)))
    title, level = TITLES[swept], np.median([curve["held"] for *_, curve in members])
    if swept != "v":
        title += f", {'Vds' if swept == 'vgs' else 'Vgs'} = {level:.3g} V"
    return Chart(title, VOLTAGE_LABELS[swept], y_label, series, log_y=swept != "vds")
