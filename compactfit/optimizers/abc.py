"""Karaboga's artificial bee colony (ABC). Its two variants each replace a phase.

A food source is a candidate point. In each cycle, the employed bees try one neighbour of every source, the onlookers
try as many again with a preference for the fitter sources, and a scout replaces at most one exhausted source.
The default controls are those of Filali et al. (2019), doi 10.21272/jnep.11(5).05012.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..controls import control
from .driver import Objective
from .operators import fitness, roulette


class FoodSources:
    """The population: its `points` shaped (P, D), their `costs`, and the `trials` since each last improved."""

    def __init__(self, points: Array, evaluate: Objective) -> None:
        self.points, self.evaluate = points, evaluate
        self.costs, self.trials = evaluate(points), np.zeros(len(points), dtype=int)

    def offer(self, sources: Array, candidates: Array) -> None:
        """Evaluate `candidates`, one for each index in `sources`, and keep those that improve on their source.

        This is greedy selection. Of several candidates for one source, the best competes.
        """
        candidates = candidates.clip(0.0, 1.0)
        costs = self.evaluate(candidates)
        self.trials += np.bincount(sources, minlength=len(self.trials))
        better = np.flatnonzero(costs < self.costs[sources])
        better = better[np.argsort(costs[better], kind="stable")]
        improved, first = np.unique(sources[better], return_index=True)
        self.replace(improved, candidates[better[first]], costs[better[first]])

    def replace(self, sources: Array, points: Array, costs: Array) -> None:
        """Put new `points` with their `costs` at the indices `sources`, and reset their count of trials."""
        self.points[sources], self.costs[sources], self.trials[sources] = points, costs, 0


def move_to_neighbours(points: Array, sources: Array, partners: Array, coordinates: Array, phi: Array) -> Array:
    """Return the candidates v_ij = x_ij + phi (x_ij - x_kj), which differ from x_i in one coordinate.

    Args:
        points: The population x, shaped (P, D).
        sources: The index i of each candidate.
        partners: The index k of the source that sets its step.
        coordinates: The coordinate j that moves.
        phi: Its random factor, in [-1, 1].
    """
    moved = points[sources]
    moved[np.arange(len(sources)), coordinates] += phi * (points[sources, coordinates] - points[partners, coordinates])
    return moved


@dataclass(frozen=True)
class BeeColony:
    """Artificial bee colony"""

    bees: int = control(160, "employed bees and onlookers, half each", low=4)
    cycles: int = control(1000, "cycles", low=1)
    limit: int = control(480, "vain trials before a source is given up", low=1)

    def steps(self, evaluate: Objective, size: int, rng: np.random.Generator) -> Iterator[float]:
        """Run the cycles, and yield the share that is done after each. See `Optimizer.steps`."""
        count = self.bees // 2
        foods = FoodSources(rng.random((count, size)), evaluate)
        for cycle in range(self.cycles):
            self.search_neighbours(foods, np.arange(count), rng)
            self.send_onlookers(foods, roulette(fitness(foods.costs), rng.random(count)), rng)
            if foods.trials.max() > self.limit:
                exhausted = foods.trials.argmax(0, keepdims=True)
                scouted = self.scout(foods.points[exhausted], cycle / self.cycles, rng)
                foods.replace(exhausted, scouted, evaluate(scouted))
            yield (cycle + 1) / self.cycles

    def search_neighbours(self, foods: FoodSources, sources: Array, rng: np.random.Generator) -> None:
        """Try one random neighbour of each index in `sources`, which is as long as the population."""
        count, size = len(sources), len(foods.points[0])
        partners = (sources + rng.integers(1, count, count)) % count
        phi = rng.uniform(-1, 1, count)
        foods.offer(sources, move_to_neighbours(foods.points, sources, partners, rng.integers(size, size=count), phi))

    def send_onlookers(self, foods: FoodSources, sources: Array, rng: np.random.Generator) -> None:
        """Run the onlooker phase on the `sources` that the roulette wheel chose."""
        self.search_neighbours(foods, sources, rng)

    def scout(self, exhausted: Array, elapsed: float, rng: np.random.Generator) -> Array:
        """Return uniform random points in place of the `exhausted` ones. A variant may use the `elapsed` share."""
        return rng.random(exhausted.shape)
