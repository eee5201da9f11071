"""Compiling and evaluating Verilog-A with verilogae, within limits of size, time and memory."""

import atexit
import os
import pickle
import re
import subprocess
import sys
import tempfile
import threading
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from ..arrays import Array
from ..errors import SimulationFailed, SimulatorMissing
from . import verilogae_worker

MOST_CHARACTERS = 2_000_000
TIME_LIMIT = 30.0
_ASKING = threading.Lock()


class Module(NamedTuple):
    source: str
    nodes: list[str]
    functions: dict[str, Any]  # each retrievable variable, with the `voltages`, `currents` and `parameters` it needs
    modelcard: dict[str, Any]

    def evaluate(self, variable: str, /, **arguments: Any) -> Array:
        return _ask(self.source, variable, arguments)


def compiled(source: str) -> Module:
    if not find_spec("verilogae"):
        raise SimulatorMissing("verilogae is not installed. It needs Python 3.11: `pip install verilogae`.")
    require_small(source)
    return Module(source, *_ask(source, None, {}))


def require_small(source: str) -> None:
    if len(source) > MOST_CHARACTERS:
        raise SimulationFailed(f"the Verilog-A has over {MOST_CHARACTERS:,} characters. Keep just the device's module")


class _Worker:
    def __init__(self) -> None:
        self.folder = tempfile.TemporaryDirectory(prefix="compactfit-", ignore_cleanup_errors=True)
        self.log = Path(self.folder.name, "log")
        with self.log.open("ab") as log:
            self.process: Any = subprocess.Popen(
                [sys.executable, "-P", verilogae_worker.__file__],
                cwd=self.folder.name,
                # Two processes that share the compiler's cache can spoil an entry, which then aborts every load.
                env=os.environ | {"XDG_CACHE_HOME": self.folder.name, "OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        atexit.register(self.close)

    def close(self) -> None:
        atexit.unregister(self.close)
        self.process.kill()
        self.process.communicate()
        self.folder.cleanup()

    def said(self) -> str:
        with self.log.open(errors="replace") as log:
            return re.sub(r"\x1b\[[\d;]*m", "", log.read(100_000))


@cache
def _worker(owner: int) -> _Worker:
    """One for each process, as a forked one must not share the pipes."""
    return _Worker()


def _ask(source: str, variable: str | None, arguments: dict[str, Any]) -> Any:
    with _ASKING:
        worker = _worker(os.getpid())
        try:
            os.truncate(worker.log, 0)
            pickle.dump((TIME_LIMIT, source, variable, arguments), worker.process.stdin)
            worker.process.stdin.flush()
            answer = pickle.load(worker.process.stdout)
        except BaseException as error:  # after Ctrl-C too, its answer would meet the next question
            said = worker.said()
            worker.close()
            _worker.cache_clear()
            if not isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise
            ending = f"took over {TIME_LIMIT:g} s" if "Timeout" in said else "ran out of memory or crashed verilogae"
            raise SimulationFailed(f"the Verilog-A {ending}. Look for a loop or a macro that never ends") from None
        if isinstance(answer, Exception):
            first = re.search(r"^error.*?: (.+)(?:\n.*?:(\d+):\d+$)?", worker.said(), re.M)
            reason = answer if not first else f"line {first[2]}: {first[1]}" if first[2] else first[1]
            raise SimulationFailed(f"the Verilog-A does not {'run' if variable else 'compile'}: {reason}")
        return answer
