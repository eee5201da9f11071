"""The derivatives of a model's currents by the coordinates of the unit cube.

A tape gives the exact ones by the parameters. The map from coordinates to parameters is cheap and smooth, so finite
differences serve for it. They also serve for a gate shift that is no formula, such as that of traps.
"""

from functools import lru_cache

import numpy as np

from ..arrays import Array
from ..models import Bias, Model, Values
from ..optimizers.least_squares import finite_differences
from .shift import GateShift, shifted_bias
from .space import Space
from .tape import Tape

_STEP = 1e-8  # in a coordinate


class Derivatives:
    """The currents of one model at some biases, and their derivatives at any point of a space.

    Attributes:
        free: The parameters that a search moves.
    """

    def __init__(self, model: Model, space: Space, shift: GateShift | None, bias: Bias) -> None:
        values = space.decode(np.full((1, len(space)), 0.5))
        self.free = tuple(name for name, value in values.items() if getattr(value, "ndim", 0))
        self._model, self._space, self._bias = model, space, bias
        self._numeric_shift = shift if shift and not shift.is_formula else None
        free, fixed_bias = self.free, tuple(bias)
        if self._numeric_shift:  # The tape then takes the shifted gate voltage as one more free value.
            free, shift = (*free, str(model.terminals.gate)), None
            fixed_bias = tuple(name for name in bias if name not in (free[-1], "labels"))
        held = {name: value for name, value in values.items() if name not in free and name not in bias}
        tape = _record(model, shift, free, tuple((name, bool(value)) for name, value in held.items()), fixed_bias)
        self._evaluate = tape.bind(held | dict(bias))

    def at(self, points: Array) -> tuple[Array, Array, Array]:
        """Return the free parameters, and the two factors of the chain rule, at points shaped (P, D).

        Returns:
            The parameters and then their derivatives by each coordinate, shaped (P, 1 + D, F); and a small matrix
            `chain` and some `rows`, whose product holds the currents and then theirs, shaped (P, 1 + D, N). The first
            of the `rows` is the currents.
        """
        parameters = finite_differences(self._free_values, points, _STEP)
        if self._numeric_shift:
            coordinates, gate = self._shifted_gate(self._numeric_shift, points)
            rows = self._evaluate(parameters[:, 0], gate[:, 0])
            rows = np.concatenate([rows[:, :-1], rows[:, -1:] * gate[:, 1:]], axis=1)
        else:
            coordinates, rows = [], self._evaluate(parameters[:, 0])
        chain = np.zeros((len(points), 1 + len(self._space), rows.shape[1]))
        chain[:, 0, 0], chain[:, 1:, 1 : 1 + len(self.free)] = 1.0, parameters[:, 1:]
        for row, coordinate in enumerate(coordinates, start=1 + len(self.free)):
            chain[:, 1 + coordinate, row] = 1.0
        return parameters, chain, rows

    def _free_values(self, points: Array) -> Array:
        values = self._space.decode(points)
        return np.concatenate([values[name] for name in self.free], axis=1)

    def _shifted_gate(self, shift: GateShift, points: Array) -> tuple[list[int], Array]:
        """Return the coordinates that move the shift, and the gate voltages with their derivatives by those."""
        read = {"vt", *(parameter.name for parameter in shift.parameters)}
        coordinates = [k for k, name in enumerate(self._space.names) if name in read]

        def gate(moved: Array) -> Array:
            probes = points.repeat(1 + len(coordinates), axis=0)
            probes[:, coordinates] = moved
            bias = shifted_bias(self._model, shift, self._space.decode(probes), self._bias)
            return bias[str(self._model.terminals.gate)] + np.zeros((len(probes), 1))

        return coordinates, finite_differences(gate, points[:, coordinates])


@lru_cache(256)
def _record(
    model: Model,
    shift: GateShift | None,
    free: tuple[str, ...],
    held: tuple[tuple[str, bool], ...],
    bias: tuple[str, ...],
) -> Tape:
    """Record a tape once for each model and choice of terms, as a batch fits the same ones again and again."""
    arguments = [name for name in (*bias, *free) if name in bias or name == model.terminals.gate]

    def current(inputs: Values) -> Array:
        values = {name: x for name, x in inputs.items() if name not in arguments}
        return model.current(values, **shifted_bias(model, shift, values, {name: inputs[name] for name in arguments}))

    return Tape(current, free, dict(held), bias)
