"""NSGA-II (Deb et al., 2002, doi 10.1109/4235.996017) for two objectives, a whole generation at a time.

The operators and their settings are those of Romero et al. (2018), doi 10.1016/j.orgel.2018.05.062: binary tournament,
simulated binary crossover on half of the genes, and polynomial mutation of one gene in D.
"""

from collections.abc import Callable

import numpy as np

from ..arrays import Array, runs
from .operators import tournament

_ETA = 20.0  # the distribution index of both crossover and mutation; a larger one keeps children nearer


def sbx(mothers: Array, fathers: Array, uniform: Array) -> tuple[Array, Array]:
    """Return the two children of simulated binary crossover, which lie symmetrically about their parents' mean.

    Args:
        mothers: The genes of the first parents.
        fathers: Those of the second parents.
        uniform: A random number in [0, 1) for each gene. Below 0.5, the children lie between their parents.
    """
    spread = np.where(uniform <= 0.5, 2 * uniform, 0.5 / (1 - uniform)) ** (1 / (_ETA + 1))
    middle, half = (mothers + fathers) / 2, spread * (mothers - fathers) / 2
    return middle + half, middle - half


def polynomial_mutation(genes: Array, uniform: Array) -> Array:
    """Mutate `genes` within [0, 1], by one `uniform` random number each. Below 0.5, a gene falls."""
    down = uniform < 0.5
    chance, room = np.where(down, 2 * uniform, 2 - 2 * uniform), np.where(down, genes, 1 - genes)
    step = 1 - (chance + (1 - chance) * (1 - room) ** (_ETA + 1)) ** (1 / (_ETA + 1))
    return genes + np.where(down, -step, step)


def crowding(objectives: Array, ranks: Array) -> Array:
    """Return each point's crowding distance: the summed sides of the box between its neighbours on its front.

    Args:
        objectives: The two objectives of each point, shaped (P, 2).
        ranks: The number of each point's front. The ends of a front get infinity, so that they survive.
    """
    order = np.lexsort((objectives[:, 0], ranks))
    along = objectives[order]
    starts, stops = runs(ranks[order])
    extent = np.repeat(np.abs(along[stops - 1] - along[starts]), stops - starts, axis=0)
    gaps = (np.abs(np.roll(along, -1, axis=0) - np.roll(along, 1, axis=0)) / (extent + 1e-100)).sum(axis=1)
    gaps[starts] = gaps[stops - 1] = np.inf
    return gaps[np.argsort(order)]


def nsga2(
    objective: Callable[[Array], Array], points: Array, generations: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Evolve a population in the unit cube towards the Pareto front.

    Args:
        objective: From points shaped (P, D) to the two objectives to minimise, shaped (P, 2).
        points: The first population.
        generations: How many generations to breed.
        rng: The source of randomness.

    Returns:
        The points of the first front and their objectives, sorted by the first objective, each value of it once.
    """
    from moocore import pareto_rank

    count, size = points.shape
    objectives = objective(points)
    for generation in range(generations + 1):
        ranks = pareto_rank(objectives)
        survivors = np.lexsort((-crowding(objectives, ranks), ranks))[:count]
        points, objectives, ranks = points[survivors], objectives[survivors], ranks[survivors]
        if generation == generations:
            break
        # The survivors are sorted best first, so the lower index wins a tournament.
        children = points[tournament(np.arange(count), rng.integers(count, size=(2, 2, (count + 1) // 2)))]
        mothers, fathers = children.reshape(2, -1)
        crossed = np.flatnonzero(rng.random(len(mothers)) < 0.5)
        first, second = sbx(mothers[crossed], fathers[crossed], rng.random(len(crossed)))
        swapped = rng.random(len(crossed)) < 0.5
        mothers[crossed], fathers[crossed] = np.where(swapped, second, first), np.where(swapped, first, second)
        genes = np.r_[mothers, fathers].clip(0.0, 1.0)
        mutated = np.flatnonzero(rng.random(len(genes)) < 1 / size)
        genes[mutated] = polynomial_mutation(genes[mutated], rng.random(len(mutated)))
        offspring = genes.reshape(-1, size)[:count]
        points, objectives = np.vstack([points, offspring]), np.vstack([objectives, objective(offspring)])
    front = np.flatnonzero(ranks == ranks[0])
    front = front[np.unique(objectives[front, 0], return_index=True)[1]]
    return points[front], objectives[front]
