"""Reading 2,000 synthetic lab files of known contents, with no options."""

import tempfile
from collections import Counter
from collections.abc import Iterator

from tests.measurements.generator import generate
from tests.measurements.judging import judge

from .measuring import Row

FILES = 2000


def run() -> Iterator[Row]:
    complete: Counter[str] = Counter()
    incomplete: Counter[str] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        for sample in map(generate, range(FILES)):
            (complete if sample.complete else incomplete)[judge(sample, folder)] += 1
    for name, counts in (("complete", complete), ("incomplete", incomplete)):
        right, refused, misread = (f"{counts[v]} of {counts.total()}" for v in ("right", "refused", "misread"))
        target = ("95 % or more", counts["right"] >= 0.95 * counts.total()) if counts is complete else ("", None)
        yield Row(f"{name} files: read right", right, *target)
        yield Row(f"{name} files: refused", refused)
        yield Row(f"{name} files: a wrong guess, with a note", f"{counts['warned']} of {counts.total()}")
        yield Row(f"{name} files: misread", misread, "none", not counts["misread"])
