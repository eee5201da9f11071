"""Runs netlists in libngspice, in a process of its own: one bad netlist kills the library for good.

It is started as a script in a scratch folder, so it needs no `__main__` guard from its caller and imports
nothing of the package. It reads jobs.json, and writes N.npz (the vectors) and N.log for the Nth netlist.
"""

import ctypes
import json
import logging
import os
import re
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

NO_LIBRARY = "no ngspice library loads"  # its last words, in that case
IDENTITY = "identity.json"  # the version, and the library that loaded


def load_first(libraries: list[str]) -> str | None:
    """Load the first of `libraries` that is ngspice and suits this processor, and return it.

    On Windows, ctypes looks for a library's own libraries beside it, as KiCad's needs. PySpice alone would not.
    """
    for library in libraries:
        with suppress(OSError):
            if hasattr(ctypes.CDLL(library), "ngSpice_Init"):
                return library
    return None


def main() -> None:
    jobs = json.loads(Path("jobs.json").read_bytes())
    loaded = load_first(jobs["libraries"])
    if not loaded:
        sys.exit(NO_LIBRARY)
    logging.disable(logging.CRITICAL)
    os.environ.setdefault("SPICE_LIB_DIR", str(Path(loaded).parent))
    import numpy as np
    from PySpice.Spice.NgSpice.Shared import NgSpiceCommandError, NgSpiceShared, ffi

    class Session(NgSpiceShared):
        library_path = loaded
        log = sys.stderr

        def exec_command(self, command: str, join_lines: bool = True) -> str:
            # PySpice takes any note on standard error for a failure. The vectors tell us better.
            with suppress(NgSpiceCommandError):
                super().exec_command(command)
            return self.stdout

        def send_char(self, message: str, ngspice_id: int) -> int:
            if message.startswith("stderr "):
                print(message.removeprefix("stderr "), file=self.log, flush=True)
            return 0

        def vectors(self) -> dict[str, Any]:
            # PySpice's own reader looks each type up in a table that ends at ngspice 34.
            library = self._ngspice_shared
            vectors: dict[str, Any] = {}
            names = library.ngSpice_AllVecs(library.ngSpice_CurPlot())
            while names != ffi.NULL and (name := names[len(vectors)]) != ffi.NULL:
                vector = library.ngGet_Vec_Info(name)
                is_real = vector.v_compdata == ffi.NULL
                data, kind = (vector.v_realdata, float) if is_real else (vector.v_compdata, complex)
                size = vector.v_length * np.dtype(kind).itemsize
                content = ffi.buffer(data, size)[:] if size else b""
                vectors[ffi.string(name).decode().lower()] = np.frombuffer(content, kind)
            return vectors

    session = Session()
    version = re.search(r"ngspice-(\S+)", session.exec_command("version -s"))
    Path(IDENTITY).write_text(json.dumps([version[1] if version else "unknown", loaded]), encoding="utf-8")
    for job in range(jobs["count"]):
        with open(f"{job}.log", "w", encoding="utf-8") as session.log:
            for command in (*jobs.pop("commands", ()), f"source {job}.cir", "run"):  # the commands run only once
                session.exec_command(command)
            np.savez(f"{job}.npz", **session.vectors())
            for command in ("destroy all", "remcirc"):
                session.exec_command(command)
        session.log = sys.stderr


if __name__ == "__main__":
    main()
