"""ngspice's own long-channel transistors as devices to measure, and circuits in which to hold cards against them."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import compactfit as cf
from compactfit.simulation import ngspice
from compactfit.simulation.circuits import frequency

LEVELS = {
    "BSIM3": {"n": "level=8 version=3.3.0 vth0={} u0=500", "p": "level=8 version=3.3.0 vth0={} u0=200"},
    "level 3": {
        "n": "level=3 vto={} uo=550 nsub=2e16 theta=0.08 kappa=0.5 eta=0.3 nfs=8e11 xj=3e-7 vmax=1.5e5",
        "p": "level=3 vto={} uo=200 nsub=2e16 theta=0.1 kappa=1 eta=0.3 nfs=8e11 xj=3e-7 vmax=2.5e5",
    },
}


class Process(NamedTuple):
    """A pair of transistors, and the gate voltages of their output curves as shares of the supply. Units are SI."""

    level: str
    supply: float = 5.0
    oxide: float = 2e-8
    length: float = 5e-6
    width: float = 1e-5
    p_over_n: float = 2.5
    threshold: float = 0.7
    gates: tuple[float, ...] = (0.3, 0.4, 0.6, 0.8, 1.0)

    def width_of(self, kind):
        return self.width * (self.p_over_n if kind == "p" else 1)


class Inverter(NamedTuple):
    switching: float
    gain: float


def random_process(level, seed):
    """Supplies of 2.5 to 10 V, with 2 to 4 MV/cm in the oxide, and channels of 2 to 20 um."""
    rng = np.random.default_rng(seed)
    supply, length = float(rng.choice([2.5, 3.3, 5, 10])), 2e-6 * 10 ** rng.random()
    gates = [(0.3, 0.4, 0.6, 0.8, 1.0), (0.2, 0.4, 0.6, 0.8, 1.0), (0.25, 0.5, 0.75, 1.0)][rng.integers(3)]
    oxide, width, threshold = supply / rng.uniform(2e8, 4e8), length * rng.uniform(2, 10), rng.uniform(0.45, 0.8)
    return Process(level, supply, oxide, length, width, rng.uniform(1.5, 3), threshold, gates)


def built_in(process):
    thresholds = {"n": process.threshold, "p": -process.threshold - 0.1}
    return "".join(
        f".subckt {kind}fet d g s\n.model own {kind}mos {card.format(thresholds[kind])} tox={process.oxide}\n"
        f"M1 d g s s own w={process.width_of(kind)} l={process.length}\n.ends\n"
        for kind, card in LEVELS[process.level].items()
    )


def measured(process, kind, noise=0.002, seed=0):
    """Two transfer curves and the output curves, up to the supply."""
    top = process.supply if kind == "n" else -process.supply
    held = [("g", "d", share) for share in (0.02, 1)] + [("d", "g", share) for share in process.gates]
    decks = [
        f"sweep\n{built_in(process)}X1 d g 0 {kind}fet\nV{x} {x} 0 0\nV{other} {other} 0 {share * top}\n"
        f".options reltol=1e-6\n.dc V{x} 0 {top} {top / 100}\n.end\n"
        for x, other, share in held
    ]
    curves = [{"vgs": v["g"], "vds": v["d"], "id": -v["vd#branch"]} for v in ngspice.run(decks, {})]
    table = pd.concat(pd.DataFrame(curve).assign(curve=f"c{k}") for k, curve in enumerate(curves))
    relative, absolute = np.random.default_rng(seed).standard_normal((2, len(table)))
    table["id"] = table["id"] * (1 + noise * relative) + 1e-12 * absolute
    return cf.read(table, w=process.width_of(kind), l=process.length, ci=3.9 * 8.854e-12 / process.oxide)


@cache
def cards_of(process, model="tft", seed=0, noise=0.002):
    fits = (cf.fit(measured(process, kind, noise, seed), model, name=f"{kind}fet") for kind in "np")
    return "".join(fit.card.export() for fit in fits)


def _stage(k, given, out):
    return f"Xn{k} {out} {given} 0 nfet\nXp{k} {out} {given} vdd pfet\n"


def inverter(library, supply):
    """The input at which the output equals it, and the steepest slope, for which the second sweep zooms in."""
    deck = f"inverter\n{library}Vdd vdd 0 {supply}\nVin in 0 0\n{_stage(0, 'in', 'out')}.options reltol=1e-6\n"
    middle, reach = supply / 2, supply / 5
    switching = None
    for _ in range(2):
        [v] = ngspice.run([deck + f".dc Vin {middle - reach} {middle + reach} {reach / 200}\n.end\n"], {})
        gains = np.abs(np.diff(v["out"]) / np.diff(v["in"]))
        switching = switching or np.interp(0, v["in"] - v["out"], v["in"])
        middle, reach = v["in"][gains.argmax()], reach / 100
    return Inverter(switching, gains.max())


def ring(library, supply):
    """The frequency of five stages with 1 pF each."""
    stages = "".join(f"{_stage(k, f'n{k}', f'n{(k + 1) % 5}')}C{k} n{k} 0 1p\n" for k in range(5))
    [v] = ngspice.run([f"ring\n{library}Vdd vdd 0 {supply}\n{stages}.ic v(n0)=0\n.tran 0.2n 600n\n.end\n"], {})
    return frequency(v["time"], v["n0"])
