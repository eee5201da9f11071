"""Bad readings: what they do to the cards of 300 synthetic devices, and how many sound ones are taken for them."""

from collections.abc import Iterator

import numpy as np

import compactfit as cf
from compactfit.parallel import Workers
from tests.measurements.bad_readings import card_error, count_flagged, make_device, real_files

from .measuring import Row, over

NEEDS_DATA = True
SEEDS = list(range(20_000, 20_300))  # the rules were worked out on others
CLOSE = 0.03


def run() -> Iterator[Row]:
    is_close = np.array(Workers().map(card_error, SEEDS, "")) < CLOSE
    yield over("cards within 3 % of the clean one", 100 * is_close.mean(), 95, "%")
    is_diode = np.array(["v" in make_device(seed).clean for seed in SEEDS])
    for name, chosen in (("transistors", ~is_diode), ("diodes", is_diode)):
        yield Row(f"of the {name}", f"{is_close[chosen].sum()} of {chosen.sum()}")
    missed = [card_error(seed, ideal=True) >= CLOSE for seed in np.array(SEEDS)[~is_close].tolist()]
    yield Row("misses that remain if exactly the planted readings are deleted", f"{sum(missed)} of {len(missed)}")
    for name, sources in (("clean devices", (make_device(seed).clean for seed in SEEDS)), ("real files", real_files())):
        flagged, total = np.sum([count_flagged(cf.read(source)) for source in sources], axis=0)
        yield Row(
            f"{name}: readings flagged", f"{flagged} of {total}", "1 in 500 at most", bool(500 * flagged <= total)
        )
