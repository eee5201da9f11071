"""The outcome of one check."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from ..cards import Card
from ..errors import SimulationFailed, SimulatorMissing


@dataclass(frozen=True)
class Check:
    """One line of a verification.

    Attributes:
        name: The simulator, property or test circuit that was checked.
        status: "not checked" means that a simulator is missing, or that the check does not apply.
        message: What was found. A failure names its bias, and what to do.
        deviation: The largest relative difference, where two results were compared.
    """

    name: str
    status: Literal["passed", "failed", "not checked", "known limit"]
    message: str
    deviation: float | None = None

    @classmethod
    def of_fault(cls, name: str, fault: str, card: Card) -> "Check":
        """Return a failure, or a known limit if the published equations are known to have this fault."""
        reason = card.definition.limits.get(name)
        return cls(name, "known limit", f"{fault}. {reason}") if reason else cls(name, "failed", fault)


def attempt(name: str, label: str, card: Card, check: Callable[..., Check], *arguments: object) -> Check:
    """Return `check(*arguments)`, or the check `name` that says why the file called `label` could not be simulated."""
    try:
        return check(*arguments)
    except SimulatorMissing as error:
        return Check(name, "not checked", str(error))
    except SimulationFailed as error:
        return Check.of_fault(name, f"{label} did not run: {error}", card)
