"""What a model is, and all that other code may ask of it."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Self

from ..arrays import Array
from ..display import Findings, Reason
from ..measurements import Measurements
from ..terminals import Terminals
from .charges import Charges
from .circuit import Circuit
from .figures import Figures
from .laws import Law, apply_laws
from .network import Network
from .parameters import Bias, Parameter, Values
from .strategy import Strategy


@dataclass(frozen=True, eq=False)
class Model(ABC):
    """A compact model, written for an n-type device. A subclass answers for a whole family, such as the transistors.

    Attributes:
        name: What `--model` takes.
        parameters: All that a card of this model can hold.
        equations: `equations(values, **bias)` returns amperes shaped (P, N), for values shaped (P, 1) and the biases
            that `terminals` lists, shaped (N,). Call `current`, which applies the `laws` first.
        strategy: How a fit searches for the parameters.
        summary: One line for `compactfit models`.
        terminals: The pins and the voltages between them.
        laws: How parameters follow the size and the temperature.
        figures: What follows from a fit, such as a mobility or a barrier height.
        limits: Quality checks that the published equations are known to fail, each with the reason.
        slopes: gm and gds in closed form, with the arguments of `equations`.
        implied_current: The right-hand side of an implicit equation with the `measured` current put in.
        native: SPICE's built-in device, from a card's values and the range of its voltage.
        source: A user's own model, as the plain description that its cards hold.
        inputs: The inputs that a neural model's network may have. Its equations also take that `network`.
        scales: The names of the constants with which a neural model makes those inputs.
        extensions: The terms that add a pin, by their names in `--terms`. Each returns this model with that pin.
        has_junctions: Whether the drain and the source are diodes to a body, which a reversed drive would turn on.
        charges: The family's charge model.
        instance: What an instance in a netlist takes, besides its size, count and flicker noise.
        relative_share: What a relative error counts beside an equal NRMSE in the balanced loss.
    """

    charges: ClassVar[Charges]
    instance: ClassVar[tuple[Parameter, ...]]
    relative_share: ClassVar[float]

    name: str
    parameters: tuple[Parameter, ...]
    equations: Callable[..., Array]
    strategy: Strategy
    summary: str = ""
    terminals: Terminals = field(kw_only=True)
    laws: tuple[Law, ...] = ()
    figures: tuple[Figures, ...] = ()
    limits: Mapping[str, str] = field(default_factory=dict)
    slopes: Callable[..., tuple[Array, Array]] | None = None
    implied_current: Callable[..., Array] | None = None
    native: Callable[[Values, Sequence[float]], Any] | None = None
    source: Mapping[str, Any] = field(default_factory=dict)
    inputs: tuple[str, ...] = ()
    scales: tuple[str, ...] = ()
    extensions: Mapping[str, Callable[["Model"], "Model"]] = field(default_factory=dict)
    has_junctions: bool = False

    def current(self, values: Values, **bias: Any) -> Array:
        """Return the current of the n-type device in A, for voltages in V, sizes in m and a temperature in K."""
        return self.evaluate(self.equations, values, bias)

    def evaluate(self, equations: Callable[..., Any], values: Values, bias: Bias) -> Any:
        """Call one of the model's functions with the parameters as the laws give them at these biases.

        A voltage that the laws follow acts through them alone, and is no argument of the function.
        """
        followed = {law.condition for law in self.laws}.intersection(self.terminals.voltages)
        arguments = {name: bias[name] for name in self.terminals.biases if name not in followed}
        return equations(apply_laws(self.laws, values, bias), **arguments)

    def extended(self, names: Collection[str]) -> "Model":
        """Return this model with each of its `extensions` that is named, itself or by one of its parameters."""
        model = self
        for term, extend in self.extensions.items():
            if term in names or not (extend(self).table.keys() - self.table.keys()).isdisjoint(names):
                model = extend(model)
        return model

    @abstractmethod
    def constants(self, device: Mapping[str, float], sign: float) -> dict[str, float]:
        """Return the values besides the parameters that equations and exports take, such as the reference size."""

    @abstractmethod
    def circuit(self, p: Values, instance: Values) -> Circuit:
        """Return the device with its charges and noise, given symbols for a card's values and an instance's.

        All signs are the physical ones.
        """

    @abstractmethod
    def capacitance(self, p: Values, **bias: Array) -> Array:
        """Return the capacitance in F that a C-V meter sees at a low frequency, for biases with physical signs."""

    @abstractmethod
    def meaningful(self, bias: Bias, measured: Array) -> Array:
        """Return a mask of the points at which a relative error means something."""

    @abstractmethod
    def assumptions(self, data: Measurements, guessed: list[str], charged: bool) -> Findings:
        """Return notes and warnings on what the card assumes.

        Args:
            data: The fitted measurements.
            guessed: The parameters that the card needs, and that were neither fitted nor fixed.
            charged: Whether the card has charges.
        """

    @abstractmethod
    def likely_cause(self, data: Measurements, predicted: Array, parameters: Values) -> str:
        """Return a sentence on why the `predicted` currents miss the data, and what to try."""

    @abstractmethod
    def doubts(self, values: Values, data: Measurements) -> Iterator[Reason]:
        """Yield a reason for each thing in a card's values or its data that is physically implausible."""

    def stated_figures(self, values: Values) -> dict[str, float]:
        """Return the "threshold" (V) and "swing" (V/decade) that a card's values state, where the model has them."""
        return {}

    def remarks(self, values: Values, measured: Mapping[str, list[float]]) -> list[str]:
        """Return the comments that an exported file needs, given the card's values and its `measured` bias ranges."""
        return []

    @property
    def kind(self) -> str:
        return self.terminals.kind

    @property
    def thermal(self) -> tuple[str, ...]:
        """The coefficients of its laws in temperature."""
        return tuple(str(law.coefficient) for law in self.laws if law.condition == "temperature")

    def follows_temperature(self, parameters: Values) -> bool:
        """Tell whether a law in temperature is on, or the network has the temperature among its inputs."""
        return any(parameters.get(name) for name in self.thermal) or "warmth" in self.inputs

    @property
    def is_lit(self) -> bool:
        """Whether it describes a device in light, which carries current at zero bias."""
        return "iph" in self.table

    @property
    def supports_traps(self) -> bool:
        """Whether `--drift history` can move its threshold."""
        return "vt" in self.table and not self.inputs and not self.source

    @property
    def has_subcircuit(self) -> bool:
        """Whether it can be printed as a subcircuit. A compiled model cannot, and brings its own charges."""
        return not self.source or "formula" in self.source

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
        """Return the arguments of `current` at the used rows of the data, mirrored to those of an n-type device."""
        names = {*self.terminals.biases, *(law.condition for law in self.laws)}
        return self.mirrored({name: column for name, column in data.bias.items() if name in names}, data.sign)

    def with_network(self, network: Network) -> Self:
        """Return this neural model with the network bound to its functions, so that it is called like any other."""

        def bound(function: Callable[..., Any]) -> Callable[..., Any]:
            return lambda p, **bias: function({**p, **network.scales}, **bias, network=network)

        functions = {name: getattr(self, name, None) for name in ("equations", "slopes", "resting")}
        changes: dict[str, Any] = {name: bound(function) for name, function in functions.items() if function}
        return replace(self, inputs=network.inputs, **changes)

    def oriented(self, values: Values, sign: float) -> dict[str, Any]:
        """Convert physical values to those of the n-type mirror image. The same call converts them back."""
        signed = {parameter.name for parameter in self.parameters if parameter.signed}
        return {name: sign * value if name in signed else value for name, value in values.items()}

    def mirrored(self, bias: Bias, sign: float) -> dict[str, Array]:
        """Return the biases at which the n-type mirror image of a device is evaluated."""
        return {name: sign * column if name in self.terminals.voltages else column for name, column in bias.items()}
