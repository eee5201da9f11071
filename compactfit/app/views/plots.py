"""Charts that can be zoomed and hovered over, and redrawn in place."""

import json
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from math import ceil
from typing import Any

import numpy as np
from nicegui import ui

from ...cards import Card
from ...display import Chart, Series
from ...measurements import Measurements
from ...reports.charts import inspection_charts
from ...reports.plan import COLOURS, Axis

_NUMBER = "v => v && (v * v < 1e-4 || v * v > 1e8) ? (+v.toPrecision(4)).toExponential() : +v.toPrecision(4)"
_CROSS = "path://M0,1L1,0L5,4L9,0L10,1L6,5L10,9L9,10L5,6L1,10L0,9L4,5Z"
_SMALL_LEGEND = {"itemWidth": 8, "itemHeight": 8, "itemGap": 6, "textStyle": {"fontSize": 11, "lineHeight": 16}}
_INK = "#333"
_LETTERS_IN_A_ROW = 56  # of a legend, in the narrowest chart
_MOST_ROWS = 3  # a longer legend is paged
_POINT_STYLES = ("points", "dots", "crosses")


def _points(series: Series, chart: Chart) -> list[list[float | None]]:
    shown = np.isfinite(series.y) & ((series.y > 0) | (not chart.log_y))
    return [[x, y if ok else None] for x, y, ok in zip(series.x.tolist(), series.y.tolist(), shown, strict=True)]


def _looks(style: str, colour: str) -> dict[str, Any]:
    if style == "crosses":
        return {"type": "scatter", "symbol": _CROSS, "symbolSize": 6, "itemStyle": {"color": _INK, "opacity": 0.6}}
    if style == "points":
        looks = {"large": True, "largeThreshold": 1, "itemStyle": {"color": colour, "opacity": 0.45}}
        return {"type": "scatter", "symbolSize": 5, **looks}
    if style == "dots":
        return {"type": "scatter", "symbolSize": 6, "itemStyle": {"color": colour, "opacity": 0.9}}
    line = {"width": 1.5, "type": "dashed" if style == "dashed" else "solid"}
    return {"type": "line", "showSymbol": False, "lineStyle": line, "itemStyle": {"color": colour}, "z": 3}


def _series(chart: Chart) -> list[dict[str, Any]]:
    groups, found = list(dict.fromkeys(series.group for series in chart.series)), []
    for k, series in enumerate(chart.series):
        looks = _looks(series.style, COLOURS[groups.index(series.group) % len(COLOURS)])
        points: list[Any] = _points(series, chart)
        if series.devices and series.style in _POINT_STYLES:
            points = [{"name": name, "value": point} for name, point in zip(series.devices, points, strict=True)]
            looks |= {"large": False, "symbolSize": 9, "z": 4}
        elif series.devices:
            looks["triggerLineEvent"] = True
        name = "" if series.group.startswith("_") else series.group
        found.append({"id": str(k), "name": name, "data": points, **looks})
    return found


def _name_categories(names: Sequence[str]) -> dict[str, Any]:
    places = {"customValues": list(range(len(names)))}
    labels = {":formatter": f"v => {json.dumps(list(names))}[v]", "width": 90, "overflow": "break", "hideOverlap": True}
    ticks = {"axisLabel": places | labels, "axisTick": places, "splitLine": {"show": False}}
    return {"min": -0.5, "max": len(names) - 0.5, **ticks}


def _count_legend_rows(names: Sequence[str]) -> int:
    """Return about how many rows these names take, each with its symbol."""
    return ceil(len(names) / max(_LETTERS_IN_A_ROW // (max(map(len, names), default=0) + 2), 1))


def _options(chart: Chart, key: dict[str, str]) -> dict[str, Any]:
    """Return the chart for ECharts. The `key` names styles, and forms a second legend of empty series."""

    def axis(name: str, is_log: bool, gap: int) -> dict[str, Any]:
        kind = {"type": "log" if is_log else "value", "scale": True, "axisLine": {"onZero": False}}
        return kind | {"name": name, "nameLocation": "middle", "nameGap": gap, "axisLabel": {":formatter": _NUMBER}}

    values = np.concatenate([series.y for series in chart.series] or [np.empty(0)])
    sizes, span = np.abs(values), Axis("", [values[np.isfinite(values)]], chart.log_y)
    decades = np.log10(sizes[np.isfinite(sizes) & (sizes > 0)])
    limits: dict[str, Any] = {}
    if chart.log_y and len(decades):
        step = np.ceil((np.ptp(decades) + 1) / 7)  # decades from one tick to the next
        low, high = step * np.floor(decades.min() / step), step * np.ceil(decades.max() / step)
        limits = {"min": 10**low, "max": 10**high, "logBase": 10**step}
    elif span.is_widened:
        labels = {":formatter": _NUMBER, "showMinLabel": False, "showMaxLabel": False}  # the ends are not round
        limits = {"min": span.low, "max": span.high, "axisLabel": labels}
    names = [name for name in dict.fromkeys(series.group for series in chart.series) if not name.startswith("_")]
    key = {style: name for style, name in key.items() if any(series.style == style for series in chart.series)}
    samples = [{"name": name, "data": [], **_looks(style, _INK)} for style, name in key.items()]
    second = [
        {"name": name} | ({} if style in _POINT_STYLES else {"itemStyle": {"opacity": 0}})
        for style, name in key.items()
    ]
    is_paged = _count_legend_rows(names) > _MOST_ROWS
    rows = 1 if is_paged else _count_legend_rows(names)
    y_label = chart.y_label.removeprefix(chart.title) if chart.categories else chart.y_label
    return {
        "animation": False,
        "title": {"text": chart.title, "left": 0, "top": 0, "textStyle": {"fontSize": 14}},
        "grid": {"left": 70, "right": 15, "top": 35, "bottom": 50 + 20 * rows + 15 * bool(key)},
        "legend": [
            {"type": "scroll" if is_paged else "plain", "bottom": 20 if key else 0, "data": names, **_SMALL_LEGEND},
            {"bottom": 0, "data": second, "selectedMode": False, "itemHeight": 8},
        ],
        "tooltip": {
            "renderMode": "richText",
            ":formatter": f"p => p.data?.name ? p.data.name + '\\n' + ({_NUMBER})(p.value[1]) "
            f": p.seriesName + '\\n' + (p.value ?? []).map({_NUMBER}).join(',  ')",
        },
        "toolbox": {"top": 0, "feature": {"dataZoom": {"filterMode": "none"}}},
        "xAxis": axis(chart.x_label, chart.log_x, 25)
        | (_name_categories(chart.categories) if chart.categories else {}),
        "yAxis": axis(y_label, chart.log_y, 52) | limits,
        "series": _series(chart) + samples,
    }


def curve_charts(data: Measurements, card: Card | None, other: Card | None) -> list[Chart]:
    """Chart the measured points, with the card as lines, and one to compare it with as dashes."""
    with np.errstate(all="ignore"):
        charts = inspection_charts(data, card)
        for chart, second in zip(charts, inspection_charts(data, other) if other else (), strict=False):
            chart.series.extend(replace(series, style="dashed") for series in second.series if series.style == "line")
    return charts


class Plots:
    """A grid of charts.

    Args:
        charts: What to draw.
        key: What each style of series stands for, where the legend should say so.
        open_device: Called with the name of the device whose point or line is clicked.
    """

    def __init__(
        self,
        charts: Sequence[Chart],
        key: dict[str, str] | None = None,
        open_device: Callable[[str], object] | None = None,
    ) -> None:
        def click(chart: Chart, event: Any) -> None:
            at, point = event.args.get("seriesIndex"), event.args.get("dataIndex") or 0
            if open_device and at is not None and (devices := chart.series[at].devices):
                open_device(devices[min(point, len(devices) - 1)])

        columns = "lg:grid-cols-3" if open_device else "lg:grid-cols-2"
        with ui.element().classes(f"w-full grid grid-cols-1 {columns} gap-2") as self.grid:
            self.plots = [ui.echart(_options(chart, key or {})).classes("h-72 min-w-0") for chart in charts]
        for plot, chart in zip(self.plots, charts, strict=True) if open_device else ():
            plot.on("componentClick", partial(click, chart), args=["seriesIndex", "dataIndex"])

    def redraw(self, charts: Sequence[Chart]) -> None:
        """Draw only the lines anew, so that the zoom stays."""
        for plot, chart in zip(self.plots, charts, strict=True):
            numbered = ((k, series) for k, series in enumerate(chart.series) if series.style == "line")
            lines = [{"id": str(k), "data": _points(series, chart)} for k, series in numbered]
            plot.run_chart_method("setOption", {"series": lines})
