"""Where models, methods and formats are listed: a line each, and no module is loaded before it is wanted."""

from collections import UserDict
from collections.abc import Mapping
from pkgutil import resolve_name
from typing import Any, TypeVar

T = TypeVar("T")


class Registry(UserDict[str, T]):
    """A dictionary whose entry is the thing itself, or its place in `package` as "module:NAME"."""

    def __init__(self, package: str, entries: Mapping[str, Any]) -> None:
        super().__init__(entries)
        self._package = package

    def __getitem__(self, name: str) -> T:
        entry = self.data[name]
        return resolve_name(f"{self._package}.{entry}") if isinstance(entry, str) else entry
