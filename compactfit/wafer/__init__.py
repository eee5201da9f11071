"""Many devices: fitting them all, and the library of their process."""

from .running import batch

__all__ = ["batch"]
