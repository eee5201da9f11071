"""A card as a self-contained SPICE subcircuit, printed from the model's Python equations."""

from collections.abc import Mapping
from functools import partial

from ..cards import Card
from ..errors import InputError
from ..graph import Operand, parameter
from ..models import Parameter
from ..models.circuit import AF, COUNT, KF, Pins
from ..models.laws import REFERENCES, SPANS
from ..models.transistors import traps
from .bounds import CARD_PREFIX
from .format import Format
from .netlist import Netlist
from .preamble import number, preamble
from .spelling import Dialect
from .steepness import limit_exponentials

NGSPICE_DIALECT = Dialect()
_CHANNEL_SIEMENS, _JUNCTION_SIEMENS = 1e-3, 0.1  # about the most that each conducts
_TINY, _HUGE = 1e-12, 1e30  # the ends of a range that has no declared ones
_PORTABLE = Dialect(choice="if({0},{1},{2})", has_flicker_noise=False, has_pwl=False, steps_conductance=False)
_XYCE = _PORTABLE._replace(celsius="temp", heading="PARAMS:", applies_multiplier=False)  # it applies `m` by itself
_LTSPICE = _PORTABLE._replace(celsius="", source="I={0}")  # it evaluates braces before the run


def _instance_parameters(card: Card) -> tuple[Parameter, ...]:
    """Return what an instance of this model takes, besides its size, its multiplier and its flicker noise."""
    return (*card.definition.instance, traps.SWITCH) if card.exports_traps else card.definition.instance


def _values_with_traps(card: Card, dialect: Dialect) -> tuple[dict[str, float], dict[str, str]]:
    """Return the values of the card and its traps, and an expression for each that changes with `traps=1`."""
    fresh, values = card.fresh if card.exports_traps else {}, card.values
    changed = {name: (fresh[name], x) for name, x in values.items() if fresh.get(name, x) != x}
    texts = {name: dialect.choice.format("traps>0.5", *map(number, pair)) for name, pair in changed.items()}
    of_traps = {name: x for name, x in fresh.items() if name not in (*values, "offset")}
    return values | of_traps, {name: f"{{{text}}}" for name, text in texts.items()}


def instance_defaults(card: Card, scale: float = 1.0, dialect: Dialect = NGSPICE_DIALECT) -> dict[str, float]:
    """Return the default of each parameter that an instance takes, with its size in units of `scale` metres."""
    noise = (KF, AF) if dialect.has_flicker_noise else ()
    multiplier = (COUNT,) if dialect.applies_multiplier else ()
    sizes = {name: float(f"{card.device[name] / scale:.15g}") for name in card.terminals.sizes}
    return sizes | {p.name: p.default for p in (*_instance_parameters(card), *noise, *multiplier)}


def heading(card: Card, defaults: Mapping[str, float], dialect: Dialect = NGSPICE_DIALECT) -> str:
    """Return the `.subckt` line, with the card's pins and these instance parameters."""
    settings = " ".join(f"{key}={number(value)}" for key, value in defaults.items())
    return f".subckt {card.name} {' '.join(card.terminals.pins)} {dialect.heading} {settings}"


def gmin_diode(pins: Pins, dialect: Dialect = NGSPICE_DIALECT) -> list[str]:
    """Return the lines that put the simulator's own gmin between two pins."""
    return [
        "* This diode never conducts. It carries the simulator's own gmin.",
        # `sens` makes ngspice use every parameter from then on, so those whose defaults would conduct are set.
        # A stray Newton step must not be able to reach bv, as ngspice would take that for a solution.
        ".model cf_gmin d(is=1e-28 n=1e6 eg=0 xti=0 isr=0 nr=1e6 bv=1e300)",
        f"Dgmin {' '.join(pins)} cf_gmin{' m={m}' if dialect.applies_multiplier else ''}",
    ]


def _law_constants(card: Card) -> set[str]:
    """Return the names of the coefficients, spans and references of the card's laws in size and temperature."""
    laws = [law for law in card.definition.laws if law.condition in SPANS and isinstance(law.coefficient, str)]
    conditions = {law.condition for law in laws}
    spans = (p.name for condition in conditions for p in SPANS[condition])
    return {*(str(law.coefficient) for law in laws), *spans, *(REFERENCES[condition] for condition in conditions)}


def _make_symbols(card: Card, values: Mapping[str, float], varying: Mapping[str, str]) -> dict[str, Operand]:
    """Return a symbol for each value that gets a `.param`. An optional term that is off gets none, and so drops out.

    A symbol's range decides the bounds of the expressions, and so which of them may have a node (nodes.py). The laws
    count as they are on the card. With any other strength, one could take a divisor to zero. Then nothing that is
    divided by it would get a node, and the subcircuit would be several times slower.
    """
    model, symbols = card.definition, {}
    table = {p.name: p for p in (*model.charges.parameters, *traps.PARAMETERS)} | model.table
    as_on_card = _law_constants(card) - varying.keys()
    for name, value in values.items():
        p = table.get(name)
        is_off = p and (p.optional or name in model.charges.parts) and value == p.default
        if name in varying or not (is_off or name in ("polarity", *card.terminals.sizes)):
            low, high = (value, value) if name in as_on_card else _valid_range(name, p)
            symbols[name] = parameter(CARD_PREFIX + name, value, low, high)
    return symbols


def _valid_range(name: str, declared: Parameter | None) -> tuple[float, float]:
    """Return the least and the most that a `.param` may be set to, in either polarity."""
    if declared is None:  # a reference size or a network's scale, which is positive unless it is a mean
        return (-_HUGE if "_mean" in name else _TINY), _HUGE
    return (-_HUGE, _HUGE) if declared.signed else (declared.low, declared.high)


def subcircuit(
    card: Card,
    scale: float = 1.0,
    dialect: Dialect = NGSPICE_DIALECT,
    varying: Mapping[str, str] | None = None,
    more: Mapping[str, float] | None = None,
    noise: bool = True,
) -> str:
    """Return a library that holds the card as one subcircuit, of the card's name and with its terminals as pins.

    Args:
        card: Any card but that of a user's Verilog-A, which is refused with an `InputError`.
        scale: The unit of an instance's w and l, in m.
        dialect: The simulator's syntax.
        varying: SPICE expressions that take the place of some of the card's values, as in a Monte Carlo run.
        more: Further instance parameters that those expressions use, with their defaults.
        noise: Whether it has its noise sources. Without them it runs faster, and is silent in a noise analysis.
    """
    if not card.has_subcircuit:
        raise InputError(f"A card of {card.model} exists only as Verilog-A. Use --format osdi, veriloga or spectre.")
    defaults = instance_defaults(card, scale, dialect)
    values, switched = _values_with_traps(card, dialect)
    varying = {**switched, **(varying or {})}
    symbols = _make_symbols(card, values, varying)
    sizes = {name: scale * parameter(name, values[name] / scale, _TINY / scale) for name in card.terminals.sizes}
    instance = {
        p.name: parameter(p.name, p.default, p.low, p.high) if p.name in defaults else p.default
        for p in (*_instance_parameters(card), KF, AF, COUNT)
    }
    circuit = card.definition.circuit(values | symbols | sizes, instance)
    if not noise:
        circuit = circuit.silenced()
    supply = max(abs(end) for name in card.terminals.voltages for end in (1.0, *card.bias_range.get(name, ())))
    siemens = _CHANNEL_SIEMENS if card.terminals.gate else _JUNCTION_SIEMENS
    netlist = Netlist(limit_exponentials(circuit, card) if card.source else circuit, dialect, supply, siemens)
    lines = [
        heading(card, {**defaults, **(more or {})}, dialect),
        *(f".param {CARD_PREFIX}{name}={varying.get(name) or number(values[name])}" for name in symbols),
        *netlist.parameters,
        *netlist.elements,
        *gmin_diode(next(iter(circuit.currents)), dialect),
        f".ends {card.name}\n",
    ]
    return preamble(card, "*") + ("" if noise else "* It has no noise.\n") + "\n".join(lines)


NGSPICE = Format(subcircuit, ".lib", scales=True, silences=True)
LTSPICE = Format(partial(subcircuit, dialect=_LTSPICE), ".lib", scales=True, silences=True)
XYCE = Format(partial(subcircuit, dialect=_XYCE), ".lib", scales=True, silences=True)
