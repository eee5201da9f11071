"""Runs netlists in libngspice, in a process of its own: one bad netlist kills the library for good.

It is started as a script in a scratch folder, so it needs no `__main__` guard from its caller and imports
nothing of the package. It reads jobs.json, and writes N.npz (the vectors) and N.log for the Nth netlist.
"""

import json
import logging
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

NO_LIBRARY = 3  # the exit status when libngspice does not load


def main() -> None:
    jobs = json.loads(Path("jobs.json").read_text())
    logging.disable(logging.CRITICAL)
    os.environ.setdefault("SPICE_LIB_DIR", str(Path(jobs["library"]).parent))
    from PySpice.Spice.NgSpice.Shared import NgSpiceCommandError, NgSpiceShared, ffi

    class Session(NgSpiceShared):
        library_path = jobs["library"]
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

    try:
        session = Session()
    except OSError:
        sys.exit(NO_LIBRARY)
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
