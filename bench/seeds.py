"""The default fit of 200 synthetic transistors over 30 seeds, against the best of those seeds."""

from collections.abc import Iterator

import numpy as np

import compactfit as cf
from compactfit.parallel import Workers
from tests.extraction.unseen import unseen_device

from .measuring import SEEDS, Row, all_of

DEVICES = list(range(1000, 1200))  # the fit was worked out on others


def _losses(device: int) -> list[float]:
    data = unseen_device(device)
    return [cf.fit(data, seed=seed).errors["loss"] for seed in SEEDS]


def run() -> Iterator[Row]:
    losses = np.array(Workers().map(_losses, DEVICES, ""))
    excess = losses / losses.min(axis=1, keepdims=True) - 1
    yield all_of("devices on which every seed is within 1 % of the best", (excess.max(axis=1) < 0.01).tolist())
    for percent in (1, 10):
        yield Row(f"fits within {percent} % of the best", f"{100 * np.mean(excess < percent / 100):.1f} %")
    yield Row("the worst fit's loss, over the best", f"{1 + excess.max():.3g} times")
