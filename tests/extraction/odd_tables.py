"""Seeded synthetic tables that can be read, but that no sound measurement would give."""

import warnings

import numpy as np
import pandas as pd

import compactfit as cf
from compactfit.export import card_files
from compactfit.reports.fit_page import fit_page
from compactfit.simulation import Verification
from tests.devices import random_card, synthetic_table


def _scaled(table, rng, names):
    return table.assign(**{name: table[name] * 10.0 ** rng.choice([-30, -12, -6, -3, 3, 6, 12, 30]) for name in names})


def _voltages(table):
    return [name for name in ("vgs", "vds", "v") if name in table]


def _some(table, rng, share):
    return rng.random(len(table)) < share


def _one_curve(table, rng, i):
    return table[table["curve"] == rng.choice(table["curve"].unique())]


def _window(table, rng, i):
    name = rng.choice(_voltages(table))
    return table[table[name].between(*np.sort(rng.choice(table[name], 2)))]


def _conditions(table, rng, i):
    name = rng.choice(["temperature", "w", "l"] if i == "id" else ["temperature"])
    levels = rng.choice([4, 77, 299, 300, 300.5, 350, 900] if name == "temperature" else [1e-8, 1e-6, 1.01e-6, 1e-2], 3)
    by_row = rng.random() < 0.3
    return table.assign(
        **{name: levels[rng.integers(3, size=len(table)) if by_row else table["curve"].factorize()[0] % 3]}
    )


# Each takes a table, a random generator and the name of the current.
ODDITIES = (
    _one_curve,
    _window,
    _conditions,
    lambda t, rng, i: _scaled(t, rng, [i]),
    lambda t, rng, i: _scaled(t, rng, _voltages(t)),
    lambda t, rng, i: _scaled(t, rng, [rng.choice(_voltages(t))]),
    lambda t, rng, i: t.iloc[np.sort(rng.permutation(len(t))[: rng.integers(1, 25)])],
    lambda t, rng, i: t.sample(frac=1, random_state=rng),
    lambda t, rng, i: t.drop(columns="curve").assign(curve="c"),
    lambda t, rng, i: pd.concat([t, t.assign(**{i: t[i] * rng.uniform(0, 3)})]),
    lambda t, rng, i: t.assign(**{i: t[i].where(_some(t, rng, rng.random()), 0.0)}),
    lambda t, rng, i: t.assign(**{i: t[i].where(_some(t, rng, 0.9), 1e3 * t[i].abs().max())}),
    lambda t, rng, i: t.assign(**{i: t[i] * np.where(_some(t, rng, rng.choice([0.5, 1])), -1, 1)}),
    lambda t, rng, i: t.assign(**{i: t[i] + rng.normal() * t[i].abs().max()}),
    lambda t, rng, i: t.assign(**{i: (t[i] / (step := t[i].abs().max() / rng.integers(1, 9) or 1)).round() * step}),
    lambda t, rng, i: t.assign(**{i: t[i].clip(*np.sort(rng.choice(t[i], 2)))}),
    lambda t, rng, i: t.assign(**{i: rng.permutation(t[i])}),
    lambda t, rng, i: t.assign(**{i: t[i].to_numpy()[::-1]}),
    lambda t, rng, i: t.assign(**{rng.choice(_voltages(t)): rng.choice([0.0, 1e-9, -1.0, 5.0])}),
    lambda t, rng, i: t.assign(**{(v := rng.choice(_voltages(t))): t[v] + rng.choice([-100.0, -31.0, 2.0, 100.0])}),
    lambda t, rng, i: t.assign(
        **{v: t[v] + 10.0 ** rng.integers(-7, 1) * rng.normal(size=len(t)) for v in _voltages(t)}
    ),
)
MODELS = {"id": ["tft"] * 4 + ["marinov", "estrada", "contact"], "i": ["diode"] * 4 + ["photodiode"]}


def odd_table(seed):
    """A sound device's table after one to three oddities, and the arguments of `fit` for it."""
    rng = np.random.default_rng(seed)
    i, card = (
        ("i", random_card("diode", seed)) if seed % 3 == 0 else ("id", random_card("marinov", seed, "np"[seed % 2]))
    )
    table = synthetic_table(card, int(rng.choice([4, 9, 20])), rng.choice([0, 0.02]), rng.choice([0, 1e-12]), seed)
    for k in rng.integers(len(ODDITIES), size=rng.integers(1, 4)):
        table = ODDITIES[k](table, rng, i).reset_index(drop=True)
    options = {"model": str(rng.choice(MODELS[i])), "loss": str(rng.choice(["balanced"] * 5 + ["linear", "log"]))}
    if i == "id" and rng.random() < 0.15:
        options["drift"] = str(rng.choice(["curve", "history"]))
    return table, options


def outcome(seed):
    """The grade of that table, or "refused". It goes as far as the command does, and a NumPy warning is an error."""
    table, options = odd_table(seed)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            result = cf.fit(cf.read(table), **options)
        except cf.InputError as error:
            assert "Restore the card" not in str(error), error  # That would blame a file that nobody has.
            return "refused"
        result.to_dict()
        card_files(result.card)
        fit_page(result, Verification([]), "")
    return result.verdict.grade
