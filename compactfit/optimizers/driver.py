"""The one interface to the population optimisers."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np

from ..arrays import Array

# Points of the unit cube shaped (P, D), to costs shaped (P,).
Objective = Callable[[Array], Array]
Ending = Literal["finished", "target", "budget", "interrupted"]


class Optimizer(Protocol):
    """A frozen dataclass of controls. Its docstring is the one line that `compactfit models` shows for it."""

    def steps(self, evaluate: Objective, size: int, rng: np.random.Generator) -> Iterator[float]:
        """Search the unit cube. The caller keeps the best point, and stops the search by raising in `evaluate`.

        Args:
            evaluate: The objective, from points shaped (P, D) to costs shaped (P,).
            size: The number of coordinates, D.
            rng: The only source of randomness.

        Yields:
            The share of the search that is done, from 0 to 1.
        """


@dataclass(frozen=True)
class Result:
    """The best `point` that was evaluated, its `cost`, the count of `evaluations`, and why the search ended."""

    point: Array
    cost: float
    evaluations: int
    history: Array  # a row for each improvement, and one at the end: evaluations, seconds, cost
    ending: Ending


class _Stop(Exception):
    """Ends a search from inside the objective. Its argument is the `Ending`."""


def minimize(
    optimizer: Optimizer,
    objective: Objective,
    size: int,
    seed: int = 0,
    budget: int | None = None,
    target: float | None = None,
    progress: Callable[[float], None] = lambda share: None,
) -> Result:
    """Run an optimiser until it finishes, spends its budget, meets the target, or is interrupted by Ctrl-C.

    Args:
        optimizer: An instance of one of `OPTIMIZERS`.
        objective: From points of the unit cube shaped (P, D) to costs shaped (P,).
        size: The number of coordinates, D.
        seed: The same seed gives the same search.
        budget: The most points to evaluate, or None for no limit.
        target: A cost that is good enough, or None.
        progress: Called now and then with the share that is done.

    Returns:
        The best point so far, however the search ended.
    """
    point, cost, evaluations = np.full(size, 0.5), np.inf, 0
    allowed, start = budget or np.inf, time.perf_counter()
    history: list[tuple[float, float, float]] = []

    def evaluate(points: Array) -> Array:
        """Call the objective, keep the best point, and stop at the budget or the target."""
        nonlocal point, cost, evaluations
        if not len(points):
            return np.empty(0)
        costs = objective(points[: int(min(len(points), allowed - evaluations))])
        evaluations += len(costs)
        if costs[at := costs.argmin()] < cost:
            point, cost = points[at].copy(), float(costs[at])
            history.append((evaluations, time.perf_counter() - start, cost))
        if target is not None and cost <= target:
            raise _Stop("target")
        if evaluations >= allowed:
            raise _Stop("budget")
        return costs

    ending: Ending = "finished"
    try:
        for share in optimizer.steps(evaluate, size, np.random.default_rng(seed)):
            progress(max(share, evaluations / allowed))
    except _Stop as stop:
        ending = stop.args[0]
    except KeyboardInterrupt:
        if not history:
            raise
        ending = "interrupted"
    history.append((evaluations, time.perf_counter() - start, cost))
    return Result(point, cost, evaluations, np.array(history), ending)
