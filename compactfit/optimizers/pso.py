"""The particle swarm (PSO) with mutation of Peng et al. (2020), doi 10.1049/el.2019.4001.

Beside the usual update of velocities, a few particles are drawn anew in each iteration, and now and then so are some of
those that crowd around the best point. Both keep the swarm from collapsing early.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Array
from ..controls import control
from .driver import Objective


def crowded(points: Array, best: Array) -> Array:
    """Mark the `points`, shaped (P, D), that are nearer to the point `best` than the mean distance."""
    distances = np.linalg.norm(points - best, axis=1)
    return distances < distances.mean()


@dataclass(frozen=True)
class ParticleSwarm:
    """Particle swarm with mutation"""

    particles: int = control(80, "particles", low=2)
    iterations: int = control(1000, "iterations", low=1)
    inertia: float = control(0.8, "w", high=2)
    cognitive: float = control(2.0, "c1, the pull of a particle's own best")
    social: float = control(2.0, "c2, the pull of the swarm's best")
    clamp: float = control(0.05, "top speed, as a share of the ranges", low=1e-9)
    mutation: float = control(0.05, "chance that a particle is drawn anew", high=1)
    period: int = control(100, "iterations between scatterings of the crowd", low=1)
    scatter: float = control(0.5, "chance that a crowded particle is drawn anew then", high=1)

    def steps(self, evaluate: Objective, size: int, rng: np.random.Generator) -> Iterator[float]:
        """Move the swarm, and yield the share that is done after each iteration. See `Optimizer.steps`."""
        points = rng.random((self.particles, size))
        velocities = rng.uniform(-self.clamp, self.clamp, points.shape)
        personal_best, personal_costs = points.copy(), evaluate(points)
        for iteration in range(1, self.iterations + 1):
            best, uniform = personal_best[personal_costs.argmin()], rng.random((2, *points.shape))
            velocities = self.accelerate(velocities, personal_best - points, best - points, uniform)
            points = (points + velocities).clip(0.0, 1.0)
            redrawn = rng.random(self.particles) < self.mutation
            if iteration % self.period == 0:
                redrawn |= crowded(points, best) & (rng.random(self.particles) < self.scatter)
            points[redrawn] = rng.random((redrawn.sum(), size))
            costs = evaluate(points)
            better = costs < personal_costs
            personal_best[better], personal_costs[better] = points[better], costs[better]
            yield iteration / self.iterations

    def accelerate(self, velocities: Array, to_personal: Array, to_best: Array, uniform: Array) -> Array:
        """Return the new velocities, w v + c1 r1 (personal best - x) + c2 r2 (swarm's best - x).

        They are clamped, as the paper's constants would make the swarm diverge.

        Args:
            velocities: v, shaped (P, D).
            to_personal: From each particle to the best point that it has seen.
            to_best: From each particle to the best point of the swarm.
            uniform: r1 and r2, random numbers in [0, 1) shaped (2, P, D).
        """
        pull = self.cognitive * uniform[0] * to_personal + self.social * uniform[1] * to_best
        return (self.inertia * velocities + pull).clip(-self.clamp, self.clamp)
