"""Timing calls and whole processes."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

import pitfield

ROOT = Path(__file__).parents[1]
CASES = ROOT / "cases"
Rows = Iterator[tuple[str, str, str]]

# A child starts with its parent's peak memory, so a small process of its own launches each command.
# The command may fork, so on Linux the memory of all its processes is also added up as it runs.
_LAUNCHER = """
import os, re, subprocess, sys, threading, time
from pathlib import Path

def kilobytes(pid):
    own = int(re.search(r"Pss: +(\\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text())[1])
    return own + sum(map(kilobytes, Path(f"/proc/{pid}/task/{pid}/children").read_text().split()))

def watch():
    while True:
        time.sleep(1)
        try:
            peaks.append(kilobytes(child.pid) / 1024)
        except (OSError, TypeError):
            pass

start, peaks = time.perf_counter(), []
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL)
threading.Thread(target=watch, daemon=True).start()
_, status, usage = os.wait4(child.pid, 0)
peaks.append(usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1024))
print(time.perf_counter() - start, max(peaks))
sys.exit(bool(status))
"""


class Process(NamedTuple):
    seconds: float
    megabytes: float
    results: xr.Dataset

    def __str__(self) -> str:
        return f"{self.seconds:.1f} s, {self.megabytes:.0f} MB"

    @property
    def outcome(self) -> str:
        status, samples = self.results.attrs["status"], int(self.results.attrs["samples"])
        return f"{status}; {samples:,} samples; worst error {float(self.results.worst_cov):.1%}"


def case(name: str, changes: dict[str, Any] | None = None) -> pitfield.Case[Any]:
    return pitfield.load_case(CASES / f"{name}.toml", changes)


def side_by_side(*calls: Callable[[], object], repeats: int = 5) -> list[float]:
    """Median seconds of each call. They take turns, so that a busy spell slows them all."""
    times: list[list[float]] = [[] for _ in calls]
    for _ in range(repeats):
        for call, own in zip(calls, times, strict=True):
            start = time.perf_counter()
            call()
            own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in times]


def process(
    name: str,
    *settings: str,
    repeats: int = 3,
    cold: bool = False,
    root: Path = ROOT,
    report: bool = False,
) -> Process:
    """`pitfield run` on two cores, from start to exit: the median of some runs.

    `name` is that of a bundled case, or a path. `root` is the source tree that is run.
    """
    with tempfile.TemporaryDirectory() as out:
        path = name if name.endswith(".toml") else f"cases/{name}.toml"
        words = ["run", path, "--quiet", "--threads", "2", "--out", out]
        words += ["--no-report"] * (not report)
        words += [word for setting in settings for word in ("--set", setting)]
        launch = [sys.executable, "-c", _LAUNCHER, sys.executable, "-m", "pitfield", *words]
        environment = os.environ | ({"NUMBA_CACHE_DIR": out} if cold else {})
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installation has its bytecode
        outputs = [
            subprocess.run(launch, cwd=root, env=environment, capture_output=True, check=True)
            for _ in range(repeats)
        ]
        measured = sorted(tuple(map(float, one.stdout.split())) for one in outputs)
        return Process(*measured[repeats // 2], pitfield.open_results(out))
