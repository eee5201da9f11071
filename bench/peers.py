"""A whole default `fit` beside other optimisers, in the time to come within 0.1 % of its best loss.

`fit` starts from the data, chooses its terms and is told nothing. A peer is handed the problem that `fit` ends with:
the same loss and cube, the scale solved for, and only the terms that were kept.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from statistics import geometric_mean

import cma
import numpy as np
from pymoo.algorithms.soo.nonconvex.de import DE
from pymoo.core.problem import Problem as PymooProblem
from pymoo.optimize import minimize
from scipy.optimize import differential_evolution, least_squares

import compactfit as cf
from compactfit.methods.default import best_fit
from compactfit.parallel import Workers
from compactfit.problem.problem import Problem
from compactfit.problem.sets import with_sets
from tests.devices import REAL_FILES, real

from .measuring import SEEDS, Row, over, timed

NEEDS_DATA = True
PATIENCE = 5.0  # s; a run that has not arrived by then has failed
RACES = 8
STARTS = 60
SURE = 1 - 1 / len(SEEDS)  # the success rate that the seeds of `fit` can show


class _Over(Exception):
    pass


class Race:
    def __init__(self, problem: Problem, goal: float) -> None:
        self.problem, self.goal, self.size = problem, goal, len(problem.space)
        self.start, self.arrived = time.perf_counter(), False

    def _judge(self, cost: float) -> None:
        self.arrived = cost <= self.goal
        if self.arrived or time.perf_counter() - self.start > PATIENCE:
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
        tol=1e-4,
    )


def _cma(race: Race, rng: np.random.Generator) -> None:
    options = {
        "bounds": [0, 1],
        "seed": int(rng.integers(1, 2**31)),
        "verbose": -9,
        "popsize": 4 * race.size,
        "tolfunrel": 1e-5,
    }
    strategy = cma.CMAEvolutionStrategy(rng.random(race.size), 0.3, options)
    while not strategy.stop():
        points = strategy.ask()
        strategy.tell(points, race.costs(np.array(points)).tolist())


def _pymoo(race: Race, rng: np.random.Generator) -> None:
    class Cube(PymooProblem):
        def _evaluate(self, x, out, *rest, **more):
            out["F"] = race.costs(x)

    minimize(
        Cube(n_var=race.size, xl=0.0, xu=1.0), DE(pop_size=10 * race.size, CR=0.9, F=0.7), seed=int(rng.integers(2**31))
    )


def _multi_start(race: Race, rng: np.random.Generator) -> None:
    with suppress(ValueError):  # a start at which the model overflows
        least_squares(race.residuals, rng.random(race.size), bounds=(0, 1), ftol=1e-6)


Peer = Callable[[Race, np.random.Generator], None]
GLOBAL: dict[str, Peer] = {"SciPy DE": _evolution, "cma": _cma, "pymoo DE": _pymoo}


def _raced(peer: Peer, problem: Problem, goal: float, seed: int) -> tuple[float, bool]:
    """A peer that ends short of the goal starts afresh."""
    race, rng = Race(problem, goal), np.random.default_rng(seed)
    with suppress(_Over), np.errstate(all="ignore"):
        while True:
            peer(race, rng)
    return time.perf_counter() - race.start, race.arrived


def _final_problem(result: cf.FitResult) -> Problem:
    model = result.card.definition
    posed = Problem.pose(result.data, model)
    outcome = best_fit(posed, np.random.default_rng(result.card.provenance["seed"]))
    solved = (with_sets(posed) if model.follows_gain else posed).with_solved_gain()
    kept = solved.including(outcome.switched_on).without(outcome.switched_off)
    narrower = replace(kept, space=kept.space.changed(model.expected(result.data) if model.expected else {}))
    return narrower if narrower.cost(narrower.point_of(outcome.values)[None]) < 1.0001 * result.errors["loss"] else kept


def _untold(problem: Problem, goal: float) -> float:
    """The seconds of just as many whole descents as it takes, in hindsight, to be as sure as `fit`."""
    start, arrivals = time.perf_counter(), 0
    for point in np.random.default_rng(0).random((STARTS, len(problem.space))):
        with suppress(ValueError), np.errstate(all="ignore"):
            found = least_squares(lambda x: problem.residuals(x[None])[0], point, bounds=(0, 1), ftol=1e-6)
            arrivals += np.linalg.norm(found.fun) <= goal
    needed = 1 if arrivals == STARTS else np.ceil(np.log(1 - SURE) / np.log(1 - max(arrivals, 1) / STARTS))
    return needed * (time.perf_counter() - start) / STARTS


def _case(file: str) -> dict[str, tuple[float, str]]:
    """For each runner, its mean seconds to an arrival, failures' time included, and how often it arrived."""
    cf.fit(real(file))  # imports
    fits = [timed(cf.fit, replace(real(file)), seed=seed) for seed in SEEDS]
    best = min((result for _, result in fits), key=lambda result: result.errors["loss"])
    problem, goal = _final_problem(best), 1.001 * best.errors["loss"]
    runs = {"fit": [(seconds, result.errors["loss"] <= goal) for seconds, result in fits]}
    runs["told multi-start"] = [_raced(_multi_start, problem, goal, seed) for seed in SEEDS]
    runs |= {name: [_raced(peer, problem, goal, seed) for seed in range(RACES)] for name, peer in GLOBAL.items()}
    found = {}
    for name, own in runs.items():
        seconds, count = np.sum(own, axis=0)
        found[name] = seconds / max(count, 1), f" ({count:.0f}/{len(own)})" * int(count < len(own))
    return found | {"multi-start": (_untold(problem, goal), "")}


def run() -> Iterator[Row]:
    results = Workers().map(_case, REAL_FILES, "")
    for file, found in zip(REAL_FILES, results, strict=True):
        yield Row(f"{file}: ms", ", ".join(f"{name} {1e3 * t:.0f}{count}" for name, (t, count) in found.items()))
    for label, peers, wanted in (
        ("the fastest told global peer", GLOBAL, 20),
        ("multi-start", ["multi-start"], 2.5),
        ("told multi-start", ["told multi-start"], 2.5),
    ):
        ratios = np.array([min(r[name][0] for name in peers) / r["fit"][0] for r in results])
        yield over(f"speed against {label}, geometric mean", geometric_mean(ratios), wanted, "times")
        for kind in ("transistor", "diode"):
            own = ratios[[real(file).kind == kind for file in REAL_FILES]]
            yield Row(
                f"the same for each {kind}", f"{geometric_mean(own):.3g}, from {own.min():.2g} to {own.max():.2g}"
            )
