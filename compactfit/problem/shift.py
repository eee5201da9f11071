"""A shift of the threshold that belongs to the measurement, and so stays out of the card."""

from collections.abc import Callable
from typing import NamedTuple

from ..arrays import Array
from ..models import Bias, Model, Parameter, Values


class GateShift(NamedTuple):
    """How the threshold moves from point to point.

    Attributes:
        volts: Returns the shift at each point, given the values, the points' gate voltages, and the labels that say
            which sweep or moment each is from. Of the model's parameters it may read only the threshold, `vt`.
        parameters: Its own parameters.
        is_formula: Whether `volts` can be called with symbols.
    """

    volts: Callable[[Values, Array, Array], Array]
    parameters: tuple[Parameter, ...]
    is_formula: bool = False


def shifted_bias(model: Model, shift: GateShift | None, values: Values, bias: Bias) -> Bias:
    """Return the arguments of the model's current, with the shift taken off the gate voltage."""
    if not (shift and (gate := model.terminals.gate)):
        return bias
    shifted = {name: column for name, column in bias.items() if name != "labels"}
    return shifted | {gate: bias[gate] - shift.volts(values, bias[gate], bias["labels"])}
