"""Seeded synthetic devices, each as a clean table and with bad readings planted in it."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import compactfit as cf
from tests.devices import DATA, random_card
from tests.models.real_diodes import made


class Device(NamedTuple):
    clean: pd.DataFrame
    spoilt: pd.DataFrame
    faults: list[str]


def _between(rng, low, high):
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def _transistor(seed, rng):
    card = random_card(str(rng.choice(["marinov", "tft"])), seed, str(rng.choice(["n", "p"])), optional=False)
    gate, drain = np.linspace(-10, 30, rng.integers(25, 120)), np.linspace(0, 30, rng.integers(16, 70))
    gate = [gate, gate[::-1], np.r_[gate, gate[::-1]]][rng.choice(3, p=[0.6, 0.15, 0.25])]
    curves = [{"vgs": gate, "vds": vds} for vds in (rng.uniform(0.5, 3), 30.0)]
    curves += [{"vgs": vgs, "vds": drain} for vgs in np.linspace(rng.uniform(0, 12), 30, rng.integers(4, 8))]
    table = pd.concat([card.sign * pd.DataFrame(bias) for bias in curves], keys=range(len(curves)), names=["curve"])
    table = table.reset_index(level=0).reset_index(drop=True)
    current = card.current(vgs=table["vgs"].to_numpy(), vds=table["vds"].to_numpy())
    top, (relative, absolute) = np.abs(current).max(), rng.standard_normal((2, len(table)))
    current = current + top * _between(rng, 1e-9, 1e-6) * table["vds"] / 30
    floor = top * _between(rng, 1e-9, 1e-6)
    return table.assign(id=current * (1 + _between(rng, 0.001, 0.02) * relative) + floor * absolute), floor


def _glitch(rng, current, at):
    kind, top = rng.choice(["high", "low", "rail", "sign"]), np.abs(current).max()
    scale = {"high": _between(rng, 3, 100), "low": _between(rng, 1e-4, 0.3), "sign": -1.0}.get(kind)
    current[at] = current[at] * scale if scale else rng.choice([-1, 1]) * top * _between(rng, 1, 30)


def make_device(seed):
    """Two in three are transistors. Each gets one to three kinds of fault."""
    rng = np.random.default_rng([seed, 1])
    if is_diode := seed % 3 == 0:
        clean, floor = made(seed, int(rng.integers(60, 300))).table, 1e-12
    else:
        clean, floor = _transistor(seed, rng)
    column = "i" if is_diode else "id"
    current = clean[column].to_numpy().copy()
    top = np.abs(current).max()
    curves = [np.arange(len(clean))] if is_diode else list(clean.groupby("curve").indices.values())
    kinds = ["limit", "spikes", "run", "end", "zeros", *([] if is_diode else ["dead"])]
    faults = [kinds[k] for k in np.sort(rng.choice(len(kinds), rng.integers(1, 4), replace=False))]
    for fault in faults:
        at = curves[rng.integers(len(curves))]
        if fault == "limit":
            slope = rng.uniform(-0.015, 0.015) * np.abs(clean["v" if is_diode else "vds"]).pipe(lambda v: v / v.max())
            noise = _between(rng, 1e-5, 5e-3) * rng.standard_normal(len(clean))
            limit = (top * rng.uniform(0.4, 0.8) * (1 + slope + noise)).to_numpy()
            current = np.clip(current, -limit, limit)
        elif fault == "spikes":
            for row in rng.choice(len(clean), rng.integers(1, 4)):
                _glitch(rng, current, [row])
        elif fault == "run":
            _glitch(rng, current, at[rng.integers(2, len(at) - 6) :][: rng.integers(2, 5)])
        elif fault == "end":
            _glitch(rng, current, at[:: rng.choice([-1, 1])][: rng.choice([1, 1, 2])])
        elif fault == "zeros":
            current[at[-rng.integers(2, max(3, len(at) // (12 if is_diode else 2))) :]] = 0.0
        else:
            current[at] = floor * rng.standard_normal(len(at))
    spoilt = clean.assign(**{column: current})
    if not is_diode and rng.random() < 0.5:
        clean, spoilt = clean.drop(columns="curve"), spoilt.drop(columns="curve")
    return Device(clean, spoilt, faults)


def card_error(seed, ideal=False):
    """The RMS relative difference from the clean card, at the clean biases with over 1 % of the largest current.

    `ideal` deletes exactly the planted readings first, which is the best that any search for them can do.
    """
    clean, spoilt, _ = make_device(seed)
    data = cf.read(clean)
    try:
        card = cf.fit(cf.read(clean[(clean == spoilt).all(axis=1)] if ideal else spoilt)).card
    except cf.InputError:
        return np.inf
    rows = data.used[np.abs(data.current) > 0.01 * np.abs(data.current).max()]
    return float(np.sqrt(np.mean((card.predict(rows) / cf.fit(data).card.predict(rows) - 1) ** 2)))


def count_flagged(data):
    """Readings that the curves were taken to show as bad, and all readings. Gate leakage is measured, not inferred."""
    kept = data.rows["left_out"].isin(["spike", "dead", "compliance"]).sum()
    dropped = sum(int(note.split()[2]) for note in data.notes if "never measured" in note)
    return int(kept) + dropped, len(data) + dropped


def real_files():
    """Every real file that reads with no options. The others are the raw forms of tidy tables that are among these."""
    files = [*DATA.glob("*/*.csv"), *DATA.glob("igzo-dies/*/*.csv"), *DATA.glob("*/raw/*.mdm")]
    return sorted(files + [file for name in ("dntt-*", "p3ht", "znpc") for file in DATA.glob(f"{name}/raw/*")])
