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
    """One part of the cost. `inputs` is shaped (K, N, inputs), as each of its N residuals compares K biases."""

    @property
    def inputs(self) -> Array: ...

    def judge(self, corrections: Array) -> tuple[float, Array, Array]:
        """Return the cost, the residuals (N,), and their derivatives (K, N) by the network's `corrections`.

        For a cost that is no sum of squares, the residuals are reweighted so that their squares bound it from above.
        """


class Points(NamedTuple):
    """The core's channel and off currents in A at some biases, and the network's inputs there."""

    channel: Array
    off: Array
    inputs: Array

    @classmethod
    def of(cls, p: Values, bias: Bias, network: Network) -> "Points":
        conductance, off, inputs = mlp.MLP.extended(p).evaluate(mlp.core, p, bias)
        size = np.abs(bias["vds"])
        return cls(conductance * size, off * size, network.stack(inputs))


@dataclass(frozen=True)
class Misfit:
    """The mean of |model / I - 1|, in which an outlier or a drifted curve pulls no harder than any other point."""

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
    """A penalty on curvature: the distance of the correction at a point from the chord between two others.

    `shares` says how far along each chord the middle point lies, from 0 to 1.
    """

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
    """A penalty on the output conductance: the correction must rise by `wanted` along each segment of a curve."""

    inputs: Array
    wanted: Array
    weights: Array

    def judge(self, corrections: Array) -> tuple[float, Array, Array]:
        residuals = self.weights * (corrections[1] - corrections[0] - self.wanted)
        return float(residuals @ residuals), residuals, np.array([-self.weights, self.weights])


@dataclass(frozen=True)
class Falling:
    """A penalty on negative gm and gds, at pairs of nearby biases between which the current must rise.

    `core_rise` is the rise of the core's ln(Id) across each pair, and `steps` is the pair's relative distance.
    """

    inputs: Array
    core_rise: Array
    steps: Array
    strength: float = 1.0

    def margins(self, corrections: Array) -> Array:
        """Return the slope of ln(Id) across each pair, less the share of the core's that must be spared."""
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
    """The sum of the penalties, with a weight decay."""

    terms: tuple[Penalty, ...]
    decay: float

    def cost(self, network: Network) -> float:
        costs = (term.judge(mlp.correction(network(term.inputs)))[0] for term in self.terms)
        return sum(costs) + self.decay * float(network.weights @ network.weights)

    def normal_equations(self, network: Network) -> tuple[Array, Array]:
        """Return half the gradient of the cost, and half of its Gauss-Newton Hessian."""
        gradient, curvature = self.decay * network.weights, self.decay * np.eye(len(network.weights))
        for residuals, jacobian in self._rows(network):
            gradient += residuals @ jacobian
            curvature += jacobian.T @ jacobian
        return gradient, curvature

    def _rows(self, network: Network) -> Iterator[tuple[Array, Array]]:
        """Yield the residuals and their Jacobian by the weights, in batches that bound the memory."""
        for term in self.terms:
            corrections = mlp.correction(network(term.inputs))
            _, residuals, slopes = term.judge(corrections)
            slopes = slopes * (1 - (corrections / mlp.MOST_CORRECTION) ** 2)
            live = np.flatnonzero(slopes.any(axis=0))
            for at in (live[start : start + _BATCH] for start in range(0, len(live), _BATCH)):
                parts = [network.jacobian(x[at]) * s[at, None] for x, s in zip(term.inputs, slopes, strict=True)]
                yield residuals[at], sum(parts[1:], parts[0])

    def descend(self, network: Network, steps: int) -> Network:
        """Return the network after at most `steps` steps of Levenberg-Marquardt."""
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
