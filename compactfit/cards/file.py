"""card.json: its version, and how a saved card becomes today's. A change of the format adds its migration here."""

from dataclasses import MISSING, fields
from typing import Any

from ..errors import InputError

FORMAT_VERSION = 1
MEND = "Restore the card, or fit again."


def fields_of(document: object, card_type: type) -> dict[str, Any]:
    """Return the arguments of `card_type` from a parsed card.json, after checking its version and its keys."""
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError("it has no format_version. Give the card.json that `fit` wrote.")
    version = document["format_version"]
    if version != FORMAT_VERSION or isinstance(version, bool):
        raise InputError(
            f"its format_version is {version!r}, and this release reads {FORMAT_VERSION}. Upgrade compactfit."
        )
    for entry in fields(card_type):
        if entry.default is MISSING and entry.default_factory is MISSING and entry.name not in document:
            raise InputError(f"{entry.name!r} is missing. {MEND}")
    return {entry.name: document[entry.name] for entry in fields(card_type) if entry.name in document}
