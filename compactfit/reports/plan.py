"""What a chart shows, whatever draws it: its texts, colours, and kinds of axis."""

import numpy as np

from ..arrays import Array
from ..display import Chart, Series
from ..files import one_line

WIDTH, HEIGHT = 5.6, 3.5  # inches
FRAME = (0.145, 0.14, 0.62, 0.76)  # left, bottom, width and height, as shares of those
MARGIN = 0.05  # beyond each end of an axis, as a share of its span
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
_LEVEL_LETTERS = 36  # that fit side by side under the frame
_LEAST_SPAN = 0.01  # of the values' size; the ticks of a narrower axis would need many digits, or an offset
_SUPERSCRIPT = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


class Axis:
    """An axis that spans all of `columns`. A `log` axis of less than a decade becomes linear, which is easier to read.

    It `has_prefixes` if the values are so large or so small that the ticks need SI prefixes. It `is_widened` beyond
    values that hardly vary, so that they look flat, and every tick reads as a plain value. A log axis that holds only
    one power of ten has ticks at more `multiples` of them, as one tick gives no scale.
    """

    def __init__(self, label: str, columns: list[Array], log: bool) -> None:
        values = np.concatenate([[], *columns])
        self.label = _shorten(label, 50)
        self.low, self.high = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
        self.is_log = log and 0 < 10 * self.low < self.high
        has_one_decade = self.is_log and np.ceil(np.log10(self.low)) == np.floor(np.log10(self.high))
        self.multiples = (1, 2, 5) if has_one_decade else (1,)
        size = max(abs(self.low), abs(self.high))
        self.has_prefixes = not 1e-2 < size < 1e4
        lack = _LEAST_SPAN * size - (self.high - self.low)
        self.is_widened = lack > 0
        if self.is_widened:
            self.low, self.high = self.low - lack / 2, self.high + lack / 2


class Plan:
    """A chart that is ready to draw, with its texts shortened, its colours chosen and its legend thinned.

    Each entry of `series` and of `legend` is paired with its colour. A point that cannot be drawn has NaN for x and y.
    The names of the `categories` must slant if the chart `is_crowded`.
    """

    def __init__(self, chart: Chart) -> None:
        groups = list(dict.fromkeys(series.group for series in chart.series))
        colours = dict(zip(groups, _palette(len(groups)), strict=False))
        drawn = [_mask_undrawable(series, chart) for series in chart.series]
        named = [group for group in groups if not group.startswith("_")]
        self.title = _shorten(chart.title, 48)
        self.x = Axis(chart.x_label, [series.x[~np.isnan(series.x)] for series in drawn], chart.log_x)
        self.categories = [_shorten(name, 24) for name in chart.categories]
        self.is_crowded = len(self.categories) * max(map(len, self.categories), default=0) > _LEVEL_LETTERS
        if self.categories:
            self.x.low, self.x.high = -0.5, len(self.categories) - 0.5
        self.y = Axis(chart.y_label, [series.y[~np.isnan(series.y)] for series in drawn], chart.log_y)
        self.series = [(s, {"crosses": "#000000", "faint": "#b3b3b3"}.get(s.style, colours[s.group])) for s in drawn]
        self.legend = [(_shorten(group, 16), colours[group]) for group in named[:: -(-len(named) // _MOST_NAMED) or 1]]


def _mask_undrawable(series: Series, chart: Chart) -> Series:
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


def format_log_tick(value: float) -> str:
    """Write a tick of a log axis with a superscript, such as 10⁻⁹ or 2×10⁻⁹."""
    multiple, exponent = f"{value:.0e}".split("e")
    power = "10" + str(int(exponent)).translate(_SUPERSCRIPT)
    return power if multiple == "1" else f"{multiple}×{power}"
