"""How a run is carried out, which never changes its result."""

import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from pitfield.reliability import forking
from pitfield.reliability.checkpoint import Checkpoint
from pitfield.reliability.scheduling import on_cluster, on_processes, on_threads
from pitfield.reliability.store import Store
from pitfield.reliability.tally import FEWEST_BATCHES, Tally, Totals

#: Called with what is being done, and the share of it that is done, if that is known.
Progress = Callable[[str, float | None], None]

_SAVE_SECONDS = 5.0


def silent(doing: str, share: float | None) -> None:
    pass


@dataclass(frozen=True)
class Execution:
    threads: int
    client: Any = None
    checkpoint: Checkpoint | None = None
    resume: bool = False
    progress: Progress = silent
    store: Store = field(default_factory=Store)
    is_one_of_many: bool = False  # runs on a cluster, which then prepares them too


class Goal(NamedTuple):
    """Stop at `samples`, or else once `worst_error` is within the target, or at `max_samples`.

    A run within its target still goes on until it `may_stop`. Later batches may be up to
    `growth` times as large as the first, which spreads what each costs by itself.
    """

    samples: int | None
    target_cov: float
    max_samples: int
    worst_error: Callable[[Tally], float]
    may_stop: Callable[[Tally], bool] = lambda tally: True
    growth: int = 1

    def batch_size(self, usual: int) -> int:
        return min(usual, max((self.samples or self.max_samples) // FEWEST_BATCHES, 1))

    def batches(self, index: int, done: int, first_size: int) -> Iterator[tuple[int, int]]:
        """The number and the size of each, after `done` samples. None ever outweighs the rest."""
        end = self.samples or self.max_samples
        while done < end:
            size = min(
                max(done // FEWEST_BATCHES, first_size), self.growth * first_size, end - done
            )
            yield index, size
            index, done = index + 1, done + size

    def is_met(self, tally: Tally) -> bool:
        enough = tally.batches >= FEWEST_BATCHES or tally.samples >= self.max_samples
        if self.samples is not None or not enough:
            return False
        return self.worst_error(tally) <= self.target_cov and self.may_stop(tally)

    def share_done(self, tally: Tally) -> float:
        if self.samples:
            return tally.samples / self.samples
        by_error = (self.target_cov / max(self.worst_error(tally), 1e-12)) ** 2
        return max(
            min(by_error, tally.batches / FEWEST_BATCHES, 1.0), tally.samples / self.max_samples
        )


def stored_state(execution: Execution) -> tuple[Tally, int] | None:
    return execution.checkpoint.load() if execution.resume and execution.checkpoint else None


def accumulate(
    work: Callable[..., tuple[Totals, int]],
    plan: object,
    goal: Goal,
    tally: Tally,
    batch_size: int,
    execution: Execution,
    in_processes: bool = False,
) -> bool:
    """Add batches to the tally, in order, until the goal. Return whether Ctrl-C cut that short."""
    if tally.batches and goal.is_met(tally):
        return False
    tasks = goal.batches(tally.batches, tally.samples, batch_size)
    if execution.client is not None:
        batches = on_cluster(work, plan, tasks, execution.client)
    elif in_processes and execution.threads > 1 and forking.is_allowed():
        batches = on_processes(work, plan, tasks, execution.threads, execution.store)
    else:
        batches = on_threads(work, plan, tasks, execution.threads)
    saved, pause, interrupted = time.monotonic(), _SAVE_SECONDS / 2, False
    with closing(batches):
        try:
            for totals, samples in batches:
                with _uninterrupted():
                    tally.add(totals, samples)
                if goal.is_met(tally):
                    break
                execution.progress(f"{tally.samples:,} samples", goal.share_done(tally))
                if execution.checkpoint and (now := time.monotonic()) > saved + pause:
                    execution.checkpoint.save(tally, batch_size)
                    saved = time.monotonic()
                    pause = max(_SAVE_SECONDS, 20 * (saved - now))  # large maps are slow to save
        except KeyboardInterrupt:
            if tally.batches < 2:  # too few for a standard error
                raise
            interrupted = True
    if execution.checkpoint:
        execution.checkpoint.save(tally, batch_size)
    return interrupted


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C, which could otherwise leave a batch half added."""
    usual = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(usual):
        yield
        return
    held: list[Any] = []
    signal.signal(signal.SIGINT, lambda *received: held.append(received))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, usual)
    if held:
        usual(*held[0])
