"""BSIM4 and PSP: the evaluator against VACASK, its cost, and how well a fit predicts what it has not seen."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import compactfit as cf
from compactfit.compiled.evaluator import Evaluator
from compactfit.custom import STANDARD
from compactfit.problem.losses import nrmse
from tests.compiled.bundled import BUNDLED, compare_with_vacask
from tests.custom.mosfets import PROCESSES, errors_by_size, measure
from tests.devices import DATA

from .measuring import Row, timed, under

NEEDS_DATA = True
SEEDS = range(10)


def _evaluator() -> Iterator[Row]:
    pairs = [compare_with_vacask(name) for name in BUNDLED]
    worst = max((np.abs(found - expected) / np.maximum(np.abs(expected), 1e-7)).max() for found, expected in pairs)
    yield under(f"the evaluator against VACASK, worst of {len(pairs)} models", worst, 1e-6)
    # One Jacobian of a fit: a row for each of 20 parameters, at 1,200 points. The resistances give it internal nodes.
    volts = np.random.default_rng(0).uniform([0, 0, 0, -1], [1.2, 1.2, 0, 0], (1200, 4))
    given = {"W": 1e-6, "L": 1e-6, "UO": 0.05 * (1 + 1e-7 * np.arange(20))}
    for title, more in (("as it is fitted", {}), ("with two internal nodes", {"RSH": 7, "NRD": 3, "NRS": 3})):
        cost = min(timed(Evaluator.bundled("psp103v4").solve, given | more, {}, 300.0, volts)[0] for _ in range(15))
        yield under(f"a point of PSP, {title}", 1e6 * cost / (20 * len(volts)), 10, "µs")


def _table(folder: str) -> pd.DataFrame:
    data = cf.read(sorted((DATA / folder / "raw").iterdir()))
    return data.readings[data.rows["left_out"].isin(["", "body bias"])].assign(curve=data.rows["sweep"].astype(str))


def _summary(title: str, errors: list[float], limit: float) -> Row:
    result = f"{100 * np.median(errors):.2f} %, worst {100 * max(errors):.2f} %"
    count = sum(100 * error < limit for error in errors)
    return Row(title, f"{result}; {count} of {len(errors)} within", f"all under {limit:g} %", count == len(errors))


def _curves(model: str, folder: str) -> Iterator[Row]:
    """Leave out a quarter of the curves, drawn anew for each seed. The outermost ones may be among them."""
    table, own_scale, whole_scale, times = _table(folder), [], [], []
    for seed in SEEDS:
        curves = np.random.default_rng(1000 + seed).permutation(table["curve"].unique())
        is_unseen = table["curve"].isin(curves[: len(curves) // 4])
        elapsed, result = timed(cf.fit, cf.read(table[~is_unseen]), model, seed=seed)
        measured = table["id"][is_unseen].to_numpy()
        own_scale.append(nrmse(result.card.predict(table[is_unseen]), measured))
        whole_scale.append(own_scale[-1] * measured.std() / table["id"].std(ddof=0))
        times.append(elapsed)
    yield _summary(f"{model}, {folder}: left-out curves, on their own scale", own_scale, 2)
    yield _summary(f"{model}, {folder}: the same, on the scale of all curves", whole_scale, 2)
    yield under(f"{model}, {folder}: the slowest fit", max(times), 30, "s")


def _sizes(model: str) -> Iterator[Row]:
    """Leave out three of the eight sizes that are at no corner, drawn anew for each seed."""
    table, fitted, unseen, times = _table("si-nmos-sizes"), [], [], []
    lengths = table.groupby("w")["l"]
    is_inner = (table["l"] > lengths.transform("min")) & (table["l"] < lengths.transform("max"))
    size = table.groupby(["w", "l"]).ngroup()
    for seed in SEEDS:
        is_unseen = size.isin(np.random.default_rng(1000 + seed).permutation(size[is_inner].unique())[:3])
        elapsed, result = timed(cf.fit, cf.read(table[~is_unseen]), model, seed=seed)
        fitted.append(errors_by_size(result.card, table[~is_unseen]).mean())
        unseen.append(errors_by_size(result.card, table[is_unseen]))
        times.append(elapsed)
    yield _summary(f"{model}, si-nmos-sizes: mean of the fitted sizes", fitted, 2.5)
    yield _summary(f"{model}, si-nmos-sizes: mean of the left-out sizes", [*np.mean(unseen, axis=1)], 5)
    yield Row(f"{model}, si-nmos-sizes: the worst left-out size", f"{100 * np.max(unseen):.2f} %")
    yield Row(f"{model}, si-nmos-sizes: the slowest fit", f"{max(times):.0f} s")


def _synthetic(model: str, name: str) -> Row:
    process = PROCESSES[name]
    short = process.shortest
    seen = ((10, short), (10, 3 * short), (10, 10), (1, short), (1, 10))
    card = cf.fit(cf.read(measure(process, seen, body=True)), model).card
    fitted, unseen = (
        100 * errors_by_size(card, measure(process, sizes, body=True)).mean()
        for sizes in (seen, ((10, 1.7 * short), (3, 2 * short), (3, 3)))
    )
    title = f"{model}, synthetic {name}: mean of fitted and of left-out sizes"
    return Row(title, f"{fitted:.2f} %, {unseen:.2f} %", "under 2.5 %, 5 %", bool(fitted < 2.5 and unseen < 5))


def run() -> Iterator[Row]:
    yield from _evaluator()
    yield from _sizes("psp103")
    for model in STANDARD:
        yield from _curves(model, "si-nmos")
        yield from _curves(model, "sky130-nmos")
    for model in STANDARD:
        yield from (_synthetic(model, name) for name in PROCESSES)
