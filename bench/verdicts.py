"""The verdict on seeded synthetic junk, and on poor but real devices. The tests use other seeds."""

from collections.abc import Iterator

import pandas as pd

import compactfit as cf
from tests.trust.specimens import JUNK, POOR, junk, poor

from .measuring import Row

SEEDS = range(7000, 7072)


def _grade(table: pd.DataFrame) -> str:
    try:
        return cf.fit(cf.read(table)).verdict.grade
    except cf.InputError:
        return "refused"


def run() -> Iterator[Row]:
    for make, kinds, target in ((junk, JUNK, "all"), (poor, POOR, "none")):
        for kind in kinds:
            grades = [_grade(make(kind, seed)) for seed in SEEDS]
            rejected, refused = grades.count("rejected"), grades.count("refused")
            met = not refused and rejected == (len(SEEDS) if make is junk else 0)
            yield Row(f"{kind}: rejected", f"{rejected} of {len(SEEDS)}, and {refused} refused", target, met)
