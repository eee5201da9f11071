"""A synthetic thin-film process with planted values, in closed form and with none of compactfit's equations."""

from typing import NamedTuple

import numpy as np
import pandas as pd

SIZES = [(w * 1e-6, l * 1e-6) for w, l in ((100, 5), (100, 10), (100, 20), (100, 50), (20, 10), (20, 20), (400, 10))]
REFERENCE_AREA = 1e-9  # m²; that at which the mismatch is stated


class Scatter(NamedTuple):
    """Standard deviations of the threshold in V and of the logarithm of the current."""

    threshold: float = 0.0
    scale: float = 0.0


def true_current(vgs, vds, w, l, polarity="n", delvto=0.0, mulu0=1.0):
    """It has offsets of 1.5 µm in L and 3 µm in W, a contact of 3 Ω m, and a threshold that falls when short."""
    sign, factor = (1, 2e-8) if polarity == "n" else (-1, 8e-9)
    overdrive, drain = sign * (vgs - delvto) - (2.5 - 4e-6 / l), sign * vds
    near, far = (0.6 * np.logaddexp(0, (overdrive - end) / 0.6) for end in (0, drain))
    gain = factor * (w - 3e-6) / (l - 1.5e-6)
    channel = gain * (near**2.4 - far**2.4) / 2.4 * (1 + 4e-8 / l * drain) / (1 + 3 / w * gain * near**1.4)
    return sign * mulu0 * (channel + 1e-13 * w / l * drain)


def device_table(w, l, polarity="n", delvto=0.0, mulu0=1.0, points=30, seed=0):
    """Two transfer and four output curves to 20 V, with 0.5 % of noise."""
    sign, rng = 1 if polarity == "n" else -1, np.random.default_rng(seed)
    curves = [{"vgs": np.linspace(-8, 20, points), "vds": vds} for vds in (1.0, 20.0)]
    curves += [{"vgs": vgs, "vds": np.linspace(0, 20, points)} for vgs in (8.0, 12.0, 16.0, 20.0)]
    table = pd.concat([(sign * pd.DataFrame(c)).assign(curve=f"c{k}") for k, c in enumerate(curves)], ignore_index=True)
    current = true_current(table["vgs"], table["vds"], w, l, polarity, delvto, mulu0)
    relative, absolute = rng.standard_normal((2, len(table)))
    return table.assign(id=current * (1 + 0.005 * relative) + 1e-12 * absolute, w=w, l=l)


def planted_devices(dies, between, mismatch, sizes=SIZES, seed=0):
    """A row for one device of each size on each die, with the `delvto` and `mulu0` that it is given."""
    rng, rows = np.random.default_rng(seed), []
    for die in range(dies):
        shared = rng.standard_normal(2) * between
        for k, (w, l) in enumerate(sizes):
            shift, log_scale = shared + rng.standard_normal(2) * mismatch * np.sqrt(REFERENCE_AREA / (w * l))
            rows.append((f"d{die}_{k}", f"die{die}", w, l, shift, np.exp(log_scale)))
    return pd.DataFrame(rows, columns=["device", "die", "w", "l", "delvto", "mulu0"])


def process_table(devices, polarity="n", points=30):
    """The curves of those devices in one tidy table."""
    return pd.concat(
        device_table(d.w, d.l, polarity, d.delvto, d.mulu0, points, seed=d.Index).assign(device=d.device)
        for d in devices.itertuples()
    )


def write_process(folder, devices, points=30):
    """Write a file for each device, and return their sample sheet. `devices` may have a column `polarity`."""
    folder.mkdir(exist_ok=True)
    for k, d in enumerate(devices.itertuples()):
        table = device_table(d.w, d.l, getattr(d, "polarity", "n"), d.delvto, d.mulu0, points, seed=k)
        table.to_csv(folder / f"{d.device}.csv", index=False)
    devices[["device", "die"]].assign(path=devices["device"] + ".csv").to_csv(folder / "samples.csv", index=False)
    return folder / "samples.csv"


def complementary_devices(dies, between, mismatch, sizes=SIZES, seed=0):
    """`planted_devices` of both polarities, which scatter independently."""
    parts = {polarity: planted_devices(dies, between, mismatch, sizes, 2 * seed + k) for k, polarity in enumerate("np")}
    named = (own.assign(polarity=polarity, device=polarity + own["device"]) for polarity, own in parts.items())
    return pd.concat(named, ignore_index=True)
