"""Choose the subexpressions of a device's equations that get an internal SPICE node.

The equations are a graph of expressions (`graph.Expr`). Each has an operation `op`, its `args`, and `parts`, which are
those arguments that are expressions and not numbers. An expression "varies" if it depends on a voltage or on time.

Why add nodes: ngspice evaluates a behavioural source as a tree, and then one more tree for its derivative by each
voltage in it. It shares nothing, so a subexpression that is used twice is computed twice. If we force
V(node) = subexpression, it is computed once, and its users just read that voltage.

Why not everywhere: until Newton's method has converged, a node holds only a linear extrapolation of its expression.
For y = exp(v), a step of v from 0 to -2 puts the node at -1, which y can never be. If y is a factor of the current,
the device then looks like an open circuit, and the iteration cycles. Such an expression is called *risky* here,
unless it is *safely clamped*: read within bounds, such as a tanh's, inside which no value does harm.

The rules, as `select_internal_nodes` applies them from the pins' voltages up to the currents:

    the expression is           it gets a node if
    a square or a root          never
    needed only for noise       that saves very many operations
    linear in the nodes         a nonlinear operation reads it; extrapolating it is exact, so it is never risky
    a constant times a term     it is safely clamped, and one of the next two rules holds; else the term serves as well
    nonlinear and not risky     that saves a few operations, or if it is repeated and only sums read it
    risky                       the netlist would otherwise grow out of all proportion

Three operations are this project's own: `soft(z)` is ln(1 + exp(z)), `norm(a, b, m)` is (a^m + b^m)^(1/m), and `series`
is a polynomial. `charging` is a capacitor's current, and `noisy` is a noise source with its spectral density.
`noise` is the node of such a source, and `unknown` is the node that an implicit equation solves for.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from ..graph import COMPARISONS, Expr, Operand, ordered, varies
from .bounds import MODERATE, Interval, interval_of

# How many operations a node must save in each Newton iteration.
_MIN_SAVING = 25  # about what the node's own equation costs
_MIN_SAVING_NOISE = 5000  # a transient run skips the noise expressions, but would still solve for their nodes
_MIN_SAVING_RISKY = 50_000  # a last resort, for formulas that would hardly load without it

_MIN_SWING = 0.1  # what can go this far to both sides of zero is a signed signal, and its readers bear either sign
_MIN_FACTOR = 1e-3  # a factor that is clamped above this cannot switch the device off
_MIN_DIVISOR = 1e-9  # a divisor that may fall below this can throw the current off by many decades

_NEARLY_LINEAR = ("soft", "norm")  # rounded corners between straight lines, which a tangent follows well
_NEVER_A_NODE = (*COMPARISONS, "unknown", "time", "noise", "noisy", "charging")  # not a voltage, or a node already
_NOUNS = {"add": "sum", "multiply": "product", "divide": "ratio", "soft": "softplus", "where": "choice"}


class _Cost(NamedTuple):
    """The number of operations for an expression's `value`, and for its derivative by each voltage that it reads."""

    value: int
    derivatives: Counter[Expr]


def select_internal_nodes(roots: list[Operand], bounds: Mapping[Expr, Interval]) -> list[Expr]:
    """Return the subexpressions that get a SPICE node, topologically sorted.

    Args:
        roots: The device's branch currents and implicit equations.
        bounds: The lowest and highest value of each subexpression. The netlist clamps a node to these when it reads it.
    """
    expressions, signals = ordered(roots), find_signals(roots)  # `ordered` lists each expression after its parts
    risky = _find_risky(roots, bounds)
    evaluations = _count_evaluations(expressions, signals, risky)
    read_nonlinearly = {part for x in signals if not _is_linear(x) and x.op != "noisy" for part in x.parts}
    nodes: list[Expr] = []
    costs: dict[Expr, _Cost] = {}
    linear_in_nodes: set[Expr] = set()  # pins' voltages, the nodes so far, and weighted sums of those
    for expr in expressions:
        cost = costs[expr] = _estimate_cost(expr, [costs[part] for part in expr.parts])
        if not expr.varying_parts or _is_linear(expr) and linear_in_nodes.issuperset(expr.varying_parts):
            linear_in_nodes.add(expr)
        if not varies(expr) or expr.op in _NEVER_A_NODE or _is_even(expr):
            continue
        # All evaluations but one shrink to two operations: the node's voltage, and its derivative.
        saving = (cost.value + cost.derivatives.total() - 2) * (evaluations[expr] - 1)
        if expr not in signals:
            gets_node = saving > _MIN_SAVING_NOISE
        elif expr in linear_in_nodes:
            gets_node = expr in read_nonlinearly
        elif _is_rescaling(expr) and not _is_safely_clamped(expr, bounds):
            gets_node = False
        elif expr in risky:
            gets_node = saving > _MIN_SAVING_RISKY
        else:  # sums read a node through plain conductances, which cost next to nothing
            is_shared_by_sums = evaluations[expr] > 1 and expr not in read_nonlinearly and not _is_linear(expr)
            gets_node = saving > _MIN_SAVING or is_shared_by_sums
        if gets_node:
            nodes.append(expr)
            linear_in_nodes.add(expr)
            costs[expr] = _Cost(1, Counter({expr: 1}))
    return nodes


def name_nodes(nodes: list[Expr], roots: Mapping[str, Operand]) -> dict[Expr, str]:
    """Return a name for each node that says what it holds, up to a constant factor and offset.

    That is its own label. Else it is that of the first labelled expression that uses it, and its last operation.
    `roots` are the equations, each under the label that serves where no other does.
    """
    owners = {root: label for label, root in [*roots.items()][::-1]}
    for expr in reversed(ordered(roots.values())):
        owners |= dict.fromkeys(expr.parts, expr.label or owners[expr])
    names: dict[Expr, str] = {}
    counts: Counter[str] = Counter()
    for expr in nodes:
        own = f"v{''.join(expr.args)}" if expr.op == "voltage" else expr.label
        name = own or f"{owners[expr]}_{_NOUNS.get(expr.op, expr.op)}"
        counts[name] += 1
        names[expr] = name if counts[name] == 1 else f"{name}_{counts[name]}"
    return names


def find_signals(roots: list[Operand]) -> set[Expr]:
    """Return the subexpressions that the noiseless device needs. All others serve only a noise density."""
    return set(ordered(roots, stop=lambda expr: expr.op == "noisy"))


def _find_risky(roots: list[Operand], bounds: Mapping[Expr, Interval]) -> set[Expr]:
    """Return the subexpressions that a tangent extrapolates badly, and whose error would reach a DC current."""
    reaching_current = ordered(roots, stop=lambda x: x.op in ("noisy", "charging") or _is_safely_clamped(x, bounds))
    extrapolable: set[Expr] = set()
    for expr in ordered(roots):
        stays_straight = (_is_linear(expr) or expr.op in _NEARLY_LINEAR) and extrapolable.issuperset(expr.varying_parts)
        if stays_straight or not expr.varying_parts or expr.op == "sqrt":  # it is written out, so it is exact
            extrapolable.add(expr)
    for expr in reaching_current:
        is_reciprocal = expr.op == "power" and interval_of(expr.args[1], bounds)[1] <= 0
        if is_reciprocal or expr.op == "divide":
            divisor = expr.args[0 if is_reciprocal else 1]
            if interval_of(divisor, bounds)[0] < _MIN_DIVISOR:
                extrapolable -= set(ordered([divisor]))
    return {expr for expr in reaching_current if expr not in extrapolable and not _is_safely_clamped(expr, bounds)}


def _is_safely_clamped(expr: Expr, bounds: Mapping[Expr, Interval]) -> bool:
    """Whether every value within its bounds is harmless, as for a tanh. A `where` may jump, and is never safe."""
    low, high = bounds[expr]
    is_signed = low < -_MIN_SWING and high > _MIN_SWING
    return expr.op != "where" and low > -MODERATE and high < MODERATE and (is_signed or low > _MIN_FACTOR)


def _is_even(expr: Expr) -> bool:
    """Whether it is a square or a root, as in a rounded |x|. These are short, and are always written out.

    On a node their tangent would go below zero when x changes its sign, and Newton's method would cycle.
    """
    return expr.op == "sqrt" or expr.op == "multiply" and expr.args[0] is expr.args[1]


def _is_linear(expr: Expr) -> bool:
    """Whether its last operation is linear. Constant folding has put each constant factor first."""
    return expr.op in ("add", "charging") or expr.op == "multiply" and not varies(expr.args[0])


def _is_rescaling(expr: Expr) -> bool:
    """Whether it is c * x or x + c. Then x suits a node better, as c may be far from the size of a voltage."""
    return _is_linear(expr) and len(expr.varying_parts) == 1


def _count_evaluations(expressions: list[Expr], signals: set[Expr], risky: set[Expr]) -> Counter[Expr]:
    """Estimate how often ngspice would evaluate each subexpression if it had no node, from the currents downwards.

    A linear operation evaluates its arguments once, and a nonlinear one again for the chain rule. `soft` and `series`
    are printed with several copies of theirs. An expression that is unlikely to get a node passes its own count down.
    """
    evaluations: Counter[Expr] = Counter()
    for expr in reversed(expressions):
        times = 1 if _is_linear(expr) else 4 if expr.op in ("soft", "series") else 2
        if _is_rescaling(expr) or expr in risky:
            times *= max(evaluations[expr], 1)
        for part in expr.parts:
            if expr in signals or part not in signals:  # a use for noise must not give a signal a node
                evaluations[part] += times
    return evaluations


def _estimate_cost(expr: Expr, parts: list[_Cost]) -> _Cost:
    """Count the operations in the trees that ngspice builds for an expression, given the counts of its `parts`."""
    if not expr.varying_parts:  # a constant, or one voltage
        return _Cost(1, Counter({expr: 1} if varies(expr) else {}))
    numbers = len(expr.args) - len(parts)
    value = 1 + numbers + sum(part.value for part in parts)
    derivatives = sum((part.derivatives for part in parts), Counter[Expr]())
    if expr.op in ("soft", "series", "norm"):  # printed as about six operations on three copies of the arguments
        value = 3 * value + 6
    if not _is_linear(expr):  # the chain rule evaluates the arguments again, and takes about three operations itself
        derivatives += Counter(dict.fromkeys(derivatives, value + 3))
    return _Cost(value, derivatives)
