"""A chart as inline SVG for a page. matplotlib would take longer over it than the fit and its checks together."""

from collections.abc import Iterator

import numpy as np
from markupsafe import Markup, escape

from ..arrays import Array, runs
from ..display import Chart
from ..units import SI_PREFIXES
from .plan import FRAME, HEIGHT, MARGIN, WIDTH, Axis, Plan, format_log_tick

_WIDTH, _HEIGHT = 72 * WIDTH, 72 * HEIGHT  # points
_LEFT, _RIGHT = _WIDTH * FRAME[0], _WIDTH * (FRAME[0] + FRAME[2])
_BOTTOM, _TOP = _HEIGHT * (1 - FRAME[1]), _HEIGHT * (1 - FRAME[1] - FRAME[3])
_STROKES = {
    "points": 'stroke-width="3" stroke-opacity=".55"',
    "dots": 'stroke-width="6"',
    "line": 'stroke-width="1.3"',
    "dashed": 'stroke-width="1.3" stroke-dasharray="4 3"',
    "crosses": 'stroke-width=".7"',
    "faint": 'stroke-width=".5"',
    "thin": 'stroke-width=".8" stroke-opacity=".8"',
    "steps": 'stroke-width="1.3"',
}
_MARKS = {"points": "h0", "dots": "h0", "crosses": "m-2-2l4 4m0-4l-4 4"}  # a round end makes h0 a dot


class _Scale:
    """Maps an axis' values to the coordinates between `start` and `end`, with a margin."""

    def __init__(self, axis: Axis, start: float, end: float) -> None:
        self.axis, self.start, self.end = axis, start, end
        low, high = np.log10([axis.low, axis.high]) if axis.is_log else (axis.low, axis.high)
        margin = MARGIN * (high - low or 1.0)
        self.low, self.high = low - margin, high + margin

    def __call__(self, values: Array) -> Array:
        shares = ((np.log10(values) if self.axis.is_log else values) - self.low) / (self.high - self.low)
        return self.start + shares * (self.end - self.start)

    def ticks(self, most: int) -> list[tuple[float, str]]:
        """Return the place and the text of at most about `most` ticks."""
        least = max((self.high - self.low) / most, 1 if self.axis.is_log else 0)
        step = next(s for s in 10 ** np.floor(np.log10(least)) * np.array([1, 2, 5, 10]) if s >= least)
        if self.axis.is_log:
            powers = step * np.arange(np.floor(self.low / step), np.floor(self.high / step) + 1)
            exponents = np.add.outer(powers, np.log10(self.axis.multiples)).ravel()
            values = 10 ** exponents[(self.low <= exponents) & (exponents <= self.high)]
            return list(zip(self(values), map(format_log_tick, values), strict=True))
        values = step * np.arange(np.ceil(self.low / step), np.floor(self.high / step) + 1)
        return list(zip(self(values), _format_ticks(values, step, self.axis.has_prefixes), strict=True))


def _format_ticks(values: Array, step: float, prefixed: bool) -> list[str]:
    power = int(3 * (np.log10(np.abs(values).max() or 1.0) // 3)) if prefixed else 0
    digits = max(0, power - int(np.floor(np.log10(step) + 1e-9)))
    suffix = f" {SI_PREFIXES[power]}".rstrip() if power in SI_PREFIXES else f"e{power}"
    return [f"{x / 10.0**power:.{digits}f}{suffix}".replace("-", "−") if x else "0" for x in values]


def _path(x: Array, y: Array, style: str) -> str:
    """Return the data of an SVG path through the points. A NaN breaks the line."""
    starts, stops = runs(np.isnan(x))
    pieces = []
    for along, up in ((x[a:b], y[a:b]) for a, b in zip(starts, stops, strict=True) if not np.isnan(x[a:b]).all()):
        if style == "steps":
            along, up = np.r_[along[0], np.repeat((along[1:] + along[:-1]) / 2, 2), along[-1]], np.repeat(up, 2)
        points = [f"{a:.1f} {b:.1f}" for a, b in zip(along.tolist(), up.tolist(), strict=True)]
        pieces += [f"M{point}{_MARKS[style]}" for point in points] if style in _MARKS else ["M" + "L".join(points)]
    return "".join(pieces)


def _text(text: str, x: float, y: float, anchor: str, more: str = "") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}" {more}>{escape(text)}</text>'


def _elements(plan: Plan) -> Iterator[str]:
    across, up = _Scale(plan.x, _LEFT, _RIGHT), _Scale(plan.y, _BOTTOM, _TOP)
    x_ticks, y_ticks = across.ticks(6), up.ticks(9)
    if plan.categories:
        x_ticks = list(zip(across(np.arange(len(plan.categories))), plan.categories, strict=True))
    grid = [f"M{x:.1f} {_TOP:.1f}V{_BOTTOM + 3:.1f}" for x, _ in x_ticks]
    grid += [f"M{_LEFT - 3:.1f} {y:.1f}H{_RIGHT:.1f}" for y, _ in y_ticks]
    yield f'<g fill="none" stroke-linecap="round" stroke-linejoin="round"><path d="{"".join(grid)}" stroke="#e6e6e6"/>'
    yield f'<path d="M{_LEFT:.1f} {_TOP:.1f}H{_RIGHT:.1f}V{_BOTTOM:.1f}H{_LEFT:.1f}Z" stroke="#000" stroke-width=".8"/>'
    for series, colour in plan.series:
        path = _path(across(series.x), up(series.y), series.style)
        yield f'<path d="{path}" stroke="{colour}" {_STROKES[series.style]}/>'
    for row, (_, colour) in enumerate(plan.legend):
        yield f'<path d="M{_RIGHT + 7:.1f} {_TOP + 9 + 13 * row:.1f}h8" stroke="{colour}" stroke-width="2"/>'
    yield "</g>"
    for row, (name, _) in enumerate(plan.legend):
        yield _text(name, _RIGHT + 19, _TOP + 12 + 13 * row, "start", 'font-size="8"')
    for x, text in x_ticks:
        if plan.is_crowded:
            yield _text(text, x, _BOTTOM + 9, "end", f'font-size="7" transform="rotate(-20 {x:.1f} {_BOTTOM + 9:.1f})"')
        else:
            yield _text(text, x, _BOTTOM + 13, "middle")
    yield from (_text(text, _LEFT - 5, y + 3, "end") for y, text in y_ticks)
    yield _text(plan.x.label, (_LEFT + _RIGHT) / 2, _BOTTOM + 27, "middle")
    yield _text(plan.y.label, -(_TOP + _BOTTOM) / 2, 12, "middle", 'transform="rotate(-90)"')
    yield _text(plan.title, _LEFT, _TOP - 7, "start", 'font-size="10.8" font-weight="bold"')


def svg(chart: Chart) -> Markup:
    """Draw `chart` as an <svg> element in which all text is escaped."""
    size = f'width="{_WIDTH:g}pt" height="{_HEIGHT:g}pt" viewBox="0 0 {_WIDTH:g} {_HEIGHT:g}"'
    return Markup(f'<svg {size} font-family="sans-serif" font-size="9">{"".join(_elements(Plan(chart)))}</svg>')
