"""A whole default `fit` beside other optimisers, in the time to come within 0.1 % of its best loss.

`fit` starts from the data, chooses its terms and is told nothing. A peer is handed the problem that `fit` ends with:
the same loss and cube, the scale solved for, and only the terms that were kept. It runs to its own stopping rule,
as often as it takes to be as sure as `fit`. Or it is also told the best loss, and stops the moment it is there.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import geometric_mean
from typing import NamedTuple

import cma
import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize
from pymoo.termination.default import DefaultSingleObjectiveTermination
from scipy.optimize import differential_evolution, least_squares

import compactfit as cf
from compactfit.parallel import Workers
from compactfit.problem.problem import Problem
from tests.devices import REAL_FILES, real

from .measuring import SEEDS, Row, over, timed

NEEDS_DATA = True
PATIENCE = 5.0  # s, for one run of a peer
SURE = 1 - 1 / len(SEEDS)  # the success rate that the seeds of `fit` can show


class _Over(Exception):
    pass


class Race:
    """One run of a peer, which notes when it arrives."""

    def __init__(self, problem: Problem, goal: float) -> None:
        self.problem, self.goal, self.size = problem, goal, len(problem.space)
        self.start, self.arrival = time.perf_counter(), np.inf

    def _judge(self, cost: float) -> None:
        seconds = time.perf_counter() - self.start
        if cost <= self.goal:
            self.arrival = min(self.arrival, seconds)
        if seconds > PATIENCE:
            raise _Over

    def costs(self, points: np.ndarray) -> np.ndarray:
        costs = self.problem.cost(points)
        self._judge(costs.min())
        return np.minimum(costs, 1e30)

    def residuals(self, point: np.ndarray) -> np.ndarray:
        residuals = self.problem.residuals(point[None])[0]
        self._judge(np.sqrt(residuals @ residuals))
        return residuals


def _evolution(race: Race, rng: np.random.Generator) -> None:
    differential_evolution(
        lambda x: race.costs(np.atleast_2d(x.T)).squeeze(),
        [(0, 1)] * race.size,
        seed=rng,
        vectorized=True,
        updating="deferred",
        tol=1e-3,
    )


def _cma(race: Race, rng: np.random.Generator) -> None:
    options = {
        "bounds": [0, 1],
        "seed": int(rng.integers(1, 2**31)),
        "verbose": -9,
        "popsize": 4 * race.size,
        "tolfunrel": 1e-4,
    }
    strategy = cma.CMAEvolutionStrategy(rng.random(race.size), 0.3, options)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, race.costs(np.array(points)).tolist())


def _pymoo(race: Race, rng: np.random.Generator) -> None:
    class Cube(PymooProblem):
        def _evaluate(self, x, out, *rest, **more):
            out["F"] = race.costs(x)

    settled = DefaultSingleObjectiveTermination(ftol=1e-4 * race.goal, period=20)
    algorithm = DE(pop_size=10 * race.size, CR=0.9, F=0.7)
    minimize(Cube(n_var=race.size, xl=0.0, xu=1.0), algorithm, settled, seed=int(rng.integers(2**31)))


def _multi_start(race: Race, rng: np.random.Generator) -> None:
    with suppress(ValueError):  # a start at which the model overflows
        least_squares(race.residuals, rng.random(race.size), bounds=(0, 1), ftol=1e-6)


Peer = Callable[[Race, np.random.Generator], None]
GLOBAL: dict[str, Peer] = {"SciPy DE": _evolution, "cma": _cma, "pymoo DE": _pymoo}


def _raced(peer: Peer, problem: Problem, goal: float, seed: int) -> tuple[float, float]:
    """The seconds of the whole run, and those until it arrived."""
    race = Race(problem, goal)
    with suppress(_Over), np.errstate(all="ignore"):
        peer(race, np.random.default_rng(seed))
    return time.perf_counter() - race.start, race.arrival


class Timing(NamedTuple):
    untold: float
    told: float  # failures' time included
    arrived: str

    @classmethod
    def of(cls, runs: list[tuple[float, float]]) -> "Timing":
        """A peer that never arrived counts as if it had once."""
        whole, arrival = np.transpose(runs)
        count = int(np.isfinite(arrival).sum())
        share = max(count, 1) / len(runs)
        repeats = 1 if share == 1 else np.ceil(np.log(1 - SURE) / np.log(1 - share) - 1e-9)
        return cls(repeats * whole.mean(), np.minimum(whole, arrival).mean() / share, f"{count}/{len(runs)}")


def _case(file: str) -> dict[str, Timing]:
    cf.fit(real(file))  # imports
    fits = [timed(cf.fit, replace(real(file)), seed=seed) for seed in SEEDS]
    best = min((result for _, result in fits), key=lambda result: result.errors["loss"])
    problem, goal = best.solution.problem, 1.001 * best.errors["loss"]
    runs = {"fit": [(seconds, seconds if result.errors["loss"] <= goal else np.inf) for seconds, result in fits]}
    runs["multi-start"] = [_raced(_multi_start, problem, goal, seed) for seed in range(60)]
    runs |= {name: [_raced(peer, problem, goal, seed) for seed in range(8)] for name, peer in GLOBAL.items()}
    return {name: Timing.of(own) for name, own in runs.items()}


def run() -> Iterator[Row]:
    results = Workers().map(_case, REAL_FILES, "")
    for file, found in zip(REAL_FILES, results, strict=True):
        shown = (f"{name} {1e3 * t.untold:.0f}, {1e3 * t.told:.0f} ({t.arrived})" for name, t in found.items())
        yield Row(f"{file}: ms, untold and told", "; ".join(shown))
    for label, peers, wanted in (("the fastest global peer", GLOBAL, 20), ("multi-start", ["multi-start"], 2.5)):
        for way in ("untold", "told"):
            ratios = np.array([min(getattr(r[name], way) for name in peers) / r["fit"].untold for r in results])
            yield over(f"speed against {label}, {way}: geometric mean", geometric_mean(ratios), wanted, "times")
            for kind in ("transistor", "diode"):
                own = ratios[[real(file).kind == kind for file in REAL_FILES]]
                yield Row(
                    f"the same for {kind}s", f"{geometric_mean(own):.3g}, from {own.min():.2g} to {own.max():.3g}"
                )
