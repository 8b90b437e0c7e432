"""`simulate`: its cost on many points, and its means against the maps of `run`."""

import os
import statistics
import subprocess
import sys

import numpy as np

import pitfield
from benchmarks.measuring import CASES, Rows, case

_POINTS = """
import sys, numpy as np, pitfield
case = pitfield.load_case(sys.argv[1], {"corrosion.model": sys.argv[2]})
size = [case.spec.grid.span / 1e3, case.spec.grid.width / 1e3]
points = np.random.default_rng(1).random((100_000, 2)) * size
assert pitfield.simulate(case, 100, points=points).area_loss.shape == (100, 1, 100_000)
"""
# A child starts with its parent's peak memory, so a small process of its own launches each script.
_LAUNCHER = """
import os, subprocess, sys
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:]).pid, 0)
per_megabyte = 1e6 if sys.platform == "darwin" else 1024
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss / per_megabyte)
sys.exit(bool(status))
"""
_IMPORT = """
import gc, time
gc.set_threshold(2_000_000)  # as the command does
import pitfield.studies.run, scipy.linalg
from pitfield.stochastic.importing import gstools_models
start = time.process_time()
{}
print(time.process_time() - start)
"""


def _printed(script: str, *words: object) -> list[float]:
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONWARNINGS": "ignore"}
    command = [sys.executable, "-c", script, *map(str, words)]
    return list(map(float, subprocess.check_output(command, env=environment).split()))


def points() -> Rows:
    for name, model, what in (
        ("reference_beam", "pit_pattern", "three fields and pit patterns"),
        ("quay_slab", "uniform", "three fields, given its observations"),
    ):
        words = sys.executable, "-c", _POINTS, CASES / f"{name}.toml", model
        seconds, megabytes = _printed(_LAUNCHER, *words)
        yield (
            f"100 members on 100,000 points: `{name}`, {what}",
            f"{seconds:.0f} s of CPU, {megabytes:.0f} MB",
            "within 5 minutes and 2 GB" if seconds < 300 and megabytes < 2000 else "over the aim",
        )


def maps() -> Rows:
    for name, count, year in (("reference_beam", 1000, 50), ("quay_slab", 4000, 60)):
        results = pitfield.run(case(name), threads=1).sel(year=year)
        members = pitfield.simulate(case(name), count, years=year).sel(year=year)
        words, worst = [], 0.0
        for key, found in (("p_initiated", members.onset < year), ("area_loss", members.area_loss)):
            stderr = np.hypot(found.std("sample") / count**0.5, results[f"{key}_stderr"])
            misfit = (found.mean("sample") - results[key]) / stderr
            words.append(
                f"`{key}` {float(found.mean()):.4f} against {float(results[key].mean()):.4f}"
            )
            worst = max(worst, float(abs(misfit).max()))
        yield (
            f"Means of {count:,} members against `run`'s maps: `{name}`, year {year}",
            "; ".join(words),
            f"the worst cell is {worst:.1f} standard errors off",
        )


def imports() -> Rows:
    calls = "gstools_models()", "import gstools"
    times = [[_printed(_IMPORT.format(call))[0] for call in calls] for _ in range(3)]
    models, whole = map(statistics.median, zip(*times, strict=True))
    yield (
        "Importing GSTools' models, against all of it",
        f"{models:.2f} s; {whole:.2f} s of CPU",
        f"{models / whole:.0%} of the cost",
    )


def simulation() -> Rows:
    for part in (points, maps, imports):
        yield from part()
