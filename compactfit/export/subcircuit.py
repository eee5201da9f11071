"""A card as a self-contained SPICE subcircuit, printed from the model's Python equations."""

from collections.abc import Mapping

from ..cards import Card
from ..errors import InputError
from ..graph import Operand, parameter
from ..models import Parameter
from ..models.circuit import AF, COUNT, KF
from ..models.transistors import traps
from .format import Format
from .netlist import Netlist
from .preamble import number, preamble
from .spelling import Dialect
from .steepness import tamed

NGSPICE_DIALECT = Dialect()


def _own_instance(card: Card) -> tuple[Parameter, ...]:
    return (*card.definition.instance, *[traps.SWITCH] * card.exports_traps)


def _switched(card: Card, dialect: Dialect) -> tuple[dict[str, float], dict[str, str]]:
    """The card's values, and expressions for those that change when the traps are switched on."""
    fresh, values = card.fresh if card.exports_traps else {}, card.values
    changed = {name: (fresh[name], x) for name, x in values.items() if fresh.get(name, x) != x}
    texts = {name: dialect.choice.format("traps>0.5", *map(number, pair)) for name, pair in changed.items()}
    own = {name: x for name, x in fresh.items() if name not in (*values, "offset")}
    return values | own, {name: f"{{{text}}}" for name, text in texts.items()}


def instance_defaults(card: Card, scale: float = 1.0, dialect: Dialect = NGSPICE_DIALECT) -> dict[str, float]:
    own = [*_own_instance(card), *[KF, AF] * dialect.flickers, *[COUNT] * dialect.counts]
    return {name: float(f"{card.device[name] / scale:.15g}") for name in card.terminals.sizes} | {
        p.name: p.default for p in own
    }


def heading(card: Card, defaults: Mapping[str, float], dialect: Dialect = NGSPICE_DIALECT) -> str:
    settings = " ".join(f"{key}={number(value)}" for key, value in defaults.items())
    return f".subckt {card.name} {' '.join(card.terminals.pins)} {dialect.heading} {settings}"


def _symbols(card: Card, values: Mapping[str, float], scale: float, varying: Mapping[str, str]) -> dict[str, Operand]:
    """A term that is switched off stays a number, and so drops out of the equations."""
    model = card.definition
    table = {p.name: p for p in (*model.charges.parameters, *traps.PARAMETERS)} | model.table
    symbols: dict[str, Operand] = dict(values)
    for name, value in values.items():
        p = table.get(name)
        is_off = p and (p.optional or name in model.charges.parts) and value == p.default
        if name in varying or not (is_off or name == "polarity"):
            low, high = (p.low, p.high) if p and not p.signed else (-1e30 if p or "_mean" in name else 1e-12, 1e30)
            symbols[name] = parameter(f"p_{name}", value, low, high)
    symbols |= {name: scale * parameter(name, values[name] / scale, 1e-12 / scale) for name in card.terminals.sizes}
    return symbols


def subcircuit(
    card: Card,
    scale: float = 1.0,
    dialect: Dialect = NGSPICE_DIALECT,
    varying: Mapping[str, str] | None = None,
    more: Mapping[str, float] | None = None,
) -> str:
    """`scale` is the unit of w and l in metres. `varying` values are expressions in `more` instance parameters."""
    if not card.has_subcircuit:
        raise InputError(f"A card of {card.model} exists only as Verilog-A. Use --format osdi, veriloga or spectre.")
    model, defaults, (values, switched) = (
        card.definition,
        instance_defaults(card, scale, dialect),
        _switched(card, dialect),
    )
    varying = {**switched, **(varying or {})}
    symbols = _symbols(card, values, scale, varying)
    instance = {
        p.name: parameter(p.name, p.default, p.low, p.high) if p.name in defaults else p.default
        for p in (*_own_instance(card), KF, AF, COUNT)
    }
    circuit = model.circuit(symbols, instance)
    netlist = Netlist(tamed(circuit, card) if card.source else circuit, dialect)
    pins = " ".join(next(iter(circuit.currents)))
    lines = [heading(card, {**defaults, **(more or {})}, dialect)]
    lines += [
        f".param p_{name}={varying.get(name) or number(value)}"
        for name, value in values.items()
        if symbols[name] != value and name not in card.terminals.sizes
    ]
    lines += [*netlist.parameters, *netlist.elements]
    lines += [
        "* This diode never conducts. It carries the simulator's own gmin.",
        ".model cf_gmin d(is=1e-28 n=1e6 eg=0 xti=0)",
        f"Dgmin {pins} cf_gmin{' m={m}' * dialect.counts}",
        f".ends {card.name}\n",
    ]
    return preamble(card, "*") + "\n".join(lines)


NGSPICE = Format(subcircuit, ".lib", scales=True)
