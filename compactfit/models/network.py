"""A small multi-layer perceptron: tanh layers, then one linear output."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Array
from ..graph import Expr, named

_BATCH = 4096  # rows at a time, which bounds the memory


@dataclass(frozen=True, eq=False)
class Network:
    """A perceptron and its weights.

    Attributes:
        inputs: The names of its inputs.
        hidden: The number of neurons in each hidden layer.
        weights: One flat array. For each layer it holds the matrix, shaped (inputs, neurons), and then the biases.
        scales: The constants with which a model turns voltages and sizes into the inputs.
    """

    inputs: tuple[str, ...]
    hidden: tuple[int, ...]
    weights: Array
    scales: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def random(
        cls, inputs: Sequence[str], hidden: Sequence[int], scales: Mapping[str, float], rng: np.random.Generator
    ) -> "Network":
        """Return a network with Glorot's uniform initial weights."""
        shapes = list(pairwise((len(inputs), *hidden, 1)))
        weights = [rng.uniform(-1, 1, (rows + 1) * count) * np.sqrt(6 / (rows + count)) for rows, count in shapes]
        return cls(tuple(inputs), tuple(hidden), np.concatenate(weights), scales)

    def with_weights(self, weights: Array) -> "Network":
        return replace(self, weights=weights)

    def scaled(self, factor: float, offset: float = 0.0) -> "Network":
        """Return the network whose output is `factor` times this one's, plus `offset`."""
        weights = self.weights.copy()
        weights[-self.hidden[-1] - 1 :] *= factor
        weights[-1] += offset
        return self.with_weights(weights)

    @cached_property
    def layers(self) -> list[tuple[Array, Array]]:
        """The matrix and the biases of each layer, as views of `weights`."""
        layers, start = [], 0
        for rows, count in pairwise((len(self.inputs), *self.hidden, 1)):
            block = self.weights[start : start + (rows + 1) * count].reshape(rows + 1, count)
            layers.append((block[:-1], block[-1]))
            start += block.size
        return layers

    def output(self, columns: Mapping[str, Any]) -> Any:
        """Return the output, given the inputs by name as arrays or as symbols."""
        if any(isinstance(column, Expr) for column in columns.values()):
            inputs = np.fromiter((named(f"input_{name}", columns[name]) for name in self.inputs), object)
            *hidden, output = self.forward(inputs)[-len(self.layers) :]
            for depth, layer in enumerate(hidden, 1):
                for k, neuron in enumerate(layer, 1):
                    named(f"layer{depth}_neuron{k}", neuron)
            return named("network", output[0])
        return self(self.stack(columns))

    def stack(self, columns: Mapping[str, Array]) -> Array:
        """Return the named inputs as one array, shaped (..., inputs)."""
        return np.stack(np.broadcast_arrays(*(columns[name] for name in self.inputs)), axis=-1)

    def __call__(self, x: Array) -> Array:
        rows = x.reshape(-1, len(self.inputs))
        parts = [self.forward(rows[start : start + _BATCH])[-1] for start in range(0, len(rows) or 1, _BATCH)]
        return np.concatenate(parts).reshape(x.shape[:-1])

    def forward(self, x: Array) -> list[Array]:
        """Return the signals of a forward pass: the inputs, each hidden layer's outputs, and the output."""
        signals = [x]
        for matrix, biases in self.layers:
            sums = signals[-1] @ matrix + biases
            signals.append(np.tanh(sums, out=sums) if len(signals) <= len(self.hidden) else sums)
        return signals

    def _backward(self, signals: list[Array]) -> list[Array]:
        """Backpropagate: return the output's derivatives by the inputs, and then by each layer's weighted sums."""
        slopes = [np.ones_like(signals[-1])]
        for k in reversed(range(len(self.layers))):
            slope = slopes[0] @ self.layers[k][0].T
            slopes.insert(0, slope * (1 - signals[k] ** 2) if k else slope)
        return slopes

    def input_slopes(self, x: Array) -> Array:
        """Return the derivatives of the output by the inputs, in the shape of `x`."""
        return self._backward(self.forward(x))[0]

    def jacobian(self, x: Array) -> Array:
        """Return the derivatives of the output by the weights, shaped (N, weights)."""
        signals, blocks = self.forward(x), []
        for signal, slope in zip(signals, self._backward(signals)[1:], strict=False):
            blocks += [np.einsum("ni,nj->nij", signal, slope).reshape(len(x), signal.shape[1] * slope.shape[1]), slope]
        return np.hstack(blocks)

    def gradient(self, signals: list[Array], pull: Array) -> Array:
        """Return `pull @ jacobian` from the signals of a forward pass, without forming the Jacobian."""
        blocks = []
        for signal, slope in zip(signals, self._backward(signals)[1:], strict=False):
            pulled = slope * pull[:, None]
            blocks += [(signal.T @ pulled).ravel(), pulled.sum(axis=0)]
        return np.concatenate(blocks)

    def to_dict(self) -> dict[str, Any]:
        layers = [{"weights": matrix.tolist(), "biases": biases.tolist()} for matrix, biases in self.layers]
        return {"inputs": list(self.inputs), "scales": dict(self.scales), "layers": layers}

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Network":
        """Return the network that `to_dict` saved. A damaged one raises KeyError, TypeError or ValueError."""
        blocks = [np.array([*layer["weights"], layer["biases"]], dtype=float) for layer in saved["layers"]]
        inputs, hidden = tuple(saved["inputs"]), tuple(block.shape[-1] for block in blocks[:-1])
        scales = {name: float(value) for name, value in dict(saved["scales"]).items()}
        weights = np.concatenate([block.ravel() for block in blocks])
        shapes = [(rows + 1, count) for rows, count in pairwise((len(inputs), *hidden, 1))]
        is_finite = np.isfinite([*weights, *scales.values()]).all()
        if not (hidden and is_finite and [block.shape for block in blocks] == shapes):
            raise ValueError("the layers do not fit together, or hold something other than numbers")
        return cls(inputs, hidden, weights, scales)
