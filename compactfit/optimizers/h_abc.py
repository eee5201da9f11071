"""The hybrid bee colony of the OFET paper, section III-A: a crossover between the onlookers and the scout.

Parents are chosen by binary tournament. Each offspring competes with a random source, and replaces it if it is better.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..controls import control
from .abc import BeeColony, FoodSources
from .operators import arithmetic_crossover, tournament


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
