"""The process card: its error at each size, and at each inner length when the whole fit is made without it."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import compactfit as cf
from compactfit.problem.losses import nrmse
from compactfit.simulation import ngspice
from tests.devices import DATA
from tests.processes import Scatter, planted_devices, process_table

from .measuring import Row, under

NEEDS_DATA = True
BSIM3 = "level=8 version=3.3.0 tox=7e-9 vth0=0.5 u0=380 lint=4e-8 wint=6e-8 rdsw=400 vsat=9e4 nch=3e17 xj=1.5e-7"


def _bsim3() -> cf.Measurements:
    """Ten sizes of a synthetic 3.3 V silicon process, from ngspice, with 0.3 % of noise."""
    sizes = [(10, l) for l in (0.35, 0.5, 0.8, 1.5, 4, 10)] + [(1, l) for l in (0.35, 0.8, 3, 10)]
    held = [("g", "d", v) for v in (0.1, 3.3)] + [("d", "g", v) for v in (1.2, 1.9, 2.6, 3.3)]
    tasks = [(w, l, *sweep) for w, l in sizes for sweep in held]
    decks = [
        f"sweep\n.model own nmos {BSIM3}\nM1 d g 0 0 own w={w}u l={l}u\nV{x} {x} 0 0\nV{other} {other} 0 {v}\n"
        f".dc V{x} 0 3.3 0.075\n.end\n"
        for w, l, x, other, v in tasks
    ]
    table = pd.concat(
        pd.DataFrame(
            {"vgs": v["g"], "vds": v["d"], "id": -v["vd#branch"], "w": w * 1e-6, "l": l * 1e-6, "curve": f"c{k}"}
        )
        for k, (v, (w, l, *_)) in enumerate(zip(ngspice.run(decks, {}), tasks, strict=True))
    )
    relative, absolute = np.random.default_rng(0).standard_normal((2, len(table)))
    return cf.read(table.assign(id=table["id"] * (1 + 0.003 * relative) + 1e-12 * absolute))


def _rows(title: str, data: cf.Measurements) -> Iterator[Row]:
    rows, card, fitted, left_out = data.used, cf.fit(data).card, [], []
    for (w, l), own in rows.groupby(["w", "l"]):
        fitted.append(100 * nrmse(card.predict(own), own["id"].to_numpy()))
        if rows["l"][rows["w"] == w].min() < l < rows["l"][rows["w"] == w].max():
            without = cf.fit(data.only(~rows.index.isin(own.index))).card
            left_out.append(100 * nrmse(without.predict(own), own["id"].to_numpy()))
    yield under(f"{title}: NRMSE of the worst size", max(fitted), 3, "%")
    yield under(f"{title}: an inner length left out, median", np.median(left_out), 3.5, "%")
    yield under(f"{title}: the same, worst", max(left_out), 8, "%")


def run() -> Iterator[Row]:
    yield from _rows("si-nmos-sizes", cf.read(sorted((DATA / "si-nmos-sizes/raw").iterdir())))
    yield from _rows("BSIM3", _bsim3())
    yield from _rows("thin-film", cf.read(process_table(planted_devices(1, Scatter(), Scatter(0.03, 0.005), seed=7))))
