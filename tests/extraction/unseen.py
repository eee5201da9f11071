"""Synthetic transistors of every model, with varied sweeps, on which the seeds of a fit are compared."""

import numpy as np
import pandas as pd

import compactfit as cf
from tests.devices import random_card, with_noise


def unseen_device(seed):
    """A quarter are limited by their contacts, and in half of them the threshold creeps up from point to point."""
    rng = np.random.default_rng(seed)
    card = random_card(("tft", "marinov", "contact", "estrada")[seed % 4], seed, "np"[rng.integers(2)])
    supply, count = rng.uniform(15, 40), rng.integers(21, 62)
    gate, drain = np.linspace(-supply * rng.uniform(0, 0.4), supply, count), np.linspace(0, supply, count)
    transfers = [{"vgs": gate, "vds": supply * share} for share in (1.0, 0.05)[: rng.integers(3)]]
    steps = rng.integers(3, 7) if not transfers or rng.random() < 0.75 else 0
    outputs = [{"vgs": supply * (k + 1) / steps, "vds": drain} for k in range(steps)]
    table = pd.concat([pd.DataFrame(bias).assign(curve=f"c{k}") for k, bias in enumerate(transfers + outputs)])
    table = table.reset_index(drop=True)
    stress = np.cumsum(table["vgs"].clip(lower=0))
    creep = (rng.random() < 0.5) * rng.uniform(0.01, 0.08) * supply * np.sqrt(stress / stress.max())
    table["id"] = card.current(
        vgs=card.sign * (table["vgs"] - creep).to_numpy(), vds=card.sign * table["vds"].to_numpy()
    )
    table[["vgs", "vds"]] *= card.sign
    noise = {"correlation": 0.5, "relative": rng.uniform(0.002, 0.02), "floor": 10 ** rng.uniform(-13, -11)}
    return cf.read(with_noise(table, seed, **noise))
