"""Measuring a batch's library in ngspice, for the tests and the benchmarks."""

import numpy as np

from compactfit.simulation import ngspice
from tests.processes import true_current

SECTIONS = ("tt", "ss", "ff", "sf", "fs", "mc", "mc_lot", "mc_local")


def simulate(out, section, lines, seeds=(1,), file="corners.lib"):
    """The operating point of a circuit for each seed."""
    decks = [
        "\n".join(["run", f".lib corners.lib {section}", f".options seed={k}", *lines, ".op", ".end\n"]) for k in seeds
    ]
    results = ngspice.run(decks, {"corners.lib": (out / file).read_text()})
    for result in results:
        if isinstance(result, Exception):
            raise result
    return results


def currents(out, section, instance, volts, count=1, seeds=(1,), pins=3, file="corners.lib"):
    """|I| of `count` instances, shaped (seeds, count). A transistor's gate is tied to its drain."""
    lines = [f"V{k} top n{k} 0\nX{k} n{k} {'top ' * (pins == 3)}0 {instance}" for k in range(count)]
    results = simulate(out, section, [f"Vtop top 0 {volts}", *lines], seeds, file)
    return np.abs([[v[f"v{k}#branch"][0] for k in range(count)] for v in results])


def planted_sigma(scatter, volts, w, l, polarity):
    """The standard deviation of ln(I) that a planted scatter gives, with the gate tied to the drain."""
    above, below = (true_current(volts, volts, w, l, polarity, shift) for shift in (1e-3, -1e-3))
    return np.hypot(scatter.scale, scatter.threshold * np.log(above / below) / 2e-3)
