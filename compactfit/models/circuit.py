"""A device as a circuit simulator sees it."""

from dataclasses import dataclass, field, replace

from ..graph import Expr, Operand, without_noise
from .parameters import Parameter

Pins = tuple[str, str]

KF = Parameter("kf", 0.0, "A^(2-af)", "flicker noise: kf I^af / f", low=0)
AF = Parameter("af", 1.0, "", "exponent of the current in the flicker noise", low=0.1, high=4)
COUNT = Parameter("m", 1.0, "", "devices in parallel", low=1e-12)


@dataclass
class Circuit:
    """A device's branch currents and implicit equations, as expressions.

    Attributes:
        currents: The current in A from the first pin of each pair to the second.
        capacitors: Linear capacitors in F, of about the size of the device's charges; the `currents` carry the rest.
            With them a run from initial conditions starts at the pins' voltages, before any charge is known.
        balances: For each unknown, the expression that the simulator must bring to zero.
        lags: For some unknowns, a time constant. The balance then also holds it times the unknown's rate of change.
        reach: For some pairs of pins, a voltage that no real transient exceeds.
    """

    currents: dict[Pins, Operand] = field(default_factory=dict)
    capacitors: dict[Pins, Operand] = field(default_factory=dict)
    balances: dict[Expr, Operand] = field(default_factory=dict)
    lags: dict[Expr, Operand] = field(default_factory=dict)
    reach: dict[Pins, float] = field(default_factory=dict)

    def silenced(self) -> "Circuit":
        """Return this circuit without its noise sources."""
        currents = {pins: without_noise(term) for pins, term in self.currents.items()}
        return replace(self, currents=currents, balances={x: without_noise(term) for x, term in self.balances.items()})
