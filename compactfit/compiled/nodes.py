"""Solving a compiled device's internal nodes, at many biases at once.

Newton's method runs on all points together. A point at which it does not contract goes back to its last solution, and
raises its pins' voltages in smaller steps, as SPICE's source stepping does. Each step begins on the line through the
last two solutions, which keeps a steep junction behind a resistor near its own voltage.
"""

import numpy as np

from ..arrays import Array
from .library import GROUND, Devices, Library

# The last step is applied to the pins' currents, which leaves an error of its square: (1e-8 V / kT/q)² is 1e-13.
_RELATIVE, _ABSOLUTE = 1e-8, 1e-9
_CONTRACTION = 0.7  # Coming down an exponential, each step is as long as the last, and a smaller bias is quicker.
_SHORT_STRIDE, _PATIENCE = 0.01, 30  # With so short a stride, Newton's method gets this many steps whatever it does.
_LEAST_STRIDE = 1e-9  # A point that needs a shorter one has no solution.
_MOST_PASSES = 600


def _solve(matrices: Array, right: Array) -> Array:
    """Solve a stack of linear systems. A node that nothing conducts to stays where it is."""
    scales = np.abs(matrices).max(axis=2, keepdims=True, initial=0.0)
    is_floating = scales == 0
    scales = scales + is_floating
    matrices = matrices / scales + is_floating * np.eye(matrices.shape[1])
    try:
        return np.linalg.solve(matrices, right / scales)
    except np.linalg.LinAlgError:
        return np.linalg.pinv(matrices) @ (right / scales)


class Network:
    """The unknowns of those `devices` whose nodes have collapsed alike. The first `pins` of them are the pins."""

    def __init__(self, library: Library, devices: Devices, collapsed: Array, pins: int) -> None:
        self.library, self.devices, self.pins = library, devices, pins
        group = np.arange(len(library.nodes))  # Each node's lowest partner, or -1 for ground.
        for (first, second), is_joined in zip(library.collapsible, collapsed, strict=True):
            low, high = sorted((group[first], -1 if second == GROUND else group[second]))
            if is_joined and high >= pins:
                group[group == high] = low
        self.unknowns = np.unique(group[group >= 0])
        self.joining = (group[:, None] == self.unknowns).astype(float)  # from the unknowns to all nodes

    def _matrices(self, entries: Array, values: Array) -> Array:
        """Return a Jacobian matrix of the unknowns for each row of `values`."""
        size = len(self.unknowns)
        stamps = self.joining[entries[:, 0], :, None] * self.joining[entries[:, 1], None, :]
        return (np.where(np.isfinite(values), values, 0.0) @ stamps.reshape(-1, size * size)).reshape(-1, size, size)

    def _newton_step(self, which: Array, x: Array) -> tuple[Array, Array]:
        """Return the step of the internal unknowns from `x`, and the pins' currents after that step."""
        residuals, jacobian = self.library.evaluate(self.devices, which, x @ self.joining.T)
        residuals, pins = residuals @ self.joining, self.pins
        step, currents = -residuals[:, pins:], residuals[:, :pins]
        if step.any():
            conductances = self._matrices(self.library.resistive, jacobian)[:, :, pins:]
            step = _solve(conductances[:, pins:], step[:, :, None])[:, :, 0]
            currents = currents + np.einsum("npi,ni->np", conductances[:, :pins], step)
        return step, currents

    def settle(self, which: Array, voltages: Array, guess: Array) -> tuple[Array, Array]:
        """Return the currents into the pins and the potentials of all nodes. Both are NaN where there is no solution.

        Args:
            which: The number of each point's device.
            voltages: Those of its pins, shaped (points, pins).
            guess: The potentials at which to begin, shaped (points, nodes).
        """
        count, pins = voltages.shape
        currents, inner = np.full((count, pins), np.nan), guess[:, self.unknowns[pins:]]
        # Each point's last solution, the share of its pins' voltages that it was for, and how much more it now tries.
        safe, reached, stride = np.zeros_like(inner), np.zeros(count), np.ones(count)
        slope = np.zeros_like(inner)  # of the last two solutions, by the share of the pins' voltages
        last_size, steps = np.full(count, np.inf), np.zeros(count)  # of Newton's method, in this stride
        at = np.arange(count)  # the points that are still being solved
        for _ in range(_MOST_PASSES if inner.size else 1):
            share = np.minimum(reached[at] + stride[at], 1.0)
            step, found = self._newton_step(which[at], np.c_[voltages[at] * share[:, None], inner[at]])
            inner[at] += step
            size = np.abs(step).max(axis=1, initial=0.0)
            is_settled = (np.abs(step) <= _RELATIVE * np.abs(inner[at]) + _ABSOLUTE).all(axis=1) & np.isfinite(size)
            is_done = is_settled & (share == 1)
            currents[at[is_done]] = found[is_done]
            steps[at] += 1
            is_slow = (steps[at] > 2) & (size > _CONTRACTION * last_size[at]) & (stride[at] > _SHORT_STRIDE)
            has_failed = ~is_settled & (is_slow | ~np.isfinite(size) | (steps[at] > _PATIENCE))
            last_size[at] = size
            ahead, back = at[is_settled], at[has_failed]
            slope[ahead] = (inner[ahead] - safe[ahead]) / (share[is_settled] - reached[ahead])[:, None]
            safe[ahead], reached[ahead], stride[ahead] = inner[ahead], share[is_settled], 2 * stride[ahead]
            stride[back] = (share[has_failed] - reached[back]) / 4
            anew = at[is_settled & ~is_done | has_failed]
            inner[anew] = safe[anew] + slope[anew] * np.minimum(stride[anew], 1 - reached[anew])[:, None]
            steps[anew] = 0
            if not len(at := at[~is_done & (stride[at] > _LEAST_STRIDE)]):
                break
        potentials = np.c_[voltages, inner] @ self.joining.T
        return currents, np.where(np.isnan(currents[:, :1]), np.nan, potentials)

    def charges(self, which: Array, potentials: Array) -> tuple[Array, Array]:
        """Return the charge on each pin, and the pins' matrix of capacitances dQ/dV at a low frequency.

        An internal node follows the pins as its conductances make it, and its charge arrives through them.
        """
        library, pins = self.library, self.pins
        conductances = self._matrices(library.resistive, library.evaluate(self.devices, which, potentials)[1])
        charges, jacobian = library.evaluate(self.devices, which, potentials, charges=True)

        def followers(matrices: Array) -> Array:
            inner = -_solve(matrices[:, pins:, pins:], matrices[:, pins:, :pins])
            return np.concatenate([np.broadcast_to(np.eye(pins), (len(which), pins, pins)), inner], axis=1)

        arrival = followers(conductances.mT).mT
        capacitances = arrival @ self._matrices(library.reactive, jacobian) @ followers(conductances)
        return np.einsum("npi,ni->np", arrival, charges @ self.joining), capacitances
