"""A batch of synthetic devices: its time on two cores and on one, and its memory at ten times as many."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from tests.devices import write_wafer

from .measuring import Row, command, over, under


def _batch(folder: Path, model: str, workers: int) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as out:
        return command("batch", folder, "--model", model, "--out", out, "--workers", workers)


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        folder = write_wafer(Path(scratch), 1000, points=84)
        # A shared machine's speed wanders from minute to minute, so the two take turns.
        turns = [[_batch(folder, "marinov", workers) for workers in (2, 1)] for _ in range(2)]
        (two, memory), (one, _) = np.median(turns, axis=0)
        yield under("marinov, 1,000 synthetic devices of 500 points, two workers", two, 90, "s")
        yield over("marinov, speed against one worker", one / two, 1.7, "times")
        time, more = _batch(write_wafer(folder, 10_000, points=84), "marinov", 2)
        yield under("marinov, ten times the devices", time / two, 12, "times as long")
        yield Row("marinov, its peak memory", f"{more:.0f} MB against {memory:.0f} MB")
