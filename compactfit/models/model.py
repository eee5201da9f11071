"""What a model is, and all that other code may ask of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from ..arrays import Array
from ..display import Findings, Reason
from ..measurements import Measurements
from ..terminals import Terminals
from .charges import Charges
from .circuit import Circuit
from .figures import Figures
from .network import Network
from .parameters import Bias, Parameter, Range, Term, Values


@dataclass(frozen=True)
class Model(ABC):
    """A compact model, written for an n-type device. A subclass answers for a whole family, such as the transistors.

    `current(values, **bias)` returns amperes, shaped (P, N). `ranges(bias, measured)` says which
    parameters those data are fitted with, and where to look for them.
    """

    charges: ClassVar[Charges]
    instance: ClassVar[tuple[Parameter, ...]]  # what an instance takes, besides its size, count and flicker noise
    relative_share: ClassVar[float]  # what a relative error counts beside an equal NRMSE in the balanced loss

    name: str
    parameters: tuple[Parameter, ...]
    current: Callable[..., Array]
    ranges: Callable[[Bias, Array], dict[str, Range]]
    summary: str = ""
    terminals: Terminals = field(kw_only=True)
    # What follows from a fit, such as a mobility or a barrier height.
    figures: tuple[Figures, ...] = ()
    # Quality checks that the published equations are known to fail, each with the reason.
    limits: Mapping[str, str] = field(default_factory=dict)
    # gm and gds in closed form, with the arguments of `current`.
    slopes: Callable[..., tuple[Array, Array]] | None = None
    # SPICE's built-in device, from a card's values and the range of its voltage.
    native: Callable[[Values, Sequence[float]], Any] | None = None
    # A user's own model, as the plain description that its cards hold.
    source: Mapping[str, Any] = field(default_factory=dict)

    # Whether `current` is a formula that can be called with symbols, and long enough for exact slopes to pay.
    has_tape: bool = False
    # The method that `--method default` stands for.
    training: str = "default"
    # How many local searches it takes to find the best minimum, after how many steps the best of them stand out, and
    # whether one should begin at the defaults.
    starts: int = 8
    first_steps: int = 40
    apt_defaults: bool = False
    # The share of the largest current below which the model describes nothing.
    blind_below: float = 0.0
    # By the names that `--terms` takes, in the order in which a fit tries to do without them.
    terms: Mapping[str, Term] = field(default_factory=dict)
    # The parameters by which it follows a temperature that its family does not always have.
    thermal: tuple[str, ...] = ()
    # Whether the default fit also follows the slopes of the output curves, and lets transfer and output sets differ.
    follows_gain: bool = False
    # Narrower ranges that the data show directly. A fit stays inside, unless it is far better outside.
    expected: Callable[[Measurements], dict[str, Range]] | None = None
    # Narrower ranges that physics asks for, given the fitted values and the data. A fit takes them at a small cost.
    preferred: Callable[[Values, Measurements], dict[str, Range]] | None = None
    # Whether the parameters still mean what their names say, given the biases and the currents.
    admits: Callable[[Values, Bias, Array], bool] | None = None
    # About ln(model / I), given the `measured` currents and a `floor`, where `current` has to solve an equation.
    estimated_miss: Callable[..., Array] | None = None
    # A loss below which no further term is sought.
    close_enough: float = 1e-7
    # The equation that `--loss residual` minimises.
    implied_current: Callable[..., Array] | None = None

    # A neural model's `current` also takes a `network`, with these inputs to choose from and these constants.
    inputs: tuple[str, ...] = ()
    scales: tuple[str, ...] = ()
    # The parametric model that finds the drift for a network.
    stand_in: "Model | None" = None

    @abstractmethod
    def constants(self, device: Mapping[str, float], sign: float) -> dict[str, float]:
        """What the equations and the exported files take beside the parameters."""

    @abstractmethod
    def circuit(self, p: Values, instance: Values) -> Circuit:
        """The whole device, from symbols for a card's values and for an instance's, with physical signs."""

    @abstractmethod
    def capacitance(self, p: Values, **bias: Array) -> Array:
        """What a C-V meter sees at a low frequency, in F, with physical signs."""

    @abstractmethod
    def meaningful(self, bias: Bias, measured: Array) -> Array:
        """Where a relative error means something."""

    @abstractmethod
    def assumptions(self, data: Measurements, guessed: list[str], charged: bool) -> Findings:
        """What a card holds that nobody gave. `guessed` are the parameters that it needs and that were not fitted."""

    @abstractmethod
    def likely_cause(self, data: Measurements, predicted: Array, parameters: Values) -> str:
        """Why the `predicted` currents miss the data, and what to try."""

    @abstractmethod
    def doubts(self, values: Values, data: Measurements) -> Iterator[Reason]:
        """What in a card or its data is against physics."""

    def remarks(self, values: Values, measured: Mapping[str, list[float]]) -> list[str]:
        """What an exported file must tell its user, given the card's values and the range of its biases."""
        return []

    @property
    def kind(self) -> str:
        return self.terminals.kind

    @property
    def has_subcircuit(self) -> bool:
        """A user's Verilog-A cannot be turned into one, and brings its own charges."""
        return "veriloga" not in self.source

    @property
    def file_stem(self) -> str:
        return self.name.replace("-", "_")

    @property
    def table(self) -> dict[str, Parameter]:
        return {parameter.name: parameter for parameter in self.parameters}

    @property
    def defaults(self) -> dict[str, float]:
        return {parameter.name: parameter.default for parameter in self.parameters}

    def bias_of(self, data: Measurements) -> dict[str, Array]:
        """The arguments of `current` for the n-type mirror image of the used rows."""
        names = (*self.terminals.biases, *["temperature"] * bool(self.thermal))
        return self.mirrored({name: column for name, column in data.bias.items() if name in names}, data.sign)

    def with_network(self, network: Network) -> Self:
        """A neural model with its weights in place, which is then called like any other."""

        def bound(function: Callable[..., Any]) -> Callable[..., Any]:
            return lambda p, **bias: function({**p, **network.scales}, **bias, network=network)

        functions = {name: getattr(self, name, None) for name in ("current", "slopes", "resting")}
        changes: dict[str, Any] = {name: bound(function) for name, function in functions.items() if function}
        return replace(self, **changes)

    def oriented(self, values: Values, sign: float) -> dict[str, Any]:
        """Physical values as those of the n-type mirror image, or the other way round."""
        signed = {parameter.name for parameter in self.parameters if parameter.signed}
        return {name: sign * value if name in signed else value for name, value in values.items()}

    def mirrored(self, bias: Bias, sign: float) -> dict[str, Array]:
        """Return the biases at which the n-type mirror image of a device is evaluated."""
        return {name: sign * column if name in self.terminals.voltages else column for name, column in bias.items()}
