"""One way to run many tasks: in this process, on all cores, or on a Dask cluster."""

import logging
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, CancelledError, Executor, Future, wait
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from . import system
from .display import Progress, no_progress
from .errors import InputError

_LOG = logging.getLogger("compactfit")
_TIMEOUT = 10  # seconds for a scheduler to answer
_TASKS_PER_WORKER = 3  # under way at once, so that no worker waits for its next
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerDied(InputError):
    """The result of a task that killed its worker twice."""

    def __init__(self) -> None:
        super().__init__("The worker process died twice on this task, perhaps for lack of memory. Try fewer --workers.")


class _Pool(NamedTuple):
    executor: Executor
    width: int
    death: type[Exception]  # what a task raises when its worker dies
    watch: Callable[[], None] = lambda: None  # called while nothing ends


@dataclass(frozen=True)
class Workers:
    """Where tasks run.

    Attributes:
        count: The number of processes on this machine, or None for one a core. With 1, tasks run in this process.
        scheduler: The address of a Dask scheduler, whose cluster is then used instead.
    """

    count: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        if self.count is not None and self.count < 1:
            raise InputError(f"Cannot work with {self.count} workers. Give 1 or more.")

    def map(
        self, work: Callable[[Any], Any], tasks: list[Any], title: str, progress: Progress = no_progress
    ) -> list[Any]:
        """Return `work(task)` for each of `tasks`, in their order, and report to `progress` under `title`."""
        results = {}
        for (index, _), result in self.stream(lambda numbered: work(numbered[1]), enumerate(tasks)):
            if isinstance(result, WorkerDied):
                raise result
            results[index] = result
            progress(title, len(results), len(tasks))
        return [results[index] for index in range(len(tasks))]

    def stream(self, work: Callable[[Any], Any], tasks: Iterable[Any]) -> Iterator[tuple[Any, Any]]:
        """Yield each task with `work(task)` as it ends. Only a few are under way, so memory stays bounded.

        When a worker dies, the tasks under way run again one at a time. A second death gives a `WorkerDied`.
        """
        waiting = iter(tasks)
        if self.count == 1 and not self.scheduler:
            yield from ((task, _run_on_one_thread(work, task)) for task in waiting)
            return
        while suspects := (yield from self._run_until_a_death(work, waiting)):
            for task in suspects:
                if (yield from self._run_until_a_death(work, iter([task]))):
                    yield task, WorkerDied()

    def _run_until_a_death(self, work: Callable[[Any], Any], waiting: Iterator[Any]) -> Any:
        """Yield results, and return the tasks that the death of a worker cut short."""
        running: dict[Future[Any], Any] = {}
        lost: list[Any] = []
        with _cluster(self.scheduler) if self.scheduler else _processes(self.count) as (pool, width, death, watch):
            while True:
                for task in islice(waiting, 0 if lost else _TASKS_PER_WORKER * width - len(running)):
                    try:
                        running[pool.submit(_run_on_one_thread, work, task)] = task
                    except death:
                        lost.append(task)
                if not running:
                    return lost
                if not (ended := wait(running, timeout=1, return_when=FIRST_COMPLETED).done):
                    watch()
                for future in ended:
                    task = running.pop(future)
                    if isinstance(future.exception(), death):
                        lost.append(task)
                    else:
                        yield task, future.result()


@cache
def _blas() -> Any:
    import numpy  # the controller sees only what is loaded
    from threadpoolctl import ThreadpoolController

    # Once it has freed a large block, glibc keeps a fit's scratch arrays and does not ask the system for each anew.
    numpy.empty(1_000_000)
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Limit BLAS to one thread. More would fight over the cores, and could change a sum's last digit."""
    return _blas().limit(limits=1)


def _run_on_one_thread(work: Callable[[Any], Any], task: Any) -> Any:
    with one_thread():
        return work(task)


def _tie_to_parent(parent: int) -> None:
    """In a worker: leave Ctrl-C to the parent, and do not outlive it."""
    import signal
    import threading

    def watch() -> None:
        _wait_for_end(parent)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


def _wait_for_end(parent: int) -> None:
    """Return once the process `parent` has ended."""
    if sys.platform == "win32":  # where an orphan keeps its parent's number, and a launcher may stand between them
        import _winapi

        with suppress(OSError):  # it has ended already
            _winapi.WaitForSingleObject(_winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent), _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.2)


@contextmanager
def _processes(count: int | None) -> Iterator[_Pool]:
    """Start a loky pool, which unlike multiprocessing's works in notebooks and without a `__main__` guard."""
    import loky

    count = count or loky.cpu_count()
    pool = loky.ProcessPoolExecutor(count, env=_ONE_THREAD, initializer=_tie_to_parent, initargs=(os.getpid(),))
    try:
        yield _Pool(pool, count, BrokenExecutor)
    finally:
        pool.shutdown(kill_workers=True)


@contextmanager
def _cluster(address: str) -> Iterator[_Pool]:
    """Connect to a Dask cluster, and turn its failures into one clear `InputError`."""
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise InputError(f"--scheduler needs Dask. {system.advise_extra('dask')}") from None
    try:
        client = Client(address, set_as_default=False, timeout=_TIMEOUT)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). Start one, or leave out --scheduler."
        ) from None
    had_workers = True

    def watch() -> None:
        nonlocal had_workers
        if client.status != "running":
            raise ConnectionError
        has_workers = bool(client.nthreads(callback_timeout=12 * _TIMEOUT))
        if had_workers and not has_workers:
            _LOG.warning(f"Waiting: the scheduler at {address} has no worker. Start one with `dask worker {address}`.")
        had_workers = has_workers

    # Dask would log its own tracebacks beside our one message.
    loggers = [logging.getLogger(f"distributed.{part}") for part in ("client", "core", "batched", "utils")]
    for logger in loggers:
        logger.disabled = True
    try:
        watch()
        yield _Pool(client.get_executor(pure=False), max(2, sum(client.nthreads().values())), KilledWorker, watch)
    except Exception as error:
        if client.status == "running" and not isinstance(error, CancelledError | ConnectionError | TimeoutError):
            raise
        raise InputError(
            f"The Dask scheduler at {address} has gone away. Start it, and run the same command again: "
            "a batch goes on where it stopped."
        ) from None
    finally:
        with suppress(Exception):
            client.close(timeout=1)
        for logger in loggers:
            logger.disabled = False
