"""Today's default fit, command and batch beside those of an earlier commit. The two take turns."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from tests.devices import DATA, REAL_FILES, real, write_wafer

from .measuring import ROOT, Row, command, under

NEEDS_DATA = True
COMMIT = "527cc6e"
_FITS = """
import statistics, sys, timeit, compactfit as cf
data = cf.read(sys.argv[1])
print(statistics.median(timeit.timeit(lambda: cf.fit(data, seed=seed), number=1) for seed in range(9)))
"""


def _fit_seconds(file: str, tree: Path) -> float:
    return json.loads(subprocess.check_output([sys.executable, "-c", _FITS, DATA / file], cwd=tree))


def _whole(tree: Path, *arguments: object) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as out:
        return command(*arguments, "--out", out, tree=tree)


def _beside(label: str, limit: float, trees: tuple[Path, Path], turns: int, *arguments: object) -> Iterator[Row]:
    then, now = np.median([[_whole(tree, *arguments) for tree in trees] for _ in range(turns)], axis=0)
    yield under(f"{label}: {now[0]:.3g} s against {then[0]:.3g} s", now[0] / then[0], limit, "times")
    yield under(f"{label}: {now[1]:.0f} MB against {then[1]:.0f} MB", now[1] / then[1], 1, "times")


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        trees = Path(scratch), ROOT
        files = [file for file in REAL_FILES if real(file).kind == "transistor"]
        turns = [[[_fit_seconds(file, tree) for tree in trees] for file in files] for _ in range(3)]
        then, now = map(geometric_mean, np.median(turns, axis=0).T)
        yield under(
            f"tft fit of real devices: {1e3 * now:.0f} ms against {1e3 * then:.0f} ms", now / then, 0.6, "times"
        )
        for file in ("igzo/l10.csv", "dntt-output/tidy.csv", "gan-schottky/300k.csv", "si-junction/tidy.csv"):
            yield from _beside(f"whole command, {file}", 2 / 3, trees, 5, "fit", DATA / file)
        wafer = write_wafer(Path(scratch, "synthetic"), 1000, points=84)
        yield from _beside("1,000 synthetic devices", 0.5, trees, 2, "batch", wafer, "--workers", 2)
