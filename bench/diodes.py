"""The default diode fit on 300 synthetic diodes with random terms, on 100 plain ones, and on real ones."""

from collections.abc import Iterator

import numpy as np

import compactfit as cf
from compactfit.parallel import Workers
from tests.devices import DATA
from tests.models.real_diodes import made

from .measuring import Row, over, timed, under

NEEDS_DATA = True
SEEDS = list(range(1000, 1300))  # the fit was worked out on others


def _misses(seed: int) -> tuple[float, float, float]:
    result = cf.fit(cf.read((diode := made(seed)).table))
    error = result.errors["log10_rms"]
    return error, error / diode.noise, abs(result.parameters["n"] / diode.n - 1) * (diode.ideal_decades >= 2)


def _stays_plain(seed: int) -> bool:
    return len(cf.fit(cf.read(made(seed, share=0).table)).parameters) == 3


def run() -> Iterator[Row]:
    errors, ratios, ideality = np.array(Workers().map(_misses, SEEDS, "")).T
    yield under("median error, over the relative noise", np.median(ratios), 1.25)
    yield under("worst error", errors.max(), 0.05, "decades")
    yield under("worst error of n, given two ideal decades", 100 * ideality.max(), 3, "%")
    yield over("plain diodes with no term", sum(Workers().map(_stays_plain, SEEDS[:100], "")), 95, "%")
    times = [timed(cf.fit, cf.read(made(seed, 500).table))[0] for seed in SEEDS[:40]]
    yield under("500 points: median time", np.median(times), 1, "s")
    yield under("500 points: longest time", max(times), 1, "s")
    for files, limit in (("si-junction*/raw/*", 0.05), ("gan-schottky/tidy.csv", 0.16)):
        seconds, result = timed(cf.fit, cf.read(sorted(DATA.glob(files))))
        yield under(f"{files}, in {seconds:.1f} s", result.errors["log10_rms"], limit, "decades")
