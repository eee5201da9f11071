"""Charts to matplotlib figures, and figures to SVG, PDF or PNG."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import EngFormatter, FuncFormatter, LogLocator, MaxNLocator, NullLocator, ScalarFormatter

from ..display import Chart
from ..errors import require_known
from .plan import FRAME, HEIGHT, MARGIN, WIDTH, Plan, format_log_tick

STYLES: dict[str, dict[str, Any]] = {
    "points": {"linestyle": "none", "marker": "o", "markersize": 3, "markeredgewidth": 0, "alpha": 0.55},
    "dots": {"linestyle": "none", "marker": "o", "markersize": 5},
    "line": {"linewidth": 1.3},
    "dashed": {"linewidth": 1.3, "linestyle": "--"},
    "crosses": {"linestyle": "none", "marker": "x", "markersize": 4.5, "markeredgewidth": 0.7},
    "faint": {"linewidth": 0.5, "rasterized": True},
    "thin": {"linewidth": 0.7, "alpha": 0.8},
    "steps": {"linewidth": 1.3, "drawstyle": "steps-mid"},
}
# Users' names stay text: a "$" must not start a formula.
SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "svg.fonttype": "none",
    "agg.path.chunksize": 2000,
    "svg.hashsalt": "compactfit",
}


def format_axes(axes: Axes, plan: Plan) -> None:
    """Give `axes` the labels, scales and ticks of `plan`."""
    for axis, wanted, set_scale, set_limits in (
        (axes.xaxis, plan.x, axes.set_xscale, axes.set_xlim),
        (axes.yaxis, plan.y, axes.set_yscale, axes.set_ylim),
    ):
        axis.set_label_text(wanted.label)
        if wanted.is_log:
            set_scale("log")
            axis.set_major_locator(LogLocator(subs=wanted.multiples))
            axis.set_major_formatter(FuncFormatter(lambda value, _: format_log_tick(value)))
            axis.set_minor_locator(NullLocator())
        else:
            axis.set_major_formatter(EngFormatter() if wanted.has_prefixes else ScalarFormatter(useOffset=False))
            axis.set_major_locator(MaxNLocator(5 if axis is axes.xaxis else "auto", steps=[1, 2, 5, 10]))
        if wanted.is_widened:
            margin = MARGIN * (wanted.high - wanted.low)
            set_limits(wanted.low - margin, wanted.high + margin)
    if plan.categories:
        axes.set_xticks(range(len(plan.categories)), plan.categories)
        for label in axes.get_xticklabels() if plan.is_crowded else ():
            label.set(rotation=40, horizontalalignment="right", rotation_mode="anchor")
        axes.set_xlim(plan.x.low, plan.x.high)


def _draw(axes: Axes, plan: Plan) -> None:
    for series, colour in plan.series:
        axes.plot(series.x, series.y, color=colour, **STYLES[series.style])
    format_axes(axes, plan)
    axes.set_title(plan.title, loc="left", fontweight="bold")
    axes.grid(color="0.92")
    if plan.legend:
        handles = [Line2D([], [], color=colour, linewidth=2) for _, colour in plan.legend]
        labels = [name for name, _ in plan.legend]
        axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8, handlelength=1)


def save(page: Figure, format: str, dpi: int) -> bytes:
    """Return `page` as a file in `format`: png, svg or pdf. It holds no date, so equal charts give equal bytes."""
    require_known(format, ("png", "svg", "pdf"), "picture format")
    undated = {"svg": {"Date": None, "Creator": None, "Type": None, "Format": None}, "pdf": {"CreationDate": None}}
    with matplotlib.rc_context(SETTINGS), io.BytesIO() as stream:
        page.savefig(stream, format=format, dpi=dpi, metadata=undated.get(format))
        return stream.getvalue()


class _Page(Figure):
    def _repr_png_(self) -> bytes:
        """Show the figure in a notebook, which does that for a plain one only after pyplot has been used."""
        return save(self, "png", dpi=100)


def figure(charts: Sequence[Chart]) -> Figure:
    """Draw `charts` in two columns. The margins are fixed, as automatic layout would draw everything twice."""
    columns = min(2, len(charts))
    rows = -(-len(charts) // columns)
    with matplotlib.rc_context(SETTINGS):
        page = _Page(figsize=(WIDTH * columns, HEIGHT * rows))
        for k, chart in enumerate(charts):
            row, column = divmod(k, columns)
            frame = np.add(FRAME, (column, rows - row - 1, 0, 0)) / (columns, rows, columns, rows)
            _draw(page.add_axes(tuple(frame)), Plan(chart))
    return page


def picture(charts: Sequence[Chart], format: str) -> bytes:
    """Return `charts` as a file in `format`: png, svg or pdf."""
    return save(figure(charts), format, dpi=200)


def picture_for(charts: Sequence[Chart], path: Path) -> bytes:
    """Return `charts` as a file in the format that the suffix of `path` names."""
    return picture(charts, path.suffix[1:].lower())
