"""ngspice: write the netlists, run the worker, read the vectors."""

import json
import os
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ..arrays import Array
from ..cards import Card
from ..errors import SimulationFailed, SimulatorMissing
from ..export.osdi import compile_for
from ..export.preamble import number
from ..models import Bias
from ..units import ZERO_CELSIUS
from . import ngspice_worker
from .ngspice_library import explain_absence, find_libraries

TIME_LIMIT = 120.0  # s
ONE_THREAD = "set num_threads=1"  # Its threads wait for each other at every device model, far longer than they work.
_TIGHT = ".options reltol=1e-9 vntol=1e-13 gmin=1e-30 pivtol=1e-60 itl1=1000 itl2=1000"
_CLOSE = ".options reltol=1e-5 vntol=1e-8 gmin=1e-20 pivtol=1e-60 itl1=1000 itl2=1000"
_TROUBLE = re.compile(r"error|abort|too small|unknown|no such|undefined", re.I)


def run(
    netlists: Sequence[str], files: Mapping[str, str | bytes], mode: str = "", time_limit: float = TIME_LIMIT
) -> list[dict[str, Array] | SimulationFailed]:
    """Run netlists in one worker process.

    Args:
        netlists: Whole decks, each with one analysis.
        files: What lies beside the decks, by name. Those that end in .osdi are loaded first.
        mode: A compatibility mode (`ngbehavior`), such as "ltpsa".
        time_limit: For all decks together, in s.

    Returns:
        For each deck its vectors by lower-case name, or the error that stopped it.

    Raises:
        SimulatorMissing: If there is no ngspice library.
    """
    commands = [ONE_THREAD, f"set ngbehavior={mode}"] if mode else [ONE_THREAD]
    commands += [f"osdi ./{name}" for name in files if name.endswith(".osdi")]
    with _run_worker(netlists, files, commands, time_limit) as (scratch, ending):
        return [_read_outcome(scratch / str(k), ending) for k in range(len(netlists))]


def identify() -> tuple[str, str]:
    """Return ngspice's version and the library that loads. Raises `SimulatorMissing` or `SimulationFailed`."""
    with _run_worker([], {}, [], TIME_LIMIT) as (scratch, ending):
        if not (path := scratch / ngspice_worker.IDENTITY).exists():
            raise SimulationFailed(ending)
        version, library = json.loads(path.read_bytes())
        return version, library


@contextmanager
def _run_worker(
    netlists: Sequence[str], files: Mapping[str, str | bytes], commands: list[str], time_limit: float
) -> Iterator[tuple[Path, str]]:
    """Run the worker to its end, and yield its scratch folder with a phrase on how it ended."""
    if not (libraries := find_libraries()):
        raise SimulatorMissing(explain_absence())
    jobs = {"libraries": libraries, "count": len(netlists), "commands": commands}
    # An empty .spiceinit in the working folder keeps the user's own from changing the result.
    texts = {**files, ".spiceinit": "", "jobs.json": json.dumps(jobs)} | {f"{k}.cir": n for k, n in enumerate(netlists)}
    with tempfile.TemporaryDirectory(prefix="compactfit-", ignore_cleanup_errors=True) as scratch:
        for name, text in texts.items():
            Path(scratch, name).write_bytes(text.encode() if isinstance(text, str) else text)
        command = [sys.executable, "-P", ngspice_worker.__file__]
        env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # idle threads would take the other simulator's core
        try:
            worker = subprocess.run(
                command, cwd=scratch, env=env, stdin=subprocess.DEVNULL, capture_output=True, timeout=time_limit
            )
        except subprocess.TimeoutExpired:
            ending = f"no result within {time_limit:g} s"
        else:
            if worker.returncode and worker.stderr.strip().endswith(ngspice_worker.NO_LIBRARY.encode()):
                raise SimulatorMissing(explain_absence())
            last_line = worker.stderr.decode(errors="replace").strip().rpartition("\n")[2]
            ending = last_line or "it stopped without a result"
        yield Path(scratch), ending


def _read_outcome(stem: Path, ending: str) -> dict[str, Array] | SimulationFailed:
    """Return one deck's vectors, or its failure. `ending` says how the worker ended, in case its log tells nothing."""
    log, result = stem.with_suffix(".log"), stem.with_suffix(".npz")
    lines = [line.strip() for line in log.read_text(encoding="utf-8").splitlines()] if log.exists() else []
    trouble = [line for line in lines if _TROUBLE.search(line) and not line.startswith(("Warning", "Note"))]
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


def connect(card: Card, nodes: Mapping[Any, str], reference: str = "0") -> str:
    """Return the node list of an instance, given the node for each voltage. All other pins go to `reference`."""
    return " ".join(card.terminals.by_pin(nodes, reference).values())


def _stepped_source(node: str, voltages: Array) -> str:
    """Return a source that takes each voltage in turn as v(step) counts up, so that one sweep visits any biases."""
    points = (f"+ {k}, {number(v)}" for k, v in enumerate(np.r_[voltages[0], voltages, voltages[-1]], -1))
    return f"B{node} {node} 0 V=pwl(v(step),\n" + ",\n".join(points) + ")"


def _abstol(card: Card, bias: Bias) -> float:
    """Return a tolerance in A. At 0 V a leaky diode's currents cancel, and nothing settles below their rounding."""
    leak = np.abs(card.current(**{**bias, card.terminals.drive: np.array(-0.01)})).min()
    return float(np.clip(1e-13 * np.nan_to_num(leak), 1e-21, 1e-12))


def _sweep_deck(card: Card, bias: Bias, options: str) -> str:
    """Return a deck that takes one instance through biases of one size and temperature, and saves its current."""
    terminals = card.terminals
    lines = ["agreement", ".include card.lib", f"{options} abstol={_abstol(card, bias):.1e}"]
    if "temperature" in card.conditions:
        lines.append(f".temp {number(bias['temperature'][0] - ZERO_CELSIUS)}")
    lines += [_stepped_source(name, bias[name]) for name in terminals.voltages]
    nodes = connect(card, {name: name for name in terminals.voltages} | {terminals.drive: "pin"})
    # The measured size is left to the file's defaults, so that they are checked too.
    size = [f"{name}={number(bias[name][0])}" for name in terminals.sizes if bias[name][0] != card.device[name]]
    lines += [" ".join(["X1", nodes, card.name, *size]), "Vstep step 0 0", f"Vmeter {terminals.drive} pin 0"]
    return "\n".join([*lines, ".save i(vmeter)", f".dc Vstep 0 {len(bias[terminals.drive])} 1", ".end\n"])


def currents(
    card: Card, library: str, bias: Bias, mode: str = "", compiled: bytes | None = None, is_exact: bool = True
) -> Array:
    """Return the current in A that the subcircuit in `library` gives at each bias.

    `compiled` is its .osdi file. Built-in devices with inner nodes never settle to the tolerances that show a
    subcircuit `is_exact`.
    """
    held = np.column_stack([bias[name] for name in card.conditions])
    groups = [np.flatnonzero((held == condition).all(axis=1)) for condition in np.unique(held, axis=0)]
    options = _TIGHT if is_exact else _CLOSE
    netlists = [_sweep_deck(card, {name: column[rows] for name, column in bias.items()}, options) for rows in groups]
    files: dict[str, str | bytes] = {"card.lib": library}
    files |= {"card.osdi": compiled} if compiled else {}
    simulated = np.empty(len(held))
    for rows, vectors in zip(groups, run(netlists, files, mode), strict=True):
        if isinstance(vectors, SimulationFailed):
            raise vectors
        simulated[rows] = vectors["vmeter#branch"][: len(rows)]
    return simulated


def osdi_currents(source: str, card: Card, library: str, bias: Bias) -> Array:
    """Return the `currents` of a library that calls the screened Verilog-A `source`.

    That is compiled anew, as an .osdi file that lies beside the card is a program that anyone may have put there.
    """
    if not loads_osdi():
        raise SimulatorMissing("The library needs an ngspice that loads compiled models, such as Debian 13's.")
    return currents(card, library, bias, compiled=compile_for(card, source))
