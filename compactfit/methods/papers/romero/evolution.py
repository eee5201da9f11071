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
    mk: float
    points: Array
    objectives: Array
    refined: bool = False

    def volume(self) -> float:
        from moocore import hypervolume

        return float(hypervolume(np.log10(self.objectives + 1e-12), ref=[2, 2]))


@dataclass(frozen=True)
class Evolution:
    family: Family
    space: Space
    population: int
    rng: np.random.Generator

    def explore(self, generations: int) -> Front:
        """Crossover by coordinates cannot follow a slanted valley, so a run's later legs turn their axes to it."""
        size, leg = len(self.space), -(-generations // _LEGS)
        front = self._within(np.full(size, 0.5), np.eye(size), leg)
        for _ in range(_LEGS - 1):
            centre = front.points[front.objectives.prod(axis=1).argmin()]
            front = self._within(centre, self._valley(centre), leg)
        return front

    def refine(self, chosen: Array, generations: int) -> Front:
        """The paper's Experiment B: narrow bounds on k0, gamma and vt, and wide ones on Mc."""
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
        """Edges along which the residuals change independently, each by a few times their size."""
        steps = np.where(centre > 0.5, -1e-5, 1e-5)
        here, *moved = self.family.residuals_at(self.space, np.vstack([centre, centre + np.diag(steps)]))
        slopes = ((np.array(moved) - here) / np.linalg.norm(here, axis=1, keepdims=True)).reshape(len(centre), -1)
        directions, strengths, _ = np.linalg.svd(np.nan_to_num(slopes / steps[:, None]), full_matrices=False)
        return directions.T * (4 / np.maximum(strengths, 8))[:, None]
