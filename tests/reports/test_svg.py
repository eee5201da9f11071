import re
from xml.etree import ElementTree

import numpy as np
import pytest

from compactfit.display import Chart, Series
from compactfit.reports.drawing import figure
from compactfit.reports.svg import svg

PREFIXES = {"f": 1e-15, "p": 1e-12, "n": 1e-9, "µ": 1e-6, "m": 1e-3, "": 1.0, "k": 1e3, "M": 1e6}


def value_of(tick):
    if power := re.fullmatch("(?:([25])×)?10([⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+)", tick):
        return int(power[1] or 1) * 10.0 ** int(power[2].translate(str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")))
    number, _, prefix = tick.replace("−", "-").partition(" ")
    return float(number) * PREFIXES[prefix]


@pytest.mark.parametrize("seed", range(40))
def test_points_can_be_read_off_the_axis(seed):
    rng, log = np.random.default_rng(seed), seed % 4 == 0
    size = 10 ** rng.uniform(-13, 6)
    y = size * (np.geomspace(1e-5, 1, 7) if log else rng.choice([0, -1, 3]) + rng.standard_normal(7))
    chart = ElementTree.fromstring(svg(Chart("", "x", "y", [Series(np.arange(7.0), y, style="dots")], log_y=log)))
    ticks = [(float(t.get("y")) - 3, value_of(t.text)) for t in chart.iter("text") if t.get("text-anchor") == "end"]
    heights = np.array(re.findall(r" ([\d.]+)h0", "".join(p.get("d") for p in chart.iter("path"))), dtype=float)
    (places, values), scale = np.transpose(ticks), np.log if log else np.asarray
    assert len(ticks) >= 3
    read = np.polyval(np.polyfit(places, scale(values), 1), heights)
    assert np.abs(read - scale(y)).max() < 0.003 * np.ptp(scale(y))


def ticks_on_a_page(chart):
    texts = ElementTree.fromstring(svg(chart)).iter("text")
    return [text.text for text in texts if text.get("text-anchor") == "end"]


def ticks_in_a_picture(chart):
    [axes] = figure([chart]).axes
    low, high = axes.get_ylim()
    ticks = [label.get_text() for label in axes.get_yticklabels() if low <= label.get_position()[1] <= high]
    assert not axes.yaxis.get_major_formatter().get_offset()
    return ticks


@pytest.mark.parametrize("ticks_of", [ticks_on_a_page, ticks_in_a_picture])
@pytest.mark.parametrize(
    ("y", "log"),
    [([-40, -39.997], False), ([2e-9, 2.000001e-9], False), ([5, 5], True), ([1.9e-5, 5.1e-4], True)],
)
def test_a_narrow_axis_has_ticks_that_are_plain_values(ticks_of, y, log):
    ticks = ticks_of(Chart("", "x", "y", [Series(np.arange(2.0), np.array(y))], log_y=log))
    values = [value_of(tick) for tick in ticks]
    assert len(set(values)) == len(values) >= 3 and max(map(len, ticks)) <= 7
    assert all(min(y) - 0.01 * abs(min(y)) <= value <= max(y) + 0.01 * abs(max(y)) for value in values)


@pytest.mark.parametrize("log", [False, True])
@pytest.mark.parametrize("style", ["points", "line", "steps"])
@pytest.mark.parametrize("y", [[], [0.0], [np.nan, np.inf], [2.0, 2.0], [1, 1 + 1e-7], [-1e300, 1e300], [1e-300, 0]])
def test_any_numbers_give_a_chart(y, style, log):
    text = svg(Chart("<b>", "x", "y", [Series(np.arange(len(y)), np.array(y), "a&b", style)], log_y=log))
    assert not re.search("nan|inf", text)
    assert {"<b>", "a&b"} <= {t.text for t in ElementTree.fromstring(text).iter("text")}
