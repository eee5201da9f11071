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
from matplotlib.ticker import EngFormatter, FuncFormatter, NullFormatter, NullLocator

from ..display import Chart
from ..errors import require_known
from ..files import one_line

PICTURE_FORMATS = ("png", "svg", "pdf")
_WIDTH, _HEIGHT = 5.6, 3.5
_STYLES: dict[str, dict[str, Any]] = {
    "points": {"linestyle": "none", "marker": "o", "markersize": 3, "markeredgewidth": 0, "alpha": 0.55},
    "dots": {"linestyle": "none", "marker": "o", "markersize": 5},
    "line": {"linewidth": 1.3},
    "dashed": {"linewidth": 1.3, "linestyle": "--"},
    "crosses": {"linestyle": "none", "marker": "x", "markersize": 4.5, "markeredgewidth": 0.7, "color": "black"},
    "faint": {"linewidth": 0.5, "color": "0.7", "rasterized": True},
    "steps": {"linewidth": 1.3, "drawstyle": "steps-mid"},
}
# Users' names stay text: a "$" must not start a formula.
_SETTINGS: dict[Any, Any] = {
    "text.parse_math": False,
    "text.usetex": False,
    "font.size": 9,
    "svg.fonttype": "none",
    "agg.path.chunksize": 2000,
    "svg.hashsalt": "compactfit",
}
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def _short(text: str, most: int) -> str:
    text = one_line(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def _log_tick(value: float, _: object) -> str:
    exponent = np.log10(value)
    return (
        "10" + str(round(exponent)).translate(_SUPERSCRIPT) if np.isclose(exponent, round(exponent)) else f"{value:.3g}"
    )


def _draw(axes: Axes, chart: Chart) -> None:
    groups = list(dict.fromkeys(series.group for series in chart.series))
    palette = matplotlib.colormaps["tab10" if len(groups) <= 10 else "turbo"]
    colours = {group: palette(k if len(groups) <= 10 else k / len(groups)) for k, group in enumerate(groups)}
    for series in chart.series:
        x, y = (
            np.where(v > 0, v, np.nan) if log else v for v, log in ((series.x, chart.log_x), (series.y, chart.log_y))
        )
        style: dict[str, Any] = {"color": colours[series.group]} | _STYLES[series.style]
        axes.plot(x, y, **style)
    for axis, log, scale, label in (
        (axes.xaxis, chart.log_x, axes.set_xscale, chart.x_label),
        (axes.yaxis, chart.log_y, axes.set_yscale, chart.y_label),
    ):
        axis.set_label_text(_short(label, 50))
        low, high = axis.get_data_interval()
        if log and low > 0 and 10 * low < high:
            scale("log")
            axis.set_major_formatter(FuncFormatter(_log_tick))
            axis.set_minor_formatter(NullFormatter())
            axis.set_minor_locator(NullLocator())
        elif not 1e-2 < max(abs(low), abs(high)) < 1e4:
            axis.set_major_formatter(EngFormatter())
    if axes.get_xscale() == "linear":
        axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
    axes.set_title(_short(chart.title, 48), loc="left", fontweight="bold")
    axes.grid(color="0.92")
    named = [group for group in groups if not group.startswith("_")]
    named = named[:: -(-len(named) // 13) or 1]
    handles = [Line2D([], [], color=colours[group], linewidth=2) for group in named]
    if handles:
        labels = [_short(group, 16) for group in named]
        axes.legend(handles, labels, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, fontsize=8, handlelength=1)


class _Page(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook shows a plain figure only after pyplot has been used."""
        stream = io.BytesIO()
        with matplotlib.rc_context(_SETTINGS):
            self.savefig(stream, format="png")
        return stream.getvalue()


def figure(charts: Sequence[Chart], columns: int = 2) -> Figure:
    """The margins are fixed: automatic layout would draw everything twice."""
    columns = min(columns, len(charts))
    rows = -(-len(charts) // columns)
    with matplotlib.rc_context(_SETTINGS):
        page = _Page(figsize=(_WIDTH * columns, _HEIGHT * rows))
        for k, chart in enumerate(charts):
            row, column = divmod(k, columns)
            _draw(
                page.add_axes(((column + 0.145) / columns, (rows - row - 0.86) / rows, 0.62 / columns, 0.76 / rows)),
                chart,
            )
    return page


def picture(charts: Sequence[Chart], format: str, columns: int = 2) -> bytes:
    stream = io.BytesIO()
    undated = {"svg": {"Date": None, "Creator": None, "Type": None, "Format": None}, "pdf": {"CreationDate": None}}
    with matplotlib.rc_context(_SETTINGS):
        figure(charts, columns).savefig(stream, format=format, dpi=200, metadata=undated.get(format))
    return stream.getvalue()


def picture_for(charts: Sequence[Chart], path: Path) -> bytes:
    format = path.suffix[1:].lower()
    require_known(format, PICTURE_FORMATS, "picture format")
    return picture(charts, format)
