"""What an export is."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from ..cards import Card


class Format(NamedTuple):
    write: Callable[..., str]
    suffix: str
    loads: Callable[["Card"], Mapping[str, str | bytes]] = lambda card: {}  # the files that it needs beside it
    scales: bool = False  # whether `write` also takes the metres in a unit of w and l
    advice: str = ""  # how to use it, with {name} for the card's


JSON = Format(lambda card: card.to_json(), ".json")
