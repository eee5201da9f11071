"""What folders' names say about the devices in them: sizes, biases, temperatures, dies and groups."""

from collections import defaultdict
from pathlib import Path

from ...display import listing
from ..devices import Entry
from . import names

_MOST_NAMED = 6


def add_hints(entries: list[Entry], root: Path, measuring: set[str], notes: list[str]) -> None:
    """Give each entry the values in its folders' names, the innermost last.

    A temperature counts only in the names that are `measuring`, and never that of the root.
    """
    of_root = {key: x for key, x in names.values_in(root.resolve().name).items() if key in ("w", "l", "area")}
    unused = set()
    for entry in entries:
        entry.hints |= of_root
        for folder in entry.path.parts[len(root.parts) : -1]:
            values = dict(names.values_in(folder))
            if folder not in measuring and "temperature" in values:
                del values["temperature"]
                unused.add(folder)
            entry.hints |= values
    if unused:
        notes.append(
            f"No temperature was taken from the folders {listing(sorted(unused), _MOST_NAMED)}, as it may be a label "
            "or that of annealing. If it is the measurement's, give it with --pattern or in a sample sheet."
        )


def label_folders(entries: list[Entry], root: Path) -> None:
    """Take folders of several devices as dies if they are named for a place, and otherwise as groups."""
    paths = [entry.path.parts[len(root.parts) : -1] for entry in entries]
    devices_in: dict[tuple[str, ...], set[str]] = defaultdict(set)
    files_of: dict[str, list[tuple[str, ...]]] = defaultdict(list)
    for entry, path in zip(entries, paths, strict=True):
        files_of[entry.device].append(path)
        for depth in range(1, len(path) + 1):
            devices_in[path[:depth]].add(entry.device)
    shared_depths = {len(folder) for folder, devices in devices_in.items() if len(devices) > 1}
    dies = {folder for folder in devices_in if len(folder) in shared_depths and names.is_die(folder[-1])}
    is_die_name_unique = len({folder[-1] for folder in dies}) == len(dies)

    for entry, path in zip(entries, paths, strict=True):
        die, group = "", []
        for folder in (path[:depth] for depth in sorted(shared_depths) if depth <= len(path)):
            if any(other[: len(folder)] != folder for other in files_of[entry.device]):
                break
            if folder in dies:
                die = folder[-1] if is_die_name_unique else "/".join(folder)
            elif names.is_group(folder[-1]) and (len(devices_in[folder]) > 1 or not names.device_labels(folder[-1])):
                group.append(folder[-1])
        for label, value in {"die": die, "group": "/".join(group)}.items():
            if value:
                entry.labels[label] = value
                entry.inferred.append(f"{label} taken from a folder's name")
