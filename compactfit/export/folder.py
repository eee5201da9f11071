"""What `fit` and `batch` write for a card."""

from ..cards import Card
from .subcircuit import subcircuit
from .veriloga import veriloga


def card_files(card: Card) -> dict[str, str]:
    """Return the texts of card.json, the subcircuit and the Verilog-A, by file name."""
    library = {f"{card.name}.lib": subcircuit(card)} if card.has_subcircuit else {}
    return {"card.json": card.to_json(), **library, f"{card.name}.va": veriloga(card)}
