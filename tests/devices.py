"""Real and synthetic devices for the tests and the benchmarks."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import compactfit as cf
from compactfit.models import get_model
from compactfit.models.network import Network
from compactfit.simulation import ngspice

ROOT = Path(__file__).parents[1]
DATA = ROOT.parent / "shared" / "data"

# NRMSE with the linear loss, from multi-start least squares in SciPy.
BEST_KNOWN = {
    "dntt-output/tidy.csv": {"estrada": 0.02793, "marinov": 0.05430, "contact": 0.02893},
    "pentacene/tidy.csv": {"estrada": 0.06063, "marinov": 0.05990, "contact": 0.05990},
    "otft-80v/tidy.csv": {"estrada": 0.04890, "marinov": 0.08090, "contact": 0.04975},
    "igzo/l10.csv": {"estrada": 0.03945, "marinov": 0.03354, "contact": 0.03287},
    "igzo-contact/tidy.csv": {"estrada": 0.03037, "marinov": 0.03174, "contact": 0.02850},
    "gan-schottky/300k.csv": {"diode": 0.000528},
}
# RMS of ln(model / I) of one card for all temperatures.
BEST_KNOWN_LOG = {"si-junction/tidy.csv": 0.078, "gan-schottky/forward.csv": 0.026}
# The published optima of the RTC France cell, RMSE in A.
RTC_FRANCE = {"linear": 7.730063e-4, "residual": 9.860219e-4}


@cache
def real(file):
    return cf.read(DATA / file, temperature="33C" if file.startswith("rtc") else None)


def forward_log_error(card, data):
    rows = data.table.query("i > 1e-10 and v >= 0.05")
    return np.sqrt(np.mean(np.log(card.current(v=rows["v"], temperature=rows["temperature"]) / rows["i"]) ** 2))


# Where random parameters are drawn, if not around their defaults; log-uniform where the model's table marks them so.
SPANS = {
    "k0": (1e-11, 1e-8), "vt": (-4, 6), "gamma": (0.1, 1.2), "vss": (0.2, 2), "lambda": (1e-3, 0.01),
    "alpha_s": (0.4, 0.9), "m": (1.5, 4), "r": (1e3, 1e5),
    "heat": (0.1, 10), "sigma": (0.002, 0.05), "eta": (0.1, 2), "vc": (0.5, 4), "goff": (1e-13, 1e-11),
    "vhump": (0.5, 3), "vtl": (-1, 1), "vtw": (-0.5, 0.5), "kappa": (0.1, 1), "kink": (0.02, 0.06),
    "ea": (0.02, 0.15), "xk0": (-1, 1), "tcvt": (-0.02, 0.02), "tgamma": (0.1, 0.6), "xvss": (0.2, 1),
    "xalpha": (-0.3, 0.3), "eoff": (0.1, 0.4),
    "alpha": (1e-8, 1e-6), "beta": (0.8, 2.2), "mk": (1.05, 1.9),
    "is": (1e-13, 1e-7), "n": (1, 2.2), "rs": (5, 500), "rsh": (1e5, 1e9), "iph": (1e-5, 1e-3),
    "phib": (0.5, 1.1), "tcn": (-1e-3, 1e-3), "tcrs": (-5e-3, 5e-3),
    "t0": (20, 150), "tcl": (0, 0.03), "ml": (-0.5, 3), "vl": (0.2, 2), "is2": (1e-10, 1e-8),
    "n2": (3, 5), "e2": (0.1, 0.4), "pk": (0.2, 0.9), "ik": (1e-3, 1e-2),
    "ibv": (1e-5, 1e-3), "bv": (1, 1.8), "vb": (0.01, 0.2), "mb": (1, 4),
    "tcbv": (-2e-3, 2e-3), "tcvb": (-3e-3, 3e-3), "tcib": (-0.01, 0.01),
}  # fmt: skip
# A random card has none of these, unless `with_size_laws` adds them.
SIZE_LAWS = [name for term in get_model("tft").strategy.terms.values() if term.is_size_law for name in term.names]
NETWORK_SCALES = {
    "gscale": 15, "tscale": 2, "dscale": 15, "wmid": 5e-4, "wscale": 1.5, "lmid": 3e-5, "lscale": 1,
    "aspect_mean": 20, "aspect_std": 10, "vgs_mean": 10, "vgs_std": 12, "vds_mean": 15, "vds_std": 9,
}  # fmt: skip


def random_card(model, seed, polarity="n", optional=True, **chosen):
    """`chosen` and the spans are those of an n-type device."""
    rng, definition, values = np.random.default_rng(seed), get_model(model), {}
    for parameter in definition.parameters:
        if (optional or not parameter.optional) and parameter.name not in SIZE_LAWS:
            span = SPANS.get(parameter.name, (0.5 * parameter.default, 1.5 * parameter.default))
            values[parameter.name] = float(np.exp(rng.uniform(*np.log(span))) if parameter.log else rng.uniform(*span))
    values |= chosen
    if definition.kind == "diode":
        ranges = {"v": [-2.0, 2.0], "temperature": [250.0, 380.0]}
        return cf.Card(model, None, values, {"temperature": 300.0}, bias_range=ranges)
    ranges = {"vgs": [-30.0, 30.0], "vds": [-30.0, 30.0], "w": [2e-4, 1e-3], "l": [2e-5, 5e-5]}
    ranges |= {"temperature": [250.0, 380.0]} if values.keys() & set(definition.thermal) else {}
    values = definition.oriented(values, 1 if polarity == "n" else -1)
    network = {}
    if definition.inputs:
        scales = {name: NETWORK_SCALES[name] for name in definition.scales}
        network = (
            Network.random(definition.inputs, (4, 3), scales, rng).scaled(1, -12 * (model == "mlp-peng")).to_dict()
        )
    return cf.Card(model, polarity, values, {"w": 1e-3, "l": 5e-5}, bias_range=ranges, network=network)


def with_size_laws(card, seed=0):
    """A random `tft` or `mlp` card with every law in the size on, and levelling off within its range of sizes."""
    laws = dict(zip(SIZE_LAWS, np.random.default_rng(seed).uniform(-0.15, 0.15, len(SIZE_LAWS)).tolist(), strict=True))
    laws |= {"dl": 3e-6, "dw": 2e-5, "llow": 2.5e-5, "lhigh": 6e-5, "wlow": 3e-4, "whigh": 1e-3}
    return replace(card, parameters=card.parameters | laws)


def synthetic_table(card, points=50, noise=0.0, floor=0.0, seed=0, temperatures=(300.0,), **size):
    """Two transfer and four output curves, or a diode's sweeps, with relative noise and a noise floor in A."""
    if card.kind == "diode":
        curves = [{"v": np.linspace(-0.5, 1.5, 4 * points), "temperature": kelvin} for kelvin in temperatures]
    else:
        size = {"w": card.device["w"], "l": card.device["l"]} | size
        gate, drain = card.sign * np.linspace(-10, 30, points), card.sign * np.linspace(0, 30, points)
        curves = [{"vgs": gate, "vds": card.sign * vds} | size for vds in (0.5, 30.0)]
        curves += [{"vgs": card.sign * vgs, "vds": drain} | size for vgs in (12.0, 18.0, 24.0, 30.0)]
        if len(temperatures) > 1:
            curves = [curve | {"temperature": kelvin} for kelvin in temperatures for curve in curves]
    table = pd.concat([pd.DataFrame(bias).assign(curve=f"c{k}") for k, bias in enumerate(curves)], ignore_index=True)
    relative, absolute = np.random.default_rng(seed).standard_normal((2, len(table)))
    current = card.current(**card.bias_in(table)) * (1 + noise * relative) + floor * absolute
    return table.assign(**{"i" if card.kind == "diode" else "id": current})


def synthetic(card, **options):
    return cf.read(synthetic_table(card, **options))


# Filali et al., Table 3 (the ABC column) and Table 2.
FILALI_TABLE_3 = {
    260: {"is": 6.761e-9, "n": 2.311, "rs": 40930},
    300: {"is": 4.062e-8, "n": 2.211, "rs": 34200},
    400: {"is": 2.551e-7, "n": 1.023, "rs": 18750},
}
FILALI_BOUNDS = {"is": (1e-9, 1e-6), "n": (0, 20), "rs": (0, 50000)}


def filali_curve(kelvin):
    """Synthetic, from the diode equation solved for V."""
    p, i = FILALI_TABLE_3[kelvin], np.geomspace(1e-10, 1e-4, 4000)
    v = p["n"] * 8.617333262145179e-5 * kelvin * np.log1p(i / p["is"]) + i * p["rs"]
    at = np.searchsorted(v, np.linspace(0.02, 1, 50))
    return cf.read(pd.DataFrame({"v": v[at], "i": i[at]}), temperature=kelvin)


EXPERIMENT_A = {"k0": 1.381e-14, "vt": 10.0, "gamma": 1.0, "alpha": 5e-10, "mk": 1.2}


def romero_curves(k0, vt, gamma, alpha, mk):
    """Synthetic output curves at the biases of Romero's Experiment A, by the paper's bisection on the current."""
    vgs, vds = (mesh.ravel() for mesh in np.meshgrid(-12.5 * np.arange(5), -2.4 * np.arange(26), indexing="ij"))
    u, power = vt - vgs, gamma + 2
    mc = alpha * u ** (1 + gamma)
    low, high = 0 * u, mc * np.minimum(u, -vds) ** mk
    for _ in range(200):
        middle = (low + high) / 2
        vc = (middle / mc) ** (1 / mk)
        too_high = middle > 400 * k0 * ((u - vc).clip(0) ** power - (u + vds).clip(0) ** power) / power
        low, high = np.where(too_high, low, middle), np.where(too_high, middle, high)
    return cf.read(pd.DataFrame({"vgs": vgs, "vds": vds, "id": -low}), w=4e-3, l=1e-5)


def random_romero_parameters(seed):
    """Their contact drop is some 1 to 40 % of the overdrive."""
    rng = np.random.default_rng(seed)
    k0, vt, gamma, mk, share = rng.uniform([-15, 3, 0.1, 1, -2], [-11, 15, 1.5, 2, -0.4])
    u = 50 + vt
    return {
        "k0": 10**k0,
        "vt": vt,
        "gamma": gamma,
        "mk": mk,
        "alpha": 400 * 10**k0 * u / (gamma + 2) / (10**share * u) ** mk,
    }


def romero_misses(result, truth):
    """The relative errors of k0, gamma, vt, mk and the five Mc."""
    p, gates = result.card.values, 12.5 * np.arange(5)
    mc = p["alpha"] * (gates + p["vt"]) ** p["beta"] / (truth["alpha"] * (gates + truth["vt"]) ** (1 + truth["gamma"]))
    return np.abs(np.r_[[p[name] / truth[name] for name in ("k0", "gamma", "vt", "mk")], mc] - 1)


# The current above which the relative error of a network counts, and the limits for it on train.csv and test.csv.
NEURAL_TARGETS = {"si-nmos": (1e-7, 0.005, 0.02), "igzo": (1e-8, 0.025, 0.035)}


def relative_error(predict, data, least):
    """`predict` takes the biases by name, as a card's `current` does."""
    rows = data.table[(data.table["id"].abs() > least) & (data.table["vds"] != 0)]
    return np.mean(np.abs(predict(**{name: rows[name].to_numpy() for name in data.bias}) / rows["id"] - 1))


REAL_TFTS = ("dntt-output", "dntt-transfer", "pentacene", "otft-80v", "p3ht", "znpc", "igzo", "igzo-contact")
OUTPUT_TFTS = (
    "igzo/l10.csv",
    *(f"{name}/tidy.csv" for name in ("pentacene", "otft-80v", "igzo-contact", "dntt-output")),
)


def native_errors(card, data):
    """The NRMSE and the RMS decades below threshold, first of the native export in ngspice and then of the card."""
    bias, measured = card.bias_in(data.used), data.current
    is_below = (card.sign * (bias["vgs"] - card.values["vt"]) < 0) & (measured * bias["vds"] > 0)
    is_below &= np.abs(measured) > 3 * data.noise_floor
    return [
        (
            np.sqrt(np.mean((current - measured) ** 2)) / measured.std(),
            np.sqrt(np.mean(np.log10(np.abs(current[is_below] / measured[is_below])) ** 2)),
        )
        for current in (ngspice.currents(card, card.export("native"), bias, is_exact=False), card.current(**bias))
    ]


def charged(card):
    """A random card, with charges."""
    if card.kind == "diode":
        return replace(card, charges={"cj": 1e-11, "vj": 0.6, "mj": 0.4})
    shape = {"qvt": card.sign, "qgamma": 0.5, "qvss": 1.0}
    lacking = {name: value for name, value in shape.items() if name[1:] not in card.parameters}
    return replace(card, charges={"ci": 1e-4, "cov": 5e-10} | lacking)


def with_noise(table, seed, correlation=0.0, relative=0.0, floor=0.0):
    """Noise that is autoregressive along each curve, in a share of the current and in A."""
    noise = np.random.default_rng(seed).standard_normal((len(table), 2))
    for k in np.flatnonzero(table["curve"].eq(table["curve"].shift())):
        noise[k] = correlation * noise[k - 1] + np.sqrt(1 - correlation**2) * noise[k]
    column = "id" if "id" in table else "i"
    return table.assign(**{column: table[column] * (1 + relative * noise[:, 0]) + floor * noise[:, 1]})


def coverage(card, seeds, loss, **noise):
    """For each parameter, the share of noisy data sets whose 95 % interval holds the true value."""
    clean, hits = synthetic_table(card), []
    for seed in seeds:
        found = cf.fit(cf.read(with_noise(clean, seed, **noise)), card.model, loss=loss).uncertainty
        hits.append(
            {name: x.low <= card.parameters[name] <= x.high for name, x in found.items() if name in card.parameters}
        )
    return pd.DataFrame(hits).astype(float).mean()


def write_wafer(folder, count, points=20, model="marinov"):
    """Synthetic p-type devices, or diodes. A higher threshold goes with a lower current factor."""
    folder.mkdir(exist_ok=True)
    for k in range(count):
        a, b, c = np.random.default_rng(k).standard_normal(3)
        if model == "diode":
            chosen = {"is": 1e-9 * np.exp(a), "n": 1.5 + 0.1 * a + 0.05 * b, "rs": 100 * np.exp(0.2 * c)}
        else:
            chosen = {"vt": 3 + a, "k0": 1e-9 * np.exp(0.15 * b - 0.2 * a), "gamma": 0.5 + 0.03 * c, "vss": 1.0}
        table = synthetic_table(random_card(model, 0, "p", optional=False, **chosen), points, 0.01, 1e-12, seed=k)
        table.to_csv(folder / f"d{k:05}.csv", index=False)
    return folder


# Every real device that a default fit is measured on.
REAL_FILES = [
    *(f"{name}/tidy.csv" for name in (*REAL_TFTS, "si-nmos", "sky130-nmos")),
    *("igzo/l10.csv", "si-junction/tidy.csv", "gan-schottky/300k.csv", "gan-schottky/forward.csv"),
]
