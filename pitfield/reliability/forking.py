"""Running tasks in forked copies of this process, for work that keeps threads waiting.

Threads take turns at the interpreter between NumPy's calls, so work made of many short calls gains
little from them. Only a program that owns its process may fork it: the command, on Linux.
"""

import ctypes
import mmap
import multiprocessing
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, ProcessPoolExecutor
from contextlib import contextmanager
from typing import Any

from pitfield.errors import PitfieldError

_AT_PARENTS_DEATH = 1  # an option of prctl
_is_allowed = False
_inherited: Callable[..., Any]  # in a worker
_is_dropped: mmap.mmap | None = None  # there too: one byte that the parent shares


def allow() -> None:
    global _is_allowed
    _is_allowed = sys.platform == "linux"


def is_allowed() -> bool:
    return _is_allowed and threading.current_thread() is threading.main_thread()


@contextmanager
def forked(work: Callable[..., Any], processes: int) -> Iterator[Executor]:
    """Workers that `do` the work. It need not be picklable, but its tasks and results must be."""
    is_dropped, context = mmap.mmap(-1, 1), multiprocessing.get_context("fork")
    pool = ProcessPoolExecutor(processes, context, _inherit, (work, is_dropped))
    try:
        yield pool
    except BrokenExecutor:
        raise PitfieldError(
            "A worker process was killed, perhaps for lack of memory. Use fewer --threads, and "
            "continue with --resume."
        ) from None
    finally:
        # Never by killing: the pool would wait for ever for the rest of a half-sent result.
        is_dropped[0] = 1
        pool.shutdown(cancel_futures=True)


def each(work: Callable[[Any], Any], items: Iterable[Any]) -> list[Any]:
    """Like `map`, for a few items at once. The first is done here, and warms this process up."""
    first, *others = items
    with forked(work, len(others)) as pool:
        futures = [pool.submit(do, item) for item in others]
        return [work(first), *(future.result() for future in futures)]


def do(*task: Any) -> Any:
    stop_if_dropped()  # a task that is queued already cannot be cancelled
    return _inherited(*task)


def stop_if_dropped() -> None:
    """A long task calls this now and then, so that nobody waits for a result that is not wanted."""
    if _is_dropped is not None and _is_dropped[0]:
        raise CancelledError


def _inherit(work: Callable[..., Any], is_dropped: mmap.mmap) -> None:
    global _is_allowed, _inherited, _is_dropped
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    ctypes.CDLL(None).prctl(_AT_PARENTS_DEATH, signal.SIGKILL)
    sys.stdout, sys.stderr = sys.__stdout__, sys.__stderr__  # past the lock of the progress bar
    _is_allowed, _inherited, _is_dropped = False, work, is_dropped
