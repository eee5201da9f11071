"""The files of a compiled model's card, run in the simulators."""

from collections.abc import Callable
from functools import partial

from ..arrays import Array
from ..cards import Card
from ..custom import recipe_of
from ..custom.model_card import model_cards
from ..display import Findings
from ..errors import SimulationFailed, SimulatorMissing
from ..export.model_card import is_built_in, own_sizes, ports
from ..export.osdi import compile_for, compiled_name
from ..export.preamble import number
from ..models import Bias
from . import ngspice, vacask, verilogae
from .check import Check
from .circuits import run_circuits

_OF_NGSPICE = {"level", "version"}  # They select a built-in model, and are none of its parameters.
Simulate = Callable[[Card, str, Bias], Array]


def simulators(card: Card, module: str) -> dict[str, tuple[Simulate, bool]]:
    """Return each check's function, and whether it takes the library or the Verilog-A `module`.

    The first is the one that the card cannot do without.
    """
    found: dict[str, tuple[Simulate, bool]] = {"ngspice": (ngspice.currents, True)} if is_built_in(card) else {}
    found["vacask"] = partial(_vacask_currents, module), True
    if module:
        found["verilogae"] = verilogae.currents, False
    if not is_built_in(card) and ngspice.loads_osdi():
        found["osdi"] = partial(ngspice.osdi_currents, module), True
    return found


def circuits(card: Card, library: str, module: str) -> tuple[list[Check], Findings]:
    """Run the test circuits, if this ngspice has the model or can load it."""
    if is_built_in(card):
        return run_circuits(card, library, None)
    try:
        if not ngspice.loads_osdi():
            raise SimulatorMissing("They need an ngspice that loads compiled models, such as Debian 13's.")
        return run_circuits(card, library, None, compile_for(card, module))
    except (SimulatorMissing, SimulationFailed) as error:
        return [Check("circuits", "not checked", str(error))], Findings()


def _vacask_currents(module: str, card: Card, library: str, bias: Bias) -> Array:
    """Return the current in A that VACASK gets from the `.model` card in the library. It reads no SPICE itself."""
    cards = model_cards(library)
    if len(cards) != 1 or cards[0].unresolved.keys() - _OF_NGSPICE:
        raise SimulationFailed("it does not hold one .model card of numbers")
    values, recipe = cards[0].values, recipe_of(card.source)
    if is_built_in(card):
        values = {name: x for name, x in values.items() if name not in _OF_NGSPICE}
        values["type"] = -1 if cards[0].kind == "pmos" else 1
    module_name, sizes = recipe.module if recipe else compiled_name(card), own_sizes(card)

    def model_at(k: int) -> str:
        size = {own.lower(): per_metre * bias[name][k] for name, (own, per_metre) in sizes.items()}
        return " ".join([module_name, *(f"{name}={_literal(x)}" for name, x in (values | size).items())])

    return vacask.device_currents(card, compile_for(card, module), bias, ports(card), model_at)


def _literal(value: float) -> str:
    """Return a number for VACASK, which takes a whole one for either type of parameter."""
    return str(int(value)) if value % 1 == 0 and abs(value) < 1e9 else number(value)
