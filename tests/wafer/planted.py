"""Synthetic transistors with planted figures, from the square law."""

import numpy as np
import pandas as pd

import compactfit as cf
from compactfit.trust.merit import merit
from compactfit.wafer.job import _sample_curves

CI, W = 2e-4, 1e-3


def planted_table(mobility, threshold, length=5e-5, swing=0.5, shift=0.0, rc_w=0.0, gamma=0.0, noise=0.0, seed=0):
    """Dual transfer curves of an n-type device at 0.1 V and 40 V, whose way back lies `shift` higher.

    It has an off current of 1e-13 A, and a gate current of up to 2e-14 A. `rc_w` acts on the linear curve alone.
    """
    gate = np.r_[np.linspace(-10, 30, 161), np.linspace(30, -10, 161)]
    overdrive, soft = gate - threshold - shift * (np.arange(len(gate)) > 160), 2 * swing / np.log(10)
    tables = []
    for vds in (0.1, 40.0):
        source, drain = (soft * np.logaddexp(0, x / soft) for x in (overdrive, overdrive - vds))
        current = mobility * CI * W / length * (source**2 - drain**2) / 2 * (source / 20) ** gamma
        if vds < 1:
            current /= 1 + current * rc_w / W / vds
        tables.append(pd.DataFrame({"curve": f"{vds} V", "vgs": gate, "vds": vds, "id": current + 1e-13}))
    table = pd.concat(tables, ignore_index=True)
    table["id"] *= 1 + noise * np.random.default_rng(seed).standard_normal(len(table))
    return table.assign(ig=table["vgs"] * 2e-14 / 30, w=W, l=length)


def length_series(seed, rc_w=1.0, scatter=0.03, gamma=0.0):
    """The summary's rows and the records' curves of two devices at each of five lengths, with 0.5 % of noise."""
    rng, rows, curves = np.random.default_rng(seed), [], []
    for length in np.repeat([1e-5, 2e-5, 4e-5, 7e-5, 1e-4], 2):
        mobility, contact = np.array([1e-3, rc_w]) * (1 + scatter * rng.standard_normal(2))
        table = planted_table(mobility, rng.normal(3, 1), length, rc_w=contact, gamma=gamma, noise=0.005, seed=rng)
        data = cf.read(table.drop(columns="ig"), sweep="forward")
        rows.append({"w": W, "l": length, "polarity": "n"} | merit(data)[0])
        curves.append(_sample_curves(data))
    return {"all": pd.DataFrame(rows)}, curves.__getitem__
