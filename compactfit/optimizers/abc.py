"""Karaboga's artificial bee colony (ABC), and two variants that each replace a phase of it.

A food source is a candidate point. In each cycle, the employed bees try one neighbour of every source, the onlookers
try as many again with a preference for the fitter sources, and a scout replaces at most one exhausted source.
The source is Karaboga and Basturk (2007), doi 10.1007/s10898-007-9149-x.
The default controls are those of Filali et al. (2019), doi 10.21272/jnep.11(5).05012.

The hybrid colony is that of the OFET paper, section III-A: a crossover between the onlookers and the scout. Parents are
chosen by binary tournament. Each offspring competes with a random source, and replaces it if it is better.

The best-so-far colony is that of Banharnsakun et al., Appl. Soft Comput. 11, 2888 (2011), with the settings of Filali
et al. Onlookers move relative to the best source, and a scout perturbs its source ever less as the run goes on.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..controls import control
from .driver import Objective
from .operators import arithmetic_crossover, fitness, roulette, tournament

_SCOUT_DECAY = 0.8  # the best-so-far scout's reach falls linearly from 1 to 0.2, as published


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


@dataclass(frozen=True)
class HybridBeeColony(BeeColony):
    """Bee colony with crossover"""

    bees: int = control(240, "employed bees and onlookers, half each", low=4, levels=(80, 160, 240))
    cycles: int = control(900, "cycles", low=1, levels=(300, 600, 900))
    limit: int = control(500, "vain trials before a source is given up", low=1, levels=(100, 300, 500))
    crossover: float = control(0.02, "share of the sources that meet an offspring", high=1, levels=(0.02, 0.1, 0.18))

    def send_onlookers(self, foods: FoodSources, sources: Array, rng: np.random.Generator) -> None:
        """Run the plain onlooker phase on `sources`, and then the crossover phase."""
        super().send_onlookers(foods, sources, rng)
        count = len(foods.points)
        rivals = rng.permutation(count)[: round(self.crossover * count)]
        mothers, fathers = foods.points[tournament(foods.costs, rng.integers(count, size=(2, 2, len(rivals))))]
        foods.offer(rivals, arithmetic_crossover(mothers, fathers, rng.random((len(rivals), 1))))


def move_towards_best(x: Array, best: Array, best_cost: float, phi: Array) -> Array:
    """Return the onlookers' candidates, v = x + phi fitness(best) (x - best).

    Args:
        x: The chosen sources, shaped (P, D), or one coordinate of each, shaped (P, 1).
        best: The same coordinates of the best source.
        best_cost: The cost of the best source.
        phi: Random factors in [-1, 1], shaped (P, D). A negative one moves towards the best.
    """
    return x + phi * fitness(np.asarray(best_cost)) * (x - best)


@dataclass(frozen=True)
class BestSoFarBeeColony(BeeColony):
    """Best-so-far bee colony"""

    onlooker: str = control(
        "per-dimension", "literal sets every coordinate from a single one", choices=("per-dimension", "literal")
    )

    def send_onlookers(self, foods: FoodSources, sources: Array, rng: np.random.Generator) -> None:
        """Move all coordinates of the chosen `sources` along their offset from the best."""
        x, best = foods.points[sources], foods.points[foods.costs.argmin()]
        phi = rng.uniform(-1, 1, x.shape)
        if self.onlooker == "literal":
            chosen = rng.integers(x.shape[1], size=(len(x), 1))
            x, best = np.take_along_axis(x, chosen, axis=1), best[chosen]
        foods.offer(sources, move_towards_best(x, best, foods.costs.min(), phi))

    def scout(self, exhausted: Array, elapsed: float, rng: np.random.Generator) -> Array:
        """Perturb the `exhausted` points, by a share that shrinks with the `elapsed` share of the run."""
        return (exhausted * (1 + rng.uniform(-1, 1, exhausted.shape) * (1 - _SCOUT_DECAY * elapsed))).clip(0.0, 1.0)
