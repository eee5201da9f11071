"""Users' own models. Each becomes a plain description, its `source`, which travels inside the card."""

from collections.abc import Mapping
from os import PathLike, fspath
from typing import Any

from ..errors import InputError
from ..models import Model, get_model
from . import function, module
from .function import register_model

__all__ = ["from_source", "register_model", "resolve_model"]


def resolve_model(model: "str | PathLike[str] | Model") -> Model:
    """Return a model, given itself, its name or the path of a Verilog-A file."""
    if isinstance(model, Model):
        return model
    name = fspath(model)
    if name.endswith(".py"):
        raise InputError("A model in Python is fitted from Python. Decorate it with compactfit.register_model.")
    return module.read(name) if name.lower().endswith((".va", ".vams")) else get_model(name)


def from_source(name: str, source: Mapping[str, Any]) -> Model:
    """Return the model that a card's `source` describes. A damaged one raises KeyError, TypeError or ValueError."""
    return module.model_of(name, source) if "veriloga" in source else function.model_of(name, source)
