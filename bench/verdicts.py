"""The verdict on seeded synthetic junk, and on poor but real devices. The tests use other seeds."""

from collections.abc import Iterator

import compactfit as cf
from tests.trust.specimens import JUNK, POOR, junk, poor

from .measuring import Row

SEEDS = range(7000, 7072)


def run() -> Iterator[Row]:
    for make, kinds, target in ((junk, JUNK, "all"), (poor, POOR, "none")):
        for kind in kinds:
            rejected = sum(cf.fit(cf.read(make(kind, seed))).verdict.grade == "rejected" for seed in SEEDS)
            met = rejected == (len(SEEDS) if make is junk else 0)
            yield Row(f"{kind}: rejected", f"{rejected} of {len(SEEDS)}", target, met)
