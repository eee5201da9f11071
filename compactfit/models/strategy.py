"""How to search for a model's parameters. None of it changes the model's equations."""

from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from ..arrays import Array
from ..measurements import Measurements
from .laws import Law
from .parameters import Bias, Range, Term, Values


class Trend(NamedTuple):
    """What a fit must know of a law's coefficient, in order to tell whether the data can give it.

    Attributes:
        condition: The size or temperature that the law follows.
        clarity: How many times more clearly than most laws it stands out from the scatter.
        assume: Returns a range of no width for data that cannot give it. Without this the law is then off.
        remark: A sentence that tells the user what was assumed.
    """

    condition: str
    clarity: float = 1.0
    assume: Callable[[Measurements], Range] | None = None
    remark: str = ""


def trends_of(laws: Iterable[Law]) -> dict[str, Trend]:
    """Return the trend of each of these laws that has a coefficient to fit."""
    return {law.coefficient: Trend(law.condition) for law in laws if isinstance(law.coefficient, str)}


class Preference(NamedTuple):
    """Narrower ranges that physics asks for, and any warning that goes with a fit that takes them.

    The first range is that of the unphysical parameter. If the user has fixed or bounded that one, none is taken.
    """

    ranges: Mapping[str, Range]
    warning: str = ""


@dataclass(frozen=True)
class Strategy:
    """What a fit needs to know beyond a model's equations. Only `ranges` is required.

    Attributes:
        ranges: From the biases and the measured currents, the parameters to fit and where to look for each.
        terms: The optional terms by their names in `--terms`, in the order in which a fit tries to do without them.
        trends: The coefficients of the laws in size and temperature, which need a wide enough span of data.
        settings: From the biases, the parameters that they set directly, and that are not searched for.
        method: The method that `--method default` stands for.
        stand_in: The name of the parametric model that finds the drift for a network.
        starts: How many local searches it takes to find the best minimum.
        first_steps: After how many steps the best of those searches stand out.
        starts_at_defaults: Whether one search begins at the parameters' defaults.
        difference_step: The share of a range by which a derivative is taken, where there are no exact ones.
        start: Values that take the place of those defaults there.
        stages: For a model whose parameters are freed in rounds, the first round in which each may be.
        close_enough: A loss below which no further term is sought.
        exact_derivatives: Whether the equations can be called with symbols, and are long enough for that to pay.
        blind_below: The share of the largest current below which the model describes nothing.
        follows_gain: Whether the default loss also holds the output conductance, which sets an amplifier's gain.
        measured_ranges: Narrower ranges that the data show directly. A fit leaves them only for a far better result.
        physical_ranges: What physics asks for, if the fitted values are unphysical. A fit takes that if it can.
        admits: Whether parameter values still mean what their names say, given the biases and the currents.
        estimated_miss: A quick estimate of ln(model / I), for a model whose current has to solve an equation.
        implied_factor: The parameter to which `Model.implied_current` is proportional, if there is one, given the
            names of the free parameters and the values of the held ones.
    """

    ranges: Callable[[Bias, Array], dict[str, Range]]
    terms: Mapping[str, Term] = field(default_factory=dict)
    trends: Mapping[str, Trend] = field(default_factory=dict)
    settings: Callable[[Bias], dict[str, float]] = lambda bias: {}
    method: str = "default"
    stand_in: str | None = None
    starts: int = 8
    first_steps: int = 40
    starts_at_defaults: bool = False
    difference_step: float = 1e-7
    start: Values = field(default_factory=dict)
    stages: Mapping[str, int] = field(default_factory=dict)
    close_enough: float = 1e-7
    exact_derivatives: bool = False
    blind_below: float = 0.0
    follows_gain: bool = False
    measured_ranges: Callable[[Measurements], dict[str, Range]] = lambda data: {}
    physical_ranges: Callable[[Values, Measurements], Preference | None] = lambda values, data: None
    admits: Callable[[Values, Bias, Array], bool] | None = None
    estimated_miss: Callable[..., Array] | None = None
    implied_factor: Callable[[Collection[str], Values], str | None] = lambda free, held: None
