"""Whether a grade holds on curves that the fit has not seen, where the card's `covers` says that it does."""

from collections.abc import Iterator

from compactfit.parallel import Workers
from tests.devices import REAL_FILES, real
from tests.trust.thinning import LIMIT, Trial, synthetic_trial, trial

from .measuring import Row

NEEDS_DATA = True
SEEDS = range(1000, 1300)
THINNINGS = range(100, 112)  # of each real device


def _rows(title: str, trials: list[Trial]) -> Iterator[Row]:
    for grade in ("good", "fair", "poor", "rejected", "refused"):
        own = [each.miss for each in trials if each.grade == grade]
        within = [miss <= LIMIT for miss in own if miss is not None]
        result = f"{len(own)} cards; {sum(within)} of the {len(within)} with unseen points in `covers` are within 15 %"
        target = ("95 % or more", sum(within) >= 0.95 * len(within)) if grade == "good" else ("", None)
        yield Row(f"{title}, {grade}", result, *target)


def run() -> Iterator[Row]:
    yield from _rows("synthetic", Workers().map(synthetic_trial, list(SEEDS), ""))
    tasks = [(file, seed) for file in REAL_FILES for seed in THINNINGS]
    yield from _rows("real", Workers().map(lambda task: trial(real(task[0]), task[1]), tasks, ""))
