"""Real cards in every check and circuit, and what each kind of card costs NumPy."""

from collections.abc import Iterator

import numpy as np

import compactfit as cf
from compactfit.models import MODELS
from compactfit.parallel import Workers
from tests.devices import DATA, REAL_TFTS, random_card

from .measuring import Row, all_of, seconds, under

NEEDS_DATA = True
# The calls of exp, and of log or pow, that a point needs.
TRANSCENDENTALS = {"diode": (1, 2), "estrada": (0, 3), "marinov": (2, 4), "tft": (6, 6)}


def _verified(task: tuple[str, str]) -> list:
    data = cf.read(DATA / task[1] / "tidy.csv", ci="10nF/cm2")  # an assumed Ci, so that every card has charges
    return cf.verify(cf.fit(data, task[0], overlap="5um").card, data, circuits=True).checks


def run() -> Iterator[Row]:
    for model in ("tft", "mlp"):
        results = Workers().map(_verified, [(model, device) for device in REAL_TFTS], "")
        passed = [all(check.status == "passed" for check in checks) for checks in results]
        yield all_of(f"{model}: real TFTs that pass every check and circuit", passed)
        apart = max(check.deviation or 0 for checks in results for check in checks if check.name == "ring in vacask")
        yield under(f"{model}: ring frequency, VACASK against ngspice", 100 * apart, 1, "%")

    x = np.linspace(0.1, 2, 15_000)
    for model, (exps, logs) in TRANSCENDENTALS.items():
        card = random_card(model, 0, optional=model == "tft")
        bias = card.bias(v=x) if card.kind == "diode" else card.bias(vgs=15 * x, vds=15 * x[::-1])
        ours = seconds(MODELS[model].current, card.values, repeats=200, **bias)
        bare = exps * seconds(np.exp, x, repeats=200) + logs * seconds(np.log, x, repeats=200)
        yield Row(
            f"{model}: a point in NumPy", f"{1e9 * ours / len(x):.0f} ns, {ours / bare:.1f} times its exp and log"
        )
