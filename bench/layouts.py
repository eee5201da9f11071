"""Reading 2,000 synthetic lab files of known contents, with no options."""

import tempfile
import time
from collections import Counter
from collections.abc import Iterator

import numpy as np
import pandas as pd

import compactfit
from tests.measurements.judging import judge
from tests.measurements.pitfalls import generate

from .measuring import Row

FILES = 2000
FIRST_SEED = 100_000  # the reader was mended against lower ones
WIDE = 500, 5000  # curves side by side


def run() -> Iterator[Row]:
    complete: Counter[str] = Counter()
    incomplete: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for sample in map(generate, range(FIRST_SEED, FIRST_SEED + FILES)):
            (complete if sample.complete else incomplete)[judge(sample, folder)] += 1
    for name, counts in (("complete", complete), ("incomplete", incomplete)):
        right, refused, misread = (f"{counts[v]} of {counts.total()}" for v in ("right", "refused", "misread"))
        target = ("95 % or more", counts["right"] >= 0.95 * counts.total()) if counts is complete else ("", None)
        yield Row(f"{name} files: read right", right, *target)
        yield Row(f"{name} files: refused", refused)
        yield Row(f"{name} files: a wrong guess, with a note", f"{counts['warned']} of {counts.total()}")
        yield Row(f"{name} files: misread", misread, "none", not counts["misread"])
    few, many = map(_time_wide_table, WIDE)
    yield Row("a wide table: time for 5,000 curves over 500", f"{many / few:.1f}", "15 or less", many < 15 * few)


def _time_wide_table(curves: int) -> float:
    """Return the seconds that it takes to read so many output curves side by side."""
    vds, gates = np.linspace(0, 10, 21), np.linspace(1, 50, curves)
    table = pd.DataFrame({"Vd": vds} | {f"Vg = {vgs:.4f} V": 1e-6 * vgs * np.tanh(vds / 3) for vgs in gates})
    start = time.process_time()
    compactfit.read(table)
    return time.process_time() - start
