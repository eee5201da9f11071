"""What `mlp` is trained on: the data's relative error, and penalties at biases that nobody measured."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from ...arrays import Array
from ...models import Bias, Values
from ...models.network import Network
from ...models.transistors import mlp

_BATCH = 2048
_SPARED = 0.2  # the share of the core's slope that the network must leave


class Penalty(Protocol):
    """A part of the cost. `inputs` is shaped (K, N, inputs): each of its N rows looks at K biases."""

    @property
    def inputs(self) -> Array: ...

    def judge(self, corrections: Array) -> tuple[float, Array, Array]:
        """The cost; and residuals (N,) with their slopes (K, N), whose squares touch the cost from above."""


class Points(NamedTuple):
    """The core at some biases."""

    channel: Array
    off: Array
    inputs: Array

    @classmethod
    def of(cls, p: Values, bias: Bias, network: Network) -> "Points":
        conductance, off, inputs = mlp.MLP.evaluate(mlp.core, p, bias)
        size = np.abs(bias["vds"])
        return cls(conductance * size, off * size, network.stack(inputs))


@dataclass(frozen=True)
class Misfit:
    """The mean size of model / I - 1. An outlier or a drifted curve pulls no harder than any other point."""

    core: Points
    measured: Array
    floor: float
    weights: Array
    small: float = 0.01  # relative errors count by their square below this, and by their size above

    @property
    def inputs(self) -> Array:
        return self.core.inputs[None]

    def judge(self, corrections: Array) -> tuple[float, Array, Array]:
        channel = self.core.channel * np.exp(corrections[0])
        total = channel + self.core.off + self.floor
        ratio = total / (self.measured + self.floor)
        miss = ratio - 1
        size = np.sqrt(miss**2 + self.small**2)
        weight = np.sqrt(self.weights / (2 * size))
        return float(self.weights @ (size - self.small)), weight * miss, (weight * ratio * channel / total)[None]


@dataclass(frozen=True)
class Bending:
    """How far the correction at a point is from the chord between two others. `shares` say where on it."""

    inputs: Array
    shares: Array
    strength: float

    def judge(self, corrections: Array) -> tuple[float, Array, Array]:
        weight = np.sqrt(self.strength / corrections.shape[1])
        slopes = np.array([1 - self.shares, -np.ones_like(self.shares), self.shares]) * weight
        residuals = (slopes * corrections).sum(axis=0)
        return float(residuals @ residuals), residuals, slopes


@dataclass(frozen=True)
class Tilt:
    """How far the correction's rise along each stretch of an output curve is from the `wanted` one."""

    inputs: Array
    wanted: Array
    weights: Array

    def judge(self, corrections: Array) -> tuple[float, Array, Array]:
        residuals = self.weights * (corrections[1] - corrections[0] - self.wanted)
        return float(residuals @ residuals), residuals, np.array([-self.weights, self.weights])


@dataclass(frozen=True)
class Falling:
    """Pairs of nearby biases, between which the current must rise. `steps` are their distances."""

    inputs: Array
    core_rise: Array
    steps: Array
    strength: float = 1.0

    def margins(self, corrections: Array) -> Array:
        return ((1 - _SPARED) * self.core_rise + corrections[1] - corrections[0]) / self.steps

    def really_falls(self, network: Network) -> bool:
        """Whether the network has used up more than half of the spared slope anywhere."""
        corrections = mlp.correction(network(self.inputs))
        return bool((self.margins(corrections) * self.steps < -0.5 * _SPARED * self.core_rise).any())

    def only(self, at: Array) -> "Falling":
        return replace(self, inputs=self.inputs[:, at], core_rise=self.core_rise[at], steps=self.steps[at])

    def judge(self, corrections: Array) -> tuple[float, Array, Array]:
        residuals = np.sqrt(self.strength) * np.minimum(self.margins(corrections), 0.0)
        slopes = np.array([[-1.0], [1.0]]) * (np.sqrt(self.strength) * (residuals < 0) / self.steps)
        return float(residuals @ residuals), residuals, slopes


@dataclass(frozen=True)
class Objective:
    terms: tuple[Penalty, ...]
    decay: float

    def cost(self, network: Network) -> float:
        costs = (term.judge(mlp.correction(network(term.inputs)))[0] for term in self.terms)
        return sum(costs) + self.decay * float(network.weights @ network.weights)

    def normal_equations(self, network: Network) -> tuple[Array, Array]:
        """Half the gradient, and half of Gauss and Newton's Hessian."""
        gradient, curvature = self.decay * network.weights, self.decay * np.eye(len(network.weights))
        for residuals, jacobian in self._rows(network):
            gradient += residuals @ jacobian
            curvature += jacobian.T @ jacobian
        return gradient, curvature

    def _rows(self, network: Network) -> Iterator[tuple[Array, Array]]:
        for term in self.terms:
            corrections = mlp.correction(network(term.inputs))
            _, residuals, slopes = term.judge(corrections)
            slopes = slopes * (1 - (corrections / mlp.MOST_CORRECTION) ** 2)
            live = np.flatnonzero(slopes.any(axis=0))
            for at in (live[start : start + _BATCH] for start in range(0, len(live), _BATCH)):
                parts = [network.jacobian(x[at]) * s[at, None] for x, s in zip(term.inputs, slopes, strict=True)]
                yield residuals[at], sum(parts[1:], parts[0])

    def descend(self, network: Network, steps: int) -> Network:
        """Levenberg-Marquardt."""
        cost, damping = self.cost(network), 1e-4
        for _ in range(steps):
            gradient, curvature = self.normal_equations(network)
            while damping < 1e6:
                move = np.linalg.solve(curvature + damping * np.eye(len(gradient)), gradient)
                trial = network.with_weights(network.weights - move)
                if (after := self.cost(trial)) < cost:
                    network, cost, damping = trial, after, damping / 3
                    break
                damping *= 4
            else:
                break
        return network
