"""What an export is."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ..cards import Card


class Format(NamedTuple):
    """One value of `--format`.

    Attributes:
        write: Returns the file's text, given a card.
        suffix: That of the file's name.
        loads: Returns the files that must lie beside it, by name.
        scales: Whether `write` also takes `scale`, the unit of w and l in m.
        silences: Whether `write` also takes `noise=False`.
        advice: How to use it, with {written} for the file's name and {loaded} for those beside it.
    """

    write: Callable[..., str]
    suffix: str
    loads: Callable[["Card"], Mapping[str, str | bytes]] = lambda card: {}
    scales: bool = False
    silences: bool = False
    advice: str = ""


JSON = Format(lambda card: card.to_json(), ".json")
