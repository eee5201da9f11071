"""A method's controls: dataclass fields that know their meaning and their valid values."""

import math
from collections.abc import Mapping
from dataclasses import field, fields
from typing import Any

from .errors import InputError, require_known

_SWITCH = {"on": True, "true": True, "yes": True, "1": True, "off": False, "false": False, "no": False, "0": False}


def control(default: Any, meaning: str, low: float = 0, high: float = math.inf, **more: tuple[Any, ...]) -> Any:
    """Declare a dataclass field that `--set` can change.

    Args:
        default: The default value. Its type is the control's type.
        meaning: What `compactfit models NAME` says of it.
        low: The lowest valid number.
        high: The highest valid number.
        **more: The `choices` of a text, or the three `levels` that `tune` tries.
    """
    return field(default=default, metadata={"meaning": meaning, "low": low, "high": high, **more})


def configured(kind: Any, given: Mapping[str, Any], owner: str) -> Any:
    """Build a dataclass of controls, and raise `InputError` for an unknown name or an invalid value.

    Args:
        kind: The dataclass.
        given: Values by name, which may still be text.
        owner: The method's name, for messages.
    """
    known = {entry.name: entry for entry in fields(kind)}
    if given and not known:
        raise InputError(f"The method {owner} has no controls. Choose the --method or --model that --set is meant for.")
    values = {}
    for name, value in given.items():
        require_known(name, known, f"{owner} control")
        values[name] = _parse(name, value, known[name].default, known[name].metadata)
    return kind(**values)


def _parse(name: str, value: Any, default: Any, rules: Mapping[str, Any]) -> Any:
    if isinstance(default, bool):
        require_known(str(value).lower(), _SWITCH, f"value of {name}")
        return _SWITCH[str(value).lower()]
    if isinstance(default, str):
        require_known(value, rules["choices"], f"value of {name}")
        return value
    if isinstance(default, tuple):
        parts = value if isinstance(value, list | tuple) else str(value).split(",")
        return tuple(_parse(name, part, default[0], rules) for part in parts or [""])
    try:
        number = float(value)
    except (TypeError, ValueError):
        number = math.nan
    is_whole, low, high = isinstance(default, int), rules["low"], rules["high"]
    if not (math.isfinite(number) and low <= number <= high) or (is_whole and number % 1):
        span = f"of {low:g} or more" if math.isinf(high) else f"from {low:g} to {high:g}"
        raise InputError(f"Cannot use {name} = {value}. Give a {'whole number' if is_whole else 'number'} {span}.")
    return type(default)(number)
