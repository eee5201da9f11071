"""The best-so-far bee colony of Banharnsakun et al. (2011), with the settings of Filali et al. (2019).

Onlookers move relative to the best source, and a scout perturbs its source less and less as the run goes on.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..controls import control
from .abc import BeeColony, FoodSources
from .operators import fitness

_SCOUT_DECAY = 0.8  # the scout's reach falls linearly from 1 to 0.2, as published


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
