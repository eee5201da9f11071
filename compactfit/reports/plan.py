"""What a chart shows, whatever draws it: its texts, colours, and kinds of axis."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..display import Chart, Series
from ..files import one_line

WIDTH, HEIGHT = 5.6, 3.5  # inches
FRAME = (0.145, 0.14, 0.62, 0.76)  # left, bottom, width and height, as shares of those
COLOURS = [
    "#1f77b4",
    "#ff7f0e",
    "#2ca02c",
    "#d62728",
    "#9467bd",
    "#8c564b",
    "#e377c2",
    "#7f7f7f",
    "#bcbd22",
    "#17becf",
]
_RAINBOW = np.array([(48, 18, 99), (62, 120, 240), (24, 190, 190), (110, 200, 50), (250, 160, 40), (170, 20, 3)])
_MOST_NAMED = 13  # legend entries that fit beside the frame
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Axis(NamedTuple):
    """An axis' label, the range of its values, and its scale."""

    label: str
    low: float
    high: float
    is_log: bool

    @classmethod
    def of(cls, label: str, columns: list[Array], log: bool) -> "Axis":
        """Span all of `columns`. A `log` axis of less than a decade becomes linear, which is easier to read."""
        values = np.concatenate([[], *columns])
        low, high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
        return cls(_shorten(label, 50), low, high, log and 0 < 10 * low < high)

    @property
    def has_prefixes(self) -> bool:
        """Whether the values are so large or so small that the ticks need SI prefixes."""
        return not 1e-2 < max(abs(self.low), abs(self.high)) < 1e4


class Plan(NamedTuple):
    """A chart that is ready to draw, with its texts shortened, its colours chosen and its legend thinned."""

    title: str
    x: Axis
    y: Axis
    series: list[tuple[Series, str]]  # with its colour. A point that cannot be drawn has NaN for both.
    legend: list[tuple[str, str]]

    @classmethod
    def of(cls, chart: Chart) -> "Plan":
        groups = list(dict.fromkeys(series.group for series in chart.series))
        colours = dict(zip(groups, _palette(len(groups)), strict=False))
        drawn = [mask_undrawable(series, chart) for series in chart.series]
        named = [group for group in groups if not group.startswith("_")]
        return cls(
            _shorten(chart.title, 48),
            Axis.of(chart.x_label, [series.x[~np.isnan(series.x)] for series in drawn], chart.log_x),
            Axis.of(chart.y_label, [series.y[~np.isnan(series.y)] for series in drawn], chart.log_y),
            [(s, {"crosses": "#000000", "faint": "#b3b3b3"}.get(s.style, colours[s.group])) for s in drawn],
            [(_shorten(group, 16), colours[group]) for group in named[:: -(-len(named) // _MOST_NAMED) or 1]],
        )


def mask_undrawable(series: Series, chart: Chart) -> Series:
    """Return `series` with NaN for each point that is not finite, or not positive on a log axis of `chart`."""
    x, y = np.asarray(series.x, dtype=float), np.asarray(series.y, dtype=float)
    is_valid = np.isfinite(x) & np.isfinite(y) & ((x > 0) | (not chart.log_x)) & ((y > 0) | (not chart.log_y))
    return Series(np.where(is_valid, x, np.nan), np.where(is_valid, y, np.nan), series.group, series.style)


def _palette(count: int) -> list[str]:
    if count <= len(COLOURS):
        return COLOURS
    along = np.linspace(0, len(_RAINBOW) - 1, count)
    mixed = np.column_stack([np.interp(along, range(len(_RAINBOW)), channel) for channel in _RAINBOW.T])
    return ["#" + bytes(colour).hex() for colour in mixed.astype(np.uint8)]


def _shorten(text: str, most: int) -> str:
    text = one_line(text)
    return text if len(text) <= most else text[: most - 1] + "…"


def format_decade(exponent: float) -> str:
    """Write a power of ten with a superscript, such as 10⁻⁹."""
    return "10" + str(round(exponent)).translate(_SUPERSCRIPT)
