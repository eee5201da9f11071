"""How often the transfer-length method's interval holds the planted contact resistance of a synthetic length series."""

from collections.abc import Iterator

import numpy as np

from compactfit.wafer.transfer_length import find_series
from tests.wafer.planted import length_series

from .measuring import Row, over

_SEEDS = range(100, 140)


def run() -> Iterator[Row]:
    for gamma in (0.0, 0.5):
        found = [find_series(*length_series(seed, gamma=gamma))["all"] for seed in _SEEDS]
        within = np.mean([np.all(np.abs(series.contact - 1) <= series.margin) for series in found])
        yield over(f"gamma = {gamma}: Rc W within its 95 % interval at every overdrive", 100 * within, 90, "% of runs")
        near = np.mean([abs(series.contact[-1] - 1) <= series.stderr[-1] for series in found])
        yield Row(f"gamma = {gamma}: within one standard error, at the top overdrive", f"{100 * near:.0f} % of runs")
        mean = np.mean([series.contact[-1] for series in found])
        yield Row(f"gamma = {gamma}: mean over the planted value, there", f"{mean:.3f}")
