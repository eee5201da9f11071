"""A fit, or its checks, in a process of its own, so that the page lives on and can stop it."""

import asyncio
import base64
import os
import pickle
import sys
from asyncio.subprocess import PIPE
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..display import Progress
from ..errors import InputError
from ..extraction import FitResult, fit
from ..measurements import read
from ..reports.fit_page import fit_page
from ..simulation import Verification, verify


def fit_device(device_file: Path, arguments: dict[str, Any], progress: Progress) -> FitResult:
    return fit(read(device_file), workers=1, progress=progress, **arguments)


def check_fit(result: FitResult, circuits: bool, command: str, progress: Progress) -> tuple[Verification, str]:
    """Return the checks, and the report."""
    verification = verify(result.card, result.data, circuits=circuits, vacask=circuits)
    progress("Drawing the report", 0, 0)
    return verification, fit_page(result, verification, command)


def _line(*content: Any) -> bytes:
    return base64.b64encode(pickle.dumps(content)) + b"\n"


async def run_in_process(work: Callable[..., Any], *arguments: Any, progress: Progress) -> Any:
    """Return `work(*arguments, progress)`, run in a new process. Cancelling this ends the process."""
    command = [sys.executable, "-P", "-c", f"from {__name__} import _serve; _serve()"]
    process = await asyncio.create_subprocess_exec(*command, stdin=PIPE, stdout=PIPE, limit=2**31)
    assert process.stdin and process.stdout
    try:
        process.stdin.write(_line(work, *arguments))
        async for line in process.stdout:
            kind, *content = pickle.loads(base64.b64decode(line))
            if kind == "refused":
                raise InputError(*content)
            if kind == "done":
                return content[0]
            progress(*content)
        raise InputError("The work ended without a result. The terminal says why.")
    finally:
        with suppress(ProcessLookupError):
            process.kill()


def _serve() -> None:
    work, *arguments = pickle.loads(base64.b64decode(sys.stdin.buffer.readline()))
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a library prints must not get among the replies

    def reply(*content: Any) -> None:
        replies.write(_line(*content))
        replies.flush()

    try:
        reply("done", work(*arguments, lambda *state: reply("progress", *state)))
    except InputError as error:
        reply("refused", str(error))
