"""Work in another process, so that the page lives on and can stop it."""

import asyncio
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import traceback
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from ..display import Progress
from ..errors import InputError, SimulationFailed, SimulatorMissing


class Processes:
    """Processes that wait for work, as loading the libraries takes far longer than a fit.

    Their temporary files lie in `scratch`, since one that is stopped cannot remove them.
    """

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self._all: list[subprocess.Popen[bytes]] = []
        self._idle = [self._start()]

    def _start(self) -> "subprocess.Popen[bytes]":
        command = [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()", str(self._scratch)]
        self._all = [process for process in self._all if process.poll() is None]
        self._all.append(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE))
        return self._all[-1]

    async def run(self, work: Callable[..., Any], *arguments: Any, progress: Progress) -> Any:
        """Return `work(*arguments, progress)`. Cancelling this ends the process."""
        self._idle = [process for process in self._idle if process.poll() is None]
        process = self._idle.pop() if self._idle else self._start()
        if not self._idle:
            self._idle.append(self._start())
        try:
            await asyncio.to_thread(_send, process.stdin, (work, arguments))
            while (reply := await asyncio.to_thread(pickle.load, process.stdout))[0] == "progress":  # type: ignore[arg-type]
                progress(*reply[1])
        except BaseException as error:
            process.kill()
            process.wait()
            if isinstance(error, EOFError | OSError | pickle.UnpicklingError):
                raise InputError("The work ended without a result, perhaps for lack of memory. Try it again.") from None
            raise
        self._idle.append(process)
        if reply[0] == "refused":
            raise InputError(reply[1])
        return reply[1]

    def close(self) -> None:
        for process in self._all:
            process.kill()
            process.wait()


def _send(stream: Any, message: Any) -> None:
    stream.write(pickle.dumps(message))
    stream.flush()


def _serve() -> None:
    """Do one piece of work after another, until the server has gone."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the server's affair
    tempfile.tempdir = sys.argv[1]
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a library prints must not get among the replies, and no process that it starts may inherit the requests.
    os.dup2(2, 1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    import_module(f"{__package__}.work")  # load the libraries before the first job comes
    with suppress(EOFError, OSError):
        while True:
            work, arguments = pickle.load(requests)
            try:
                _send(replies, ("done", work(*arguments, lambda *state: _send(replies, ("progress", state)))))
            except (InputError, SimulationFailed, SimulatorMissing) as error:
                _send(replies, ("refused", str(error)))
            except Exception as error:
                traceback.print_exc()
                _send(replies, ("refused", f"compactfit could not handle that ({error!r}). The terminal has more."))
