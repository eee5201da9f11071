"""The model card and its JSON file."""

from .card import Card, span_of

__all__ = ["Card", "span_of"]
