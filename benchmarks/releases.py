"""This source against that of version 1.0, which needs the repository's history."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import mean

from benchmarks.measuring import ROOT, Rows, process

_FIRST_RELEASE = "790fbd6"


def deck() -> Rows:
    with _first_release() as root:
        runs = [
            process("bridge_deck", "run.target_cov=0.02", f"run.seed={seed}", repeats=1, root=tree)
            for seed in range(1, 6)
            for tree in (ROOT, root)
        ]
    now, then = ([run.seconds for run in runs[k::2]] for k in range(2))
    yield (
        "Bridge deck to 2 %, against version 1.0",
        "; ".join(f"{mean(one):.1f} s ({min(one):.1f} to {max(one):.1f})" for one in (now, then)),
        f"{mean(now) / mean(then):.2f} times as long",
    )


def bundled() -> Rows:
    ratios = {}
    with _first_release() as root:
        for name in sorted(path.stem for path in root.glob("cases/*.toml")):
            now, then = (process(name, repeats=1, root=tree, report=True) for tree in (ROOT, root))
            ratios[name] = now.seconds / then.seconds
    least, most = min(ratios, key=ratios.__getitem__), max(ratios, key=ratios.__getitem__)
    yield (
        f"Each of its {len(ratios)} bundled cases with its report, against version 1.0",
        f"from `{least}` to `{most}`",
        f"{ratios[least]:.2f} to {ratios[most]:.2f} times as long",
    )


@contextmanager
def _first_release() -> Iterator[Path]:
    """Unpacked, and with its kernels compiled."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", _FIRST_RELEASE], cwd=ROOT)
        subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
        for name in ("reference_beam", "marine_beam", "bridge_deck", "strauss_anchor"):
            for tree in (ROOT, Path(folder)):
                process(name, "run.samples=48", repeats=1, root=tree, report=True)
        yield Path(folder)
