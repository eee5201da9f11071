"""Compare sets of files by what they hold: whether they are copies, repeats, or parts of one device."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from math import isclose

from ...measurements.blocks.completing import title_of
from ..devices import Entry
from . import names
from .contents import SIZES, Contents

_SAME_READINGS = 1e-4  # relative; a copy in another format may be rounded
_SAME_DEVICE = 0.02  # relative; repeats of one device agree this well, and neighbours seldom do
_HABIT = 10  # sets of like-named files that were halves, with no exception, before the next are taken so unread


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


@dataclass
class Comparer:
    """Answers questions about candidates, and reads as few of their files as will do."""

    contents: Contents
    habits: dict[tuple[str, ...], list[bool]] = field(default_factory=lambda: defaultdict(list))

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
        named = [entry.hints | names.values_in(title_of(entry.path.name)) | entry.options for entry in entries]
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
                elif size := (entry.hints | names.values_in(title_of(entry.path.name)) | entry.options).get(name):
                    values.add(frozenset({float(f"{size:.4g}")}))
            if len(values) > 1:
                return True
        return False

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
