"""Operators that several optimisers share. They take their random numbers as arguments."""

import numpy as np

from ..arrays import Array


def fitness(costs: Array) -> Array:
    """Map `costs` to weights for selection, 1 / (1 + cost). An infinite cost keeps a tiny positive weight."""
    return 1 / (1 + np.clip(costs, 0, 1e300))


def roulette(weights: Array, uniform: Array) -> Array:
    """For each `uniform` random number in [0, 1), select an index with a chance in proportion to `weights`."""
    edges = np.cumsum(weights)
    return np.searchsorted(edges, uniform * edges[-1], side="right").clip(max=len(weights) - 1)


def tournament(costs: Array, pairs: Array) -> Array:
    """Return the index with the lower of `costs` from each pair of indices. `pairs` is shaped (2, ...)."""
    return np.where(costs[pairs[0]] <= costs[pairs[1]], pairs[0], pairs[1])


def arithmetic_crossover(mothers: Array, fathers: Array, shares: Array) -> Array:
    """Return the weighted means of the parents, where `shares` in [0, 1] is the weight of `mothers`."""
    return shares * mothers + (1 - shares) * fathers
