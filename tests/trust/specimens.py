"""Seeded synthetic junk, and poor but real devices, from textbook equations and not from the product's."""

import numpy as np
import pandas as pd
from scipy.optimize import brentq
from scipy.signal import lfilter


def log_uniform(rng, low, high):
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def transistor_biases(rng):
    """Those of an n-type device. `way` is -1 on the way back of a dual sweep."""
    top, count = rng.choice([1.0, 3, 10, 40, 80]), rng.choice([16, 31, 61, 161])
    gate, drain = np.linspace(rng.choice([0, -0.3, -1]) * top, top, count), np.linspace(0, top, count)
    transfers = [{"vgs": gate, "vds": share * top} for share in rng.permutation([0.02, 0.3, 1])[: rng.integers(1, 3)]]
    outputs = [{"vgs": vgs, "vds": drain} for vgs in np.linspace(0, top, rng.integers(3, 7))]
    curves = [pd.DataFrame(bias).assign(way=1) for bias in (transfers, outputs, transfers + outputs)[rng.integers(3)]]
    if rng.random() < 0.4:
        curves = [pd.concat([curve, curve[::-1].assign(way=-1)]) for curve in curves]
    return pd.concat([curve.assign(curve=f"c{k}") for k, curve in enumerate(curves)], ignore_index=True), top


def diode_biases(rng):
    top = rng.choice([0.8, 1, 2, 5])
    return np.linspace(rng.choice([0, 0, 0.02, -1, -2]) * top, top, rng.choice([21, 51, 101, 401]))


def noisy(rng, current, floor, relative=0.0):
    white, share = rng.standard_normal((2, len(current)))
    return current * (1 + relative * share) + floor * np.abs(current).max() * white


def noise(rng, count):
    memory = rng.choice([0, 0, 0.5])
    values = lfilter([np.sqrt(1 - memory**2)], [1, -memory], rng.standard_normal(count)) + rng.choice([0, 0, 1, -5])
    return log_uniform(rng, 1e-14, 1e-8) * values


def transistor_table(rng, bias, current):
    sign = rng.choice([1, -1])
    return pd.DataFrame({"curve": bias.curve, "vgs": sign * bias.vgs, "vds": sign * bias.vds, "id": sign * current})


def channel(bias, top, vt, softness, mobility_power=0.0):
    ends = [softness * top * np.logaddexp(0, (v - vt) / (softness * top)) for v in (bias.vgs, bias.vgs - bias.vds)]
    current = ends[0] ** (2 + mobility_power) - ends[1] ** (2 + mobility_power)
    return (current / current.max()).to_numpy()


def junction(v, saturation, n, rs, rsh=np.inf, light=0.0):
    def flow(vj):
        return saturation * np.expm1(vj / (n * 0.02585)) + vj / rsh - light

    return np.array([flow(brentq(lambda vj, x=x: vj + rs * flow(vj) - x, -50, 8, xtol=1e-14)) for x in v])


JUNK = ("open transistor", "resistor", "gate leakage", "two transistors", "open diode", "short", "two diodes")


def junk(kind, seed):
    rng = np.random.default_rng([seed, JUNK.index(kind)])
    (bias, top), v = transistor_biases(rng), diode_biases(rng)
    floor, relative, ohms = log_uniform(rng, 1e-5, 0.02), log_uniform(rng, 1e-4, 0.03), log_uniform(rng, 1, 1e10)
    if kind == "open diode":
        return pd.DataFrame({"v": v, "i": noise(rng, len(v))})
    if kind == "short":
        return pd.DataFrame({"v": v, "i": noisy(rng, (v + rng.uniform(-0.003, 0.003)) / ohms, floor, relative)})
    if kind == "two diodes":
        pair = [junction(v, 1e-11 * k, 1.3, 500 / k) for k in (1, log_uniform(rng, 10, 1e3))]
        return pd.concat([pd.DataFrame({"v": v, "i": i, "curve": name}) for name, i in zip("ab", pair, strict=True)])
    if kind == "two transistors":
        one = channel(bias, top, 0.2 * top, 0.03) * log_uniform(rng, 1e-7, 1e-4)
        current = np.r_[one, one * log_uniform(rng, 8, 1e3)]
        bias = pd.concat([bias, bias.assign(curve=bias.curve + "b")], ignore_index=True)
        return transistor_table(rng, bias, noisy(rng, current, 1e-6, relative))
    if kind == "open transistor":
        return transistor_table(rng, bias, noise(rng, len(bias)))
    across = bias.vds if kind == "resistor" else bias.vds - bias.vgs
    return transistor_table(rng, bias, noisy(rng, across.to_numpy() / (100 * ohms), floor, relative))


POOR = ("on/off of 10", "noisy nanoampere", "hysteresis", "always on", "leaky", "lit", "noisy diode")


def poor(kind, seed):
    rng = np.random.default_rng([seed, 100 + POOR.index(kind)])
    (bias, top), v = transistor_biases(rng), diode_biases(rng)
    floor, relative = log_uniform(rng, 1e-6, 3e-3), log_uniform(rng, 1e-3, 0.03)
    if kind == "leaky":
        rs = log_uniform(rng, 1e3, 1e6)
        i = junction(v, log_uniform(rng, 1e-5, 5e-3) / rs, rng.uniform(1.2, 2.5), rs, rs * log_uniform(rng, 3, 100))
        return pd.DataFrame({"v": v, "i": noisy(rng, i, floor, relative)})
    if kind == "lit":
        v, light = v * rng.uniform(0.6, 0.8) / v.max(), log_uniform(rng, 1e-7, 0.1)
        i = junction(
            v, 1e-6 * light, 1.5, log_uniform(rng, 0.003, 0.2) / light, log_uniform(rng, 2, 100) / light, light
        )
        return pd.DataFrame({"v": v, "i": noisy(rng, i, floor, relative)})
    if kind == "noisy diode":
        i = junction(v, 1e-14, 2.0, v.max() * 5e8)
        return pd.DataFrame({"v": v, "i": noisy(rng, i, rng.uniform(0.01, 0.08), relative)})
    vt = top * (rng.uniform(-1.5, -0.2) if kind == "always on" else rng.uniform(0, 0.5))
    loop = top * rng.uniform(0.1, 0.3) * (bias.way < 0) * (kind == "hysteresis")
    current = channel(bias, top, vt + loop, rng.uniform(0.03, 0.1), rng.uniform(0, 1))
    if kind == "on/off of 10":
        current = current + (bias.vds / bias.vds.max()).to_numpy() / 9
    if kind == "noisy nanoampere":
        return transistor_table(rng, bias, noisy(rng, 1e-9 * current, rng.uniform(0.02, 0.12), relative))
    return transistor_table(rng, bias, noisy(rng, log_uniform(rng, 1e-8, 1e-3) * current, floor, relative))
