"""The random trial, for surveys: small slabs with readings of one or two kinds."""

from dataclasses import replace

import numpy as np

from validation.markdown import table
from validation.surveys.agreement import MAPS, SMALL, YEARS, Pair, few_readings

Outcome = tuple[list[str], dict[str, Pair]]


def random_slab(seed: int) -> Outcome:
    rng, every = np.random.default_rng([seed, 2]), list(YEARS)
    kinds = [every[seed % len(every)]]
    if seed // len(every) % 2:
        kinds.insert(0, "cracks" if kinds == ["half_cell"] else "half_cell")
    slab = replace(
        SMALL,
        model=str(rng.choice(["exponential", "gaussian"])),
        length=float(np.exp(rng.uniform(np.log(200), np.log(8000)))),
        bars_per_strip=int(rng.choice([1, 2])),
        onset_error=float(rng.choice([0.0, 0.3])),
    )
    load = rng.uniform(5.5, 8.0) * slab.bars_per_strip
    slab = replace(slab, load=(load, 0.15))
    run = {"run.target_cov": 0.1, "run.max_samples": 60_000}
    pairs = few_readings(kinds, seed, run, 1_200_000, slab)
    print(seed, *kinds, pairs["pf"], flush=True)
    return kinds, pairs


def agreement(outcomes: list[Outcome]) -> str:
    rows = []
    for kind in YEARS:
        every = [pairs for kinds, pairs in outcomes if kinds[-1] == kind]
        own = [pairs for pairs in every if pairs["pf"].converged]
        pf, apart = [one["pf"].answer for one in own], [one["pf"].errors_apart for one in own]
        rows.append(
            [
                f"`{kind}`",
                f"{len(own)} of {len(every)}",
                f"{min(pf):.0e} to {max(pf):.0e}",
                f"{np.sqrt(np.mean(np.square(apart))):.1f}; {np.abs(apart).max():.1f}",
                f"{max(one[name].rms for one in own for name in MAPS):.3f}",
            ]
        )
    apart = "Errors between the two pf: RMS; most"
    return table(["Survey", "Converged", "pf", apart, "Largest RMS difference of a map"], rows)
