"""Charts that can be zoomed and hovered over, and redrawn in place."""

from dataclasses import replace
from typing import Any

import numpy as np
from nicegui import ui

from ..cards import Card
from ..display import Chart, Series, Table
from ..measurements import Measurements
from ..reports.charts import current_charts
from ..reports.plan import COLOURS

_NUMBER = "v => v && (v * v < 1e-4 || v * v > 1e8) ? (+v.toPrecision(4)).toExponential() : +v.toPrecision(4)"


def _points(series: Series, chart: Chart) -> list[list[float | None]]:
    shown = np.isfinite(series.y) & ((series.y > 0) | (not chart.log_y))
    return [[x, y if ok else None] for x, y, ok in zip(series.x.tolist(), series.y.tolist(), shown, strict=True)]


def _series(chart: Chart) -> list[dict[str, Any]]:
    groups, found = list(dict.fromkeys(series.group for series in chart.series)), []
    for k, series in enumerate(chart.series):
        colour = "#bbb" if series.style == "crosses" else COLOURS[groups.index(series.group) % len(COLOURS)]
        looks: dict[str, Any] = {"type": "scatter", "symbolSize": 5, "itemStyle": {"color": colour, "opacity": 0.9}}
        if series.style not in ("points", "dots", "crosses"):
            dash = "dashed" if series.style == "dashed" else "solid"
            looks |= {"type": "line", "showSymbol": False, "lineStyle": {"width": 1.5, "type": dash}, "z": 3}
        elif series.style == "points":
            looks |= {"large": True, "largeThreshold": 1, "itemStyle": {"color": colour, "opacity": 0.45}}
        name = "" if series.group.startswith("_") else series.group
        found.append({"id": str(k), "name": name, "data": _points(series, chart), **looks})
    return found


def _options(chart: Chart) -> dict[str, Any]:
    def axis(name: str, is_log: bool, gap: int) -> dict[str, Any]:
        kind = {"type": "log" if is_log else "value", "scale": True, "axisLine": {"onZero": False}}
        return kind | {"name": name, "nameLocation": "middle", "nameGap": gap, "axisLabel": {":formatter": _NUMBER}}

    sizes = np.abs(np.concatenate([series.y for series in chart.series] or [np.empty(0)]))
    decades = np.log10(sizes[np.isfinite(sizes) & (sizes > 0)])
    limits = {}
    if chart.log_y and len(decades):
        step = np.ceil((np.ptp(decades) + 1) / 7)  # decades from one tick to the next
        low, high = step * np.floor(decades.min() / step), step * np.ceil(decades.max() / step)
        limits = {"min": 10**low, "max": 10**high, "logBase": 10**step}
    names = [name for name in dict.fromkeys(series.group for series in chart.series) if not name.startswith("_")]
    return {
        "animation": False,
        "title": {"text": chart.title, "left": 0, "top": 0, "textStyle": {"fontSize": 14}},
        "grid": {"left": 70, "right": 15, "top": 35, "bottom": 70},
        "legend": {"type": "scroll", "bottom": 0, "data": names, "itemWidth": 8, "itemHeight": 8},
        "tooltip": {
            "renderMode": "richText",
            ":formatter": f"p => p.seriesName + '\\n' + p.value.map({_NUMBER}).join(',  ')",
        },
        "toolbox": {"top": 0, "feature": {"dataZoom": {"filterMode": "none"}}},
        "xAxis": axis(chart.x_label, chart.log_x, 25),
        "yAxis": axis(chart.y_label, chart.log_y, 52) | limits,
        "series": _series(chart),
    }


def with_models(data: Measurements, card: Card, other: Card | None) -> list[Chart]:
    """The card as lines, and one to compare it with as dashes."""
    charts = current_charts(data, card)
    is_alike = other and other.terminals == card.terminals  # A card without the body pin has no line for these curves.
    for chart, second in zip(charts, current_charts(data, other) if is_alike else (), strict=False):
        chart.series.extend(replace(series, style="dashed") for series in second.series if series.style == "line")
    return charts


class Plots:
    def __init__(self, charts: list[Chart]) -> None:
        with ui.element().classes("w-full grid grid-cols-1 lg:grid-cols-2 gap-2"):
            self.plots = [ui.echart(_options(chart)).classes("h-72 min-w-0") for chart in charts]

    def redraw(self, charts: list[Chart]) -> None:
        """Only the lines, so that the zoom stays."""
        for plot, chart in zip(self.plots, charts, strict=True):
            numbered = ((k, series) for k, series in enumerate(chart.series) if series.style == "line")
            lines = [{"id": str(k), "data": _points(series, chart)} for k, series in numbered]
            plot.run_chart_method("setOption", {"series": lines})


def show_table(table: Table) -> None:
    columns = [{"name": str(k), "field": str(k), "label": x, "align": "left"} for k, x in enumerate(table.columns)]
    rows = [{"row": line} | {str(k): cell for k, cell in enumerate(row)} for line, row in enumerate(table.cells())]
    shown = ui.table(columns=columns, rows=rows, row_key="row", title=table.title or None)
    shown.props("dense flat wrap-cells").classes("w-full")
