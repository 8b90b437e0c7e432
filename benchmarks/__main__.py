import os
import platform
import sys
import warnings
from pathlib import Path

import pitfield
from benchmarks import members, parts, releases, rivals, scale, simulation, surveys

BENCHMARKS = {
    "kernel": parts.area_kernel,
    "fields": parts.fields,
    "beam": rivals.reference_beam,
    "openturns": rivals.rare_event_methods,
    "point": rivals.point_curves,
    "threads": members.threads,
    "random": members.random_numbers,
    "compare": members.comparison,
    "localised": members.localised,
    "memory": members.memory,
    "marine": members.marine_beam,
    "girder": members.girder,
    "deck": members.deck,
    "halved": releases.deck,
    "bundled": releases.bundled,
    "viaduct": scale.viaduct,
    "cells": scale.cost_of_cells,
    "survey": surveys.surveyed_deck,
    "simulate": simulation.simulation,
}


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(": ")[2] for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


if unknown := set(sys.argv[1:]) - set(BENCHMARKS):
    sys.exit(f"No benchmark {min(unknown)}. There are: {', '.join(BENCHMARKS)}")
warnings.simplefilter("ignore", pitfield.PitfieldWarning)
print(
    f"{processor()}, {os.cpu_count()} cores, {platform.system()}, Python "
    f"{platform.python_version()}"
)
print("\n| Measure | Measured | Result |\n|---|---|---|")
for name in sys.argv[1:] or BENCHMARKS:
    for row in BENCHMARKS[name]():
        print(f"| {' | '.join(row)} |", flush=True)
