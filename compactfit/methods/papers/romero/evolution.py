"""The runs of NSGA-II for one mk."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....arrays import Array
from ....optimizers.nsga2 import nsga2
from ....problem.space import Space
from .objectives import Family

_LEGS = 5
_NARROW = 0.05  # the share of their ranges that k0, gamma and vt keep in the refining run


class Front(NamedTuple):
    """The Pareto front for one mk: its points in the unit cube, and f1 and f2 at each."""

    mk: float
    points: Array
    objectives: Array
    refined: bool = False

    def volume(self) -> float:
        """Return the hypervolume that it dominates in logarithmic objectives. A better front has more."""
        from moocore import hypervolume

        return float(hypervolume(np.log10(self.objectives + 1e-12), ref=[2, 2]))


@dataclass(frozen=True)
class Evolution:
    family: Family
    space: Space
    population: int
    rng: np.random.Generator

    def explore(self, generations: int) -> Front:
        """Return the front of one run, which is made in several legs.

        Crossover by coordinates cannot follow a slanted valley, so each later leg turns its axes along the valley.
        """
        size, leg = len(self.space), -(-generations // _LEGS)
        front = self._within(np.full(size, 0.5), np.eye(size), leg)
        for _ in range(_LEGS - 1):
            centre = front.points[front.objectives.prod(axis=1).argmin()]
            front = self._within(centre, self._valley(centre), leg)
        return front

    def refine(self, chosen: Array, generations: int) -> Front:
        """Run the paper's Experiment B around `chosen`, with narrow bounds on k0, gamma and vt and wide ones on Mc."""
        widths = [1.0 if name.startswith("drop") else _NARROW for name in self.space.names]
        return self._within(chosen, np.diag(widths), generations)._replace(refined=True)

    def _within(self, centre: Array, edges: Array, generations: int) -> Front:
        """Evolve in the box that has these edges as rows, from its centre and from random points."""

        def placed(points: Array) -> Array:
            return (centre + (points - 0.5) @ edges).clip(0.0, 1.0)

        start = self.rng.random((self.population, len(centre)))
        start[0] = 0.5
        points, objectives = nsga2(lambda x: self.family.objective(self.space, placed(x)), start, generations, self.rng)
        return Front(self.space.held["mk"], placed(points), objectives)

    def _valley(self, centre: Array) -> Array:
        """Return the edges of a box along the Jacobian's singular vectors.

        Along each, the residuals change independently of the others, and by a few times their size.
        """
        steps = np.where(centre > 0.5, -1e-5, 1e-5)
        here, *moved = self.family.residuals_at(self.space, np.vstack([centre, centre + np.diag(steps)]))
        slopes = ((np.array(moved) - here) / np.linalg.norm(here, axis=1, keepdims=True)).reshape(len(centre), -1)
        directions, strengths, _ = np.linalg.svd(np.nan_to_num(slopes / steps[:, None]), full_matrices=False)
        return directions.T * (4 / np.maximum(strengths, 8))[:, None]
