"""`compare`: methods and models side by side, over many seeds."""

from collections.abc import Mapping, Sequence
from dataclasses import fields
from typing import Any, NamedTuple

import numpy as np

from ..arrays import Array
from ..custom import resolve_model
from ..display import Findings, Progress, Table, no_progress
from ..errors import InputError, require_known
from ..extraction import fit
from ..measurements import Measurements
from ..methods import METHODS, method_for
from ..methods.method import convergence_chart
from ..parallel import Workers

_COLUMNS = ("model", "method", "best", "median", "worst", "median NRMSE", "target", "success rate")
_EFFORT = ("evaluations to target", "seconds to target", "seconds a run")
_NEAR_BEST = 1.01  # a loss within 1 % of the best run's counts as the same optimum


class Trial(NamedTuple):
    """What is kept of one fit."""

    nrmse: float
    history: Array  # rows of evaluations, seconds, loss


def compare(
    data: Measurements,
    models: Sequence[str],
    methods: Sequence[str],
    seeds: Sequence[int],
    workers: Workers,
    target: float | None = None,
    controls: Mapping[str, Any] | None = None,
    progress: Progress = no_progress,
    **options: Any,
) -> Findings:
    """Fit each model with each method that suits it, once for each seed.

    Args:
        data: One device's measurements.
        models: Names of models, or paths of Verilog-A files.
        methods: Names of methods.
        seeds: The seed of each run.
        workers: Where the fits run.
        target: The loss that counts as a success. Without it, that is 1 % above the best run of the same model.
        controls: Values of controls by name. Each method gets those that it has.
        progress: Told of each finished fit.
        **options: Further arguments of `fit`.

    Returns:
        A table with a row for each model and method, a convergence chart for each model, and the refusals as warnings.
    """
    resolved = {model: resolve_model(model) for model in models}
    candidates = {(model, method): method_for(method, resolved[model]) for model in models for method in methods}
    known = {pair: [entry.name for entry in fields(method.controls)] for pair, method in candidates.items()}
    for name in controls or {}:
        require_known(name, sorted({name for names in known.values() for name in names}), "control")
    pairs = [pair for pair, method in candidates.items() if method.suits(resolved[pair[0]])]
    if not pairs or not seeds:
        raise InputError("There is nothing to compare. Give 1 seed or more, and methods that suit the models.")

    def run_trial(task: tuple[str, str, int]) -> Trial | str:
        model, method, seed = task
        own = {name: value for name, value in (controls or {}).items() if name in known[model, method]}
        try:
            result = fit(data, resolved[model], method=method, seed=seed, controls=own, workers=1, **options)
        except InputError as error:
            return str(error)
        if result.interrupted:
            raise KeyboardInterrupt
        return Trial(result.errors["nrmse"], result.history)

    # A direct method draws no random numbers, so one seed will do.
    tasks = [(*pair, seed) for pair in pairs for seed in (seeds[:1] if METHODS[pair[1]].direct else seeds)]
    trials: dict[tuple[str, str], list[Trial]] = {}
    refusals = {}
    for (model, method, _), result in zip(tasks, workers.map(run_trial, tasks, "Comparing", progress), strict=True):
        if isinstance(result, str):
            refusals[f"{method} on {model}"] = result
        else:
            trials.setdefault((model, method), []).append(result)
    if not trials:
        raise InputError(next(iter(refusals.values())))
    findings = Findings(warnings=[f"{who}: {why}" for who, why in refusals.items()])
    rows = []
    for model in dict.fromkeys(model for model, _ in trials):
        own = {method: runs for (name, method), runs in trials.items() if name == model}
        goal = target or _NEAR_BEST * min(run.history[-1, 2] for runs in own.values() for run in runs)
        rows += [(model, method, *_summarize(runs, goal)) for method, runs in own.items()]
        curves = {method: _median_history(runs) for method, runs in own.items()}
        findings.charts.append(convergence_chart(curves, f"{model}: median of {len(seeds)} seeds"))
    title = f"The {options.get('loss', 'balanced')} loss over {len(seeds)} seeds"
    findings.tables.append(Table(title, _COLUMNS + _EFFORT, rows))
    if unsuited := [f"{method} on {model}" for model, method in candidates if (model, method) not in pairs]:
        findings.notes.append(f"Left out, as the method is not made for the model: {', '.join(unsuited)}.")
    findings.notes.append("Evaluations and seconds to the target are medians over the runs that reached it.")
    return findings


def _summarize(runs: list[Trial], goal: float) -> tuple[float | None, ...]:
    """Return the numbers of one row of the table."""
    _, seconds, losses = np.array([run.history[-1] for run in runs]).T
    arrivals = [run.history[np.argmax(run.history[:, 2] <= goal), :2] for run in runs if run.history[-1, 2] <= goal]
    effort = np.median(arrivals, axis=0) if arrivals else (None, None)
    nrmse = np.median([run.nrmse for run in runs])
    return *np.quantile(losses, [0, 0.5, 1]), nrmse, goal, len(arrivals) / len(runs), *effort, np.median(seconds)


def _median_history(runs: list[Trial]) -> Array:
    """Return rows of an evaluation count and the median of the runs' best losses at that count."""
    if len(runs[0].history) == 1:
        return np.median([run.history[:, ::2] for run in runs], axis=0).clip(min=[1, 0])
    counts = np.geomspace(max(run.history[0, 0] for run in runs), max(run.history[-1, 0] for run in runs), 80)
    losses = [run.history[np.searchsorted(run.history[:, 0], counts + 0.5) - 1, 2] for run in runs]
    return np.column_stack([counts, np.median(losses, axis=0)])
