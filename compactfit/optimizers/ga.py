"""The genetic algorithm of the OFET paper, section III-B.

It is real-coded, with roulette-wheel selection, arithmetic crossover, uniform mutation and one elite.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..controls import control
from .driver import Objective
from .operators import arithmetic_crossover, fitness, roulette


@dataclass(frozen=True)
class Genetic:
    """Genetic algorithm"""

    population: int = control(200, "chromosomes", low=4, levels=(100, 200, 300))
    generations: int = control(1000, "generations", low=1, levels=(400, 700, 1000))
    crossover: float = control(0.5, "chance that two parents are mixed", high=1, levels=(0.5, 0.7, 0.9))
    mutation: float = control(0.2, "chance that a gene is drawn anew", high=1, levels=(0.1, 0.2, 0.3))

    def steps(self, evaluate: Objective, size: int, rng: np.random.Generator) -> Iterator[float]:
        """Breed the generations, and yield the share that is done after each. See `Optimizer.steps`."""
        points = rng.random((self.population, size))
        costs = evaluate(points)
        for generation in range(self.generations):
            points, costs = self.next_generation(points, costs, evaluate, rng)
            yield (generation + 1) / self.generations

    def next_generation(
        self, points: Array, costs: Array, evaluate: Objective, rng: np.random.Generator
    ) -> tuple[Array, Array]:
        """Keep the better half, fill the rest with its offspring, and let all but the best mutate.

        Args:
            points: The population, shaped (P, D).
            costs: Its costs, shaped (P,).
            evaluate: The objective. It is called only for the points that changed.
            rng: The source of randomness.

        Returns:
            The new points and their costs.
        """
        kept = np.argsort(costs, kind="stable")[: len(costs) // 2]
        births = len(costs) - len(kept)
        mothers, fathers = kept[roulette(fitness(costs[kept]), rng.random((2, births)))]
        shares = np.where(rng.random((births, 1)) < self.crossover, rng.random((births, 1)), 1.0)
        bred = np.vstack([points[kept], arithmetic_crossover(points[mothers], points[fathers], shares)])
        mutated = rng.random(bred.shape) < self.mutation
        mutated[0] = False
        bred = np.where(mutated, rng.random(bred.shape), bred)
        origins = np.r_[kept, mothers]
        changed, bred_costs = (bred != points[origins]).any(axis=1), costs[origins]
        bred_costs[changed] = evaluate(bred[changed])
        return bred, bred_costs
