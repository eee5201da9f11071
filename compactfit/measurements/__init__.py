"""Read lab files into one tidy table, with what is known of the device. `reading.py` shows the steps."""

from .measurements import Measurements
from .reading import read

__all__ = ["Measurements", "read"]
