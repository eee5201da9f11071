"""A model written as a Python function. One call with symbols turns it into a tree, which cards can hold."""

import inspect
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from ..arrays import Array
from ..errors import InputError
from ..models import MODELS, Model, Values
from .table import FAMILIES, described, entry

_LOG1P = "(abs({0})<1e-5 ? {0}*(1-{0}/2) : ln(1+{0}))"
# NumPy's functions, as SPICE and Verilog-A both spell them.
SPELLINGS = {
    "add": "({0}+{1})", "subtract": "({0}-{1})", "multiply": "({0}*{1})", "divide": "({0}/{1})", "negative": "(0-{0})",
    "power": "pow({0},{1})", "square": "({0}*{0})", "sqrt": "sqrt({0})", "absolute": "abs({0})", "tanh": "tanh({0})",
    "exp": "exp({0})", "expm1": "(exp({0})-1)", "log": "ln({0})",
    "log1p": _LOG1P,
    "logaddexp": "(max({0},{1})+" + _LOG1P.format("exp(0-abs({0}-{1}))") + ")",
    "maximum": "max({0},{1})", "minimum": "min({0},{1})", "where": "({0} ? {1} : {2})",
    "less": "({0}<{1})", "less_equal": "({0}<={1})", "greater": "({0}>{1})", "greater_equal": "({0}>={1})",
}  # fmt: skip
BIASES = {kind: family.terminals.biases for kind, family in FAMILIES.items()}
_MOST_TERMS, _DEEPEST = 20_000, 150
_TAKEN = {"d", "g", "s", "a", "c", "ids", "polarity", "wref", "lref", "tnom", "ci", "cov", "cj", "vj", "mj"}


class _Symbol(NDArrayOperatorsMixin):
    def __init__(self, tree: Any) -> None:
        self.tree = tree

    def __array_ufunc__(self, function: Any, method: str, *arguments: Any, **options: Any) -> "_Symbol":
        return self.__array_function__(function, (), arguments, {})

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> "_Symbol":
        if function.__name__ not in SPELLINGS:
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
    raise _too_large()


def _too_large() -> InputError:
    return InputError(
        f"The formula is too large: written out, it may have {_MOST_TERMS:,} terms, nested {_DEEPEST} deep. "
        "Simplify it, or write the model in Verilog-A."
    )


def fold(tree: Any, leaf: Callable[[Any], Any], node: Callable[..., Any]) -> Any:
    if not isinstance(tree, list):
        return leaf(tree)
    return node(tree[0], *(fold(branch, leaf, node) for branch in tree[1:]))


def spelled(tree: Any, names: Mapping[str, str]) -> str:
    """The tree as an expression, given what each bias and parameter is called there."""

    def node(function: str, *arguments: str) -> str:
        if sum(map(len, arguments)) > 50 * _MOST_TERMS:
            raise _too_large()
        if function == "power" and arguments[1] in ("(2.0)", "(3.0)"):  # SPICE's pow loses a base's sign
            return f"({'*'.join(arguments[:1] * int(arguments[1][1]))})"
        return SPELLINGS[function].format(*arguments)

    return str(fold(tree, lambda x: f"({names[x] if isinstance(x, str) else repr(float(x))})", node))


def model_of(name: str, source: Mapping[str, Any]) -> Model:
    tree, known = source["formula"], [*BIASES[source["kind"]], *(p["name"] for p in source["parameters"])]
    _require_small(tree)
    spelled(tree, dict.fromkeys(known, ""))  # refuses whatever is not a known function or name

    def current(p: Values, **bias: Array) -> Array:
        values = {**p, **bias}
        with np.errstate(all="ignore"):  # np.where computes both of its sides
            flow = fold(tree, lambda x: values[x] if isinstance(x, str) else x, lambda f, *xs: getattr(np, f)(*xs))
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
                f"{name} cannot be exported: {error}. Write it with NumPy's {', '.join(SPELLINGS)}."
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
