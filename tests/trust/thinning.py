"""Cards from a part of a device's curves, held against the rest."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import compactfit as cf
from compactfit.trust.consistency import consistency
from tests.devices import random_card, with_noise

LIMIT = 0.15
ON = 0.1  # Below this share of the largest current, a miss counts against that share and not against the current.


class Trial(NamedTuple):
    grade: str
    miss: float | None  # the largest within `covers`, less the device's own disagreement; None if no curve lies there


def synthetic_device(seed):
    """A noisy, slightly drifting set of curves, and dense true ones. Half of the transistors are no `tft`."""
    rng = np.random.default_rng(seed)
    model = ("tft", "marinov", "tft", "contact", "diode")[seed % 5]
    card = random_card(model, seed, "np"[seed % 2])

    def table(curves, drift):
        tables = []
        for k, bias in enumerate(curves):
            shifted = bias | ({"vgs": bias["vgs"] + drift * rng.normal()} if "vgs" in bias else {})
            tables.append(pd.DataFrame(bias).assign(curve=f"c{k}", **{card.terminals.current: card.current(**shifted)}))
        return pd.concat(tables, ignore_index=True)

    if model == "diode":
        measured = truth = [{"v": np.linspace(-1, 1.5, 126)}]
    else:
        gate, drain = card.sign * np.linspace(-10, 30, 41), card.sign * np.linspace(0, 30, 31)
        measured = [{"vgs": gate, "vds": card.sign * vds} for vds in (1.0, 10.0, 30.0)]
        measured += [{"vgs": card.sign * vgs, "vds": drain} for vgs in (5.0, 10.0, 15.0, 20.0, 25.0, 30.0)]
        truth = [{"vgs": gate, "vds": vds} for vds in drain[1:]]
    noise = {"correlation": 0.5, "relative": rng.uniform(0.002, 0.015), "floor": 10 ** rng.uniform(-13, -11)}
    return cf.read(with_noise(table(measured, rng.uniform(0, 0.2)), seed, **noise)), table(truth, 0.0)


def thin(data, rng):
    """A mask of one curve, of a few, or of a short range of all of them."""
    curves, way = list(data.curves()), rng.integers(3)
    if way == 2 or len(curves) == 1:
        volts = data.sign * data.bias[rng.choice(data.terminals.voltages)]
        low = volts.min() + np.ptp(volts) * rng.choice([0, rng.uniform(0, 0.6)])
        return (volts >= low) & (volts <= low + np.ptp(volts) * rng.uniform(0.4, 0.8))
    chosen = rng.permutation(len(curves))[: 1 if way == 0 else rng.integers(2, 6)]
    return np.isin(np.arange(len(data.used)), np.concatenate([curves[k].at for k in chosen]))


def trial(data, seed, truth=None):
    """Fit a random part, and compare with the `truth`, or else with the points that were not seen."""
    seen = thin(data, np.random.default_rng([seed, 1]))
    try:
        result = cf.fit(cf.read(data.table[data.rows["left_out"].eq("").to_numpy()][seen], polarity=data.polarity))
    except cf.InputError:
        return Trial("refused", None)
    card, name, allowance = result.card, data.terminals.current, 0.0
    if truth is None:
        figures = consistency(data, np.inf)[0]
        truth, allowance = data.used[~seen], max(figures.get("disagreement", 0), figures.get("hysteresis", 0))
    for bias, (low, high) in card.covers.items():
        if bias in truth:
            margin = 1e-3 * max(abs(low), abs(high))
            truth = truth[truth[bias].between(low - margin, high + margin)]
    if truth.empty:
        return Trial(result.verdict.grade, None)
    size = np.maximum(truth[name].abs(), ON * max(truth[name].abs().max(), np.abs(result.data.current).max()))
    return Trial(result.verdict.grade, float(((card.predict(truth) - truth[name]).abs() / size).max() - allowance))


def synthetic_trial(seed):
    data, truth = synthetic_device(seed)
    return trial(data, seed, truth)
