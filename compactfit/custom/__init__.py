"""Users' own models and the standard ones. Each becomes a plain description, its `source`, which a card holds."""

from collections.abc import Mapping
from os import PathLike, fspath
from pathlib import Path
from typing import Any

from ..compiled import openvaf
from ..errors import InputError, SimulationFailed, require_known
from ..models import MODELS, Model
from . import compiled_model, function
from .device import open_device
from .function import register_model
from .source_file import read_source
from .standard import STANDARD, recipe_of

__all__ = ["STANDARD", "from_source", "recipe_of", "register_model", "resolve_model"]


def resolve_model(model: "str | PathLike[str] | Model") -> Model:
    """Return a model, given itself, its name or the path of a Verilog-A file.

    A compiled one gets its start and its parameters from `preparing.py`, once the data are known.
    """
    if isinstance(model, Model):
        return model
    name = fspath(model)
    if name.endswith(".py"):
        raise InputError("A model in Python is fitted from Python. Decorate it with compactfit.register_model.")
    if name.lower().endswith(".osdi"):
        raise InputError(f"{name} is a program, which compactfit does not load. Give its Verilog-A.")
    if name.lower().endswith((".va", ".vams")):
        return _read_module(Path(name))
    require_known(name, [*MODELS, *STANDARD], "model")
    if name in MODELS:
        return MODELS[name]
    return from_source(name, {"kind": "transistor", "parameters": [], "polarity": 1.0, "standard": name})


def _read_module(path: Path) -> Model:
    try:
        with compiled_model.as_input_error(f"fit {path}"):
            text = read_source(path)
            try:
                kind = open_device(text).terminals.kind
            except SimulationFailed as error:
                if " line " in str(error):  # The files' own lines are what the user can find.
                    openvaf.check(path)
                raise
    except OSError as error:
        problem = f"Cannot open {error.filename}: {error.strerror}."
        raise InputError(f"{problem} Give the path of a Verilog-A file.") from None
    except RecursionError:
        raise InputError(f"{path} includes itself. Remove that `include.") from None
    return from_source(path.name, {"kind": kind, "parameters": [], "polarity": 1.0, "veriloga": text})


def from_source(name: str, source: Mapping[str, Any]) -> Model:
    """Return the model that a card's `source` describes. A damaged one raises KeyError, TypeError or ValueError."""
    return function.model_of(name, source) if "formula" in source else compiled_model.model_of(name, source)
