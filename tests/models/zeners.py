"""Synthetic Zener diodes over temperature, from equations that are not the model's."""

import numpy as np
import pandas as pd

K_OVER_Q = 8.617333e-5


def zener_over_temperature(seed, offset=True):
    """Return a sweep from barely forward into breakdown at each temperature, with the true current in `truth`.

    Even seeds tunnel, as V² exp(-B / V), and odd ones avalanche. The meter has noise, and may have an offset.
    """
    rng = np.random.default_rng(seed)
    temperatures = [(140, 180, 220, 260, 300), (250, 300, 350), (298, 323, 348, 373)][rng.integers(3)]
    rated, softness = (rng.uniform(5.6, 15), rng.uniform(0.01, 0.03)) if seed % 2 else (rng.uniform(2.4, 4.7), 0)
    rs, n, field = 10 ** rng.uniform(0, 1.3), rng.uniform(1, 1.6), rng.uniform(3, 9)
    forward, noise = rng.uniform(0.2, 0.6), 10 ** rng.uniform(-9.5, -7.3)
    shift = rng.choice([-1, 1]) * noise * rng.uniform(5, 30) * offset
    curves = []
    for kelvin in temperatures:
        vj = np.linspace(-2 * rated, 0.9, 40_001)
        flow = 3e-3 * np.exp(((vj - 1.12) / kelvin + (1.12 - 0.7) / 300) / (n * K_OVER_Q))  # 3 mA at 0.7 V and 300 K
        flow -= np.interp(0, vj, flow)
        depth = np.maximum(-vj, 1e-9) / (rated * (1 + (6e-4 if softness else -7e-4) * (kelvin - 300)))
        if softness:
            flow -= 5e-3 * np.logaddexp(0, (depth - 1) / (softness / 5)) ** 2
        else:
            flow -= 5e-3 * depth**2 * np.exp(field * (1 - 1 / depth))
        terminal = vj + rs * flow
        v = np.linspace(forward, np.interp(-0.03, flow, terminal), 80)
        truth = np.interp(v, terminal, flow)
        read = truth * (1 + 0.003 * rng.standard_normal(80)) + noise * rng.standard_normal(80) + shift
        curves.append(pd.DataFrame({"curve": f"{kelvin}K", "v": v, "i": read, "temperature": kelvin, "truth": truth}))
    return pd.concat(curves, ignore_index=True)
