"""The gain of real devices' cards, and cards of ngspice's own transistors in the originals' circuits."""

from collections.abc import Iterator

import numpy as np

import compactfit as cf
from tests.devices import BEST_KNOWN, real
from tests.simulation.cmos import LEVELS, Process, built_in, cards_of, inverter, random_process, ring

from .measuring import Row, under

NEEDS_DATA = True
SEEDS = range(100, 120)  # of processes that had no part in working out the model and its loss
HIGH_GAIN = 1000  # Beyond this the output slope is about as small as its error at 0.2 % of noise.


def in_circuits(library: str, process: Process) -> list[float]:
    return [*inverter(library, process.supply), ring(library, process.supply)]


def on_random_processes(level: str) -> Iterator[Row]:
    processes = {seed: random_process(level, seed) for seed in SEEDS}
    gains = np.array([inverter(built_in(process), process.supply).gain for process in processes.values()])
    for noise in (0, 0.002):
        fitted = [inverter(cards_of(p, "tft", seed, noise), p.supply).gain for seed, p in processes.items()]
        misses = 100 * np.abs(fitted / gains - 1)
        for label, chosen in (("up to", gains <= HIGH_GAIN), ("above", gains > HIGH_GAIN)):
            if chosen.any():
                name = f"{level}, noise {100 * noise:g} %, {chosen.sum()} processes with a gain {label} {HIGH_GAIN}"
                yield Row(f"{name}: within 25 %", f"{np.sum(misses[chosen] < 25)}")
                yield Row(f"{name}: median miss", f"{np.median(misses[chosen]):.2g} %")
                yield under(f"{name}: worst miss", misses[chosen].max(), 25, "%")


def run() -> Iterator[Row]:
    for file in (file for file, row in BEST_KNOWN.items() if "estrada" in row):
        for model in ("tft", "mlp"):
            errors = cf.fit(real(file), model, drift="history" if model == "tft" else None).errors
            yield under(f"{model}, {file}: gain error", errors["gain"], 1.5)
            shown = (f"{100 * errors[name]:.3g} %" for name in ("nrmse", "nrmse_with_history") if name in errors)
            yield Row(f"{model}, {file}: NRMSE, static and with history", ", ".join(shown))
    for level in LEVELS:
        yield from on_random_processes(level)
        process = Process(level)
        original = np.array(in_circuits(built_in(process), process))
        yield Row(f"{level}: switching point, gain, ring", "{:.4g} V, {:.4g}, {:.4g} Hz".format(*original))
        for model in ("tft", "mlp"):
            libraries = [cards_of(process, model, seed) for seed in range(5)]
            misses = 100 * np.abs([in_circuits(library, process) / original - 1 for library in libraries]).max(0)
            yield under(f"{level}, {model}: switching point, worst of 5 seeds", misses[0], 1, "%")
            yield under(f"{level}, {model}: gain", misses[1], 20, "%")
            yield Row(f"{level}, {model}: ring frequency", f"{misses[2]:.2g} %")
