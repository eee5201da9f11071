"""The one value from which the page is drawn."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from ..files import shipped
from .device import Device
from .folder import Folder

_DEMO = "synthetic-ofet.csv"


class Activity(NamedTuple):
    """What a job last reported. A `total` of 0 means that it cannot tell how far it is."""

    task: str
    done: float = 0
    total: float = 0


@dataclass(frozen=True, eq=False)
class State:
    """All that the page shows.

    Attributes:
        shows_folder: Whether the folder is shown, and not the device.
        waiting: Dropped files, until the user says whether they belong to the device.
        notices: What there is to say about the last drop or download.
        busy: The activity of each job that is under way.
    """

    device: Device = field(default_factory=Device)
    folder: Folder | None = None
    shows_folder: bool = False
    waiting: Mapping[str, bytes] = field(default_factory=dict)
    notices: tuple[str, ...] = ()
    busy: Mapping[str, Activity] = field(default_factory=dict)

    def show(self, device: Device) -> Self:
        """Turn to another device. Nothing of the last one passes to it."""
        return replace(self, device=device, shows_folder=False, waiting={}, notices=())

    def new_device(self) -> Self:
        return self.show(Device())

    def try_demo(self) -> Self:
        demo = Device(is_demo=True).add({_DEMO: shipped(f"examples/{_DEMO}").encode()})
        return self.show(demo.set("ci", "11.5nF/cm2"))

    def take_files(self, files: Mapping[str, bytes]) -> Self:
        """Start a device with these files. If the user has one already, only they know whether it is the same."""
        if self.device.source.files and not self.device.is_demo:
            return replace(self, waiting=files, shows_folder=False, notices=())
        return self.show(Device().add(files))

    def add_waiting(self, replacing: bool = False) -> Self:
        return replace(self, device=self.device.add(self.waiting, replacing), waiting={})

    def start_with_waiting(self) -> Self:
        return self.show(Device().add(self.waiting))

    def take_folder(self, folder: Folder) -> Self:
        device = Device() if self.device.origin else self.device
        return replace(self, device=device, folder=folder, shows_folder=True, waiting={}, notices=())
