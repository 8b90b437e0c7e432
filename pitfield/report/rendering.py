"""Drawing a report's figures, on several cores where that is safe.

Matplotlib holds the interpreter's lock, and a new process would import it again. So the workers
are forked, which is safe only on Linux, and only while no other thread runs.
"""

import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import suppress

_MOST_PROCESSES = 4
_inherited: list[Callable[[], bytes]] = []  # in a worker


def rendered(jobs: Sequence[Callable[[], bytes]], processes: int) -> list[bytes]:
    processes = min(processes, len(jobs) // 2, _MOST_PROCESSES)
    if processes > 1 and sys.platform == "linux" and threading.active_count() == 1:
        fork = multiprocessing.get_context("fork")
        with (
            suppress(OSError, BrokenExecutor),  # a system that allows no more processes
            ProcessPoolExecutor(processes, fork, _inherit, (jobs,)) as pool,
        ):
            return list(pool.map(_render, range(len(jobs))))
    return [job() for job in jobs]


def _inherit(jobs: Sequence[Callable[[], bytes]]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    _inherited.extend(jobs)


def _render(index: int) -> bytes:
    return _inherited[index]()
