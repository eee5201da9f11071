"""A model written as a Python function. graph.py traces it, and the card holds the formula as data, never as code."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from ..arrays import Array
from ..errors import InputError
from ..graph import TREE_FUNCTIONS, Expr, from_tree, trace
from ..models import MODELS, Model, Values
from ..units import ASSUMED_KELVIN
from .table import FAMILIES, build_model, entry

_MAX_TERMS, _MAX_DEPTH = 5_000, 150  # more would overwhelm a SPICE parser, or Python's stack
# Pins, constants and charges. The charges' other names clash only on a card that uses them, and that is refused.
_RESERVED = {"d", "g", "s", "a", "c", "ids", "polarity", "wref", "lref", "tnom", "ci", "cov", "covb", "cj", "vj", "mj"}


def _require_small(tree: Any) -> None:
    """Count without recursion and give up early, as a tree that shares branches can be endless in effect."""
    waiting = [(tree, 0)]
    for _ in range(_MAX_TERMS):
        branch, depth = waiting.pop()
        waiting += [(part, depth + 1) for part in branch[1:]] if isinstance(branch, list) else []
        if not waiting:
            return
        if depth > _MAX_DEPTH:
            break
    raise InputError(
        f"The formula is too large: written out, it may have {_MAX_TERMS:,} terms, nested {_MAX_DEPTH} deep. "
        "Simplify it, or write the model in Verilog-A."
    )


def model_of(name: str, source: Mapping[str, Any]) -> Model:
    """Return the model whose `source` holds a "kind" of device, its "parameters" and the tree of its "formula"."""

    def current(p: Values, **bias: Array) -> Array:
        values = {**p, **bias}
        with np.errstate(all="ignore"):  # np.where computes both of its sides
            amperes = from_tree(source["formula"], values)
        if any(isinstance(value, Expr) for value in values.values()):
            return amperes
        return amperes + np.zeros(np.broadcast_shapes(*map(np.shape, values.values())))

    _require_small(source["formula"])
    model = build_model(name, source, current)
    current(model.defaults, **dict.fromkeys(model.terminals.biases, np.ones(1)))  # a damaged tree raises here
    return model


def register_model(**ranges: tuple[float, float]) -> Callable[[Callable[..., Any]], Model]:
    """Return a decorator that makes a function a model, under the function's name.

    The function returns the amperes of an n-type transistor, from `vgs` and `vds` in V and optionally `w` and `l` in m;
    or of a diode, from `v` in V and optionally `temperature` in K. Its other arguments are its parameters.

    Args:
        **ranges: (low, high) for each parameter. One that is called `vt` changes sign with the polarity.

    Raises:
        InputError: If arguments and ranges do not match, or the function does something that SPICE cannot.
    """

    def register(function: Callable[..., Any]) -> Model:
        name, arguments = function.__name__, inspect.signature(function).parameters
        kind = "diode" if "v" in arguments else "transistor"
        if name in MODELS and not MODELS[name].source:
            raise InputError(f"compactfit has a model called {name} already. Give your function another name.")
        if odd := (arguments.keys() - FAMILIES[kind].terminals.biases) ^ ranges.keys():
            raise InputError(f"{name}: {min(odd)} needs to be both an argument and a range. Give (low, high) for each.")
        if taken := {key.lower() for key in ranges} & _RESERVED:
            raise InputError(f"{name}: the exported files use the name {min(taken)}. Call the parameter otherwise.")
        parameters = [_describe_parameter(key, *span) for key, span in ranges.items()]
        try:
            tree = trace(function, arguments)
            model = model_of(name, {"kind": kind, "parameters": parameters, "formula": tree})
            _require_same_current(function, model)
        except (TypeError, AttributeError) as error:
            allowed = ", ".join(key for key in TREE_FUNCTIONS if hasattr(np, key))
            raise InputError(f"{name} cannot be exported: {error}. Write it with NumPy's {allowed}.") from None
        MODELS[name] = model
        return model

    return register


@np.errstate(all="ignore")
def _require_same_current(function: Callable[..., Any], model: Model) -> None:
    """Raise a TypeError if the traced formula differs from the function, as it does where that uses == or !=."""
    voltages, steps = model.terminals.voltages, [-20.0, -1.0, 0.0, 1.0, 20.0]
    bias = dict(zip(voltages, np.meshgrid(*[steps] * len(voltages)), strict=True))
    bias |= {"w": np.array(1e-4), "l": np.array(1e-5), "temperature": np.array(ASSUMED_KELVIN)}
    values, traced = model.defaults | bias, model.current(model.defaults, **bias)
    try:
        direct = function(**{name: values[name] for name in inspect.signature(function).parameters})
    except ValueError:  # as from `if vds == 0`
        raise TypeError("`if` cannot take an array") from None
    if not np.allclose(traced, direct, atol=1e-15 + 1e-12 * np.abs(np.nan_to_num(direct)).mean(), equal_nan=True):
        raise TypeError("its formula gives another current than the function, as it does with == or !=")


def _describe_parameter(name: str, low: float, high: float) -> dict[str, Any]:
    """Return a parameter's entry in the card, with the middle of its range as the default."""
    if not -math.inf < low < high < math.inf:
        raise InputError(f"The range {low}:{high} of {name} is reversed or endless. Give (low, high).")
    middle = math.sqrt(low * high) if low > 0 else (low + high) / 2
    return entry(name, middle, low, high) | {"signed": name == "vt"}
