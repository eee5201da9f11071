"""Compare sets of files by what they hold: whether they are copies, repeats, or parts of one device."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping
from dataclasses import dataclass, field
from math import isclose
from typing import Any

from ...measurements.blocks.completing import title_of
from ..devices import Entry
from . import names
from .contents import SIZES, Contents

_SAME_READINGS = 1e-4  # relative; a copy in another format may be rounded
_SAME_DEVICE = 0.02  # relative; repeats of one device agree this well, and neighbours seldom do
_HABIT = 10  # sets of like-named files that were halves, with no exception, before the next are taken so unread
# Reading every file of a large folder is slow. Beyond this many sets that may each be one device, and in a set of more
# files than this, only the names are compared.
_SURE_MATCHES, _MOST_COMPARED = 10, 200

Traits = Mapping[str, Hashable]  # what is known of a device itself, such as its length


@dataclass(eq=False)
class Candidate:
    """Files that are one device so far. `folders` and `title` are their path, less all that names a measurement."""

    folders: tuple[str, ...]
    title: str
    entries: list[Entry]
    reasons: list[str] = field(default_factory=list)

    @property
    def name(self) -> str:
        return "/".join(filter(None, (*self.folders, self.title)))


def are_numbered_apart(titles: Iterable[str]) -> bool:
    """Return whether the titles differ in a number that follows a letter, as "B4" and "B5" do."""
    return len({frozenset(re.findall(r"[^\W\d_]\d+", title)) for title in titles} - {frozenset()}) > 1


def _named_values(entry: Entry) -> dict[str, Any]:
    """Return what is known of a file without reading it: from its folders, over that its name, and last the user."""
    return entry.hints | names.values_in(title_of(entry.path.name)) | entry.options


def _named_traits(candidate: Candidate) -> Traits:
    values = _named_values(candidate.entries[0])
    sizes = {name: f"{values[name]:.4g}" for name in SIZES if name in values}
    return {**names.traits_in(candidate.title), **sizes}


def _split_by_traits(candidates: list[Candidate], traits_of: Callable[[Candidate], Traits]) -> list[list[Candidate]]:
    """Return the sets of two or more in which no trait has two values. A trait that is not known contradicts none."""
    sets: list[tuple[dict[str, Hashable], list[Candidate]]] = []
    for candidate in candidates if len(candidates) > 1 else ():
        traits = traits_of(candidate)
        for known, members in sets:
            if all(known.get(name, value) == value for name, value in traits.items()):
                known.update(traits)
                members.append(candidate)
                break
        else:
            sets.append((dict(traits), [candidate]))
    return [members for _, members in sets if len(members) > 1]


@dataclass
class Comparer:
    """Answers questions about candidates, and reads as few of their files as will do."""

    contents: Contents
    habits: dict[tuple[str, ...], list[bool]] = field(default_factory=lambda: defaultdict(list))
    matches: int = 0  # the sets that `find_alike` has returned

    def kinds(self, candidate: Candidate) -> set[str]:
        """Return the kinds of curve in its files, such as "transfer" and "output"."""
        outlines = (self.contents.outline(entry.path) for entry in candidate.entries)
        return {sweep[0] for outline in outlines if outline for sweep in outline.sweeps}

    def are_copies(self, candidates: list[Candidate]) -> bool:
        """Return whether all hold the same readings."""
        first, *others = (self.contents.outline(one.entries[0].path) for one in candidates)
        return all(first and other and isclose(first.total, other.total, rel_tol=_SAME_READINGS) for other in others)

    def are_halves(self, candidates: list[Candidate]) -> bool:
        """Return whether each holds another kind of curve. Where that is the lab's habit, the names alone decide."""
        entries = [entry for one in candidates for entry in one.entries]
        earlier = self.habits[tuple(re.sub(r"\d+", "0", entry.path.name) for entry in entries)]
        named = [_named_values(entry) for entry in entries]
        is_one_size = all(len({own[size] for own in named if size in own}) <= 1 for size in SIZES)
        if len(earlier) >= _HABIT and all(earlier) and is_one_size:
            return True
        earlier.append(self.are_complementary(candidates, halves=True))
        return earlier[-1]

    def are_complementary(self, candidates: list[Candidate], halves: bool = False) -> bool:
        """Return whether all are of one size and kind, and no two hold the same curve.

        For `halves`, no two may even hold the same kind of curve. A file that cannot be read by itself counts as
        completing its folder, but as no half.
        """
        seen: set[Hashable] = set()
        kinds: set[str] = set()
        unread = []
        for one in candidates:
            outlines = [self.contents.outline(entry.path) for entry in one.entries]
            sweeps = {sweep for outline in outlines if outline for sweep in outline.sweeps}
            own: set[Hashable] = {sweep[0] if halves else sweep for sweep in sweeps}
            kinds |= {sweep[0] for sweep in sweeps}
            if not all(outlines):
                unread.append(one)
            if own & seen or halves and unread or len(unread) > 1:
                return False
            seen |= own
        is_mixed = "diode" in kinds and kinds & {"transfer", "output"}
        return not is_mixed and not self.differ_in_size(candidates)

    def differ_in_size(self, candidates: list[Candidate]) -> bool:
        """Return whether their files, or else their names, give different sizes."""
        entries = [entry for one in candidates for entry in one.entries]
        for name in SIZES:
            values = set()
            for entry in entries:
                outline = self.contents.outline(entry.path)
                if outline and name in outline.sizes:
                    values.add(outline.sizes[name])
                elif size := _named_values(entry).get(name):
                    values.add(frozenset({float(f"{size:.4g}")}))
            if len(values) > 1:
                return True
        return False

    def find_alike(self, candidates: list[Candidate]) -> list[list[Candidate]]:
        """Return the sets of two or more that could be one device, as no size, polarity or die tells them apart."""
        alike = []
        for named in _split_by_traits(candidates, _named_traits):
            is_read = self.matches < _SURE_MATCHES and len(named) <= _MOST_COMPARED
            sets = _split_by_traits(named, self._measured_traits) if is_read else [named]
            self.matches += len(sets)
            alike += sets
        return alike

    def _measured_traits(self, candidate: Candidate) -> Traits:
        if not (outline := self.contents.outline(candidate.entries[0].path)):
            return {}
        return {**outline.sizes, "type": outline.drain_sign} if outline.drain_sign else outline.sizes

    def seem_repeats(self, candidates: list[Candidate], titles: list[str]) -> bool:
        """Return whether the titles name no devices, and all curves that were measured again came out the same."""
        if are_numbered_apart(map(names.without_repeat, titles)):
            return False
        totals: dict[frozenset[Hashable], float] = {}
        for entry in (entry for one in candidates for entry in one.entries):
            if not (outline := self.contents.outline(entry.path)):
                return False
            if not isclose(totals.setdefault(outline.sweeps, outline.total), outline.total, rel_tol=_SAME_DEVICE):
                return False
        is_each_curve_compared = sum(map(len, totals)) == len(set().union(*totals))
        return is_each_curve_compared and not self.differ_in_size(candidates)
