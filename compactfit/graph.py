"""Equations as a graph of expressions. Call a model's NumPy function with symbols, and it returns its own expression.

This is tracing by operator overloading: `np.exp(voltage("a", "c") / 0.026)` computes nothing, and gives an `Expr`.
Subcircuits, exact derivatives and the saved formulas of users' models are all made from such graphs.
"""

from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

Function = TypeVar("Function", bound=Callable[..., Any])
Operand = Any  # an Expr, or a float

# The pace of a value: in a simulation it is fixed, follows only the temperature, or varies with bias and time.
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
    """One operation and its arguments. Equal expressions are one object, so what is written twice is shared.

    `==` therefore asks whether two expressions are the same one, and is not traced as `<` and `>` are.

    Attributes:
        op: A key of `OPERATIONS`, "charging", "noisy", or a kind of leaf such as "parameter" or "voltage".
        args: Expressions and floats. A leaf has its name and other facts here.
        parts: The arguments that are expressions.
        pace: FIXED, THERMAL or VARYING, whichever is the fastest among its leaves.
        label: What it is, if `named` has said so.
    """

    op: str
    args: tuple[Any, ...]
    parts: list["Expr"]
    pace: int
    label: str = ""
    _known: "WeakValueDictionary[tuple[Any, ...], Expr]" = WeakValueDictionary()

    def __new__(cls, op: str, *args: Any) -> "Expr":
        if (expr := cls._known.get((op, *args))) is None:
            expr = cls._known[op, *args] = super().__new__(cls)
            expr.op, expr.args, expr.parts = op, args, [x for x in args if isinstance(x, Expr)]
            expr.pace = _LEAVES[op] if op in _LEAVES else max((part.pace for part in expr.parts), default=FIXED)
        return expr

    @property
    def varying_parts(self) -> list["Expr"]:
        """The arguments that depend on bias or time."""
        return [part for part in self.parts if part.pace == VARYING]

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
    if isinstance(value, np.ndarray):
        return bool(value.size and value.item(0) or np.count_nonzero(value))  # The first one mostly settles it.
    return isinstance(value, Expr) or bool(value)


def varies(term: Operand) -> bool:
    """Whether it depends on bias or time, so that a simulator computes it in every iteration."""
    return isinstance(term, Expr) and term.pace == VARYING


def is_fixed(term: Operand) -> bool:
    """Whether it depends on parameters alone, and not even on the temperature, so that a `.param` can hold it."""
    return not isinstance(term, Expr) or term.pace == FIXED


def named(label: str, value: Any) -> Any:
    """Return `value` itself. If it is an expression, a subcircuit calls the node that holds it by this `label`."""
    if isinstance(value, Expr) and value.op not in _LEAVES:
        value.label = value.label or label
    return value


def parameter(name: str, value: float, low: float = -np.inf, high: float = np.inf) -> Operand:
    """Return the symbol of a named constant, with its `value` on the card and the range that it may be set within."""
    return Expr("parameter", name, float(value), float(low), float(high))


def voltage(pin: str, other: str) -> Operand:
    """Return the symbol of V(pin) - V(other), in V."""
    return Expr("voltage", pin, other)


def unknown(name: str) -> Operand:
    """Return the symbol of a named value that the simulator solves for, or that the caller supplies later."""
    return Expr("unknown", name)


def charging(label: str, farads: Operand, volts: Operand) -> Operand:
    """The current farads * d(volts)/dt. It is zero in the first step from initial conditions."""
    return named(label, Expr("charging", farads, volts))


def white_noise(name: str, density: Operand) -> Operand:
    """Noise of this power in a hertz. Sources of different names are independent."""
    return apply("noisy", Expr("noise", name, "white"), density)


def flicker_noise(name: str, density: Operand) -> Operand:
    """Noise whose power in a hertz is `density` over the frequency."""
    return apply("noisy", Expr("noise", name, "flicker"), density)


def without_noise(term: Operand) -> Operand:
    """Return the expression with zero in the place of each noise source."""
    quiet: dict[Operand, Operand] = {}
    for expr in ordered([term], stop=lambda x: x.op == "noisy"):
        if expr.op == "noisy":
            quiet[expr] = 0.0
        elif any(part in quiet for part in expr.parts):
            quiet[expr] = named(expr.label, apply(expr.op, *(quiet.get(x, x) for x in expr.args)))
    return quiet.get(term, term)


TEMPERATURE: Operand = Expr("temperature")  # K
TIME: Operand = Expr("time")  # s; zero in all but a transient run


def primitive(function: Function) -> Function:
    """Decorate a function that stays one operation of the graph, as each simulator has its own best way to write it."""
    OPERATIONS[function.__name__] = function

    @wraps(function)
    def traced(*args: Any) -> Any:
        return apply(function.__name__, *args) if any(isinstance(x, Expr) for x in args) else function(*args)

    return traced  # type: ignore[return-value]


@primitive
def soft(z: Any) -> Any:
    """Return the softplus ln(1 + exp(z)). It levels off at exp(-60), so that its powers stay above zero."""
    return np.maximum(np.log1p(np.exp(np.minimum(np.maximum(z, -60.0), 60.0))), z)


@primitive
def norm(a: Any, b: Any, m: Any) -> Any:
    """(a^m + b^m)^(1/m) of two positive numbers, in a form that cannot overflow."""
    return a * np.exp(soft(m * np.log(b / a)) / m)


@primitive
def series(x: Any, *coefficients: float) -> Any:
    """Return the polynomial with these `coefficients`, lowest power first. Beyond x = -1 and 1 it is constant."""
    return np.polynomial.polynomial.polyval(np.clip(x, -1, 1), coefficients)


@primitive
def level_off(x: Any, low: Any, high: Any) -> Any:
    """Return a positive `x` itself from `low` to `high`, and a value that tends to a limit outside that span.

    Above it x follows a tanh, and gains at most half the span. Below it 1 / x does the same. The result has two
    continuous derivatives. A `high` that is not above `low` switches all that off.
    """
    bottom, top = np.where(high > low, low, 0.0), np.where(high > low, high, 1e30)
    room = np.maximum((1 - bottom / top) / 2, 1e-6)
    above, below = (1 + room * np.tanh(np.maximum(ratio - 1, 0.0) / room) for ratio in (x / top, bottom / x))
    return np.minimum(np.maximum(x, bottom), top) * above / below


# NumPy functions that are traced as other operations, so that a graph has fewer kinds of them.
_REWRITES: dict[str, Callable[..., Operand]] = {
    "subtract": lambda a, b: a + -1.0 * b,
    "negative": lambda a: -1.0 * a,
    "square": lambda a: a * a,
    # A constant goes in front: in z + soft(-z), the small result at a negative z would cancel.
    "logaddexp": lambda a, b: a + soft(b - a) if isinstance(b, Expr) else b + soft(a - b),
}


def apply(op: str, *given: Any) -> Operand:
    """Return the expression op(*given), simplified: numbers are computed at once, x + 0 is x, and so on.

    Raises:
        TypeError: If no simulator has such an operation.
    """
    if op in _REWRITES:
        return _REWRITES[op](*given)
    if op == "noisy" and given[1] == 0.0:
        return 0.0
    if op in ("charging", "noisy"):
        return Expr(op, *given)
    if op not in OPERATIONS:
        raise TypeError(f"np.{op} has no counterpart in SPICE")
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
        case "multiply", Expr(op="sqrt", args=(square,)) as root, x if x is root:
            return square
        case "multiply", Expr(op="power", args=(base, exponent)), x if x is base:
            return apply("power", base, exponent + 1)
        case "where", float() as test, this, that:
            return this if test else that
    return Expr(op, *args)


def ordered(roots: Iterable[Operand], stop: Callable[[Expr], bool] = lambda _: False) -> list[Expr]:
    """Return every subexpression of `roots` once, topologically sorted: each comes after its parts.

    The search does not descend into an expression for which `stop` is true, but lists that expression itself.
    """
    done: dict[Expr, None] = {}
    waiting = [root for root in roots if isinstance(root, Expr)][::-1]
    while waiting:
        last = waiting[-1]
        if missing := [part for part in last.parts if part not in done and not stop(last)]:
            waiting += missing[::-1]
        else:
            done[waiting.pop()] = None
    return list(done)


def evaluate(roots: Iterable[Operand], leaves: Mapping[Expr, Any]) -> dict[Expr, Any]:
    """Return the DC value of every subexpression of `roots`, given numbers or arrays for the `leaves`.

    A parameter that is not given has its value on the card. Any other leaf, a capacitor's current and noise are zero.
    """
    values: dict[Expr, Any] = {}
    with np.errstate(all="ignore"):
        for expr in ordered(roots):
            if expr.op in OPERATIONS:
                values[expr] = OPERATIONS[expr.op](*(values.get(x, x) for x in expr.args))
            else:
                values[expr] = leaves.get(expr, float(expr) if expr.op == "parameter" else 0.0)
    return values


# A graph is saved as a tree of JSON lists, such as ["multiply", "k", ["subtract", "vgs", 1.5]].
# These are the only functions that a tree may name, each with its number of arguments.
TREE_FUNCTIONS = (
    dict.fromkeys(("negative", "square", "sqrt", "absolute", "tanh", "exp", "expm1", "log", "log1p", "soft"), 1)
    | dict.fromkeys(("add", "subtract", "multiply", "divide", "power", "logaddexp", "maximum", "minimum"), 2)
    | dict.fromkeys(COMPARISONS, 2)
    | {"where": 3}
)


def trace(function: Callable[..., Any], names: Iterable[str]) -> Any:
    """Call a function with a symbol for each of the arguments `names`, and return its result as a tree.

    Raises:
        TypeError: If it does what a graph cannot hold, or its result depends on no argument.
    """
    root = function(**{name: unknown(name) for name in names})
    if not isinstance(root, Expr):
        raise TypeError("its result is no expression in its arguments")
    trees: dict[Operand, Any] = {}
    for expr in ordered([root]):
        match expr.op, *expr.args:
            case "unknown", name:
                trees[expr] = name
            case "multiply", a, b if a is b:  # this case and the next keep the tree as small as what was written
                trees[expr] = ["square", trees[a]]
            case "add", a, Expr(op="multiply", args=(-1.0, b)):
                trees[expr] = ["subtract", trees.get(a, a), trees[b]]
            case op, a, b if op in COMPARISONS:  # the factor makes numbers of NumPy's booleans, which add as `or`
                trees[expr] = ["multiply", 1.0, [op, trees.get(a, a), trees.get(b, b)]]
            case _:
                trees[expr] = [expr.op, *(trees.get(x, x) for x in expr.args)]
    return trees[root]


def from_tree(tree: Any, values: Mapping[str, Any]) -> Any:
    """Return a tree's value, given one for each name in it. Arrays give an array, and symbols an expression.

    Raises:
        KeyError, TypeError, ValueError: If the tree holds anything but numbers, those names and `TREE_FUNCTIONS`.
    """
    if not isinstance(tree, list):
        return values[tree] if isinstance(tree, str) else float(tree)
    name, *branches = tree
    if TREE_FUNCTIONS[name] != len(branches):
        raise ValueError(f"{name} has the wrong number of arguments")
    function = soft if name == "soft" else getattr(np, name)
    return function(*(from_tree(branch, values) for branch in branches))
