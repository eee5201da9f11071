"""The time of today's default fit, with its verdict, beside that of the last release. The two take turns."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from tests.devices import DATA, REAL_FILES, real

from .measuring import ROOT, Row, under

NEEDS_DATA = True
COMMIT = "082ebfd"
LIMITS = {"transistor": 1.2, "diode": 0.5}
_FITS = """
import dataclasses, statistics, sys, timeit, compactfit as cf
data = cf.read(sys.argv[1])
fit = lambda seed: cf.fit(dataclasses.replace(data), seed=seed).verdict
print(statistics.median(timeit.timeit(lambda: fit(seed), number=1) for seed in range(7)))
"""


def _fit_seconds(file: str, tree: Path) -> float:
    return float(subprocess.check_output([sys.executable, "-c", _FITS, DATA / file], cwd=tree))


def run() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.check_output(["git", "archive", COMMIT], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", scratch], input=archive, check=True)
        for kind, limit in LIMITS.items():
            files = [file for file in REAL_FILES if real(file).kind == kind]
            turns = [[[_fit_seconds(file, tree) for tree in (Path(scratch), ROOT)] for file in files] for _ in range(2)]
            then, now = map(geometric_mean, np.min(turns, axis=0).T)
            yield under(f"real {kind}s: {1e3 * now:.0f} ms against {1e3 * then:.0f} ms", now / then, limit, "times")
