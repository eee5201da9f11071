"""The page's state for one device. Each action returns a new value, and each result keeps what it was made from."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count, product
from typing import NamedTuple, Self

from ..cards import Card
from ..errors import InputError
from ..extraction import FitResult
from ..models import DEFAULT_MODELS, MODELS
from ..shell import command_line
from ..simulation import Verification
from ..units import parse_quantity
from .settings import FITTING, LAYOUT, Texts, flags_of, pairs_in, with_advice, with_pairs, with_text
from .source import DEVICE_FILE, File, Reading, Source

_RENUMBERING = ("columns", "sheet", "skip", "runs")  # with another of these, a file's third curve is another curve
_BOUND_TO_A_MODEL = ("fix", "bound", "terms", "set")


class Request(NamedTuple):
    """All that a card depends on."""

    source: Source
    options: Texts

    @property
    def command(self) -> str:
        return command_line(["compactfit", "fit", DEVICE_FILE, *flags_of(self.options)])


@dataclass(frozen=True, eq=False)
class Fit:
    """What a request gave: a `result` with the device file that it was read from, or a `refusal`."""

    request: Request
    result: FitResult | None = None
    device_file: str = ""
    refusal: str = ""


@dataclass(frozen=True, eq=False)
class Checks:
    """The checks of one fit, with its report; or why there are none."""

    fit: Fit
    verification: Verification | None = None
    report: str = ""
    refusal: str = ""


@dataclass(frozen=True, eq=False)
class Device:
    """What the user has chosen for one device, and the last results.

    Attributes:
        identity: The same through all changes, and another for a new device.
        origin: Its name in the folder that it was opened from, or "".
        options: The flags of the fit, but for the model and the held parameters.
        chosen_model: It gives way to the default while the data are of another kind. So does `chosen_rival`.
        holds: The held parameters of each model, as text.
        moved: The parameters whose sliders are off the fitted value, and that are not held.
        last_refusal: The last fit that was refused. It leaves the last `fit` in place.
        shown_file: The file whose columns are shown. `curve_page` counts the pages of curves from 1.
    """

    source: Source = field(default_factory=Source)
    identity: object = field(default_factory=object)
    origin: str = ""
    is_demo: bool = False
    options: Texts = field(default_factory=dict)
    chosen_model: str = ""
    chosen_rival: str = ""
    holds: Texts = field(default_factory=dict)
    moved: Mapping[str, float] = field(default_factory=dict)
    reading: Reading | None = None
    fit: Fit | None = None
    last_refusal: Fit | None = None
    last_comparison: Fit | None = None
    last_checks: Checks | None = None
    format: str = "ngspice"
    shown_file: str = ""
    curve_page: int = 1

    @cached_property
    def models(self) -> tuple[str, ...]:
        """The models that suit the data, with the default first."""
        if not (self.reading and self.reading.whole):
            return ()
        kind = self.reading.whole.kind
        return tuple(dict.fromkeys([DEFAULT_MODELS[kind], *(name for name in MODELS if MODELS[name].kind == kind)]))

    @property
    def model(self) -> str:
        return self.chosen_model if self.chosen_model in self.models or not self.models else self.models[0]

    @property
    def rival(self) -> str:
        return self.chosen_rival if self.chosen_rival in self.models else ""

    @property
    def held(self) -> dict[str, str]:
        return pairs_in(self.text("fix"))

    @property
    def is_unread(self) -> bool:
        return bool(self.source.files) and (self.reading is None or self.reading.source != self.source)

    @property
    def can_fit(self) -> bool:
        """Whether the files are not known to be refused. While a change is being read, a fit waits for it."""
        return self.is_unread or bool(self.reading and not self.reading.refusal)

    @cached_property
    def request(self) -> Request:
        """What "Fit" would ask for now."""
        return Request(self.source, with_text({"model": self.model, **self.options}, "fix", self.text("fix")))

    @property
    def rival_request(self) -> Request | None:
        shared = {key: text for key, text in self.options.items() if key not in _BOUND_TO_A_MODEL}
        return Request(self.source, {"model": self.rival, **shared}) if self.rival else None

    @cached_property
    def changes(self) -> tuple[str, ...]:
        """What has changed since the fit, in words. With any, the fit is out of date."""
        if self.fit is None:
            return ()
        then, now = self.fit.request, self.request
        keys = {key for key in (*then.options, *now.options) if then.options.get(key) != now.options.get(key)}
        changed = {
            "the data": then.source != now.source,
            "the model": "model" in keys,
            "the held parameters": "fix" in keys and "model" not in keys,
            "the options": bool(keys - {"model", "fix"}),
            f"the slider of {', '.join(self.moved)}": bool(self.moved),
        }
        return tuple(words for words, is_changed in changed.items() if is_changed)

    @property
    def offer(self) -> Fit | None:
        """The fit whose card may be downloaded: one that is neither out of date nor rejected."""
        is_good = self.fit and self.fit.result and self.fit.result.verdict.grade != "rejected"
        return self.fit if is_good and not self.changes else None

    @property
    def drawn(self) -> FitResult | None:
        """The fit whose lines belong on the curves that are shown."""
        result = self.fit.result if self.fit and self.fit.request.source == self.source else None
        return result if result and result.verdict.grade != "rejected" else None

    @property
    def tunable(self) -> FitResult | None:
        """That fit, if its parameters are those of the chosen model."""
        return self.drawn if self.fit and self.fit.request.options["model"] == self.model else None

    @cached_property
    def tuned(self) -> dict[str, float]:
        """The parameters that the sliders and the holds have moved off the `tunable` fit."""
        if not (result := self.tunable):
            return {}
        values, table = dict(self.moved), result.card.definition.table
        for name in self.held.keys() & result.parameters:
            try:
                values[name] = parse_quantity(self.held[name], table[name].unit, name)
            except InputError:  # the next fit says so
                continue
        return {name: value for name, value in values.items() if value != result.parameters[name]}

    @property
    def preview(self) -> Card | None:
        """The card that is drawn, or None if the tuned values lie beyond where its equations hold."""
        try:
            return replace(self.drawn.card, parameters=self.drawn.parameters | self.tuned) if self.drawn else None
        except InputError:
            return None

    @property
    def refusal(self) -> str:
        """Why the present choices give no fit, if that is known."""
        if self.reading and self.reading.refusal:
            return self.reading.refusal
        return self.last_refusal.refusal if self.last_refusal and self.last_refusal.request == self.request else ""

    @property
    def comparison(self) -> Fit | None:
        is_current = self.last_comparison and self.last_comparison.request == self.rival_request
        return self.last_comparison if is_current else None

    @property
    def checks(self) -> Checks | None:
        return self.last_checks if self.last_checks and self.last_checks.fit is self.fit else None

    def file_named_in(self, message: str) -> str:
        """Return the file that a message names first, or ""."""
        message = message.replace("\\", "/")
        named = (name for name in self.source.files if name in message)
        return min(named, key=lambda name: (message.index(name), -len(name)), default="")

    def text(self, key: str, file: str = "") -> str:
        """Return what the control of this setting shows: that of one `file`, or else the device's."""
        if file:
            return self.source.files[file].keys.get(key, "") if file in self.source.files else ""
        own = {"model": self.model, "fix": self.holds.get(self.model, ""), "format": self.format}
        return {**self.source.keys, **self.options, **own}.get(key, "")

    def set(self, key: str, text: str, file: str = "") -> Self:
        """Change the setting that `text` shows."""
        if file:
            old = self.source.files[file]
            new = replace(old, keys=with_text(old.keys, key, text))
            is_renumbered = key in _RENUMBERING and new != old
            return self._with_files({file: replace(new, left_out=frozenset()) if is_renumbered else new})
        if key == "model":
            return replace(self, chosen_model=text, moved={})
        if key == "format":
            return replace(self, format=text)
        if key == "fix":
            moved = {name: value for name, value in self.moved.items() if name not in pairs_in(text)}
            return replace(self, holds=with_text(self.holds, self.model, text), moved=moved)
        if key in FITTING:
            return replace(self, options=with_text(self.options, key, text))
        return self._with_source(replace(self.source, keys=with_text(self.source.keys, key, text)))

    def follow(self, settings: Texts, message: str) -> Self:
        """Do what `message` advises. Advice on reading is for the file that it names, or else for all."""
        device, named = self, self.file_named_in(message)
        for key, value in settings.items():
            for file in ([named] if named else self.source.files) if key in LAYOUT else [""]:
                device = device.set(key, with_advice(device.text(key, file), key, value), file)
        return device

    def clear(self, file: str) -> Self:
        """Forget all that was said of one file."""
        device = self
        for key in self.source.files[file].keys:
            device = device.set(key, "", file)
        return device

    def copy_layout(self, file: str) -> Self:
        """Read all files as this one is read."""
        device = self
        for other, key in product(self.source.files, LAYOUT):
            device = device.set(key, self.text(key, file), other)
        return device

    def _with_source(self, source: Source) -> Self:
        return self if source == self.source else replace(self, source=source, moved={})

    def _with_files(self, files: Mapping[str, File]) -> Self:
        return self._with_source(replace(self.source, files={**self.source.files, **files}))

    def clashes(self, files: Mapping[str, bytes]) -> list[str]:
        """Return the names that are taken by files with other contents."""
        return [name for name, file in self.source.files.items() if files.get(name, file.content) != file.content]

    def add(self, files: Mapping[str, bytes], replacing: bool = False) -> Self:
        """Add files. One whose name is taken replaces the older file, or else goes into a numbered folder."""
        device = self
        for name, content in files.items():
            present = device.source.files
            if not replacing:
                places = (name if k == 1 else f"{k}/{name}" for k in count(1))
                name = next(place for place in places if place not in present or present[place].content == content)
            if name not in present or present[name].content != content:
                device = device._with_files({name: File(content)})
        return device

    def remove(self, name: str) -> "Device":
        """Remove a file. With the last one goes all that was typed, as the next device is another."""
        files = {other: file for other, file in self.source.files.items() if other != name}
        return self._with_source(replace(self.source, files=files)) if files else Device()

    def tick(self, file: str, number: int, is_used: bool) -> Self:
        if not (old := self.source.files.get(file)):
            return self
        return self._with_files(
            {file: replace(old, left_out=old.left_out - {number} if is_used else old.left_out | {number})}
        )

    def narrow(self, voltage: str, span: str) -> Self:
        """Fit only the `span` LOW:HIGH of a voltage, or all of it for ""."""
        return self.set("ranges", with_pairs(self.text("ranges"), {voltage: span}))

    def move(self, name: str, value: float) -> Self:
        if not (result := self.tunable):
            return self
        if name in self.held:
            return self.set("fix", with_pairs(self.text("fix"), {name: f"{value:.6g}"}))
        moved = {**self.moved, name: value}
        return replace(self, moved={name: x for name, x in moved.items() if x != result.parameters[name]})

    def hold(self, name: str, is_held: bool) -> Self:
        """Hold a parameter at the value that its slider shows, or let it go."""
        if not (result := self.tunable):
            return self
        value = (result.parameters | self.tuned)[name]
        return self.set("fix", with_pairs(self.text("fix"), {name: f"{value:.6g}" if is_held else ""}))

    def undo(self) -> Self:
        """Go back to the choices of the fit."""
        if self.fit is None:
            return self
        source, options = self.fit.request.source, dict(self.fit.request.options)
        model = options.pop("model")
        holds = with_text(self.holds, model, options.pop("fix", ""))
        return replace(self, source=source, options=options, chosen_model=model, holds=holds, moved={})

    def with_reading(self, reading: Reading) -> Self:
        """Take a reading of the present source, and turn to the file that it refuses."""
        if reading.source != self.source:
            return self
        device = replace(self, reading=reading, shown_file=self.file_named_in(reading.refusal) or self.shown_file)
        return replace(device, chosen_model=self.chosen_model or device.model)

    def with_fit(self, fit: Fit) -> Self:
        return replace(self, last_refusal=fit) if fit.refusal else replace(self, fit=fit, last_refusal=None, moved={})
