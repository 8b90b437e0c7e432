"""Runs the product on a case, and sets its result beside the answer."""

import tempfile
import time
import warnings
from collections.abc import Iterable, Iterator
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import numpy as np
from scipy import special

import pitfield
from validation.trial.answers.estimate import Estimate
from validation.trial.cases import answer, generate

FLOOR = 0.0005  # both sides tabulate distributions, which no standard error shows


@dataclass(frozen=True)
class Comparison:
    year: int
    ours: Estimate
    answer: Estimate

    @property
    def error(self) -> float:
        return float(np.linalg.norm([self.ours.error, self.answer.error, self._floor]))

    @property
    def _floor(self) -> float:
        return FLOOR * self.answer.value

    @property
    def z(self) -> float:
        return (self.ours.value - self.answer.value) / self.error

    @property
    def within(self) -> bool:
        return abs(self.z) <= 4

    @property
    def unsafe(self) -> bool:
        return self.z < -4 and self.ours.value < 0.9 * self.answer.value

    @property
    def tests_our_error(self) -> bool:
        """Whether the product's error is at least two thirds of the variance behind z."""
        return self.ours.error**2 >= 2 / 3 * self.error**2

    def __str__(self) -> str:
        ours, right = (f"{pf.value:.3e} ± {100 * pf.cov:4.2f} %" for pf in (self.ours, self.answer))
        return f"year {self.year:2}  ours {ours}  answer {right}  z {self.z:+6.1f}"


@dataclass(frozen=True)
class Outcome:
    seed: int
    family: str
    traits: tuple[str, ...]
    comparisons: tuple[Comparison, ...]  # by year
    status: str
    samples: int
    seconds: float

    @property
    def converged(self) -> bool:
        return self.status == "converged"

    @property
    def within(self) -> bool:
        return all(each.within for each in self.comparisons)

    @property
    def unsafe(self) -> bool:
        return any(each.unsafe for each in self.comparisons)

    def describe(self, verbose: bool = False) -> str:
        """One line for the last year, with any other year that is off. Verbose has them all."""
        *earlier, last = self.comparisons
        verdict = "" if self.within else "  UNSAFE" if self.unsafe else "  OFF"
        line = (
            f"{self.seed:4} {self.family:11} β {-special.ndtri(last.answer.value):4.2f}  {last}  "
            f"{self.status}  {self.samples} samples  {self.seconds:.1f} s{verdict}  "
            f"[{', '.join(self.traits)}]"
        )
        if verbose:
            return "\n".join([line, *(f"{'':25}{each}" for each in earlier)])
        return line + "".join(f"  year {c.year}: z {c.z:+.1f}" for c in earlier if not c.within)


def judge(
    seed: int,
    cache: str | Path | None = None,
    overrides: dict[str, Any] | None = None,
    beta: float | None = None,
) -> Outcome:
    """`overrides` change the product's run alone. A refusal counts as not converging."""
    case = generate(seed, beta)
    right = answer(case, cache)
    start = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", pitfield.PitfieldWarning)
        try:
            results = pitfield.run(pitfield.load_case(case.write(folder), overrides), threads=1)
        except pitfield.PitfieldError as error:
            ours = dict.fromkeys(right, Estimate(np.nan, np.nan))
            status, samples = f"refused ({error})", 0
        else:
            by_year = {year: results.sel(year=year) for year in right}
            ours = {y: Estimate(float(at.pf), float(at.pf_stderr)) for y, at in by_year.items()}
            status, samples = results.attrs["status"], int(results["samples"])
    comparisons = tuple(Comparison(year, ours[year], right[year]) for year in right)
    seconds = time.perf_counter() - start
    return Outcome(seed, case.family.name, case.traits, comparisons, status, samples, seconds)


def trial(seeds: Iterable[int], processes: int = 1, **options: Any) -> Iterator[Outcome]:
    """The outcome of each seed, in order. The options are those of `judge`."""
    if processes == 1:
        yield from map(partial(judge, **options), seeds)
        return
    with ProcessPoolExecutor(processes, get_context("spawn")) as pool:
        yield from pool.map(partial(judge, **options), seeds)
