"""ngspice's own long-channel transistors as devices to measure, and circuits in which to hold cards against them."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

import compactfit as cf
from compactfit.simulation import ngspice
from compactfit.simulation.circuits import frequency

LEVELS = {
    "BSIM3": ("level=8 version=3.3.0 vth0=0.7 u0=500 tox=2e-8", "level=8 version=3.3.0 vth0=-0.8 u0=200 tox=2e-8"),
    "level 3": (
        "level=3 vto=0.7 uo=550 tox=2e-8 nsub=2e16 theta=0.08 kappa=0.5 eta=0.3 nfs=8e11 xj=3e-7 vmax=1.5e5",
        "level=3 vto=-0.8 uo=200 tox=2e-8 nsub=2e16 theta=0.1 kappa=1 eta=0.3 nfs=8e11 xj=3e-7 vmax=2.5e5",
    ),
}
WIDTHS, LENGTH, CI = {"n": 1e-5, "p": 2.5e-5}, 5e-6, 3.9 * 8.854e-12 / 2e-8


class Inverter(NamedTuple):
    switching: float
    gain: float


def built_in(level):
    return "".join(
        f".subckt {kind}fet d g s\n.model own {kind}mos {card}\nM1 d g s s own w={WIDTHS[kind]} l={LENGTH}\n.ends\n"
        for kind, card in zip("np", LEVELS[level], strict=True)
    )


def measured(level, kind, noise=0.002, seed=0):
    """Two transfer and five output curves up to 5 V."""
    sign = 1 if kind == "n" else -1
    held = [("g", "d", v) for v in (0.1, 5)] + [("d", "g", v) for v in (1.5, 2, 3, 4, 5)]
    decks = [
        f"sweep\n{built_in(level)}X1 d g 0 {kind}fet\nV{x} {x} 0 0\nV{other} {other} 0 {sign * v}\n"
        f".dc V{x} 0 {5 * sign} {0.05 * sign}\n.end\n"
        for x, other, v in held
    ]
    curves = [{"vgs": v["g"], "vds": v["d"], "id": -v["vd#branch"]} for v in ngspice.run(decks, {})]
    table = pd.concat(pd.DataFrame(curve).assign(curve=f"c{k}") for k, curve in enumerate(curves))
    relative, absolute = np.random.default_rng(seed).standard_normal((2, len(table)))
    table["id"] = table["id"] * (1 + noise * relative) + 1e-12 * absolute
    return cf.read(table, w=WIDTHS[kind], l=LENGTH, ci=CI)


@cache
def cards_of(level, model="tft", seed=0):
    return "".join(cf.fit(measured(level, kind, seed=seed), model, name=f"{kind}fet").card.export() for kind in "np")


def _stage(k, given, out):
    return f"Xn{k} {out} {given} 0 nfet\nXp{k} {out} {given} vdd pfet\n"


def inverter(library):
    deck = f"inverter\n{library}Vdd vdd 0 5\nVin in 0 0\n{_stage(0, 'in', 'out')}.options reltol=1e-6\n"
    [v] = ngspice.run([deck + ".dc Vin 1.5 3.5 0.002\n.end\n"], {})
    return Inverter(np.interp(0, v["in"] - v["out"], v["in"]), np.abs(np.diff(v["out"]) / np.diff(v["in"])).max())


def ring(library):
    """The frequency of five stages with 1 pF each."""
    stages = "".join(f"{_stage(k, f'n{k}', f'n{(k + 1) % 5}')}C{k} n{k} 0 1p\n" for k in range(5))
    [v] = ngspice.run([f"ring\n{library}Vdd vdd 0 5\n{stages}.ic v(n0)=0\n.tran 0.2n 600n\n.end\n"], {})
    return frequency(v["time"], v["n0"])
