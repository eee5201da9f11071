"""Runs verilogae in a process of its own, as a module may loop for ever, fill the memory or crash the compiler.

It is started as a script, and imports nothing of the package. Requests and answers are pickles on its pipes.
"""

import faulthandler
import os
import pickle
import signal
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

_MAX_BYTES = 3 << 30
_PARAMETER_FIELDS = ("default", "min", "max", "min_inclusive", "max_inclusive", "unit", "description")
_FUNCTION_FIELDS = ("voltages", "currents", "parameters")


@lru_cache(maxsize=8)
def _load(source: str) -> Any:
    import verilogae

    Path("card.va").write_text(source, encoding="utf-8")
    return verilogae.load("card.va")


def _copy(things: dict[str, Any], keys: tuple[str, ...]) -> dict[str, SimpleNamespace]:
    """Copy these fields of verilogae's objects, which do not pickle."""
    return {name: SimpleNamespace(**{key: getattr(thing, key) for key in keys}) for name, thing in things.items()}


def _answer(source: str, variable: str | None, arguments: dict[str, Any]) -> Any:
    """Evaluate a `variable`, or describe the module if that is None."""
    module = _load(source)
    if variable:
        return module.functions[variable].eval(**arguments)
    return list(module.nodes), _copy(module.functions, _FUNCTION_FIELDS), _copy(module.modelcard, _PARAMETER_FIELDS)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    with suppress(ImportError, ValueError):
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (_MAX_BYTES, _MAX_BYTES))
    requests, answers = os.fdopen(0, "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a module prints must not get among the answers
    while requests.peek(1):
        seconds, *request = pickle.load(requests)
        faulthandler.dump_traceback_later(seconds, exit=True)  # this watchdog works while native code runs
        try:
            answer = _answer(*request)
        except Exception as error:
            answer = RuntimeError(str(error))
        faulthandler.cancel_dump_traceback_later()
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    main()
