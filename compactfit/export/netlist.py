"""Print a circuit's equations as the elements of a SPICE subcircuit.

The constants are folded (folding.py), and some subexpressions get an internal node (nodes.py). Then each current is
split into its summands: a linear one becomes a voltage-controlled current source (G), and any other a behavioural
source (B). There is no voltage source among the elements, so that Xyce's multiplier `m` scales every equation alike.
"""

from ..graph import OPERATIONS, TEMPERATURE, Expr, Operand, charging, is_fixed, varies, voltage
from ..models.circuit import Circuit, Pins
from ..units import BOLTZMANN, ZERO_CELSIUS
from .bounds import MODERATE, find_bounds, interval_of
from .folding import fold_constants, split_sum
from .nodes import find_signals, name_nodes, select_internal_nodes
from .preamble import number
from .spelling import Dialect, spell

_PREFIX = "cf_"  # of internal nodes, as a deck's `.global x` would capture a node called x
# By operation, the positions of the arguments at whose zero it, or its derivative, is infinite.
_SINGULAR_AT_ZERO = {"divide": (1,), "norm": (0, 1)} | dict.fromkeys(("power", "sqrt", "log", "log1p"), (0,))
_NEARLY_ZERO, _NEARLY_ZERO_IF_SINGULAR = 1e-3, 1e-9  # a lower bound under this is printed as zero, which is shorter
# This measures a capacitor's current. A value near a device's own conductances lets the solver pivot on the diagonal.
_SENSE_SIEMENS = 1e-6
_STEPPING_ITERATIONS, _GMIN = 58, 1e-12  # In so many iterations the stepped conductance falls to ngspice's gmin, in S.
_STRAY, _UNREACHABLE = 4.0, 1e15  # times the supply, and V
_TNOM = ZERO_CELSIUS + 27
_START_FARADS = 1e-21  # detects the first step of a run, and is too small to limit the time step


class Netlist:
    """The lines for one circuit, in one simulator's dialect.

    Attributes:
        parameters: The `.param` lines of the folded constants, each after those that it uses. They refer to the
            circuit's own parameters by name, and the caller defines those.
        elements: The element lines.
    """

    def __init__(self, circuit: Circuit, dialect: Dialect, supply: float, siemens: float) -> None:
        """Print the `circuit`.

        Args:
            circuit: The device's branches and equations.
            dialect: How the simulator spells them.
            supply: The largest voltage in V at which the device was measured.
            siemens: About the most that such a device conducts, from which the stepped conductance falls.
        """
        terms = fold_constants([*circuit.currents.values(), *circuit.balances.values()])
        self.dialect, self.choose, self.supply = dialect, dialect.choice.format, supply
        self.bounds, self.signals = find_bounds(terms), find_signals(terms)
        labels = [f"i{''.join(pins)}" for pins in circuit.currents] + [x.args[0] for x in circuit.balances]
        names = name_nodes(select_internal_nodes(terms, self.bounds), dict(zip(labels, terms, strict=True)))
        self.nodes = {expr: _PREFIX + name for expr, name in names.items()}
        self.constants: dict[Expr, str] = {}  # the name of each one's `.param`
        self.helpers: dict[Operand, str] = {}  # further nodes, which are added when first needed
        self.parameters: list[str] = []
        self.elements: list[str] = []

        for expr, node in self.nodes.items():
            self._force_voltage(node, expr, defining=expr)
        for unknown, balance in zip(circuit.balances, terms[len(circuit.currents) :], strict=True):
            self._add_current(self._nodes_of(unknown), balance)
        for pins, current in zip(circuit.currents, terms, strict=False):
            self._add_current(pins, current, max_volts=circuit.reach.get(pins))
        if dialect.steps_conductance:
            self._add_stepped_conductance(next(iter(circuit.currents)), siemens)
        for pins, farads in circuit.capacitors.items():
            self._add("C", *pins, self._format_value(farads))
        for unknown, seconds in circuit.lags.items():
            self._add("C", *self._nodes_of(unknown), self._format_value(seconds))

    def _add(self, letter: str, *fields: str) -> None:
        self.elements.append(" ".join([f"{letter}{len(self.elements) + 1}", *fields]))

    def _add_source(self, pins: Pins, text: str) -> None:
        self._add("B", *pins, self.dialect.source.format(text))

    def _force_voltage(self, node: str, term: Operand | str, defining: Expr | None = None) -> None:
        """Force V(node) = term, with a current source into a 1 S conductance. Unlike a resistor, that has no noise."""
        self._add("G", node, "0", node, "0", "1")
        if isinstance(term, str):
            self._add_source(("0", node), term)
        else:
            self._add_current(("0", node), term, defining)

    def _add_current(
        self, pins: Pins, term: Operand, defining: Expr | None = None, max_volts: float | None = None
    ) -> None:
        """Let the current `term` flow from the first of the `pins` to the second.

        If it sets the node of the expression `defining`, that is written out, and not read from its own node. Beyond
        `max_volts` the branch is guarded.
        """
        sources, noises, other_nodes = [], [], self.nodes.keys() - {defining}
        for scale, part in split_sum(term, other_nodes):
            if scale == 0.0:
                continue
            if part == 1.0 and is_fixed(scale):
                self._add("G", *pins, self._one_volt_node(), "0", self._format_value(scale))
            elif part == 1.0:
                sources.append(self._format(scale))
            elif (part.op in ("voltage", "unknown") or part in other_nodes) and is_fixed(scale):
                self._add("G", *pins, *self._nodes_of(part), self._format_value(scale))
            elif part.op == "noisy":
                noises.append(self._format_product(scale, self._add_noise(*part.args)))
            else:
                sources.append(self._format_product(scale, self._format(part, defining)))
        if defining is not None and defining not in self.signals:
            sources, noises = [], sources
        for text in sources:
            self._add_source(pins, self._guard(text, pins, max_volts) if max_volts else text)
        if noises:  # a transient run has no noise, and need not compute it
            self._add_source(pins, self.choose("time>0", "0", "+".join(noises)))

    def _guard(self, text: str, pins: Pins, max_volts: float) -> str:
        """Return the current `text`, but that of 1 S at a voltage that only a stray Newton step gives.

        Out there the nodes' values are so far off that each step would throw it further, until a power overflows. The
        limit is `max_volts` in a transient run. In an operating point there is none, but for a near one during the
        stepping, which no result can depend on.
        """
        at_rest: object = _UNREACHABLE
        if self.dialect.steps_conductance:
            at_rest = self.choose(self._is_stepping_over(), _UNREACHABLE, _STRAY * self.supply)
        limit, volts = self._helper_node("reach", self.choose("time>0", max_volts, at_rest)), f"v({','.join(pins)})"
        if node := self.nodes.get(voltage(*pins)):  # one voltage less to differentiate by
            volts = f"v({node})"
        return self.choose(f"abs({volts})>v({limit})", volts, text)

    def _nodes_of(self, expr: Expr) -> Pins:
        """Return the two nodes between which the expression is the voltage."""
        if expr.op == "voltage":
            return expr.args
        return self.nodes.get(expr) or f"{_PREFIX}{expr.args[0]}{'_noise' if expr.op == 'noise' else ''}", "0"

    def _format_product(self, scale: Operand, text: str) -> str:
        return text if scale == 1.0 else f"{self._format(scale)}*{text}"

    def _format_value(self, term: Operand) -> str:
        """Return a constant as the value field of an element."""
        return f"{{{self._format(term)}}}" if isinstance(term, Expr) else number(term)

    def _format(self, term: Operand, defining: Expr | None = None, avoid_zero: bool = False) -> str:
        """Return an expression's text. With `avoid_zero`, the nodes in it are clamped just above zero."""
        if not isinstance(term, Expr):
            return number(term) if term >= 0 else f"({number(term)})"
        if term in self.nodes and term is not defining:
            return self._read_clamped(term, avoid_zero)
        match term.op:
            case "parameter":
                return term.args[0]
            case "time":
                return "time"
            case "temperature":
                return f"({self.dialect.celsius}+{ZERO_CELSIUS})" if self.dialect.celsius else self._read_thermometer()
            case "voltage" | "unknown":
                return f"v({','.join(self._nodes_of(term)).removesuffix(',0')})"
            case "charging":
                return f"({_SENSE_SIEMENS}*v({self._sense_node(term)})*v({self._started_node()}))"
            case "level_off":
                text = self._format(OPERATIONS[term.op](*term.args))
                return text if is_fixed(term) else self._read_temperature(term, text)
            case "tanh" if term.args[0] in self.nodes:  # it needs no clamp
                return f"tanh(v({self.nodes[term.args[0]]}))"
        if term not in self.constants:
            singular = _SINGULAR_AT_ZERO.get(term.op, ())
            arguments = [self._format(x, avoid_zero=avoid_zero or k in singular) for k, x in enumerate(term.args)]
            if self._may_leave_domain(term):
                arguments[0] = f"(uramp({arguments[0]})+1e-99)"
            text = spell(term, arguments, self.dialect, self.bounds)
            if not is_fixed(term):
                return text
            self.constants[term] = f"c_{len(self.constants) + 1}"
            self.parameters.append(f".param {self.constants[term]}={{{text}}}")
        return self.constants[term]

    def _may_leave_domain(self, term: Expr) -> bool:
        """Whether it is a root or logarithm whose argument may be negative, if only as every node starts at 0 V."""
        has_whole_exponent = isinstance(term.args[-1], float) and term.args[-1].is_integer()
        needs_positive = term.op in ("sqrt", "log") or term.op == "power" and not has_whole_exponent
        return needs_positive and varies(term.args[0]) and interval_of(term.args[0], self.bounds)[0] < 0

    def _read_clamped(self, expr: Expr, avoid_zero: bool) -> str:
        """Return a node's voltage, clamped to its expression's bounds, since a Newton step can throw it anywhere.

        uramp(x) is max(x, 0), and ngspice differentiates it with far less work. A pwl that is flat at both ends is
        quicker again.
        """
        volts, (low, high) = f"v({self.nodes[expr]})", self.bounds[expr]
        if low <= -MODERATE:
            return f"({self._format(high)}-uramp({self._format(high)}-{volts}))" if high < MODERATE else volts
        if self.dialect.has_pwl and high < MODERATE and abs(low) >= _NEARLY_ZERO and low < high:
            corners = (low - 1, low, low, low, high, high, high + 1, high)
            return f"pwl({volts},{','.join(map(number, corners))})"
        if 0 <= low < (_NEARLY_ZERO_IF_SINGULAR if avoid_zero else _NEARLY_ZERO):
            # At exactly zero, which a value such as |Vds| can be, uramp has half its slope.
            ramp = f"uramp({volts}+1e-99)" if low == 0 else f"uramp({volts})"
            ramp += f"+{max(1e-12 * low, 1e-99):.0e}" if avoid_zero else ""
        else:
            ramp = f"uramp({volts}-{self._format(low)})+{self._format(low)}"
        return f"({ramp}-uramp({volts}-{self._format(high)}))" if high < MODERATE else f"({ramp})"

    def _sense_node(self, term: Expr) -> str:
        """Add a capacitor for a `charging` term, and return the node that holds its current over `_SENSE_SIEMENS`.

        The capacitor's other end rides on that node, so the measurement adds no delay.
        """
        if term not in self.helpers:
            farads, volts = term.args
            node = self.helpers[term] = f"{_PREFIX}{term.label}_current"
            self._force_voltage(held := f"{_PREFIX}{term.label}_charge", volts)
            self._add("G", "0", held, node, "0", "1")
            self._add("C", held, node, self._format_value(farads))
            self._add("G", node, held, node, "0", number(_SENSE_SIEMENS))
        return self.helpers[term]

    def _helper_node(self, name: str, text: str) -> str:
        """Return the node of this name, which is forced to the voltage `text` when it is first asked for."""
        if name not in self.helpers:
            self.helpers[name] = f"{_PREFIX}{name}"
            self._force_voltage(self.helpers[name], text)
        return self.helpers[name]

    def _read_temperature(self, levelled: Expr, text: str) -> str:
        """Put the levelled temperature on a node, as hundreds of places read it, and return the text that reads it.

        The node is exact from the second iteration on, and at 0 V before. The clamp lies below any levelled value.
        """
        return f"max(v({self._helper_node('kelvin', text)}),{self._format(levelled.args[1] / 2 + 1)})"

    def _read_thermometer(self) -> str:
        """Return the temperature in K, as the voltage of 1 A through a resistor that is in proportion to it.

        That holds at the simulator's default TNOM. The node is at 0 V before the first iteration.
        """
        if "thermometer" not in self.helpers:
            self.helpers["thermometer"] = node = f"{_PREFIX}thermometer"
            self._add("G", "0", node, self._one_volt_node(), "0", "1")
            self._add("R", node, "0", number(_TNOM), f"tc={number(1 / _TNOM)}")
        volts = f"v({self.helpers['thermometer']})"
        return self.choose(f"{volts}<1", _TNOM, volts)

    def _one_volt_node(self) -> str:
        """Return a node at 1 V, from which a G element makes any constant current."""
        return self._helper_node("one_volt", "1")

    def _started_node(self) -> str:
        """Return a node that is at 0 V in the first step of a run with `uic`, and at 1 V otherwise.

        A capacitor at a constant 1 V takes its charge in that step and in no other. Half of that charge is the test.
        """
        sensed = self._sense_node(charging("start", _START_FARADS, 1.0))
        is_first_step = f"v({sensed})*time>{_START_FARADS / _SENSE_SIEMENS / 2:g}"
        return self._helper_node("started", self.choose(is_first_step, "0", "1"))

    def _add_stepped_conductance(self, pins: Pins, first: float) -> None:
        """Add gmin stepping: a conductance that fades over the first iterations of an operating point.

        A built-in device starts from a guess. Ours would start off, and a current source would throw it to megavolts.
        A node counts the iterations, by asking for its own last value plus one.
        """
        node, last = f"{_PREFIX}iteration", _STEPPING_ITERATIONS
        count, is_over = f"floor(v({node})+0.5)", self._is_stepping_over()
        self._force_voltage(node, self.choose("time>0", last, self.choose(is_over, last, f"{count}+1")))
        siemens = f"{first}*pow({(_GMIN / first) ** (1 / last):.2g},{count})"
        self._add_source(pins, self.choose(is_over, "0", f"{siemens}*v({','.join(pins)})"))

    def _is_stepping_over(self) -> str:
        return f"v({_PREFIX}iteration)>{_STEPPING_ITERATIONS - 0.5}"

    def _add_noise(self, source: Expr, density: Operand) -> str:
        """Add a noisy 1 ohm resistor, and return its noise voltage scaled to the spectral `density`, in A^2/Hz.

        White noise is the resistor's own 4kT. For flicker noise it carries 1 A, and its model has kf = 1.
        """
        node, ground = self._nodes_of(source)
        if source.args[1] == "white":
            self._add("R", node, ground, "1")
            return f"v({node})*sqrt({self._format(density / (4 * BOLTZMANN * TEMPERATURE), avoid_zero=True)}+1e-80)"
        self.elements.append(f".model {node} r(kf=1 af=1)")
        self._add("R", node, ground, "1", node)
        self._add("G", ground, node, self._one_volt_node(), ground, "1")
        return f"(v({node})-1)*sqrt({self._format(density, avoid_zero=True)}+1e-80)"
