"""One user's work: the state, and the jobs that are under way. It outlasts the page that shows it."""

import asyncio
import shutil
import tempfile
import time
from collections.abc import Awaitable, Callable, Coroutine, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..wafer.finding.sheet import is_sample_sheet
from . import work
from .device import Checks, Device, Fit, Request
from .dropping import Drop, unpack, write_all
from .folder import Batch, Folder, Found, Survey, fingerprint
from .source import Reading, Source
from .state import Activity, State

# The jobs that the user starts and can stop. The others only keep up with the state.
STOPPABLE = ("fit", "export", "open", "batch")
_OF_A_DEVICE, _OF_A_FOLDER = ("read", "fit", "export"), ("survey", "open", "batch")


class Session:
    """Holds the `state`, and tells the `listeners` of each change.

    Args:
        run: Does a job's work, as `Processes.run`.
        scratch: Where dropped folders are kept.
    """

    def __init__(self, run: Callable[..., Awaitable[Any]], scratch: Path) -> None:
        self.state = State()
        self.listeners: set[Callable[[], None]] = set()
        self.last_used = time.monotonic()
        self._run, self._scratch = run, scratch
        self._jobs: dict[str, asyncio.Task[Any]] = {}

    def change(self, action: Callable[..., State], *arguments: Any, **keywords: Any) -> None:
        """Apply an action to the state, end the jobs of what has gone, and read what has changed."""
        old, new = self.state, action(self.state, *arguments, **keywords)
        self.state, self.last_used = new, time.monotonic()
        if new.device.identity is not old.device.identity:
            self._cancel(_OF_A_DEVICE)
        if old.folder and (new.folder is None or new.folder.place != old.folder.place):
            self._cancel(_OF_A_FOLDER)
            shutil.rmtree(old.folder.place, ignore_errors=True)
        if new.device.is_unread and "read" not in self._jobs:
            self._start("read", "Reading", self._read)
        if new.folder and (new.folder.is_unsearched or new.folder.unsurveyed) and "survey" not in self._jobs:
            self._start("survey", "Reading the folder", self._survey)
        self._tell()

    def change_device(self, action: Callable[..., Device], *arguments: Any, **keywords: Any) -> None:
        self.change(replace, device=action(self.state.device, *arguments, **keywords))

    def change_folder(self, action: Callable[..., Folder], *arguments: Any, **keywords: Any) -> None:
        self.change(replace, folder=action(self.folder, *arguments, **keywords))

    @property
    def folder(self) -> Folder:
        assert self.state.folder
        return self.state.folder

    async def drop(self, uploads: Sequence[tuple[str, bytes]]) -> None:
        """Take each upload's path and content: loose files as a device's, and a folder or a zip as a batch's."""
        try:
            drop = await asyncio.to_thread(unpack, uploads)
            if drop.folder:
                self.change(State.take_folder, await asyncio.to_thread(self._keep_folder, drop))
            else:
                self.change(State.take_files, drop.files)
            self.change(replace, notices=tuple(drop.notes))
        except InputError as error:
            self.change(replace, notices=(str(error),))

    def _keep_folder(self, drop: Drop) -> Folder:
        place = Path(tempfile.mkdtemp(dir=self._scratch)).resolve()
        try:
            write_all(drop.files, place / drop.folder)
        except InputError:
            shutil.rmtree(place, ignore_errors=True)
            raise
        sheets = tuple(name for name in drop.files if "/" not in name and is_sample_sheet(place / drop.folder / name))
        return Folder(drop.folder, place, sheets, {"sheet": sheets[0]} if len(sheets) == 1 else {})

    def fit(self) -> None:
        self._start("fit", "Fitting", self._fit)

    def check(self, circuits: bool) -> None:
        self._start(
            "fit", "Running the test circuits" if circuits else "Running ngspice", lambda: self._check(circuits)
        )

    def export(self, deliver: Callable[[str, str | bytes], None]) -> None:
        """Hand the offered card's files to `deliver`, in the chosen format."""
        device = self.state.device

        async def export() -> None:
            if device.offer and device.offer.result:
                files = await self._work("export", work.export_card, device.offer.result.card, device.format)
                for name, content in files.items():
                    deliver(name, content)

        self._start("export", f"Writing the {device.format} card", export)

    def run_batch(self) -> None:
        self._start("batch", "Starting the batch", self._run_batch)

    def open_device(self, name: str) -> None:
        """Show a device of the folder, fitted as the batch would fit it."""
        folder = self.folder

        async def open_device() -> None:
            if name not in folder.devices:
                raise InputError(f"The table no longer has a device {name}. Fit all again.")
            source = await self._work("open", work.open_device, folder.place / folder.name, folder.devices[name])
            options = dict(folder.options)
            model, held = options.pop("model", ""), options.pop("fix", "")
            device = Device(source, origin=name, options=options, chosen_model=model)
            device = device.with_reading(await self._read_source("open", source))
            self.change(State.show, device.set("fix", held))
            self.fit()

        self._start("open", f"Opening {name}", open_device)

    def stop(self) -> None:
        self._cancel(STOPPABLE)
        self._tell()

    def close(self) -> None:
        self.listeners.clear()
        self.change(lambda state: State())

    async def wait_for(self, job: str) -> None:
        """Return once no job of this name is under way."""
        while job in self._jobs:
            await asyncio.wait([self._jobs[job]])

    def _start(self, job: str, task: str, steps: Callable[[], Coroutine[Any, Any, None]]) -> None:
        """Start a job, in place of any other of its name."""

        async def run() -> None:
            try:
                await steps()
            except InputError as error:
                self.change(replace, notices=(str(error),))
            finally:
                if self._jobs.get(job) is asyncio.current_task():
                    self._forget(job)
                    self._tell()

        self._cancel([job])
        self._jobs[job] = asyncio.create_task(run())
        self._report(job, task)

    def _cancel(self, jobs: Sequence[str]) -> None:
        for job in self._jobs.keys() & jobs:
            self._jobs[job].cancel()
            self._forget(job)

    def _forget(self, job: str) -> None:
        del self._jobs[job]
        self.state = replace(self.state, busy={name: own for name, own in self.state.busy.items() if name != job})

    def _tell(self) -> None:
        for listener in list(self.listeners):
            listener()

    def _report(self, job: str, task: str, done: float = 0, total: float = 0) -> None:
        self.state = replace(self.state, busy={**self.state.busy, job: Activity(task, done, total)})
        self._tell()

    async def _work(self, job: str, function: Callable[..., Any], *arguments: Any) -> Any:
        return await self._run(function, *arguments, progress=lambda *activity: self._report(job, *activity))

    async def _read(self) -> None:
        while self.state.device.is_unread:
            self.change_device(Device.with_reading, await self._read_source("read", self.state.device.source))

    async def _read_source(self, job: str, source: Source) -> Reading:
        try:
            # With this very source and not a copy, comparing the two need not go through the files' contents.
            return replace(await self._work(job, work.read_device, source), source=source)
        except InputError as error:
            return Reading(source, {}, refusal=str(error))

    async def _fit(self) -> None:
        await self.wait_for("read")
        device = self.state.device
        if not (device.reading and device.reading.data):
            return
        fitted = await self._attempt(device.request, device.reading)
        self.change_device(Device.with_fit, fitted)
        if fitted.result and fitted.result.verdict.grade != "rejected":
            if request := device.rival_request:
                self._report("fit", f"Fitting {device.rival}")
                comparison = await self._attempt(request, device.reading)
                self.change_device(replace, last_comparison=comparison)
            self._report("fit", "Running ngspice")
            await self._check(circuits=False)

    async def _attempt(self, request: Request, reading: Reading) -> Fit:
        try:
            return replace(await self._work("fit", work.fit_device, request, reading), request=request)
        except InputError as error:
            return Fit(request, refusal=str(error))

    async def _check(self, circuits: bool) -> None:
        if fitted := self.state.device.fit:
            try:
                checks = replace(await self._work("fit", work.check_fit, fitted, circuits), fit=fitted)
            except InputError as error:
                checks = Checks(fitted, refusal=str(error))
            self.change_device(replace, last_checks=checks)

    async def _survey(self) -> None:
        while (folder := self.folder).is_unsearched or folder.unsurveyed:
            root = folder.place / folder.name
            if folder.is_unsearched:
                try:
                    found = await self._work("survey", work.search_folder, root, folder.finding)
                except InputError as error:
                    found = Found(folder.finding, refusal=str(error))
                self.change_folder(Folder.with_found, found)
                continue
            try:
                surveys = await self._work("survey", work.survey_devices, root, folder.unsurveyed)
            except InputError as error:
                surveys = {fingerprint(rows): Survey(fault=str(error)) for rows in folder.unsurveyed}
            self.change_folder(Folder.with_surveys, surveys)

    async def _run_batch(self) -> None:
        await self.wait_for("survey")
        folder = self.folder
        try:
            batch = await self._work("batch", work.run_batch, folder.place, folder.order)
        except InputError as error:
            batch = Batch(folder.order, refusal=str(error))
        self.change_folder(replace, batch=batch)
