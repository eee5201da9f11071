"""Divide a folder's files among devices: by their names first, and by their curves where the names leave it open.

Two files are joined only on evidence. Where the evidence allows another division, a doubt says so.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

from ...display import listing
from ...measurements.blocks.completing import title_of
from ...measurements.evidence.statements import is_temperature_series
from ..devices import Entry, is_toml
from . import names
from .comparing import Candidate, Comparer, are_numbered_apart
from .contents import Contents
from .labelling import add_hints, label_folders
from .pattern import Pattern
from .tree import note_passed

_Item = TypeVar("_Item")
_SAMPLED = 8  # devices whose curves are read to see whether transfer and output files were left apart
_TRIES = 3  # names that recur in several folders without being halves, before the rest are taken to be alike
_MOST_NAMED, _MOST_SETS = 6, 3


def divide(
    entries: list[Entry], root: Path, contents: Contents, pattern: Pattern | None, notes: list[str], doubts: list[str]
) -> list[Entry]:
    """Give each entry its device, die, group and hints. Return those that have a device, sorted by path."""
    measuring = names.find_measuring_temperatures(_parts(entry, root) for entry in entries)
    add_hints(entries, root, measuring, notes)
    if not (pattern and pattern.names_devices):
        divider = _Divider(root, Comparer(contents), pattern, measuring)
        entries = divider.divide(entries)
        if divider.strays:
            notes.append(note_passed("no measurements", divider.strays, root))
        doubts += divider.describe_doubts()
    if pattern:
        pattern.tell_apart(entries)
    if not (pattern and pattern.has_labels):
        label_folders(entries, root)
    return entries


def _parts(entry: Entry, root: Path) -> tuple[str, ...]:
    """Return the names of the entry's folders below the root, and its own without the extension."""
    return (*entry.path.parts[len(root.parts) : -1], title_of(entry.path.name))


def _group_by(items: Iterable[_Item], key: Callable[[_Item], Hashable]) -> list[list[_Item]]:
    groups = defaultdict(list)
    for item in items:
        groups[key(item)].append(item)
    return list(groups.values())


def _join(candidates: Sequence[Candidate], title: str, reason: str) -> Candidate:
    entries = [entry for candidate in candidates for entry in candidate.entries]
    reasons = [own for candidate in candidates for own in candidate.reasons]
    return Candidate(min((candidate.folders for candidate in candidates), key=len), title, entries, [*reasons, reason])


@dataclass
class _Divider:
    """Joins candidates from the innermost folders outwards, and gathers the `strays` and the `doubts` on the way."""

    root: Path
    comparer: Comparer
    pattern: Pattern | None
    measuring: set[str]  # the names whose temperatures are those of the measurement
    strays: list[Path] = field(default_factory=list)
    doubts: dict[str, list[list[Candidate]]] = field(default_factory=lambda: defaultdict(list))

    def divide(self, entries: list[Entry]) -> list[Entry]:
        """Name the device of each entry, and return the entries that have one."""
        fixed = [entry for entry in entries if is_toml(entry.path)]
        damaged = [entry for entry in entries if not entry.has_readings]
        readable = [entry for entry in entries if entry.has_readings and not is_toml(entry.path)]
        candidates = self._divide_folder(self._join_by_name(readable), 0)
        self._look_for_halves(candidates)
        # A damaged file costs no device that has good ones. Elsewhere it is a device that failed.
        taken = {candidate.name.lower() for candidate in candidates}
        for entry in damaged:
            own = self._candidate(entry)
            if own.name.lower() in taken or own.folders and "/".join(own.folders).lower() in taken:
                self.strays.append(entry.path)
            else:
                fixed.append(entry)
        candidates += [self._candidate(entry) for entry in fixed]
        self._name_devices(candidates)
        return sorted((entry for candidate in candidates for entry in candidate.entries), key=_by_path)

    def describe_doubts(self) -> list[str]:
        """Return a sentence for each kind of doubt, with the devices that it concerns."""
        sentences = []
        for doubt, cases in self.doubts.items():
            sets = (tuple(dict.fromkeys(filter(None, (one.entries[0].device for one in case)))) for case in cases)
            sentences.append(f"{doubt}: {_list_sets([devices for devices in dict.fromkeys(sets) if devices])}.")
        return sentences

    def _candidate(self, entry: Entry) -> Candidate:
        parts = self.pattern.without_conditions(entry.path, self.root) if self.pattern else _parts(entry, self.root)
        *folders, title = (names.device_part(part, with_temperature=part not in self.measuring) for part in parts)
        return Candidate(tuple(filter(None, folders)), title, [entry])

    def _join_by_name(self, entries: list[Entry]) -> list[Candidate]:
        """Join the files whose paths differ only in the kind of curve, a bias or the temperature."""
        joined = []
        for alike in _group_by(map(self._candidate, entries), lambda one: (one.folders, one.title.lower())):
            paths = [_parts(one.entries[0], self.root) for one in alike]
            is_one_name = len({"/".join(parts).lower() for parts in paths}) == 1
            if len(alike) == 1:
                joined += alike
            elif is_one_name and not self.comparer.are_copies(alike) and not self.comparer.are_complementary(alike):
                joined += alike
                self.doubts["These have one name but other readings, and were taken as several devices"].append(alike)
            else:
                temperatures = {names.temperature_in(part) for parts in paths for part in parts} - {None}
                what = "the temperature or the measurement" if len(temperatures) > 1 else "the measurement"
                joined.append(_join(alike, alike[0].title, f"files joined, as their names differ only in {what}"))
        return joined

    def _divide_folder(self, candidates: list[Candidate], depth: int) -> list[Candidate]:
        """Return the devices among the candidates of one folder, which lies `depth` below the root."""
        here = [one for one in candidates if len(one.folders) == depth]
        deeper = [one for one in candidates if len(one.folders) > depth]
        here = self._pair_halves(self._join_repeats(self._join_stamped(here), depth))
        folders = _group_by(deeper, lambda one: one.folders[depth])
        inner = [one for folder in folders for one in self._divide_folder(folder, depth + 1)]
        found = here + self._pair_across_folders(inner, depth)
        if depth and len(found) > 1 and (whole := self._join_folder(found, depth)):
            return [whole]
        self._doubt_like_names(here, depth)
        return found

    def _join_stamped(self, candidates: list[Candidate]) -> list[Candidate]:
        """Join files whose names differ only in a date, a time or a count, if their curves complete each other."""
        joined = []
        for group in _group_by(candidates, lambda one: names.without_counter(one.title).lower()):
            if len(group) > 1 and (self.comparer.are_halves(group) or self.comparer.are_complementary(group)):
                reason = "files joined, as their names differ only in a time or a count"
                joined.append(_join(group, names.without_counter(group[0].title), reason))
                if len({names.without_stamp(one.title) for one in group}) > 1:
                    self.doubts["Files were paired whose names agree only in part"].append(joined[-1:])
            else:
                joined += group
        return joined

    def _pair_across_folders(self, candidates: list[Candidate], depth: int) -> list[Candidate]:
        """Join files of one name in folders side by side, if each folder has another kind of curve."""
        paired, failures = [], 0
        for group in _group_by(candidates, lambda one: (one.folders[depth + 1 :], one.title.lower())):
            if len(group) == 1 or not (group[0].title or group[0].folders[depth + 1 :]) or failures >= _TRIES:
                paired += group
            elif self.comparer.are_halves(group):
                whole = _join(group, group[0].title, "files joined, as they have one name and complete each other")
                whole.folders = (*whole.folders[:depth], *whole.folders[depth + 1 :])
                paired.append(whole)
                self.doubts["Files of one name in different folders were paired"].append([whole])
            else:
                paired += group
                failures += 1
        return paired

    def _join_repeats(self, candidates: list[Candidate], depth: int) -> list[Candidate]:
        """Join "A_run1" and "A_run2". If all of the top folder would become one device, the runs number devices."""
        groups = _group_by(candidates, lambda one: names.without_repeat(one.title).lower())
        joined = []
        for group in groups:
            title = names.without_repeat(group[0].title)
            is_whole_top = not depth and not (title and len(groups) > 1)
            if len(group) == 1 or all(names.without_repeat(one.title) == names.tidy(one.title) for one in group):
                joined += group
            elif is_whole_top or self.comparer.differ_in_size(group):
                joined += group
                self._doubt_alike("These may be repeats, but were taken as several devices", group)
            else:
                joined.append(_join(group, title, "files joined, as their names count repeats"))
                self.doubts["Files that seem to be repeats were joined, but may be several devices"].append(joined[-1:])
        return joined

    def _pair_halves(self, candidates: list[Candidate]) -> list[Candidate]:
        """Join files whose names share their numbers and whose curves complete each other: "B5 new" and "B5 output"."""
        all_numbers, labelled_numbers = r".*\d.*|.", r"[^\W\d].*\d.*"
        for identifying in (all_numbers, labelled_numbers):
            paired = []
            words = {one: names.words_of(names.without_stamp(one.title)) for one in candidates}
            keys = {one: frozenset(filter(re.compile(identifying).fullmatch, words[one])) for one in candidates}
            for group in _group_by(candidates, keys.__getitem__):
                if len(group) == 1 or not keys[group[0]] or not self.comparer.are_halves(group):
                    paired += group
                    continue
                shared = frozenset.intersection(*(words[one] for one in group))
                title = "_".join(w for w in re.split(r"[-_ ~#]+", group[0].title) if names.words_of(w) <= shared)
                reason = "files joined, as their names are alike and their curves complete each other"
                paired.append(_join(group, title or group[0].title, reason))
                if identifying != all_numbers or all(words[one] != shared for one in group):
                    self.doubts["Files were paired whose names agree only in part"].append(paired[-1:])
            candidates = paired
        return candidates

    def _join_folder(self, candidates: list[Candidate], depth: int) -> Candidate | None:
        """Return all of a folder as one device, if its name says so or no curve was measured twice."""
        folders = candidates[0].folders[:depth]
        own = ["/".join((*one.folders[depth:], one.title)) for one in candidates]
        if len({names.device_labels(name) for name in own} - {frozenset()}) > 1:
            return None
        are_halves = self.comparer.are_halves(candidates)
        if are_halves or self.comparer.are_complementary(candidates):
            whole = _join(candidates, "", "files joined, as they share a folder and their curves complete each other")
            is_one_kind = not are_halves and len({frozenset(self.comparer.kinds(one)) for one in candidates}) == 1
            if is_one_kind or are_numbered_apart(own):
                self.doubts["Files with unlike names were joined, as no curve is there twice"].append([whole])
        elif names.device_labels(folders[-1]) and not self.comparer.differ_in_size(candidates):
            whole = _join(candidates, "", "files joined, as their folder is named for one device")
            self.doubts["A folder named for one device was kept whole, but may hold several"].append([whole])
        elif self.comparer.seem_repeats(candidates, own):
            whole = _join(candidates, "", "files joined, as they share a folder and seem to be repeats")
            self.doubts["Files that seem to be repeats were joined, but may be several devices"].append([whole])
        else:
            return None
        whole.folders = folders
        return whole

    def _doubt_like_names(self, candidates: list[Candidate], depth: int) -> None:
        """Doubt a division that rests on no more than a bare number, a remark or a temperature."""
        are_labels = not is_temperature_series([one.title for one in candidates if names.temperature_in(one.title)])

        def stem(one: Candidate) -> str:
            title = names.without_stamp(names.device_part(one.title, with_temperature=are_labels))
            title = re.sub(r"\d{3}K$", "", title)  # a temperature that is glued to the name
            if names.device_labels(title):
                return " ".join(sorted(names.device_labels(title)))
            return re.sub(r"(^|[-_ ])\d+$", "", title) if depth else title

        def counted_stem(one: Candidate) -> Hashable:
            title = names.without_counter(one.title)
            return title if re.search(r"\d", title) or title != one.title and len(titles) > 1 else one

        titles = {names.without_counter(one.title) for one in candidates}
        for group in _group_by(candidates, stem) + _group_by(candidates, counted_stem):
            self._doubt_alike("These were taken as several devices, but may be one that was measured again", group)
        if depth and len(candidates) > 1 and not all(re.search(r"\d", one.title) for one in candidates):
            doubt = "These share a folder and repeat a curve, so they were taken as several devices"
            self._doubt_alike(doubt, candidates)

    def _doubt_alike(self, doubt: str, candidates: list[Candidate]) -> None:
        """Raise the doubt for those of the candidates that could be one device."""
        for alike in self.comparer.find_alike(candidates):
            self.doubts[doubt].append(alike)

    def _look_for_halves(self, candidates: list[Candidate]) -> None:
        """Doubt a division that leaves some devices only transfer curves, and others only output curves."""
        counts = Counter(len(one.entries) for one in candidates)
        # Left-over files are the likeliest halves, so the rarer counts of files come first.
        suspects = sorted(candidates, key=lambda one: (counts[len(one.entries)], len(one.entries)))
        sample = dict.fromkeys([*suspects[:_SAMPLED], *suspects[-_SAMPLED // 4 :]] if len(suspects) > 1 else [])
        kinds = {one: self.comparer.kinds(one) for one in sample}
        outputs = [one for one in sample if kinds[one] == {"output"}]
        if outputs and any(kinds[one] != {"output"} for one in sample):
            self.doubts["No transfer curve was found to go with the output curves of some, such as"].append(outputs)

    def _name_devices(self, candidates: list[Candidate]) -> None:
        """Name a device for the outermost folder that it has to itself, or for its one file, or for what they share."""
        paths = {one: [_parts(entry, self.root) for entry in one.entries] for one in candidates}
        folders = {one: {path[:k] for path in own for k in range(1, len(path))} for one, own in paths.items()}
        users = Counter(folder for own in folders.values() for folder in own)
        titles = {}
        for one, (first, *others) in paths.items():
            private = (first[:k] for k in range(1, len(first)) if users[first[:k]] == 1)
            home = next((folder for folder in private if all(path[: len(folder)] == folder for path in others)), None)
            alone = () if others else (*one.folders, first[-1])
            titles[one] = "/".join(home or alone) or one.name or self.root.resolve().name
        uses = Counter(title.lower() for title in titles.values())
        for one, title in titles.items():
            is_folder = (self.root / title).is_dir() and (self.root / title) in one.entries[0].path.parents
            if uses[title.lower()] > 1 and not is_folder:
                title = one.entries[0].path.relative_to(self.root).as_posix()
            one.entries.sort(key=_by_path)
            for entry in one.entries:
                entry.device = title
                entry.inferred += one.reasons


def _list_sets(sets: list[tuple[str, ...]]) -> str:
    """Name the first few sets of devices, with semicolons between them, as a doubt holds within each set."""
    if all(len(devices) == 1 for devices in sets):
        return listing([device for (device,) in sets], _MOST_NAMED)
    shown = [listing(devices, _MOST_NAMED) for devices in sets[:_MOST_SETS]]
    if len(sets) > _MOST_SETS:
        shown.append(f"and {len(sets) - _MOST_SETS} more like these")
    return "; ".join(shown)


def _by_path(entry: Entry) -> tuple[str, ...]:
    """The key for one order on every system. Windows sorts paths without regard to case."""
    return entry.path.parts
