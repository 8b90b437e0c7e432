"""A viaduct of a million cells, and how the cost of a sample grows with the cells."""

import statistics
import time

import pitfield
from benchmarks.measuring import ROOT, Rows, process

_VIADUCT = "benchmarks/viaduct.toml"
_SMALL, _LARGE = (18, 2048), (180, 256)  # bars in a layer, and samples


def viaduct() -> Rows:
    run = process(_VIADUCT, repeats=1)
    yield (
        "A viaduct of 1,020,408 cells with `localised`, to 5 % in 100 years",
        str(run),
        run.outcome,
    )


def cost_of_cells() -> Rows:
    """The two take turns, with the small one first and last."""
    costs = [_seconds_a_sample(*size) for size in (_SMALL, _LARGE, _SMALL, _LARGE, _SMALL)]
    small, large = statistics.mean(costs[::2]), statistics.mean(costs[1::2])
    yield (
        "A sample of that viaduct with 900,360 cells, against 90,036",
        f"{large * 1e3:.0f} ms; {small * 1e3:.1f} ms",
        f"{large / small:.1f} times the cost",
    )


def _seconds_a_sample(bars: int, samples: int) -> float:
    """On two threads, between the ends of an early batch and a late one: without the start-up."""
    changes = {"layers.bottom.bars": bars, "layers.top.bars": bars, "run.map_years": [25, 50, 75]}
    case = pitfield.load_case(ROOT / _VIADUCT, changes | {"member.width": f"{0.15 * bars} m"})
    ends = []

    def progress(doing: str, share: float | None) -> None:
        if share is not None:
            ends.append((time.perf_counter(), share * samples))

    pitfield.run(case, samples=samples, threads=2, progress=progress)
    (start, before), (end, after) = ends[1], ends[-3]
    return (end - start) / (after - before)
