"""500 seeded small circuits of real cards, with ngspice's default options. The tests use other seeds."""

from collections import Counter
from collections.abc import Iterator

from compactfit.parallel import Workers
from tests.simulation.networks import real_cards, trials

from .measuring import Row, over

NEEDS_DATA = True


def run() -> Iterator[Row]:
    cards = real_cards(["tft", "mlp", "marinov", "estrada", "contact"])
    found = Workers().map(lambda seed: trials([seed], cards)[0], list(range(2000, 2500)), "")
    count = Counter(trial.outcome for trial in found)
    converged = count["right"] + count["coarse"] + count["wrong"] + count["unjudged"]
    yield over("converge, where built-in devices do", 100 * converged / (converged + count["failed"]), 99, "%")
    for outcome in ("wrong", "coarse", "failed", "unjudged", "hard"):
        kinds = Counter(trial.kind for trial in found if trial.outcome == outcome)
        target = ("none", not kinds) if outcome == "wrong" else ("", None)
        yield Row(outcome, f"{count[outcome]} {dict(kinds) or ''}", *target)
