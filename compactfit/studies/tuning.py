"""`tune`: Taguchi's design over an optimiser's controls. The orthogonal arrays number their three levels from 0."""

from dataclasses import fields
from typing import Any

import numpy as np

from ..arrays import Array
from ..controls import configured
from ..display import Chart, Findings, Progress, Series, Table, no_progress
from ..errors import InputError, require_known
from ..optimizers import OPTIMIZERS, minimize
from ..parallel import Workers
from ..problem.problem import Problem

L9 = np.array([(a, b, (a + b) % 3, (2 * a + b) % 3) for a in range(3) for b in range(3)])

# A difference scheme: between any two columns, each difference modulo 3 occurs twice.
_SCHEME = ("000000", "001122", "010212", "022110", "021201", "012021")
L18 = np.array(
    [(k % 3, *((int(digit) + shift) % 3 for digit in row)) for k, row in enumerate(_SCHEME) for shift in range(3)]
)


def main_effects(design: Array, errors: Array) -> Array:
    """Return the mean error at each level of each factor, shaped (factors, 3).

    Args:
        design: An orthogonal array, with a row for each experiment and a column of levels for each factor.
        errors: The result of each experiment.
    """
    return np.array([[errors[column == level].mean() for level in range(3)] for column in design.T])


def levels_of(method: str) -> dict[str, tuple[Any, ...]]:
    """Return the three levels of each of an optimiser's controls that can be tuned."""
    kind: Any = OPTIMIZERS[method]
    return {entry.name: entry.metadata["levels"] for entry in fields(kind) if "levels" in entry.metadata}


def tune(
    problems: list[Problem], method: str, runs: int, seed: int, workers: Workers, progress: Progress = no_progress
) -> tuple[dict[str, Any], Findings]:
    """Return the level of each control that has the least mean error, and the tables and the chart that show it.

    Each row of the design runs `runs` times, from `seed` on. Several problems count alike, each relative to its best.
    """
    require_known(method, [name for name in OPTIMIZERS if levels_of(name)], "method to tune")
    if runs < 1 or seed < 0 or not all(len(problem.space) for problem in problems):
        raise InputError(
            "There is nothing to tune. Give 1 run or more, a seed of 0 or more, and leave a parameter free."
        )
    levels, problems = levels_of(method), [problem.with_solved_scale() for problem in problems]
    design = L9 if len(levels) <= L9.shape[1] else L18
    settings = [{name: levels[name][level] for name, level in zip(levels, row, strict=True)} for row in design]

    def outcomes(task: tuple[dict[str, Any], int]) -> list[tuple[float, int]]:
        optimizer = configured(OPTIMIZERS[method], task[0], method)
        results = (minimize(optimizer, problem.cost, len(problem.space), task[1]) for problem in problems)
        return [(result.cost, result.evaluations) for result in results]

    # Every row gets the same seeds, so that rows differ by their controls alone.
    tasks = [(setting, seed + run) for setting in settings for run in range(runs)]
    results = np.reshape(workers.map(outcomes, tasks, "Tuning", progress), (len(design), runs, len(problems), 2))
    costs, evaluations = results.T  # each shaped (problems, runs, rows)
    if len(problems) > 1:
        costs = costs / costs.min(axis=(1, 2), keepdims=True)
    errors = costs.mean(axis=(0, 1))
    effects = dict(zip(levels, main_effects(design, errors), strict=True))
    best = {name: levels[name][effect.argmin()] for name, effect in effects.items()}
    rows = [
        (k + 1, *setting.values(), errors[k], round(evaluations[..., k].mean())) for k, setting in enumerate(settings)
    ]
    by_level = [(name, ", ".join(map(str, levels[name])), *effect, best[name]) for name, effect in effects.items()]
    lines = [
        Series(np.arange(1, 4), effect, name, style) for name, effect in effects.items() for style in ("line", "dots")
    ]
    return best, Findings(
        tables=[
            Table(f"L{len(design)}, {runs} runs a row", ("row", *levels, "mean error", "evaluations"), rows),
            Table(
                "Main effects: mean error at each level",
                ("control", "levels", "low", "medium", "high", "best"),
                by_level,
            ),
        ],
        charts=[Chart("Main effects", "level (1 low, 2 medium, 3 high)", "mean error", lines)],
    )
