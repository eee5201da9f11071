"""Read lab files into one tidy table, with what is known of the device. `reading.py` shows the steps."""

from .devices import join_devices
from .measurements import Measurements
from .reading import read

__all__ = ["Measurements", "join_devices", "read"]
