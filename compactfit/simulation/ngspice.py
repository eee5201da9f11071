"""ngspice: write the netlists, run the worker, read the vectors."""

import ctypes.util
import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from ..arrays import Array
from ..cards import Card
from ..errors import SimulationFailed, SimulatorMissing
from ..export.preamble import number
from ..models import Bias
from ..units import ZERO_CELSIUS
from . import ngspice_worker

TIME_LIMIT = 120.0
_INSTALL = "Install it with `apt-get install libngspice0`, `brew install libngspice` or `conda install ngspice-lib`"
_TIGHT = ".options reltol=1e-9 vntol=1e-13 gmin=1e-30 pivtol=1e-60 itl1=1000 itl2=1000"
_TROUBLE = re.compile(r"error|abort|too small|unknown|no such|undefined", re.I)


def find_library() -> str:
    """PySpice looks only for libngspice.so, which just the development package has."""
    if named := os.environ.get("NGSPICE_LIBRARY_PATH"):
        return named.replace("{}", "")
    folders = (
        Path(sys.prefix, "lib"),
        Path(sys.prefix, "Library/bin"),
        Path("/opt/homebrew/lib"),
        Path("/usr/local/lib"),
        Path("C:/Spice64_dll/dll-vs"),
    )
    files = (folder / name for folder in folders for name in ("libngspice.so.0", "libngspice.dylib", "ngspice.dll"))
    return (
        next((str(file) for file in files if file.exists()), None)
        or ctypes.util.find_library("ngspice")
        or "libngspice.so.0"
    )


def run(
    netlists: Sequence[str], files: Mapping[str, str | bytes], mode: str = "", time_limit: float = TIME_LIMIT
) -> list[dict[str, Array] | SimulationFailed]:
    """Each netlist's vectors by lower-case name, or what went wrong. `mode` is a compatibility mode.

    Those of the `files` that end in .osdi are loaded first.
    """
    library = find_library()
    commands = [f"set ngbehavior={mode}"] * bool(mode) + [f"osdi ./{name}" for name in files if name.endswith(".osdi")]
    jobs = {"library": library, "count": len(netlists), "commands": commands}
    # An empty .spiceinit in the working folder keeps the user's own from changing the result.
    texts = {**files, ".spiceinit": "", "jobs.json": json.dumps(jobs)} | {f"{k}.cir": n for k, n in enumerate(netlists)}
    with tempfile.TemporaryDirectory(prefix="compactfit-") as scratch:
        for name, text in texts.items():
            Path(scratch, name).write_bytes(text.encode() if isinstance(text, str) else text)
        command = [sys.executable, "-P", ngspice_worker.__file__]
        alone = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # idle threads would take the other simulator's core
        try:
            worker = subprocess.run(
                command, cwd=scratch, env=alone, stdin=subprocess.DEVNULL, capture_output=True, timeout=time_limit
            )
        except subprocess.TimeoutExpired:
            ending = f"no result within {time_limit:g} s"
        else:
            if worker.returncode == ngspice_worker.NO_LIBRARY:
                raise SimulatorMissing(
                    f"The ngspice library ({library}) was not found. {_INSTALL}, or set NGSPICE_LIBRARY_PATH."
                )
            ending = (
                "".join(worker.stderr.decode(errors="replace").strip().splitlines()[-1:])
                or "it stopped without a result"
            )
        return [_outcome(Path(scratch, str(k)), ending) for k in range(len(netlists))]


def _outcome(stem: Path, ending: str) -> dict[str, Array] | SimulationFailed:
    log, result = stem.with_suffix(".log"), stem.with_suffix(".npz")
    said = [line.strip() for line in log.read_text(encoding="utf-8").splitlines()] if log.exists() else []
    trouble = [line for line in said if _TROUBLE.search(line) and not line.startswith(("Warning", "Note"))]
    if result.exists() and not any("abort" in line for line in trouble):
        with np.load(result) as vectors:
            if "boltz" not in vectors and any(vector.size for vector in vectors.values()):  # not just the constants
                return dict(vectors)
    return SimulationFailed("; ".join(list(dict.fromkeys(trouble))[:3])[:400] or ending)


@cache
def loads_osdi() -> bool:
    """Whether this ngspice was built to load compiled Verilog-A."""
    try:
        return "no such command" not in str(run(["probe\n.end\n"], {"probe.osdi": b""})[0])
    except SimulatorMissing:
        return False


def _stepper(name: str, voltages: Array) -> str:
    """A source that takes each voltage in turn as v(step) counts up, so one sweep visits any biases."""
    padded = np.r_[voltages[0], voltages, voltages[-1]]
    return (
        f"B{name} {name} 0 V=pwl(v(step),\n" + ",\n".join(f"+ {k - 1}, {number(v)}" for k, v in enumerate(padded)) + ")"
    )


def _settled(card: Card, bias: Bias) -> float:
    """In A. At 0 V a leaky diode's currents cancel, and no iteration settles below their rounding."""
    leak = np.abs(card.current(**{**bias, card.terminals.drive: np.array(-0.01)})).min()
    return float(np.clip(1e-13 * np.nan_to_num(leak), 1e-21, 1e-12))


def currents(card: Card, library: str, bias: Bias, mode: str = "", compiled: bytes | None = None) -> Array:
    """The current that the subcircuit in `library` gives at each bias."""
    terminals, held = card.terminals, tuple(card.conditions)
    conditions, condition_of = np.unique(np.column_stack([bias[name] for name in held]), axis=0, return_inverse=True)
    groups = [np.flatnonzero(condition_of.ravel() == k) for k in range(len(conditions))]
    netlists = []
    for condition, at in zip(conditions, groups, strict=True):
        given = dict(zip(held, condition, strict=True))
        device = [f".temp {number(given['temperature'] - ZERO_CELSIUS)}"] if "temperature" in given else []
        device += [_stepper("drive", bias[terminals.drive][at])]
        device += [_stepper("gate", bias[terminals.gate][at])] if terminals.gate else []
        # The measured size is left to the file's defaults, so that they are checked too.
        size = [f"{name}={number(given[name])}" for name in terminals.sizes if given[name] != card.device[name]]
        device.append(" ".join(["X1 pin gate 0" if terminals.gate else "X1 pin 0", card.name, *size]))
        sweep = ["Vstep step 0 0", "Vmeter drive pin 0", ".save i(vmeter)", f".dc Vstep 0 {len(at)} 1", ".end\n"]
        options = f"{_TIGHT} abstol={_settled(card, {name: column[at] for name, column in bias.items()}):.1e}"
        netlists.append("\n".join(["agreement", ".include card.lib", options, *device, *sweep]))
    files: dict[str, str | bytes] = {"card.lib": library}
    files |= {"card.osdi": compiled} if compiled else {}
    simulated = np.empty(len(condition_of))
    for at, vectors in zip(groups, run(netlists, files, mode), strict=True):
        if isinstance(vectors, SimulationFailed):
            raise vectors
        simulated[at] = vectors["vmeter#branch"][: len(at)]
    return simulated
