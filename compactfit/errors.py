"""The one error that users are meant to see, and two that become the results of checks."""

from collections.abc import Collection
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the mend."""


class SimulatorMissing(Exception):
    """A simulator is not installed. The message says how to install it."""


class SimulationFailed(Exception):
    """A simulator ran and failed. The message is what it said."""


def require_known(name: str, known: Collection[str], what: str) -> None:
    """Raise `InputError` unless `name` is among `known`. The message calls it a `what`, and lists the choices."""
    if name in known:
        return
    close = get_close_matches(str(name).lower(), list(known), n=1)
    hint = f" Did you mean {close[0]!r}?" if close else ""
    raise InputError(f"Unknown {what} {name!r}.{hint} Choose from: {', '.join(known) or 'none'}.")
