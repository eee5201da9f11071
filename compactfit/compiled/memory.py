"""A limit on the memory of a child process."""

import ctypes
import subprocess
import sys
from contextlib import suppress
from typing import Any

MAX_BYTES = 3 << 30


def limit_memory(process: "subprocess.Popen[Any]") -> None:
    """Keep the process within `MAX_BYTES`, as far as the system allows. macOS has no such limit."""
    if sys.platform == "linux":
        import resource

        with suppress(OSError, ValueError):  # It has ended already, or has a lower limit.
            resource.prlimit(process.pid, resource.RLIMIT_DATA, (MAX_BYTES, MAX_BYTES))
    elif sys.platform == "win32":
        kernel = ctypes.WinDLL("kernel32")
        kernel.CreateJobObjectW.restype = ctypes.c_void_p
        job = ctypes.c_void_p(kernel.CreateJobObjectW(None, None))
        # JOBOBJECT_EXTENDED_LIMIT_INFORMATION as 64-bit words: the third has the flags, and the fifteenth the limit.
        limits = (ctypes.c_uint64 * 18)()
        limits[2], limits[14] = 0x100, MAX_BYTES
        kernel.SetInformationJobObject(job, 9, limits, ctypes.sizeof(limits))
        kernel.AssignProcessToJobObject(job, ctypes.c_void_p(int(process._handle)))
        kernel.CloseHandle(job)  # The job lasts as long as its process.
