"""Synthetic diodes with random terms, from the equations written out for the junction's voltage."""

from typing import NamedTuple

import numpy as np
import pandas as pd

KT = 8.617333262e-5 * 300
TERMS = ("shunt", "leakage", "second", "modulation", "breakdown")


class Made(NamedTuple):
    table: pd.DataFrame
    terms: set
    n: float
    noise: float  # in decades
    ideal_decades: float  # over which the first exponential is within 10 % of the current at that voltage


def made(seed, points=200, share=0.4):
    """Each term is there with the chance `share`."""
    rng = np.random.default_rng(seed)

    def between(low, high):
        return np.exp(rng.uniform(np.log(low), np.log(high)))

    terms = {name for name in TERMS if rng.random() < share}
    n, top, depth, noise = rng.uniform(1, 2.2), between(1e-3, 0.1), between(2, 30), between(0.002, 0.02)
    saturation, rs = top * 10 ** -rng.uniform(6, 18), between(0.1, 1.5) / top
    on, floor = n * KT * np.log(top / saturation), max(between(1e-13, 1e-10), 1e-11 * top)
    vj = np.r_[np.linspace(-depth, 0, 40_000)[:-1], np.linspace(0, on, 20_000)]
    ideal = saturation * np.expm1(vj / (n * KT))
    i = ideal.copy()
    if terms & {"shunt", "leakage"}:
        shape = vj * (1 + (vj / between(0.2, 2)) ** 2) ** (rng.uniform(0.5, 3) / 2 * ("leakage" in terms))
        i += shape / max(-shape[0], shape[-1]) * top * between(1e-7, 1e-3)
    if "second" in terms:
        ratio, meeting = rng.uniform(1.6, 3), max(top * between(1e-6, 1e-3), 300 * saturation)
        i += meeting * (saturation / meeting) ** (1 / ratio) * np.expm1(vj / (ratio * n * KT))
    if "breakdown" in terms:
        vb = depth * between(1e-3, 0.08)
        shape = np.logaddexp(0, -(vj + depth - vb * rng.uniform(1, 5)) / vb) ** rng.uniform(1, 3)
        i -= (shape - shape[vj == 0]) / shape[0] * top * between(0.03, 0.5)
    falls = (1 + (i.clip(0) / (top * between(0.1, 0.5))) ** 2) ** (-rng.uniform(0.3, 0.8) / 2 * ("modulation" in terms))
    v = vj + i * rs * falls
    reverse = np.linspace(v[0], 0, points // 2, endpoint=False)[: points * ("breakdown" in terms or rng.random() < 0.6)]
    swept = np.r_[reverse, np.linspace(0, v[-1], points - len(reverse))]
    clean = floor * np.sinh(np.interp(swept, v, np.arcsinh(i / floor)))
    read = clean * (1 + noise * rng.standard_normal(points)) + floor * rng.standard_normal(points)
    pure = i[(vj > 0) & (i < 1.1 * ideal) & (v - vj < 0.1 * n * KT) & (i > 100 * floor)]
    table = pd.DataFrame({"v": swept, "i": read, "temperature": 300.0})
    return Made(table, terms, n, noise / np.log(10), np.log10(pure.max() / pure.min()) if len(pure) else 0.0)
