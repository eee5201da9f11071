"""From a moved slider to redrawn curves, in Chromium."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from tests.app.browser import chromium, drop, opened, press, see, served
from tests.devices import random_card, synthetic_table

from .measuring import Row, under

# The time from a key on the slider until the last chart has been drawn.
_MOVE = """async key => {
    const charts = [...document.querySelectorAll('.nicegui-echart')].filter(chart => chart.offsetParent);
    const last = getElement(+charts.at(-1).id.match(/\\d+/)[0]).chart, start = performance.now();
    const drawn = new Promise(done => last.on('rendered', done));
    const slider = document.querySelector('[aria-label=vt]');
    const target = slider.querySelector('[tabindex]') || slider;
    for (const kind of ['keydown', 'keyup'])
        target.dispatchEvent(new KeyboardEvent(kind, {keyCode: key, bubbles: true}));
    await drawn;
    return performance.now() - start;
}"""


def run() -> Iterator[Row]:
    with (
        tempfile.TemporaryDirectory() as folder,
        served() as address,
        chromium() as browser,
        opened(browser, address) as page,
    ):
        synthetic_table(random_card("tft", 0), 167, 0.01).to_csv(file := Path(folder, "device.csv"), index=False)
        drop(page, file)
        press(page, "Fit")
        see(page, "Checks:")
        times = []
        for key in (33, 34) * 8:
            page.wait_for_timeout(300)
            times.append(page.evaluate(_MOVE, key))
    yield under("redraw of 1,002 points, median", median(times), 200, "ms")
    yield under("longest", max(times), 200, "ms")
