"""Equations as a graph. Call a model's NumPy function with symbols, and it returns its own expression."""

from collections.abc import Callable, Iterable
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

Function = TypeVar("Function", bound=Callable[..., Any])
Operand = Any  # an Expr, or a float

# How fast a value changes in a simulation. An expression changes as fast as its fastest part.
FIXED, THERMAL, VARYING = range(3)
_LEAVES = {"parameter": FIXED, "temperature": THERMAL} | dict.fromkeys(("voltage", "unknown", "noise", "time"), VARYING)
COMPARISONS = ("less", "less_equal", "greater", "greater_equal")
# What each operation computes. `primitive` adds to them.
OPERATIONS: dict[str, Callable[..., Any]] = {
    name: getattr(np, name)
    for name in (
        *("add", "multiply", "divide", "power", "sqrt", "absolute", "tanh", "exp", "expm1", "log", "log1p"),
        *("maximum", "minimum", "where", *COMPARISONS),
    )
}


class Expr(NDArrayOperatorsMixin):
    """Equal expressions are one object, so what is written twice is shared."""

    op: str
    args: tuple[Any, ...]
    parts: list["Expr"]  # the arguments that are no numbers
    pace: int
    _known: "WeakValueDictionary[tuple[Any, ...], Expr]" = WeakValueDictionary()

    def __new__(cls, op: str, *args: Any) -> "Expr":
        if (found := cls._known.get((op, *args))) is None:
            found = cls._known[op, *args] = super().__new__(cls)
            found.op, found.args, found.parts = op, args, [x for x in args if isinstance(x, Expr)]
            found.pace = _LEAVES[op] if op in _LEAVES else max(map(pace, args))
        return found

    __eq__, __ne__, __hash__ = object.__eq__, object.__ne__, object.__hash__

    def __array_ufunc__(self, function: Any, method: str, *args: Any, **options: Any) -> Operand:
        return apply(function.__name__, *args)

    def __array_function__(self, function: Any, types: Any, args: Any, options: Any) -> Operand:
        return apply(function.__name__, *args)

    def tanh(self) -> Operand:
        """What np.tanh calls in an array of objects."""
        return apply("tanh", self)

    def __float__(self) -> float:
        """A parameter's value on its card."""
        if self.op != "parameter":
            raise TypeError("only a parameter has a value")
        return float(self.args[1])

    def __bool__(self) -> bool:
        raise TypeError("`if`, `max` and `min` cannot take an array")


def is_on(value: Any) -> bool:
    """Whether a term has to be computed, given its parameter."""
    return isinstance(value, Expr) or bool(np.count_nonzero(value))


def pace(term: Operand) -> int:
    return term.pace if isinstance(term, Expr) else FIXED


def parameter(name: str, value: float, low: float = -np.inf, high: float = np.inf) -> Operand:
    return Expr("parameter", name, float(value), float(low), float(high))


def voltage(pin: str, other: str) -> Operand:
    return Expr("voltage", pin, other)


def unknown(name: str) -> Operand:
    """A value that the simulator solves for."""
    return Expr("unknown", name)


def charging(farads: Operand, volts: Operand) -> Operand:
    """The current farads * d(volts)/dt. It is zero in the first step from initial conditions."""
    return Expr("charging", farads, volts)


def white_noise(name: str, density: Operand) -> Operand:
    """Noise of this power in a hertz. Sources of different names are independent."""
    return Expr("noisy", Expr("noise", name, "white"), density)


def flicker_noise(name: str, density: Operand) -> Operand:
    """Noise whose power in a hertz is `density` over the frequency."""
    return Expr("noisy", Expr("noise", name, "flicker"), density)


TEMPERATURE: Operand = Expr("temperature")  # K
TIME: Operand = Expr("time")  # s; zero in all but a transient run


def primitive(function: Function) -> Function:
    """A function that stays one step of the graph, as each simulator has its own best way to write it."""
    OPERATIONS[function.__name__] = function

    @wraps(function)
    def traced(*args: Any) -> Any:
        return apply(function.__name__, *args) if any(isinstance(x, Expr) for x in args) else function(*args)

    return traced  # type: ignore[return-value]


@primitive
def soft(z: Any) -> Any:
    """ln(1 + exp(z)). It levels off at exp(-60), so that its powers stay above zero."""
    return np.maximum(np.log1p(np.exp(np.minimum(np.maximum(z, -60.0), 60.0))), z)


@primitive
def norm(a: Any, b: Any, m: Any) -> Any:
    """(a^m + b^m)^(1/m) of two positive numbers, in a form that cannot overflow."""
    return a * np.exp(soft(m * np.log(b / a)) / m)


@primitive
def series(x: Any, *coefficients: float) -> Any:
    """A polynomial from -1 to 1, which is level beyond."""
    return np.polynomial.polynomial.polyval(np.clip(x, -1, 1), coefficients)


_IN_OTHER_WORDS: dict[str, Callable[..., Operand]] = {
    "subtract": lambda a, b: a + -1.0 * b,
    "negative": lambda a: -1.0 * a,
    "square": lambda a: a * a,
    "logaddexp": lambda a, b: a + soft(b - a),
}


def apply(op: str, *given: Any) -> Operand:
    """The expression, without the parts that a zero or a one makes idle."""
    if op in _IN_OTHER_WORDS:
        return _IN_OTHER_WORDS[op](*given)
    if op not in OPERATIONS:
        return Expr(op, *given) if op in ("charging", "noisy") else _refuse(op)
    args: list[Operand] = [x if isinstance(x, Expr) else float(x) for x in given]
    if not any(isinstance(x, Expr) for x in args):
        with np.errstate(all="ignore"):
            return float(OPERATIONS[op](*args))
    match op, *args:
        case ("multiply" | "divide", 0.0, _) | ("multiply", _, 0.0):
            return 0.0
        case ("add", 0.0, x) | ("add", x, 0.0) | ("multiply", 1.0, x) | ("multiply" | "divide" | "power", x, 1.0):
            return x
        case "power", _, 0.0:
            return 1.0
        case "power", x, 2.0 | 3.0 as count:  # SPICE's pow loses a base's sign
            return x * x ** (count - 1)
        case ("multiply", float() as a, Expr(op="multiply", args=(float() as b, x))):
            return (a * b) * x
        case "multiply", Expr() as x, float() as factor:
            return apply(op, factor, x)
        case "multiply", Expr(op="power", args=(base, exponent)), x if x is base:
            return apply("power", base, exponent + 1)
        case "where", float() as test, this, that:
            return this if test else that
    return Expr(op, *args)


def _refuse(op: str) -> Operand:
    raise TypeError(f"np.{op} has no counterpart in SPICE")


def ordered(roots: Iterable[Operand], stop: Callable[[Expr], bool] = lambda _: False) -> list[Expr]:
    """Each expression once, after its parts. The parts of one at which to `stop` are left out."""
    done: dict[Expr, None] = {}
    waiting = [root for root in roots if isinstance(root, Expr)][::-1]
    while waiting:
        last = waiting[-1]
        if missing := [part for part in last.parts if part not in done and not stop(last)]:
            waiting += missing[::-1]
        else:
            done[waiting.pop()] = None
    return list(done)
