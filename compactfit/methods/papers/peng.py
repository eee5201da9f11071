"""Training `mlp-peng` as its paper does: a swarm for the start, then L-BFGS on the squared error of ln Id."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import count

import numpy as np

from ...arrays import Array
from ...controls import control
from ...errors import InputError
from ...models.network import Network
from ...models.transistors import mlp_peng
from ...optimizers import minimize
from ...optimizers.pso import ParticleSwarm
from ...problem.problem import Problem
from ..method import Method, Run, Solution
from ..neural.held_out import held_out, judge, rows_of

_GOOD_START = 0.1  # the mean squared error, of z-scores, at which the swarm stops
_SWARM_POINTS = 200


@dataclass(frozen=True)
class Controls:
    hidden: tuple[int, ...] = control((15, 20), "neurons in each hidden layer", low=1, high=200)
    pso: bool = control(True, "start from the best point of a swarm, and not from random weights")
    swarm_iterations: int = control(1000, "most iterations of the swarm", low=1)
    iterations: int = control(3000, "most iterations of L-BFGS", low=1)


def train(problem: Problem, run: Run) -> Solution:
    rng = run.rng()
    unseen = held_out(problem.data, rng)
    trial = _trained(problem.on(~unseen), run, "without some curves") if unseen.any() else None
    solution = _trained(problem, run, "on all curves")
    judge(problem, unseen, trial, solution)
    solution.warnings.append(
        "mlp-peng gives current at Vds = 0, and none in reverse. For a circuit, fit --model mlp instead."
    )
    return solution


def squared_error(network: Network, x: Array, target: Array) -> tuple[float, Array]:
    """Return the network's mean squared error against `target`, and its gradient by the weights."""
    signals = network.forward(x)
    miss = signals[-1][:, 0] - target
    return float(miss @ miss) / len(miss), network.gradient(signals, 2 * miss / len(miss))


def _trained(problem: Problem, run: Run, stage: str) -> Solution:
    from scipy.optimize import minimize as descend

    at = np.flatnonzero((problem.bias["vds"] > 0) & (problem.measured > 0))
    if len(at) < 2:
        raise InputError("mlp-peng learns ln Id, and these data have no forward current. Choose --model mlp.")
    bias, target, controls = rows_of(problem.bias, at), np.log(problem.measured[at]), run.controls
    scales: dict[str, float] = {}
    for name, column in zip(mlp_peng.INPUTS, (bias["w"] / bias["l"], bias["vgs"], bias["vds"]), strict=True):
        mean, deviation = float(column.mean()), float(column.std())
        scales |= {f"{name}_mean": mean, f"{name}_std": deviation if deviation > 1e-6 * abs(mean) else abs(mean) or 1.0}
    network = Network.random(mlp_peng.INPUTS, controls.hidden, scales, run.rng())
    x = network.stack(mlp_peng.inputs(scales, **bias))
    # The target is z-scored too, so that weights near 1 can reach it. The last layer takes that back.
    centre, width = target.mean(), target.std() or 1.0
    target = (target - centre) / width
    if controls.pso:
        network = _swarmed(network, x, target, run, lambda share: run.progress(f"Swarm, {stage}", share, 1))
    done = count(1)
    found = descend(
        lambda weights: squared_error(network.with_weights(weights), x, target),
        network.weights,
        jac=True,
        method="L-BFGS-B",
        callback=lambda weights: run.progress(f"L-BFGS, {stage}", next(done), controls.iterations),
        options={"maxiter": controls.iterations, "ftol": 1e-14, "gtol": 1e-10},
    )
    network = network.with_weights(found.x).scaled(width, centre)
    return Solution(replace(problem, model=problem.model.with_network(network)), problem.space.held, network=network)


def _swarmed(network: Network, x: Array, target: Array, run: Run, progress: Callable[[float], None]) -> Network:
    """Return the best network that a swarm finds, with weights between -1 and 1, on a sample of the points."""
    at = run.rng().permutation(len(x))[:_SWARM_POINTS]
    x, target = x[at], target[at]

    def costs(points: Array) -> Array:
        return np.array([np.mean((network.with_weights(2 * point - 1)(x) - target) ** 2) for point in points])

    swarm = ParticleSwarm(iterations=run.controls.swarm_iterations)
    result = minimize(swarm, costs, len(network.weights), run.seed, run.budget, _GOOD_START, progress)
    if result.ending == "interrupted":
        raise KeyboardInterrupt
    return network.with_weights(2 * result.point - 1)


TRAINING = Method(
    train, "A swarm with mutation, then L-BFGS", Controls, ("mlp-peng",), offered=False, stops_at=("budget",)
)
