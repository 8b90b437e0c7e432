"""Drawing a report's figures, on several cores where that is allowed.

Matplotlib holds the interpreter's lock, and a new process would import it again.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress

from pitfield.errors import PitfieldError
from pitfield.reliability import forking

_MOST_PROCESSES = 4


def rendered(jobs: Sequence[Callable[[], bytes]], processes: int) -> list[bytes]:
    processes = min(processes, len(jobs) // 2, _MOST_PROCESSES)
    if processes > 1 and forking.is_allowed():
        with (
            suppress(OSError, PitfieldError),  # a system that allows no more processes
            forking.forked(lambda index: jobs[index](), processes) as pool,
        ):
            return list(pool.map(forking.do, range(len(jobs))))
    return [job() for job in jobs]
