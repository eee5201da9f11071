"""A circuit's equations as the lines of a subcircuit.

It uses only current sources, conductances and capacitors, so that Xyce's `m` scales every equation alike.
"""

from ..graph import FIXED, TEMPERATURE, VARYING, Expr, Operand, charging, ordered, pace
from ..models.circuit import Circuit, Pins
from ..units import BOLTZMANN, ZERO_CELSIUS
from .bounds import ANY, bounds
from .folding import folded, summands
from .nodes import chosen
from .preamble import number
from .spelling import Dialect, spelled

_PRIVATE = "cf_"  # a deck's `.global x` would capture a node called x
_TOUCHY = {("divide", 1), *((op, 0) for op in ("power", "sqrt", "log", "log1p", "norm")), ("norm", 1)}
_SENSING = 1e3  # S; it measures a capacitor's current
_EASING = 36  # iterations, in which the conductance falls to the default gmin
_FLAG = 1e-21  # F


def _is_voltage(term: Operand) -> bool:
    return isinstance(term, Expr) and term.op == "voltage"


class Netlist:
    """`lines` come in the order of use. A parameter's symbol is printed as its name."""

    def __init__(self, circuit: Circuit, dialect: Dialect) -> None:
        self.dialect = dialect
        terms = folded([*circuit.currents.values(), *circuit.balances.values()])
        self.bounds = bounds(terms)
        inner = chosen(terms, self.bounds)
        self.nodes = {expr: f"{_PRIVATE}{k}" for k, expr in enumerate(inner, 1)}
        self.signals = set(ordered(terms, stop=lambda expr: expr.op == "noisy"))
        self.constants: dict[Expr, str] = {}
        self.helpers: dict[Operand, str] = {}
        self.parameters: list[str] = []
        self.elements: list[str] = []

        for expr, node in self.nodes.items():
            self._hold(node, expr, own=expr)
        for unknown, balance in zip(circuit.balances, terms[len(circuit.currents) :], strict=True):
            self._drive((self._node(unknown), "0"), balance)
        for pins, current in zip(circuit.currents, terms, strict=False):
            self._drive(pins, current, reach=circuit.reach.get(pins))
        if dialect.eases:
            self._ease(next(iter(circuit.currents)))
        for pins, farads in circuit.capacitors.items():
            self._add("C", *pins, self._value(farads))
        for unknown, seconds in circuit.lags.items():
            self._add("C", self._node(unknown), "0", self._value(seconds))

    def _add(self, kind: str, *fields: str) -> None:
        self.elements.append(" ".join([f"{kind}{len(self.elements) + 1}", *fields]))

    def _source(self, pins: Pins, text: str) -> None:
        self._add("B", *pins, self.dialect.source.format(text))

    def _hold(self, node: str, term: Operand, own: Expr | None = None) -> None:
        """Its current flows through one noiseless siemens."""
        self._add("G", node, "0", node, "0", "1")
        self._drive(("0", node), term, own)

    def _drive(self, pins: Pins, term: Operand, own: Expr | None = None, reach: float | None = None) -> None:
        """Linear parts become conductances, which cost a simulator next to nothing."""
        rest, noises = [], []
        for scale, part in summands(term, self.nodes.keys() - {own}):
            if scale == 0.0:
                continue
            is_linear = isinstance(part, Expr) and (part.op in ("voltage", "unknown") or part in self.nodes)
            if is_linear and (part is not own or _is_voltage(part)) and pace(scale) == FIXED:
                self._add("G", *pins, *self._across(part), self._value(scale))
            elif part == 1.0 and pace(scale) == FIXED:
                self._add("G", *pins, self._unit(), "0", self._value(scale))
            elif isinstance(part, Expr) and part.op == "noisy":
                noises.append(self._product(scale, self._noise(*part.args)))
            else:
                rest.append(self._text(scale) if part == 1.0 else self._product(scale, self._text(part, own)))
        if own is not None and own not in self.signals:
            rest, noises = [], rest
        for text in rest:
            self._source(pins, self._recalled(pins, text, reach) if reach else text)
        if noises:  # a transient run has no noise, and need not work it out
            self._source(pins, self.dialect.choice.format("time>0", "0", "+".join(noises)))

    def _recalled(self, pins: Pins, text: str, reach: float) -> str:
        """A transient's Newton step that flies beyond `reach` meets one siemens, which brings it back.

        Out there the nodes' estimates are so far off that each step would throw it further, until a power overflows.
        """
        volts, choose = f"v({','.join(pins)})", self.dialect.choice.format
        return choose(f"{choose('time>0', f'abs({volts})', '0')}>{reach:g}", volts, text)

    def _product(self, scale: Operand, text: str) -> str:
        return text if scale == 1.0 else f"{self._text(scale)}*{text}"

    def _node(self, expr: Expr) -> str:
        return self.nodes.get(expr) or f"{_PRIVATE}{expr.args[0]}"

    def _across(self, expr: Expr) -> Pins:
        return expr.args if expr.op == "voltage" else (self._node(expr), "0")

    def _value(self, term: Operand) -> str:
        return f"{{{self._text(term)}}}" if isinstance(term, Expr) else number(term)

    def _text(self, term: Operand, own: Expr | None = None, is_touchy: bool = False) -> str:
        if not isinstance(term, Expr):
            return number(term) if term >= 0 else f"({number(term)})"
        if term in self.nodes and term is not own:
            return self._bounded(f"v({self.nodes[term]})", term, is_touchy)
        match term.op:
            case "parameter":
                return term.args[0]
            case "time":
                return "time"
            case "temperature":
                return f"({self.dialect.celsius}+{ZERO_CELSIUS})"
            case "voltage" | "unknown":
                return f"v({','.join(self._across(term)).removesuffix(',0')})"
            case "charging":
                return f"({self._slope(term)}*{self._has_started()})"
            case "tanh" if term.args[0] in self.nodes:  # it needs no bounds
                return f"tanh(v({self.nodes[term.args[0]]}))"
        if term not in self.constants:
            parts = [self._text(x, None, is_touchy or (term.op, k) in _TOUCHY) for k, x in enumerate(term.args)]
            if self._may_leave_its_domain(term):
                parts[0] = f"(uramp({parts[0]})+1e-99)"
            text = spelled(term, parts, self.dialect, self.bounds)
            if term.pace != FIXED:
                return text
            self.constants[term] = f"c_{len(self.constants) + 1}"
            self.parameters.append(f".param {self.constants[term]}={{{text}}}")
        return self.constants[term]

    def _may_leave_its_domain(self, term: Expr) -> bool:
        """Its formula may keep the argument positive, but the bounds cannot tell, and every node starts at 0 V."""
        is_whole = isinstance(term.args[-1], float) and term.args[-1].is_integer()
        is_root = term.op in ("sqrt", "log") or term.op == "power" and not is_whole
        return is_root and pace(term.args[0]) == VARYING and self.bounds.get(term.args[0], ANY)[0] < 0

    def _bounded(self, text: str, expr: Expr, is_touchy: bool) -> str:
        """A Newton step can throw a node anywhere. ngspice differentiates `uramp` with far less work than `max`."""
        low, high = self.bounds[expr]
        if low > -1e3:
            ramp = f"uramp({text}-{self._text(low)})+{self._text(low)}"
            if 0 <= low < (1e-9 if is_touchy else 1e-3):
                # At exactly zero, which a value such as |Vds| can be, uramp has half its slope.
                ramp = f"uramp({text}{'+1e-99' * (low == 0)})" + f"+{max(1e-12 * low, 1e-99):.0e}" * is_touchy
            return f"({ramp}-uramp({text}-{self._text(high)}))" if high < 1e3 else f"({ramp})"
        return f"({self._text(high)}-uramp({self._text(high)}-{text}))" if high < 1e3 else text

    def _slope(self, term: Expr) -> str:
        """The current of a capacitor that is driven from one private node, and measured at another."""
        if term not in self.helpers:
            farads, volts = term.args
            name = self.helpers[term] = f"{_PRIVATE}q{len(self.helpers)}"
            self._hold(f"{name}v", volts)
            self._add("C", f"{name}v", name, self._value(farads))
            self._add("G", name, f"{name}v", name, "0", number(_SENSING))
        return f"{_SENSING}*v({self.helpers[term]})"

    def _unit(self) -> str:
        """A node at one volt, from which conductances make any constant."""
        if 1.0 not in self.helpers:
            node = self.helpers[1.0] = f"{_PRIVATE}unit"
            self._hold(node, 0.0)
            self._source(("0", node), "1")
        return self.helpers[1.0]

    def _has_started(self) -> str:
        """A capacitor at a constant volt takes its charge in the first step of a run with `uic`, and never else."""
        self._slope(flag := charging(_FLAG, 1.0))
        if "started" not in self.helpers:
            node = self.helpers["started"] = f"{_PRIVATE}started"
            self._hold(node, 0.0)
            is_first = f"v({self.helpers[flag]})*time>{_FLAG / _SENSING / 2:g}"
            self._source(("0", node), self.dialect.choice.format(is_first, "0", "1"))
        return f"v({self.helpers['started']})"

    def _ease(self, pins: Pins) -> None:
        """A conductance that fades to nothing over the first iterations of an operating point, which a node counts.

        A built-in device starts from a guess. Ours would start off, and a current source would throw it to megavolts.
        """
        node, choose = f"{_PRIVATE}count", self.dialect.choice.format
        count, is_over = f"floor(v({node})+0.5)", f"v({node})>{_EASING - 0.5}"
        self._hold(node, 0.0)
        self._source(("0", node), choose("time>0", _EASING, choose(is_over, _EASING, f"{count}+1")))
        self._source(pins, choose(is_over, "0", f"1e-4*pow(0.6,{count})*v({','.join(pins)})"))

    def _noise(self, source: Expr, density: Operand) -> str:
        """One ohm makes the noise, and the root of the density scales it."""
        node, is_white = self._node(source), source.args[1] == "white"
        if is_white:
            self._add("R", node, "0", "1")
            return f"v({node})*sqrt({self._text(density / (4 * BOLTZMANN * TEMPERATURE), is_touchy=True)}+1e-80)"
        self.elements.append(f".model {node} r(kf=1 af=1)")
        self._add("R", node, "0", "1", node)
        self._add("G", "0", node, self._unit(), "0", "1")
        return f"(v({node})-1)*sqrt({self._text(density, is_touchy=True)}+1e-80)"
