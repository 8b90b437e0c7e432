"""Running independent tasks on threads or on a Dask cluster, with results in order."""

import os
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import cache, partial
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from pitfield import memory
from pitfield.errors import InputError, PitfieldError
from pitfield.reliability import forking
from pitfield.reliability.parcels import Parcel, opened, packed
from pitfield.reliability.store import Store

Result = TypeVar("Result")
_CONNECT_SECONDS = 10
_WORKER_SECONDS = 120
_OF_WORKERS = (OSError, ImportError, AttributeError)  # the last from a release that lacks the task


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The batches are the parallel loop, and BLAS on several threads would round differently."""
    memory.keep_in_callers_process()
    with threadpool_limits(1, user_api="blas"):
        yield


def default_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_threads(
    work: Callable[..., Result], shared: object, tasks: Iterable[tuple[Any, ...]], threads: int
) -> Generator[Result, None, None]:
    """`work(shared, *task)` for each task. Close the generator to drop those not yet begun."""
    pool = ThreadPoolExecutor(threads)
    try:
        futures = (pool.submit(work, shared, *task) for task in tasks)
        for future in _ahead(futures, threads + 1):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def on_processes(
    work: Callable[..., Result],
    shared: object,
    tasks: Iterable[tuple[Any, ...]],
    processes: int,
    store: Store,
) -> Generator[Result, None, None]:
    """As `on_threads`, where `forking.is_allowed`."""
    with forking.forked(partial(store.with_news, work, shared), processes) as pool:
        for future in _ahead((pool.submit(forking.do, *task) for task in tasks), 2 * processes):
            result, news = future.result()
            store.add(news)
            yield result


def on_cluster(
    work: Callable[..., Result], shared: object, tasks: Iterable[tuple[Any, ...]], client: Any
) -> Generator[Result, None, None]:
    """As `on_threads`. The scheduler reruns whatever a lost worker held."""
    import distributed

    try:
        _await_workers(client)
        # A task rather than scattered data, which could not be recovered from a lost worker.
        remote = client.submit(Parcel, *packed((work, shared)), pure=False)
        width = 2 * cluster_threads(client)
        futures = (client.submit(_from_parcel, remote, *task, pure=False) for task in tasks)
        for future in _ahead(futures, width):
            while not future.done():
                try:
                    future.exception(timeout=5)
                except TimeoutError:
                    _await_workers(client)
            yield future.result()
    except (*_OF_WORKERS, distributed.CancelledError, distributed.KilledWorker) as error:
        raise PitfieldError(
            f"The cluster could not finish the run: {str(error) or type(error).__name__}. Check "
            "that it is up and that its workers have this pitfield, then continue with --resume."
        ) from None


def cluster_threads(client: Any) -> int:
    """At least 1. What is wrong with a cluster that does not answer is said when it gets work."""
    with suppress(OSError):
        return max(sum(client.nthreads().values()), 1)
    return 1


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A client of the Dask scheduler at an address."""
    try:
        from distributed import Client
    except ImportError:
        raise PitfieldError(
            '--scheduler needs Dask. Install it with: pip install "dask[distributed]"'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise InputError(
            f'--scheduler "{address}" is not an address such as tcp://host:8786.'
        ) from None
    except (OSError, RuntimeError):
        raise PitfieldError(
            f"No Dask scheduler answered at {address} within {_CONNECT_SECONDS} s. Check the "
            "address, and that the scheduler is running. Earlier results are unchanged."
        ) from None
    with client:
        yield client


def _ahead(futures: Iterator[Any], width: int) -> Iterator[Any]:
    """Futures in order, with a fixed number under way."""
    waiting: deque[Any] = deque()
    for future in futures:
        waiting.append(future)
        if len(waiting) >= width:
            yield waiting.popleft()
    yield from waiting


def _await_workers(client: Any) -> None:
    try:
        client.wait_for_workers(1, timeout=_WORKER_SECONDS)
    except TimeoutError:
        raise OSError(f"it has had no workers for {_WORKER_SECONDS} s") from None


def _from_parcel(parcel: Parcel, *task: Any) -> Any:
    work, shared = opened(parcel)
    _prepare_worker()
    return work(shared, *task)


@cache
def _prepare_worker() -> None:
    memory.keep_in_callers_process()
    threadpool_limits(1, user_api="blas")  # for good: the worker's other threads may be mid-batch
