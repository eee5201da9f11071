"""What the worker process does with verilogae. `custom/retrieval.py` calls these functions through `isolation.py`."""

from functools import lru_cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from ..arrays import Array

_PARAMETER_FIELDS = ("default", "min", "max", "min_inclusive", "max_inclusive", "unit", "description")
_FUNCTION_FIELDS = ("voltages", "currents", "parameters")


@lru_cache(maxsize=8)
def _load(source: str) -> Any:
    import verilogae

    Path("card.va").write_text(source, encoding="utf-8")
    return verilogae.load("card.va")


def _copy(things: dict[str, Any], keys: tuple[str, ...]) -> dict[str, SimpleNamespace]:
    """Copy these fields of verilogae's objects, which do not pickle."""
    return {name: SimpleNamespace(**{key: getattr(thing, key) for key in keys}) for name, thing in things.items()}


def describe(source: str) -> tuple[list[str], dict[str, Any], dict[str, Any]]:
    module = _load(source)
    return list(module.nodes), _copy(module.functions, _FUNCTION_FIELDS), _copy(module.modelcard, _PARAMETER_FIELDS)


def evaluate(source: str, variable: str, arguments: dict[str, Any]) -> Array:
    return _load(source).functions[variable].eval(**arguments)
