"""The runs of a sweep: one after another, or several at once on a cluster."""

import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace
from typing import Any

import xarray as xr

from pitfield.case.common import Case
from pitfield.case.member import MemberStudy
from pitfield.reliability.parcels import MOST_AT_ONCE
from pitfield.reliability.scheduling import cluster_threads, single_threaded_blas
from pitfield.studies.run import solved
from pitfield.studies.session import Session

_MAP_VALUES_AT_ONCE = 8_000_000  # of all the runs whose sums this machine holds


def in_turn(cases: Sequence[Case[Any]], session: Session) -> Generator[xr.Dataset, None, None]:
    """The results in order. After Ctrl-C the last are partial, or else it is raised."""
    at_once, stop, done = _at_once(cases, session), threading.Event(), 0

    def run(index: int) -> xr.Dataset:
        def progress(doing: str, share: float | None) -> None:
            if stop.is_set():
                raise KeyboardInterrupt
            if index == done:
                whole = (index + (share or 0)) / len(cases)
                session.progress(f"run {index + 1} of {len(cases)}: {doing}", whole)

        own = replace(session, progress=progress, is_one_of_many=at_once > 1)
        return solved(cases[index], own, f"run-{index + 1:03}")

    alone = (run(index) for index in range(len(cases)))
    with closing(alone if at_once == 1 else _together(run, len(cases), at_once, stop)) as each:
        for results in each:
            done += 1
            yield results


def _at_once(cases: Sequence[Case[Any]], session: Session) -> int:
    if session.client is None:
        return 1
    members = [one.spec for one in cases if isinstance(one.spec, MemberStudy)]
    largest = max((spec.map_cells * len(spec.map_years) for spec in members), default=1)
    most = min(len(cases), MOST_AT_ONCE, _MAP_VALUES_AT_ONCE // largest)
    return max(min(most, cluster_threads(session.client) + 1), 1)


def _together(
    run: Callable[[int], xr.Dataset], count: int, at_once: int, stop: threading.Event
) -> Generator[xr.Dataset, None, None]:
    """Each run has a thread here, which only hands out its tasks and adds up their results."""
    # Held for all the runs: one that ended would otherwise give BLAS its threads back.
    with single_threaded_blas(), ThreadPoolExecutor(at_once) as pool:
        waiting: deque[Future[xr.Dataset]] = deque(pool.submit(run, k) for k in range(at_once))
        try:
            for upcoming in range(at_once, count + at_once):
                try:
                    results = waiting[0].result()
                except KeyboardInterrupt:
                    stop.set()
                    yield waiting[0].result()
                    raise
                waiting.popleft()
                if upcoming < count:
                    waiting.append(pool.submit(run, upcoming))
                yield results
        finally:
            stop.set()  # each run then writes its checkpoint, and ends
