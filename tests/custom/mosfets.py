"""Synthetic MOSFETs from ngspice's built-in models, for the tests and the benchmark of the standard models."""

from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from compactfit.problem.losses import nrmse
from compactfit.simulation import ngspice

_STEPS = 24  # of each sweep


class Process(NamedTuple):
    """An invented process: its polarity, its supply in V, its shortest length in µm, and a `.model` card's text."""

    sign: int
    supply: float
    shortest: float
    card: str

    def model(self, name="own"):
        return f".model {name} {'nmos' if self.sign > 0 else 'pmos'} {self.card}\n"


_BSIM3 = "level=8 version=3.3.0 xj=1.5e-7"
PROCESSES = {
    "n 3.3 V": Process(1, 3.3, 0.35, f"{_BSIM3} tox=7e-9 vth0=0.55 u0=380 lint=4e-8 wint=6e-8 rdsw=400 nch=3e17 k3=8"),
    "p 3.3 V": Process(
        -1, 3.3, 0.35, f"{_BSIM3} tox=7.5e-9 vth0=-0.72 u0=130 lint=2e-8 wint=4e-8 rdsw=1500 nch=2e17 k3=5 vsat=1.1e5"
    ),
    "p 1.2 V": Process(
        -1,
        1.2,
        0.1,
        "level=54 version=4.8 toxe=2.4e-9 vth0=-0.38 u0=0.009 ua=9e-10 ub=4e-19 k1=0.42 k2=-0.01 ndep=9e17 rdsw=420 "
        "lint=8e-9 wint=1e-8 dvt0=1.1 lpe0=3e-8 k3=3 eta0=0.03 pdiblc1=0.02 vsat=9e4 nfactor=1.4 voff=-0.11",
    ),
}


def simulate(library, instance, table):
    """Return ngspice's drain current in A at the rows of a table. `instance` has the fields {k}, {w} and {l}."""
    lines = ["points", library, ".options reltol=1e-7 abstol=1e-16 gmin=1e-20 temp=26.85"]
    for k, row in enumerate(table.to_dict("records")):
        lines += [f"V{pin}{k} {pin}{k} 0 {row.get(f'v{pin}s', 0.0)}" for pin in "dgb"]
        lines.append(instance.format(k=k, **row))
    [solved] = ngspice.run(["\n".join([*lines, ".op", ".end", ""])], {})
    assert isinstance(solved, dict), solved
    return -np.array([solved[f"vd{k}#branch"][0] for k in range(len(table))])


@cache
def measure(process, sizes, body=False, noise=0.003):
    """Return transfer and output curves at each (w, l) in µm, with relative noise and a floor of 1 pA."""
    top = process.supply
    swept = np.linspace(0, top, _STEPS + 1)
    biases = [{"vgs": swept, "vds": vds, "vbs": 0.0} for vds in (0.05, top / 2, top)]
    biases += [{"vgs": share * top, "vds": swept, "vbs": 0.0} for share in (0.4, 0.55, 0.7, 0.85, 1.0)]
    if body:
        biases += [{"vgs": swept, "vds": vds, "vbs": -top * share} for vds in (0.05, top) for share in (0.3, 0.6)]
    curves = [
        (process.sign * pd.DataFrame(bias) + 0.0).assign(w=w * 1e-6, l=l * 1e-6) for w, l in sizes for bias in biases
    ]
    table = pd.concat([curve.assign(curve=f"c{k}") for k, curve in enumerate(curves)], ignore_index=True)
    by_size = [own for _, own in table.groupby(["w", "l"], sort=False)]
    current = np.concatenate([simulate(process.model(), "M{k} d{k} g{k} 0 b{k} own w={w} l={l}", x) for x in by_size])
    relative, absolute = np.random.default_rng(0).standard_normal((2, len(table)))
    return table.assign(id=current * (1 + noise * relative) + 1e-12 * absolute).drop(columns=[] if body else "vbs")


def errors_by_size(card, table):
    """Return the card's NRMSE at each size of the table."""
    return np.array([nrmse(card.predict(own), own["id"].to_numpy()) for _, own in table.groupby(["w", "l"])])
