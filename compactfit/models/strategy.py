"""How to search for a model's parameters. None of it changes the model's equations."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field

from ..arrays import Array
from ..measurements import Measurements
from .parameters import Bias, Range, Term, Values


@dataclass(frozen=True)
class Strategy:
    """What a fit needs to know beyond a model's equations. Only `ranges` is required.

    Attributes:
        ranges: From the biases and the measured currents, the parameters to fit and where to look for each.
        terms: The optional terms by their names in `--terms`, in the order in which a fit tries to do without them.
        method: The method that `--method default` stands for.
        stand_in: The name of the parametric model that finds the drift for a network.
        starts: How many local searches it takes to find the best minimum.
        first_steps: After how many steps the best of those searches stand out.
        starts_at_defaults: Whether one search begins at the parameters' defaults.
        close_enough: A loss below which no further term is sought.
        exact_derivatives: Whether the equations can be called with symbols, and are long enough for that to pay.
        blind_below: The share of the largest current below which the model describes nothing.
        follows_gain: Whether the default loss also holds the output conductance, which sets an amplifier's gain.
        measured_ranges: Narrower ranges that the data show directly. A fit leaves them only for a far better result.
        physical_ranges: Narrower ranges that physics asks for, given the fitted values. A fit takes them if it can.
        admits: Whether parameter values still mean what their names say, given the biases and the currents.
        estimated_miss: A quick estimate of ln(model / I), for a model whose current has to solve an equation.
        implied_factor: The parameter to which `Model.implied_current` is proportional, if there is one, given the
            names of the free parameters and the values of the held ones.
    """

    ranges: Callable[[Bias, Array], dict[str, Range]]
    terms: Mapping[str, Term] = field(default_factory=dict)
    method: str = "default"
    stand_in: str | None = None
    starts: int = 8
    first_steps: int = 40
    starts_at_defaults: bool = False
    close_enough: float = 1e-7
    exact_derivatives: bool = False
    blind_below: float = 0.0
    follows_gain: bool = False
    measured_ranges: Callable[[Measurements], dict[str, Range]] = lambda data: {}
    physical_ranges: Callable[[Values], dict[str, Range]] = lambda values: {}
    admits: Callable[[Values, Bias, Array], bool] | None = None
    estimated_miss: Callable[..., Array] | None = None
    implied_factor: Callable[[Collection[str], Values], str | None] = lambda free, held: None
