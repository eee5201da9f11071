import json
from pathlib import Path

import numpy as np
import pytest

from tests.devices import random_card, synthetic

NOISY = synthetic(random_card("marinov", 2, "p"), noise=0.01, points=20)


@pytest.mark.slow
def test_tune_gives_flags_that_fit_accepts(run):
    NOISY.table[::6].to_csv("a.csv", index=False)
    tuned = json.loads(run("tune", "a.csv", "--model", "marinov", "--method", "bfo", "--repeats", 1, "--json").out)
    rows, effects = tuned["tables"].values()
    assert len(rows) == 18 and Path("out/tune.png").exists()
    assert effects[0]["low"] == pytest.approx(np.mean([row["mean error"] for row in rows if row["bacteria"] == 10]))
    assert run("fit", "a.csv", "--model", "marinov", "--budget", 99, "--no-verify", *tuned["flags"].split()).status == 0


def test_compare_does_not_depend_on_the_workers(run):
    NOISY.table.to_csv("a.csv", index=False)
    command = "compare a.csv --model marinov,estrada --method default,pso,hvg --seeds 3 --budget 1200 --json --workers"
    [one], [two] = (json.loads(run(*command.split(), count).out)["tables"].values() for count in (1, 2))
    assert [row["median"] for row in one] == [row["median"] for row in two]
    assert [(row["method"], row["success rate"]) for row in one[:3]] == [("default", 1), ("pso", 0), ("hvg", 0)]
    assert len(one) == 5
