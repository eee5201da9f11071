"""A device as a circuit simulator sees it."""

from dataclasses import dataclass, field

from ..graph import Expr, Operand
from .parameters import Parameter

Pins = tuple[str, str]

KF = Parameter("kf", 0.0, "A^(2-af)", "flicker noise: kf I^af / f", low=0)
AF = Parameter("af", 1.0, "", "exponent of the current in the flicker noise", low=0.1, high=4)
COUNT = Parameter("m", 1.0, "", "devices in parallel", low=1e-12)


@dataclass
class Circuit:
    """`currents` flow from the first pin to the second. Each of the `balances` must vanish, and settles its unknown.

    The `capacitors` are plain ones, of about the size of the charges, and the currents hold what is left over. So a
    run from initial conditions starts with the pins' voltages, although nothing knows their charges yet.
    """

    currents: dict[Pins, Operand] = field(default_factory=dict)
    capacitors: dict[Pins, Operand] = field(default_factory=dict)
    balances: dict[Expr, Operand] = field(default_factory=dict)
    lags: dict[Expr, Operand] = field(default_factory=dict)  # s; a balance also holds this times its unknown's rate
    reach: dict[Pins, float] = field(default_factory=dict)  # V; no real transient goes beyond
