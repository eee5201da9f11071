"""Figures for a paper: one column wide, with no title, editable text, and the plotted numbers beside each."""

import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from ..display import Chart, Series
from ..errors import require_known
from ..files import csv_text, one_line
from .plan import Plan

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

MODEL, TANGENT, GATE_CURRENT = "model", "tangent", "|Ig|"
_GREYS = {MODEL: "black", TANGENT: "black", GATE_CURRENT: "0.45"}  # these groups take no colour
_WIDTH, _HEIGHT = 3.35, 2.6  # inches; a journal's column is 85 mm
# Okabe and Ito's colours, which colour-blind readers tell apart, without their black and their pale yellow.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#e69f00", "#cc79a7", "#56b4e9")
_LEGEND_LETTERS, _HANDLE_LETTERS = 56, 6  # the room in a row of the legend, and what an entry's handle takes of it
_SETTINGS: dict[Any, Any] = {
    "font.size": 8,
    "legend.fontsize": 7,
    "pdf.fonttype": 42,  # TrueType, which stays text in a drawing program
    "xtick.direction": "in",
    "ytick.direction": "in",
}


class Plot(NamedTuple):
    """A figure's content.

    Attributes:
        name: What its files are named after.
        chart: The series on the left axis.
        right: The series on a second axis, or None.
        arrows: Series of two points on the left axis, each drawn as an arrow from the first to the second.
    """

    name: str
    chart: Chart
    right: Chart | None = None
    arrows: Sequence[Series] = ()


class PaperOptions(NamedTuple):
    """The format of the figures, or None for no figures, and whether they show the model's line."""

    format: str | None = None
    model_line: bool = True

    def check(self) -> None:
        """Refuse an unknown format, before any work is done."""
        if self.format is not None:
            require_known(self.format, ("svg", "pdf", "png"), "picture format")


def paper_files(plots: Iterable[Plot], format: str) -> dict[str, str | bytes]:
    """Return each plot as figures/NAME.FORMAT, with its numbers as figures/NAME.csv."""
    import matplotlib

    from .drawing import SETTINGS, save

    files: dict[str, str | bytes] = {}
    for plot in plots:
        stem = base = "figures/" + re.sub(r"[^a-z0-9]+", "-", plot.name.lower().replace("µ", "u")).strip("-")[:63]
        repeats = 1
        while f"{stem}.csv" in files:
            repeats += 1
            stem = f"{base}-{repeats}"
        with matplotlib.rc_context(SETTINGS | _SETTINGS):
            files[f"{stem}.{format}"] = save(_draw_figure(plot), format, dpi=600)
        files[f"{stem}.csv"] = csv_text(_plotted_numbers(plot))
    return files


def _plotted_numbers(plot: Plot) -> pd.DataFrame:
    """Return a row for each point, under the axes' own labels. A box plot's points stand beside their group."""
    rows = []
    for chart in filter(None, (plot.chart, plot.right)):
        for series in chart.series:
            name = series.name or series.group.lstrip("_") or series.style
            for x, y in zip(series.x.tolist(), series.y.tolist(), strict=True):
                if np.isfinite(x) and np.isfinite(y):
                    place = chart.categories[round(x)] if chart.categories else x
                    rows.append({"series": name, chart.x_label or "group": place, chart.y_label: y})
    return pd.DataFrame(rows)


def _choose_colours(charts: list[Chart]) -> dict[str, Any]:
    from matplotlib import colormaps

    groups = dict.fromkeys(series.group for chart in charts for series in chart.series)
    coloured = [group for group in groups if group not in _GREYS]
    palette = _COLOURS if len(coloured) <= len(_COLOURS) else colormaps["viridis"](np.linspace(0, 0.9, len(coloured)))
    return dict(zip(coloured, palette, strict=False)) | _GREYS


def _draw_figure(plot: Plot) -> "Figure":
    from matplotlib.figure import Figure

    page, charts = Figure(figsize=(_WIDTH, _HEIGHT), layout="constrained"), [plot.chart]
    axes = page.add_subplot()
    if plot.right:
        charts.append(plot.right)
    colours = _choose_colours(charts)
    handles = _draw_chart(axes, plot.chart, colours)
    if plot.right:
        handles = _draw_chart(axes.twinx(), plot.right, colours) | handles
        handles = {group: handles[group] for group in colours if group in handles}
    for arrow in plot.arrows:
        tail, head = zip(arrow.x, arrow.y, strict=True)
        style = {"arrowstyle": "-|>", "color": colours[arrow.group], "linewidth": 0.8, "mutation_scale": 7}
        axes.annotate("", head, tail, arrowprops=style | {"shrinkA": 0, "shrinkB": 0}, annotation_clip=False)
    if len(handles) > 1 or any(" = " in group for group in handles):  # a lone entry is needed only if it states a bias
        # Above the frame, where it hides no point.
        labels = [one_line(group)[: _LEGEND_LETTERS - _HANDLE_LETTERS] for group in handles]
        columns = _LEGEND_LETTERS // (max(map(len, labels)) + _HANDLE_LETTERS)
        rows = -(-len(labels) // columns)
        spacing = {"handlelength": 1.4, "handletextpad": 0.4, "columnspacing": 1.0, "borderpad": 0, "frameon": False}
        page.legend(handles.values(), labels, loc="outside upper center", ncols=-(-len(labels) // rows), **spacing)
        page.set_figheight(_HEIGHT + 0.14 * rows)
    return page


def _draw_chart(axes: "Axes", chart: Chart, colours: dict[str, Any]) -> dict[str, Any]:
    """Draw the series, and return a line to stand in the legend for each named group."""
    from matplotlib.lines import Line2D

    from .drawing import STYLES, format_axes

    plan = Plan(chart)
    handles: dict[str, Any] = {}
    for series, _ in plan.series:
        style = dict(STYLES[series.style])
        style["color"] = "black" if series.style == "crosses" else colours[series.group]
        if series.group in (MODEL, TANGENT):
            style["linewidth"] = 0.7
        if series.style == "dots":
            style |= {"markersize": 3.5, "markeredgewidth": 0}
        axes.plot(series.x, series.y, **style)
        if not series.group.startswith("_") and len(series.x):
            style["alpha"] = 1
            handles.setdefault(series.group, Line2D([], [], **style))
    format_axes(axes, plan)
    return handles
