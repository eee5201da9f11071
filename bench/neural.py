"""The networks beside each other and scikit-learn's, on curves that none of them saw."""

import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.compose import TransformedTargetRegressor
from sklearn.neural_network import MLPRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import compactfit as cf
from compactfit.arrays import means_at
from compactfit.parallel import Workers
from tests.devices import DATA, NEURAL_TARGETS, real, relative_error

from .measuring import Row, command, timed, under

NEEDS_DATA = True
Predictor = Callable[..., np.ndarray]


def _scikit(data: cf.Measurements, seed: int) -> Predictor:
    """The paper's inputs, layers and target."""

    def inputs(vgs, vds, w, l):
        return np.column_stack([w / l, vgs, vds])

    network = MLPRegressor(
        hidden_layer_sizes=(15, 20), activation="tanh", solver="lbfgs", max_iter=3000, tol=1e-10, random_state=seed
    )
    model = TransformedTargetRegressor(make_pipeline(StandardScaler(), network), transformer=StandardScaler())
    forward = (data.current > 0) & (data.bias["vds"] > 0)
    with warnings.catch_warnings(action="ignore"):
        model.fit(inputs(**data.bias)[forward], np.log(data.current[forward]))
    return lambda **bias: np.exp(model.predict(inputs(**bias)))


TRAINERS: dict[str, Callable[[cf.Measurements, int], Predictor]] = {
    "mlp": lambda data, seed: cf.fit(data, "mlp", seed=seed).card.current,
    "mlp-peng": lambda data, seed: cf.fit(data, "mlp-peng", seed=seed).card.current,
    "mlp-peng, no PSO": lambda data, seed: cf.fit(data, "mlp-peng", seed=seed, controls={"pso": False}).card.current,
    "MLPRegressor": _scikit,
}


def _slope_error(predict: Predictor, data: cf.Measurements, swept: str) -> float:
    """The RMS miss of the differences along the curves, over their RMS."""
    currents, slopes = (predict(**data.bias), data.current), []
    for curve in data.curves(swept):
        pairs = (means_at(data.bias[swept][curve.at], current[curve.at]) for current in currents)
        slopes.append([np.diff(y) / np.diff(x) for x, y in pairs])
    predicted, measured = np.hstack(slopes)
    return float(np.linalg.norm(predicted - measured) / np.linalg.norm(measured))


def _whole(device: str) -> cf.Measurements:
    return cf.read([DATA / device / "train.csv", DATA / device / "test.csv"])


def _interiors(data: cf.Measurements) -> Iterator[tuple[str, np.ndarray]]:
    """Masks of each size, and of each output curve, that has measured ones on both sides."""
    bias, outputs = data.bias, list(data.curves("vds"))
    for name in ("w", "l"):
        yield from (("size", bias[name] == size) for size in np.unique(bias[name])[1:-1])
    for gate in np.unique([bias["vgs"][curve.at[0]] for curve in outputs])[1:-1]:
        rows = np.concatenate([curve.at for curve in outputs if bias["vgs"][curve.at[0]] == gate])
        yield "gate voltage", np.isin(np.arange(len(data.current)), rows)


def _left_out(task: tuple[str, str, np.ndarray]) -> float:
    device, name, unseen = task
    data, trainer = _whole(device), (TRAINERS | {"tft": lambda data, _: cf.fit(data).card.current})[name]
    return relative_error(trainer(data.only(~unseen), 0), data.only(unseen), NEURAL_TARGETS[device][0])


def in_turn(names: tuple[str, ...] = ("mlp", "tft", "mlp-peng", "MLPRegressor")) -> Iterator[Row]:
    for device, (least, *_) in NEURAL_TARGETS.items():
        data = _whole(device)
        parts = [(kind, mask) for kind, mask in _interiors(data) if data.current[mask].max() > least]
        for kind in dict(parts):
            for name in names:
                tasks = [(device, name, mask) for own, mask in parts if own == kind]
                errors = 100 * np.array(Workers().map(_left_out, tasks, ""))
                shown = f"median {np.median(errors):.3g} %, worst {errors.max():.3g} %"
                yield Row(f"{name}, {device}: each of {len(tasks)} left out: {kind}", shown)


def run() -> Iterator[Row]:
    yield from in_turn()
    for device, (least, *limits) in NEURAL_TARGETS.items():
        train, test = real(f"{device}/train.csv"), real(f"{device}/test.csv")
        for name, trainer in TRAINERS.items():
            times, predictors = zip(*(timed(trainer, train, seed) for seed in range(5)), strict=True)
            errors = 100 * np.array([[relative_error(p, data, least) for p in predictors] for data in (train, test)])
            by_gate = test if any(test.curves("vgs")) else train  # igzo's test file has no transfer curve
            gm, gd = (
                100 * np.median([_slope_error(p, *at) for p in predictors]) for at in ((by_gate, "vgs"), (test, "vds"))
            )
            seen, unseen = np.median(errors, axis=1)
            medians = f"train {seen:.2f} %, test {unseen:.2f} %, gm {gm:.1f} %, gd {gd:.1f} %, {np.median(times):.1f} s"
            yield Row(f"{name}, {device}: medians of 5 seeds", medians)
            if name == "mlp":
                for file, worst, limit in zip(("train", "test"), errors.max(axis=1), limits, strict=True):
                    yield under(f"mlp, {device}: worst seed on {file}.csv", worst, 100 * limit, "%")
        with tempfile.TemporaryDirectory() as folder:
            flags = ("--model", "mlp", "--out", folder, "--no-verify", "--no-report")
            time, memory = command("fit", DATA / device / "train.csv", *flags)
            noise = 1 + 1e-3 * np.random.default_rng(0).standard_normal((10, len(train.table)))
            copies = [
                train.table.assign(id=train.table["id"] * row, curve=train.table["curve"] + f"_{k}")
                for k, row in enumerate(noise)
            ]
            pd.concat(copies).to_csv(file := Path(folder, "tenfold.csv"), index=False)
            longer = command("fit", file, *flags)[0] / time
        yield under(f"mlp, {device}: the command", time, 15, "s")
        yield under(f"mlp, {device}: its peak memory", memory, 500, "MB")
        yield under(f"mlp, {device}: ten times the points", longer, 10, "times as long")
