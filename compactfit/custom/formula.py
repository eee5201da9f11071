"""A model written as a Python function. One call with symbols turns it into a tree, which cards can hold."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..arrays import Array
from ..errors import InputError
from ..graph import Expr
from ..models import MODELS, Model, Values
from .table import FAMILIES, described, entry

# What a card's formula may hold, with the number of arguments.
FUNCTIONS = (
    dict.fromkeys(("negative", "square", "sqrt", "absolute", "tanh", "exp", "expm1", "log", "log1p"), 1)
    | dict.fromkeys(("add", "subtract", "multiply", "divide", "power", "logaddexp", "maximum", "minimum"), 2)
    | dict.fromkeys(("less", "less_equal", "greater", "greater_equal"), 2)
    | {"where": 3}
)
BIASES = {kind: family.terminals.biases for kind, family in FAMILIES.items()}
_MOST_TERMS, _DEEPEST = 5_000, 150
_TAKEN = {"d", "g", "s", "a", "c", "ids", "polarity", "wref", "lref", "tnom", "ci", "cov", "cj", "vj", "mj"}


class _Symbol(NDArrayOperatorsMixin):
    def __init__(self, tree: Any) -> None:
        self.tree = tree

    def __array_ufunc__(self, function: Any, method: str, *arguments: Any, **options: Any) -> "_Symbol":
        return self.__array_function__(function, (), arguments, {})

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> "_Symbol":
        if function.__name__ not in FUNCTIONS:
            raise TypeError(f"np.{function.__name__} has no counterpart in SPICE")
        return _Symbol([function.__name__, *(x.tree if isinstance(x, _Symbol) else float(x) for x in arguments)])

    def __bool__(self) -> bool:
        raise TypeError("`if`, `max` and `min` cannot take an array")


def _require_small(tree: Any) -> None:
    """Counted without recursion, and given up early, as a tree that shares branches can be endless in effect."""
    waiting = [(tree, 0)]
    for _ in range(_MOST_TERMS):
        branch, depth = waiting.pop()
        waiting += [(part, depth + 1) for part in branch[1:]] if isinstance(branch, list) else []
        if not waiting:
            return
        if depth > _DEEPEST:
            break
    raise InputError(
        f"The formula is too large: written out, it may have {_MOST_TERMS:,} terms, nested {_DEEPEST} deep. "
        "Simplify it, or write the model in Verilog-A."
    )


def fold(tree: Any, leaf: Callable[[Any], Any], node: Callable[..., Any]) -> Any:
    if not isinstance(tree, list):
        return leaf(tree)
    return node(tree[0], *(fold(branch, leaf, node) for branch in tree[1:]))


def _require_known(tree: Any, names: list[str]) -> None:
    def node(function: str, *arguments: None) -> None:
        if FUNCTIONS[function] != len(arguments):
            raise ValueError(f"{function} has the wrong number of arguments")

    fold(tree, lambda x: names.index(x) if isinstance(x, str) else float(x), node)


def model_of(name: str, source: Mapping[str, Any]) -> Model:
    tree, known = source["formula"], [*BIASES[source["kind"]], *(p["name"] for p in source["parameters"])]
    _require_small(tree)
    _require_known(tree, known)

    def current(p: Values, **bias: Array) -> Array:
        values = {**p, **bias}
        with np.errstate(all="ignore"):  # np.where computes both of its sides
            flow = fold(tree, lambda x: values[x] if isinstance(x, str) else x, lambda f, *xs: getattr(np, f)(*xs))
        if any(isinstance(value, Expr) for value in values.values()):
            return flow
        return flow + np.zeros(np.broadcast_shapes(*map(np.shape, values.values())))

    return described(name, source, current)


def register_model(**ranges: tuple[float, float]) -> Callable[[Callable[..., Any]], Model]:
    """Make a function a model of its own name, given the range of each parameter.

    It returns the amperes of an n-type transistor, from `vgs`, `vds` and optionally `w`, `l`; or of a diode, from `v`
    and optionally `temperature`. A parameter called `vt` changes sign with the polarity.
    """

    def register(function: Callable[..., Any]) -> Model:
        name, arguments = function.__name__, inspect.signature(function).parameters
        kind = "diode" if "v" in arguments else "transistor"
        if name in MODELS and not MODELS[name].source:
            raise InputError(f"compactfit has a model called {name} already. Give your function another name.")
        if odd := (arguments.keys() - BIASES[kind]) ^ ranges.keys():
            raise InputError(f"{name}: {min(odd)} needs to be both an argument and a range. Give (low, high) for each.")
        if taken := {key.lower() for key in ranges} & _TAKEN:
            raise InputError(f"{name}: the exported files use the name {min(taken)}. Call the parameter otherwise.")
        try:
            tree = function(**{argument: _Symbol(argument) for argument in arguments}).tree
        except (TypeError, AttributeError) as error:
            raise InputError(
                f"{name} cannot be exported: {error}. Write it with NumPy's {', '.join(FUNCTIONS)}."
            ) from None
        parameters = [_entry(key, *span) for key, span in ranges.items()]
        MODELS[name] = model_of(name, {"kind": kind, "parameters": parameters, "formula": tree})
        return MODELS[name]

    return register


def _entry(name: str, low: float, high: float) -> dict[str, Any]:
    if not -math.inf < low < high < math.inf:
        raise InputError(f"The range {low}:{high} of {name} is reversed or endless. Give (low, high).")
    middle = math.sqrt(low * high) if low > 0 else (low + high) / 2
    return entry(name, middle, low, high) | {"signed": name == "vt"}
