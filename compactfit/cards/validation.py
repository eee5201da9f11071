"""What makes a card valid."""

import math
import re
from collections.abc import Mapping
from typing import Any

from ..custom import from_source
from ..errors import InputError, SimulationFailed, require_known
from ..models import Model, Values, get_model
from ..models.network import Network
from .file import MEND


def check_name(name: object) -> None:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,63}", name):
        raise InputError(
            f"The name {name!r} is not a SPICE identifier. Begin with a letter, and use up to 64 letters, digits and _."
        )


def is_finite(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and -math.inf < value < 1e308


def model_of(name: str, source: Mapping[str, Any]) -> Model:
    """Return the built-in model of this name, or the user's own that `source` describes."""
    if not source:
        return get_model(name)
    try:
        return from_source(name, source)
    except (KeyError, IndexError, TypeError, ValueError, AttributeError, OverflowError, SimulationFailed):
        raise InputError(f"the source of its model is damaged. {MEND}") from None


def network_of(saved: Any, model: Model) -> Network | None:
    """Return the saved network after checking it against the model, or None if the model has none."""
    if not (saved or model.inputs):
        return None
    try:
        network = Network.from_dict(saved)
        known = set(network.inputs) <= set(model.inputs) and set(network.scales) == set(model.scales)
    except (KeyError, TypeError, ValueError, OverflowError):
        known = False
    if not known or any(value <= 0 for name, value in network.scales.items() if not name.endswith("_mean")):
        raise InputError(f"its network is missing, damaged or not one for the model {model.name}. {MEND}")
    return network


def check_form(sections: Mapping[str, Any]) -> None:
    """Check the card's name and the types of its sections, which needs no model."""
    check_name(sections["name"])
    for title, form in (("model", str), ("provenance", dict), ("bias_range", dict), ("covers", dict)):
        if not isinstance(sections[title], form):
            raise InputError(f"{title!r} has the wrong form. {MEND}")
    for title in ("parameters", "device", "errors", "charges"):
        check_numbers(sections[title], title)
    for name, span in (*sections["bias_range"].items(), *sections["covers"].items()):
        if not (isinstance(span, list | tuple) and len(span) == 2 and all(map(is_finite, span))):
            raise InputError(f"the bias range of {name!r} is not a pair of numbers. {MEND}")


def check_device(model: Model, polarity: str | None, device: Mapping[str, float]) -> None:
    if (polarity or None) not in model.terminals.polarities:
        raise InputError(f"the polarity {polarity!r} does not suit a {model.kind}. {MEND}")
    for name in model.terminals.conditions:
        if device.get(name, 0) <= 0:
            raise InputError(f"the device's {name} is missing or not above zero. {MEND}")


def check_parameters(model: Model, parameters: Values, sign: float) -> None:
    for name in parameters:
        require_known(name, model.table, f"{model.name} parameter")
    values = model.oriented({**model.defaults, **parameters}, sign)
    for p in model.parameters:
        if p.name not in parameters and not p.optional:
            raise InputError(f"the parameter {p.name} is missing. {MEND}")
        if not p.low <= values[p.name] <= p.high:
            raise InputError(f"{p.name} = {parameters[p.name]:g} is not between {p.low:g} and {p.high:g}. {MEND}")


def check_charges(model: Model, charges: Mapping[str, float], parameters: Values) -> None:
    table = {parameter.name: parameter for parameter in model.charges.parameters}
    for name, value in charges.items():
        require_known(name, table, "charge parameter")
        if not table[name].low <= value <= table[name].high:
            raise InputError(f"{name} = {value:g} is not between {table[name].low:g} and {table[name].high:g}. {MEND}")
    for name in (*charges, *(f"q{name}" for name in model.charges.followed(charges))):
        if name in parameters:
            raise InputError(f"The model and its charges both have a parameter {name}. Rename the model's.")
    for name in model.charges.followed(charges):
        if f"q{name}" not in charges and name not in parameters:
            raise InputError(f"its charges lack q{name}. {MEND}")


def check_numbers(section: object, title: str) -> None:
    if not isinstance(section, dict):
        raise InputError(f"{title!r} is not a table of names and numbers. {MEND}")
    for name, value in section.items():
        if not is_finite(value):
            raise InputError(f"{name!r} in {title!r} is {value!r}, not a finite number. {MEND}")
