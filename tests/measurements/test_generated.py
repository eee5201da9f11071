"""A quick share of the generated files. `make bench ONLY=layouts` reads them all."""

from collections import Counter

import pytest

from .judging import judge
from .pitfalls import generate


@pytest.mark.slow
def test_generated_files_are_read_or_refused_but_never_misread(tmp_path):
    samples = [generate(seed) for seed in range(200)]
    verdicts = [judge(sample, tmp_path) for sample in samples]
    assert [seed for seed, verdict in enumerate(verdicts) if verdict == "misread"] == []
    complete = Counter(verdict for sample, verdict in zip(samples, verdicts, strict=True) if sample.complete)
    assert complete["right"] >= 0.95 * complete.total()
