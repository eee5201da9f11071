"""A card in a user's own PySpice circuit."""

import hashlib
import re
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

from ..cards import Card
from ..errors import InputError, require_known
from ..export import model_card, osdi
from ..export.subcircuit import instance_defaults, subcircuit
from ..units import parse_quantity
from .ngspice import ONE_THREAD, loads_osdi
from .ngspice_library import find_libraries
from .ngspice_worker import load_first

_FATAL = re.compile(r"abort|fatal|interrupted|cannot recover|error(?!.*out of range)", re.I)
_LOADED_MODULES: set[str] = set()


def add_to(
    card: Card, circuit: Any, instance: str | int | None, nodes: Sequence[Any], given: Mapping[str, Any], compiled: bool
) -> None:
    """Do the work of `Card.add_to`: define the subcircuit once, and place an `instance` with the parameters `given`."""
    _patch_pyspice()
    units = dict.fromkeys(card.terminals.sizes, "m") | {p.name: p.unit for p in card.definition.instance}
    for key in given:
        require_known(key.lower(), instance_defaults(card), "instance parameter")
    if card.has_subcircuit:
        text = osdi.library(card, module=_load_module(card)) if compiled else subcircuit(card)
    else:
        text = model_card.library(card, module=None if model_card.is_built_in(card) else _load_module(card))
    if text not in circuit.raw_spice:
        if f"\n.subckt {card.name} ".lower() in circuit.raw_spice.lower():
            raise InputError(f"The circuit has another card called {card.name}. Fit or export one with --name.")
        circuit.raw_spice += f"\n{text}"
    if instance is not None:
        settings = {key: parse_quantity(x, units.get(key.lower(), ""), key) for key, x in given.items()}
        circuit.X(instance, card.name, *nodes, **settings)


@cache
def _patch_pyspice() -> None:
    """Point PySpice 1.5 at the installed library, and keep it from taking ngspice's notes for errors."""
    from PySpice.Spice.NgSpice import Shared

    session, send_char = Shared.NgSpiceShared, Shared.NgSpiceShared._send_char

    def send_unless_note(message: Any, ngspice_id: int, user_data: Any) -> int:
        stream, _, text = Shared.ffi.string(message).decode(errors="replace").partition(" ")
        is_note = stream == "stderr" and not text.startswith("Warning:") and not _FATAL.search(text)
        return 0 if is_note else int(send_char(message, ngspice_id, user_data))

    session._send_char = staticmethod(send_unless_note)
    if not Path(session.LIBRARY_PATH.format("")).exists() and (library := load_first(find_libraries())):
        session.LIBRARY_PATH = library.replace("{", "{{").replace("}", "}}")
    # On Windows, PySpice sets SPICE_LIB_DIR to share/ngspice under this, which it knows only for its own copy.
    session.NGSPICE_PATH = Path(session.LIBRARY_PATH.format("")).parent.parent
    for version in range(35, 100):
        Shared.SIMULATION_TYPE.setdefault(version, Shared.SIMULATION_TYPE["last"])


def _load_module(card: Card) -> str:
    """Load the compiled card, and return its module's name. ngspice cannot unload one, so each card has its own."""
    from PySpice.Spice.NgSpice.Shared import NgSpiceShared

    name = card.source.get("standard") or "cf_" + hashlib.sha256(card.export("veriloga").encode()).hexdigest()[:16]
    if name not in _LOADED_MODULES:
        if not loads_osdi():
            raise InputError("This ngspice cannot load compiled models. Use Debian 13's, or a card that needs none.")
        with tempfile.TemporaryDirectory(prefix="compactfit-", ignore_cleanup_errors=True) as scratch:
            (path := Path(scratch, f"{name}.osdi")).write_bytes(osdi.binary(card, name))
            NgSpiceShared.new_instance().exec_command(f"osdi {path.as_posix()}")
        _LOADED_MODULES.add(name)
    NgSpiceShared.new_instance().exec_command(ONE_THREAD)
    return name
