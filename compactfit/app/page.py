"""The page: choices on the left, and what they give on the right."""

import asyncio
from collections.abc import Callable, Coroutine
from functools import partial
from typing import Any

from nicegui import run, ui

from ..errors import InputError
from ..files import shipped
from ..measurements import Measurements
from ..models import DEFAULT_MODELS, MODELS
from ..reports.charts import inspection_charts
from . import choosing, job, outcome
from .plots import Plots, show_table
from .project import DEVICE_FILE, MOST_BYTES, Project, command_for

_DEMO = "synthetic-ofet.csv"
_MORE = {"name": "ptft", "terms": "+heat,-leakage", "drift": "history", "overlap": "5um", "cj": "10pF", "loss": "log"}


class Workbench:
    def __init__(self) -> None:
        self.project = Project()
        self.data: Measurements | None = None
        self.outcome: outcome.Outcome | None = None
        self.refusal, self.rival = "", ""
        self.task: asyncio.Task[None] | None = None
        self.reading = asyncio.Lock()
        ui.context.client.on_delete(self._close)
        with ui.row(wrap=False).classes("w-full gap-6"):
            with ui.column().classes("w-96 shrink-0 gap-1"):
                ui.label("compactfit").classes("text-xl font-bold")
                self._drop_zone()
                self.left = ui.column().classes("w-full gap-1")
                self._progress()
                self.sliders = ui.column().classes("w-full gap-1")
            self.right = ui.column().classes("grow min-w-0 gap-2")
        self._show()

    def _close(self) -> None:
        self._stop()
        self.project.scratch.cleanup()

    def _drop_zone(self) -> None:
        async def take(event: Any) -> None:
            upload.reset()
            for file in event.files:
                try:
                    self.project.add(file.name, await file.read())
                except InputError as error:
                    ui.notify(str(error), type="negative", multi_line=True)
            await self._read()

        too_large = f"At most {MOST_BYTES // 10**6} MB can be dropped at once. Give larger files to `compactfit fit`."
        upload = ui.upload(
            label="Drop one device's files here, or click +",
            multiple=True,
            auto_upload=True,
            max_total_size=MOST_BYTES,
            on_multi_upload=take,
            on_rejected=lambda: ui.notify(too_large, type="negative"),
        )
        upload.props("flat bordered").classes("w-full")
        ui.add_css(".q-uploader__subtitle {display: none} .q-uploader__list {min-height: 28px; padding: 0}")

    def _progress(self) -> None:
        with ui.row(wrap=False, align_items="center").classes("w-full") as self.busy:
            self.doing = ui.label().classes("shrink-0")
            self.bar = ui.linear_progress(show_value=False)
            ui.button("Stop", on_click=self._stop).props("no-caps outline dense").classes("px-3")
        self.busy.visible = False

    def _report(self, task: str, done: float, total: float) -> None:
        self.doing.text, self.bar.value, self.bar.props["indeterminate"] = task, total and done / total, not total

    async def _demo(self) -> None:
        self.project.add(_DEMO, shipped(f"examples/{_DEMO}").encode())
        self.project.device["ci"] = "11.5nF/cm2"
        await self._read()

    async def _remove(self, name: str) -> None:
        self.project.remove(name)
        if not self.project.files:  # the next device is another
            self.project.scratch.cleanup()
            self.project = Project()
        await self._read()

    async def _changed(self) -> None:
        if self.project.is_changed:
            await self._read(rebuild=self.data is None)

    async def _read(self, rebuild: bool = True) -> None:
        """Any change ends the fit that was shown, as its command would no longer repeat it."""
        self._stop()
        async with self.reading:
            self.outcome, self.refusal, before = None, "", self.data
            try:
                self.data = await run.io_bound(self.project.read) if self.project.files else None
            except InputError as error:
                self.data, self.refusal = None if rebuild else before, self.project.plainly(error)
            self._show(rebuild)

    def _stop(self) -> None:
        if self.task:
            self.task.cancel()

    async def _start(self, work: Callable[[], Coroutine[Any, Any, None]]) -> None:
        self._stop()
        self.refusal, self.busy.visible = "", True
        self.task = task = asyncio.create_task(work())
        try:
            await task
        except InputError as error:
            self.refusal = self.project.plainly(error)
            self._show(rebuild=False)
        except asyncio.CancelledError:
            pass
        self.busy.visible = self.task is not task

    async def _fit(self) -> None:
        async with self.reading:
            path, arguments = self.project.folder / DEVICE_FILE, self.project.arguments()
            self.outcome = None
            self.data = await run.io_bound(self.project.read)
        self._report("Fitting", 0, 0)
        result = await job.run_in_process(job.fit_device, path, arguments, progress=self._report)
        found = outcome.Outcome(result, command_for(arguments))
        if self.rival and found.result.verdict.grade != "rejected":
            self._report(f"Fitting {self.rival}", 0, 0)
            other = self.project.arguments(model=self.rival, fix=None, terms=None)
            found.other = await job.run_in_process(job.fit_device, path, other, progress=self._report)
        self.outcome = found
        self._show(rebuild=False)
        if found.result.verdict.grade != "rejected":
            await self._check(circuits=False)

    async def _check(self, circuits: bool) -> None:
        if found := self.outcome:
            self._report("Running ngspice", 0, 0)
            work = job.run_in_process(job.check_fit, found.result, circuits, found.command, progress=self._report)
            found.verification, found.report = await work
            self._show_the_end(found)

    def _show(self, rebuild: bool = True) -> None:
        """The left side is built anew only for other files, so that typing is not interrupted."""
        if rebuild:
            with self.left.clear():
                self._show_choices()
        self.sliders.clear()
        with self.right.clear():
            if self.refusal:
                ui.label(self.refusal).classes("w-full p-3 rounded bg-red-100 refusal")
            if self.outcome:
                self._show_outcome(self.outcome)
            elif self.project.files:
                self._show_reading()
            else:
                hint = "Drop the instrument's own files on the left: workbooks, CSV, text or MDM."
                ui.label(hint).classes("mt-10 text-lg")
                ui.button("Try the synthetic demo transistor", on_click=self._demo).props("no-caps outline")

    def _show_choices(self) -> None:
        project, changed = self.project, self._changed
        with ui.row().classes("gap-0"):
            for name in project.files:
                short = name if len(name) < 44 else f"{name[:16]}...{name[-24:]}"
                chip = ui.chip(short, removable=True, color="grey-3", on_value_change=partial(self._remove, name))
                chip.props("dense")
        choosing.show_facts(project, self.data, changed)
        if not self.data:
            return
        choosing.show_rows(project, self.data, changed)
        models = [name for name, model in MODELS.items() if model.kind == self.data.kind]
        if project.options["model"] not in models:
            project.options.update(model=DEFAULT_MODELS[self.data.kind], fix={})
            self.rival = ""

        def choose(event: Any) -> None:
            project.options["model"] = event.value
            project.options["fix"].clear()

        with ui.expansion("More options").props("dense").classes("w-full"), ui.grid(columns=2):
            for key, example in _MORE.items():
                choosing.text_field(project.options, key, f"--{key}", example)
            ui.button("Hold nothing", on_click=project.options["fix"].clear).props("no-caps flat")
        with ui.row(wrap=False, align_items="end").classes("w-full"):
            chosen = ui.select(models, label="Model", value=project.options["model"], on_change=choose)
            chosen.props("dense").classes("w-32")
            rivals = {"": "none"} | {name: name for name in models}
            ui.select(rivals, label="Compare with").bind_value(self, "rival").props("dense").classes("w-32")
            ui.button("Fit", on_click=partial(self._start, self._fit)).classes("grow").props("no-caps")

    def _show_reading(self) -> None:
        if data := self.data:
            ui.label(str(data)).classes("text-lg font-bold")
            for note in data.notes[:12]:
                ui.label(self.project.plainly(note)).classes("text-gray-700")
            Plots(inspection_charts(data))
            with ui.expansion("What was read").classes("w-full"):
                for table in data.summary():
                    show_table(table)
        for name in self.project.files:
            is_refused = not data and (name in self.refusal or len(self.project.files) == 1)
            with ui.expansion(f"Say what the columns of {name} are", value=is_refused).classes("w-full"):
                choosing.show_columns(self.project, name, self.refusal if is_refused else "", self._read)

    def _show_outcome(self, found: outcome.Outcome) -> None:
        result = found.result
        outcome.show_verdict(result, self.project)
        if result.verdict.grade == "rejected":
            self._show_reading()
            return
        if found.other:
            outcome.show_comparison([result, found.other])
        tuner = outcome.Tuner(found, self.project.options["fix"])
        with self.sliders:
            ui.label("Parameters").classes("font-bold mt-2")
            tuner.controls()
        self.end = ui.column().classes("w-full gap-2")
        self._show_the_end(found)
        with ui.expansion("Tables, plots and notes").classes("w-full"):
            for table in result.all_tables():
                show_table(table)
            Plots(result.charts)
            for note in (*result.lesser_warnings, *result.data.notes, *result.notes):
                ui.label(self.project.plainly(note))

    def _show_the_end(self, found: outcome.Outcome) -> None:
        with self.end.clear():
            outcome.show_downloads(found, self.project)
            if (checks := found.verification) is not None:
                passed = sum(check.status == "passed" for check in checks.checks)
                title = f"Checks: {passed} of {len(checks.checks)} passed"
                is_open = not checks.ok or bool(checks.circuits.tables)
                with ui.expansion(title, value=is_open).classes("w-full bg-red-100" if checks.failed else "w-full"):
                    outcome.show_checks(checks)
            run_them = partial(self._start, partial(self._check, circuits=True))
            ui.button("Run the test circuits", on_click=run_them).props("no-caps outline")
