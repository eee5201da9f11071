"""Minimise a batched function in the unit cube. Nothing here knows of devices."""

from ..registry import Registry
from .driver import Optimizer, minimize

__all__ = ["OPTIMIZERS", "minimize"]

OPTIMIZERS: Registry[type[Optimizer]] = Registry(
    __name__,
    {
        "ga": "ga:Genetic",
        "abc": "abc:BeeColony",
        "h-abc": "abc:HybridBeeColony",
        "bsf-abc": "abc:BestSoFarBeeColony",
        "bfo": "bfo:BacterialForaging",
        "pso": "pso:ParticleSwarm",
    },
)
