"""The gain of real devices' cards, and cards of ngspice's own transistors in the originals' circuits."""

from collections.abc import Iterator

import numpy as np

import compactfit as cf
from tests.devices import BEST_KNOWN, real
from tests.simulation.cmos import LEVELS, built_in, cards_of, inverter, ring

from .measuring import Row, under

NEEDS_DATA = True


def run() -> Iterator[Row]:
    for file in (file for file, row in BEST_KNOWN.items() if "estrada" in row):
        for model in ("tft", "mlp"):
            errors = cf.fit(real(file), model, drift="history" if model == "tft" else None).errors
            yield under(f"{model}, {file}: gain error", errors["gain"], 1.5)
            shown = (f"{100 * errors[name]:.3g} %" for name in ("nrmse", "nrmse_with_history") if name in errors)
            yield Row(f"{model}, {file}: NRMSE, static and with history", ", ".join(shown))
    for level in LEVELS:
        original = np.array([*inverter(built_in(level)), ring(built_in(level))])
        yield Row(f"{level}: switching point, gain, ring", "{:.4g} V, {:.4g}, {:.4g} Hz".format(*original))
        for model in ("tft", "mlp"):
            libraries = [cards_of(level, model, seed) for seed in range(5)]
            misses = 100 * np.abs([[*inverter(library), ring(library)] / original - 1 for library in libraries]).max(0)
            yield under(f"{level}, {model}: switching point, worst of 5 seeds", misses[0], 1, "%")
            yield under(f"{level}, {model}: gain", misses[1], 20, "%")
            yield Row(f"{level}, {model}: ring frequency", f"{misses[2]:.2g} %")
