"""Seeded synthetic folders in the layouts of many labs, each with its true devices.

`python -m tests.wafer.layouts FIRST COUNT` scores the finding of devices on that many seeds.
"""

import random
import sys
import tempfile
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from compactfit.wafer.finding import find_devices

CURVE_WORDS = [
    ("transfer", "output"), ("Transfer", "Output"), ("IdVg", "IdVd"), ("Id-Vg", "Id-Vd"), ("IDVGS", "IDVDS"),
    ("vgs-id", "vds-id"), ("tr", "out"), ("T", "O"), ("TC", "OC"), ("gate sweep", "drain sweep"), ("", "output"),
    ("Übertragung", "Ausgang"), ("转移", "输出"), ("final", "family"), ("VG", "VD"),
]  # fmt: skip
DEVICE_NAMES = [
    "dev{n}", "Device {n}", "TFT_{n:02}", "D{n}", "{letter}{n}", "{n}", "{n:03}", "S3-{n}", "x{n}y-{m}", "R{m}C{n}",
    "sample {letter}", "{word}", "P3HT_{n}", "chip2_{letter}", "JM-{m}-{n}", "OFET{n}b",
]  # fmt: skip
WORDS = ["left", "right", "centre", "top", "bottom", "edge", "corner", "big", "small"]
PARENTS = [
    [""], [""], ["pristine", "annealed"], ["A1", "B2", "C3"], ["die_1", "die_2"], ["wafer1/A1", "wafer2/A1"],
    ["2024-03-01", "2024-03-08"], ["100C", "150C"], ["run1", "run2"], ["raw"],
]  # fmt: skip
PATHS = [
    "{device}{gap}{curve}", "{curve}{gap}{device}", "{device}/{curve}", "{device}/{device}{gap}{curve}",
    "{curve}/{device}", "{device}/{curve}/data", "{device}/raw/{curve}", "{count:03}_{device}_{curve}",
    "{device}_{curve}_2024-03-01_{clock}", "{device}/{curve}_{clock}", "{device}/meas{count}", "{device}/{count:04}",
    "{curve} [{device}({count}) ; 3_1_2024 {clock}]", "{device}{curve}",
]  # fmt: skip
SIZES = ["W{w}um_L{l}um", "W{w}um/L{l}um", "L={l}um W={w}um", "w{w}u_l{l}u"]
STRAYS = {
    "notes.txt": b"Probe 2 was changed at 12:30.\n",
    "photo.bmp": b"BM\0\0\0\1",
    "Thumbs.db": b"\0\1",
    "setup.xyz": b"\0\1\2\3",
    "results.csv": b"device,mobility,Vth\n1,0.5,1.2\n2,0.6,1.1\n3,0.4,1.3\n",
    "profilometer.csv": b"Position (um),Height (nm)\n1,50\n2,51\n3,49\n4,50\n",
    "out/card.json": b"{}",
}


class Truth(NamedTuple):
    """The files of each device, and the width and length of each file whose folders give them."""

    devices: set[frozenset[str]]
    sizes: dict[str, tuple[float, float]]


def curve_text(kind, scale=1.0, held=None):
    """Return a table of a square-law transistor's "transfer" or "output" curves, or of a diode's curve."""
    if kind == "diode":
        v = np.linspace(0.02, 0.5, 13)
        rows = zip(v, scale * 1e-11 * np.expm1(v / 0.04), strict=True)
        return "V,I\n" + "".join(f"{a:.3g},{b:.5g}\n" for a, b in rows)
    if kind == "transfer":
        vg, vd = np.linspace(-3, 12, 16), np.full(16, held or 10.0)
    else:
        gates = [held] if held else [6.0, 9.0, 12.0]
        vg, vd = np.repeat(gates, 9), np.tile(np.linspace(0, 12, 9), len(gates))
    source, drain = (np.logaddexp(0, (vg - 2 - v) / 0.5) * 0.5 for v in (0, vd))
    rows = zip(vg, vd, scale * 1e-7 * (source**2 - drain**2), strict=True)
    return "Vg (V),Vd (V),Id (A)\n" + "".join(f"{a:g},{b:g},{c:.5g}\n" for a, b, c in rows)


def _choose_measurements(rng):
    """Return the word, the kind and the held bias of each file that a lab takes of one device."""
    transfer, output = rng.choice(CURVE_WORDS)
    pair = [(transfer, "transfer", None), (output, "output", None)]
    return rng.choice(
        [
            *(pair, pair, pair, pair[:1]),
            [(f"{transfer}_lin", "transfer", 0.5), (f"{transfer}_sat", "transfer", 10), pair[1]],
            [(f"{transfer}_Vd={vd}V", "transfer", vd) for vd in (0.5, 10)],
            [pair[0], *((f"{output}_Vg{vg}V", "output", vg) for vg in (6, 9))],
            [(f"{transfer}_run1", "transfer", None), (f"{transfer}_run2", "transfer", None), pair[1]],
            [("IV", "diode", None)],
            [(f"{kelvin}K", "diode", None) for kelvin in (250, 300, 350)],
        ]
    )


def write_layout(folder, seed):
    """Write one lab's folder, and return what is true of it."""
    rng = random.Random(seed)
    naming, path, gap = rng.choice(DEVICE_NAMES), rng.choice(PATHS), rng.choice("_ -")
    measurements, sizing = _choose_measurements(rng), rng.choice([None] * 8 + SIZES)
    suffix, truth, count = rng.choice([".csv", ".csv", ".txt", ".dat"]), Truth(set(), {}), 0
    for parent in rng.choice(PARENTS):
        for k, n in enumerate(rng.sample(range(1, 14), rng.randint(1, 4))):
            device = naming.format(n=n, m=rng.randint(1, 3), letter="ABEF"[k], word=WORDS[k])
            w, l = rng.choice([200, 1000]), rng.choice([5, 20])
            size = sizing.format(w=w, l=l) if sizing and measurements[0][1] != "diode" else ""
            files, scale = [], rng.lognormvariate(0, 0.15)
            # Now and then, a device's last measurement was not made.
            for word, kind, held in measurements[: -1 if len(measurements) > 1 and rng.random() < 0.1 else None]:
                count += 1
                own = path.format(device=device, curve=word, gap=gap, count=count, clock=f"10{count:02}07")
                parts = [part.strip("_ -") for part in f"{parent}/{size}/{own}".split("/")]
                name = "/".join([*filter(None, parts[:-1]), (parts[-1] or "data") + suffix])
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).write_text(curve_text(kind, scale * rng.gauss(1, 0.005), held))
                files.append(name)
                if size:
                    truth.sizes[name] = (w / 1e6, l / 1e6)
            truth.devices.add(frozenset(files))
    homes = sorted({(folder / file).parent for files in truth.devices for file in files})
    for name in rng.sample(sorted(STRAYS), rng.randint(0, 3)):
        stray = rng.choice([folder, *homes]) / name
        stray.parent.mkdir(exist_ok=True)
        stray.write_bytes(STRAYS[name])
    return truth


def judge(folder, truth):
    """Return "right", "right, with a doubt", "wrong, with a doubt" or what is silently wrong."""
    found = find_devices(folder)
    files = {
        one.name: frozenset(path.relative_to(folder).as_posix() for path in one.sources()) for one in found.devices
    }
    if set().union(*files.values()) != set().union(*truth.devices):
        return "silent: files lost or strays taken"
    for entry in (entry for device in found.devices for entry in device.entries):
        size = truth.sizes.get(entry.path.relative_to(folder).as_posix(), (None, None))
        if (entry.hints.get("w"), entry.hints.get("l")) != size:
            return "silent: a wrong size"
    # Where each device has a file or a folder of its own at the top, that gives its name.
    tops = {own: {file.split("/")[0] for file in own} for own in truth.devices}
    is_plain = all(len(top) == 1 for top in tops.values()) and len(set().union(*tops.values())) == len(tops)
    if wrong := [name for name, own in files.items() if own not in truth.devices]:
        is_told = any(name in doubt for name in wrong for doubt in found.doubts)
        return f"{'wrong, with a doubt' if is_told else 'silent: divided wrongly'}{', once right' if is_plain else ''}"
    for name, own in files.items() if is_plain else ():
        (top,) = tops[own]
        if name != (top if (folder / top).is_dir() else Path(top).stem):
            return "silent: renamed"
    return "right, with a doubt" if found.doubts else "right"


def score(seeds):
    """Return the verdict for each seed."""
    verdicts = {}
    for seed in seeds:
        with tempfile.TemporaryDirectory() as name:
            verdicts[seed] = judge(Path(name, "lab"), write_layout(Path(name, "lab"), seed))
    return verdicts


if __name__ == "__main__":
    first, number = map(int, sys.argv[1:])
    results = score(range(first, first + number))
    for verdict, times in Counter(results.values()).most_common():
        print(times, verdict, [seed for seed in results if results[seed] == verdict][:25])
