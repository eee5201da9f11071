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

MAX_CHARACTERS = 2_000_000  # several times the largest standard model
TIME_LIMIT = 30.0  # s, for each compilation or evaluation
_LOCK = threading.Lock()


class Module(NamedTuple):
    """What verilogae found in a module.

    Attributes:
        source: The Verilog-A.
        nodes: Its ports, in order.
        functions: Each retrievable variable, with the `voltages`, `currents` and `parameters` that it needs.
        modelcard: Each parameter, with its default, range, unit and description.
    """

    source: str
    nodes: list[str]
    functions: dict[str, Any]
    modelcard: dict[str, Any]

    def evaluate(self, variable: str, /, **arguments: Any) -> Array:
        """Return a retrievable variable, given the arguments of verilogae's `eval`."""
        return _request(self.source, variable, arguments)


def compile_module(source: str) -> Module:
    """Compile Verilog-A in the worker process. Raises `SimulationFailed` with the first error."""
    if not find_spec("verilogae"):
        raise SimulatorMissing("verilogae is not installed. It needs Python 3.11: `pip install verilogae`.")
    require_small(source)
    return Module(source, *_request(source, None, {}))


def require_small(source: str) -> None:
    """Raise `SimulationFailed` if the text is too long to be one device."""
    if len(source) > MAX_CHARACTERS:
        raise SimulationFailed(f"the Verilog-A has over {MAX_CHARACTERS:,} characters. Keep just the device's module")


class _Worker:
    """The process that runs verilogae, with its scratch folder and its log."""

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

    def read_log(self) -> str:
        with self.log.open(encoding="utf-8", errors="replace") as log:
            return re.sub(r"\x1b\[[\d;]*m", "", log.read(100_000))


@cache
def _worker(owner: int) -> _Worker:
    """Return the worker of the process `owner`, as a forked process must not share the pipes."""
    return _Worker()


def _request(source: str, variable: str | None, arguments: dict[str, Any]) -> Any:
    """Have the worker evaluate a `variable`, or describe the module if that is None. A worker that dies is replaced."""
    with _LOCK:
        worker = _worker(os.getpid())
        try:
            os.truncate(worker.log, 0)
            pickle.dump((TIME_LIMIT, source, variable, arguments), worker.process.stdin)
            worker.process.stdin.flush()
            answer = pickle.load(worker.process.stdout)
        except BaseException as error:  # after Ctrl-C too, its answer would meet the next question
            log = worker.read_log()
            worker.close()
            _worker.cache_clear()
            if not isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise
            ending = f"took over {TIME_LIMIT:g} s" if "Timeout" in log else "ran out of memory or crashed verilogae"
            raise SimulationFailed(f"the Verilog-A {ending}. Look for a loop or a macro that never ends") from None
        if isinstance(answer, Exception):
            first = re.search(r"^error.*?: (.+)(?:\n.*?:(\d+):\d+$)?", worker.read_log(), re.M)
            reason = answer if not first else f"line {first[2]}: {first[1]}" if first[2] else first[1]
            raise SimulationFailed(f"the Verilog-A does not {'run' if variable else 'compile'}: {reason}")
        return answer
