"""Passino's bacterial foraging optimisation (BFO), as in the OFET paper, section III-C, whose equations are cited.

Three loops are nested. In chemotaxis, each bacterium tumbles to a random direction and swims on while it improves.
In reproduction, the healthier half replaces the other. In dispersal, some bacteria move to random points.
The source is Passino (2002), doi 10.1109/MCS.2002.1004010.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..controls import control
from .driver import Objective

_ATTRACTANT_WIDTH, _REPELLENT_WIDTH = 0.2, 10  # Passino's values


def tumble(directions: Array, step: float) -> Array:
    """Return a move of length `step` / sqrt(D) along each of `directions`, shaped (P, D). Eq. 14 and 15."""
    return directions * (step / np.sqrt(directions.shape[1])) / np.linalg.norm(directions, axis=1, keepdims=True)


def swarming_cost(points: Array, colony: Array, depth: float) -> Array:
    """Return the cell-to-cell term of eq. 16, which draws bacteria together but not onto each other.

    Args:
        points: Where the term is wanted, shaped (P, D).
        colony: The positions of all bacteria.
        depth: The attractant's depth, which is also the repellent's height, in units of the cost.
    """
    squares = ((points[:, None] - colony) ** 2).sum(axis=2)
    return depth * (np.exp(-_REPELLENT_WIDTH * squares) - np.exp(-_ATTRACTANT_WIDTH * squares)).sum(axis=1)


def reproduce(health: Array) -> Array:
    """Return the indices of the half with the least `health`, the cost summed over a lifetime, each twice."""
    return np.argsort(health, kind="stable")[np.arange(len(health)) // 2]


@dataclass(frozen=True)
class BacterialForaging:
    """Bacterial foraging"""

    bacteria: int = control(30, "bacteria", low=2, levels=(10, 20, 30))
    chemotaxis: int = control(30, "tumbles in a lifetime", low=1, levels=(10, 20, 30))
    swims: int = control(6, "most swims after a tumble", levels=(2, 4, 6))
    reproductions: int = control(25, "generations between dispersals", low=1, levels=(5, 15, 25))
    dispersals: int = control(3, "elimination and dispersal events", low=1, levels=(1, 2, 3))
    dispersal: float = control(0.25, "chance that a bacterium is dispersed", high=1, levels=(0.1, 0.25, 0.4))
    step: float = control(0.03, "run length, as a share of the ranges", low=1e-9, high=1, levels=(0.01, 0.03, 0.05))
    swarming: float = control(0.0, "depth of the swarming term; 0 is off")

    def steps(self, evaluate: Objective, size: int, rng: np.random.Generator) -> Iterator[float]:
        """Run the loops, and yield the share that is done after each generation. See `Optimizer.steps`."""
        points = rng.random((self.bacteria, size))
        for event in range(self.dispersals):
            costs = evaluate(points)
            for generation in range(self.reproductions):
                health = np.zeros(self.bacteria)
                for _ in range(self.chemotaxis):
                    health += self.swim(points, costs, tumble(rng.uniform(-1, 1, points.shape), self.step), evaluate)
                survivors = reproduce(health)
                points, costs = points[survivors], costs[survivors]
                yield (event + (generation + 1) / self.reproductions) / self.dispersals
            points = np.where(rng.random((self.bacteria, 1)) < self.dispersal, rng.random(points.shape), points)

    def swim(self, points: Array, costs: Array, moves: Array, evaluate: Objective) -> Array:
        """Take one chemotactic step: move every bacterium once, and again for as long as it improves.

        Args:
            points: The bacteria, shaped (P, D). They are updated in place.
            costs: Their costs without the swarming term, also updated in place.
            moves: Each one's move, from `tumble`.
            evaluate: The objective.

        Returns:
            The final costs with the swarming term.
        """
        colony, moving = points.copy(), np.arange(len(points))

        def total_cost(at: Array) -> Array:
            return costs[at] + (swarming_cost(points[at], colony, self.swarming) if self.swarming else 0.0)

        last = total_cost(moving)
        for _ in range(self.swims + 1):
            points[moving] = (points[moving] + moves[moving]).clip(0.0, 1.0)
            costs[moving] = evaluate(points[moving])
            before, last[moving] = last[moving], total_cost(moving)
            moving = moving[last[moving] < before]
        return last
