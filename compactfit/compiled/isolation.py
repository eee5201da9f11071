"""Calling a function in a worker process, as Verilog-A may loop for ever, fill the memory or crash.

Requests and answers are pickles on the worker's pipes. A worker that dies is replaced at the next call.
"""

import atexit
import faulthandler
import os
import pickle
import re
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from ..errors import SimulationFailed
from .memory import limit_memory

T = TypeVar("T")
TIME_LIMIT = 30.0  # s, for each call
_ENDLESS = "Look for a loop or a macro that never ends"
_CRASHED = "the Verilog-A crashed or ran out of memory. Look for an integer division by zero, or an endless macro"


class Refused(SimulationFailed):
    """The function raised an exception. `log` is what the worker printed meanwhile."""

    def __init__(self, reason: str, log: str) -> None:
        super().__init__(reason)
        self.log = log


class _Worker:
    """A process with its scratch folder and its log."""

    def __init__(self) -> None:
        self.folder = tempfile.TemporaryDirectory(prefix="compactfit-", ignore_cleanup_errors=True)
        self.log = Path(self.folder.name, "log")
        # The worker must import this very copy of the package, which need not be installed.
        program = f"import sys; sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
        paths = [*(os.path.abspath(path) for path in sys.path), str(Path(__file__).parents[2])]
        with self.log.open("ab") as log:
            self.process: Any = subprocess.Popen(
                [sys.executable, "-P", "-c", program, *paths],
                cwd=self.folder.name,
                # Two processes that share verilogae's cache can spoil an entry, which then aborts every load.
                env=os.environ | {"XDG_CACHE_HOME": self.folder.name, "OPENBLAS_NUM_THREADS": "1"},
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=log,
            )
        limit_memory(self.process)

    def close(self) -> None:
        self.process.kill()
        with suppress(OSError):
            self.process.communicate()
        self.folder.cleanup()

    def read_log(self, start: int) -> str:
        with self.log.open("rb") as log:
            log.seek(start)
            return re.sub(r"\x1b\[[\d;]*m", "", log.read(100_000).decode(errors="replace"))


# By the owning process, as a forked one must not share the pipes, and by the module whose functions they run.
_workers: dict[tuple[int, str], _Worker] = {}
_locks: dict[tuple[int, str], threading.Lock] = {}


@atexit.register
def _close_workers() -> None:
    for key in [key for key in _workers if key[0] == os.getpid()]:
        _workers.pop(key).close()


def retire(function: Callable[..., Any]) -> None:
    """End the worker of this function's module, so that the next call gets a fresh one."""
    key = os.getpid(), function.__module__
    with _locks.setdefault(key, threading.Lock()):
        if key in _workers:
            _workers.pop(key).close()


def call(function: Callable[..., T], *arguments: Any) -> T:
    """Return `function(*arguments)`, as the worker of the function's module computes it.

    Raises:
        Refused: If the function raises an exception.
        SimulationFailed: If it takes over `TIME_LIMIT`, or the worker dies.
    """
    key = os.getpid(), function.__module__
    with _locks.setdefault(key, threading.Lock()):
        worker = _workers[key] = _workers.get(key) or _Worker()
        start = worker.log.stat().st_size
        try:
            pickle.dump((TIME_LIMIT, function, arguments), worker.process.stdin)
            worker.process.stdin.flush()
            answer = pickle.load(worker.process.stdout)
        except BaseException as error:  # after Ctrl-C too, its answer would meet the next question
            log = worker.read_log(start)
            _workers.pop(key).close()
            if not isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise
            if "Timeout" in log:
                raise SimulationFailed(f"the Verilog-A took over {TIME_LIMIT:g} s. {_ENDLESS}") from None
            raise SimulationFailed(_CRASHED) from None
        if isinstance(answer, Exception):
            raise Refused(str(answer), worker.read_log(start))
        return answer


def serve() -> None:
    """Answer requests until the parent closes the pipe."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    requests, answers = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a module prints must not get among the answers
    while requests.peek(1):
        seconds, function, arguments = pickle.load(requests)
        faulthandler.dump_traceback_later(seconds, exit=True)  # this watchdog works while native code runs
        try:
            answer = function(*arguments)
        except Exception as error:
            # On Windows, ctypes turns a crash into an OSError.
            is_crash = isinstance(error, MemoryError) or isinstance(error, OSError) and "exception:" in str(error)
            answer = RuntimeError(_CRASHED if is_crash else str(error))
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(answer, answers)
        answers.flush()
