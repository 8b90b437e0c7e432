"""The product beside the separate answer, for a survey of one simulated slab."""

from collections.abc import Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

import pitfield
from validation.surveys.answers import Weighted, gibbs, means, weighed
from validation.surveys.slab import Members, Slab, Survey

MAPS = {"p_initiated": "corroding", "p_cracked": "cracked", "p_spalled": "spalled"}
#: Of a survey of each kind: early enough for the slab to be partly in the state that it tells of.
YEARS = {"half_cell": 12, "cracks": 14, "delamination": 18, "current": 12, "section_loss": 20}
SMALL = Slab(columns=7, element=600.0, load=(11.0, 0.15), years=30)
LARGE = Slab(
    columns=30, bars=10, element=200.0, critical=(0.6, 0.0), onset_error=0.2, load=(5.0, 0.15),
    years=30,
)  # fmt: skip


class Pair(NamedTuple):
    found: np.ndarray
    answer: np.ndarray
    stderr: np.ndarray  # of their difference
    converged: bool

    @property
    def rms(self) -> float:
        return float(np.sqrt(np.mean((self.found - self.answer) ** 2)))

    @property
    def errors_apart(self) -> np.ndarray:
        return (self.found - self.answer) / self.stderr


def few_readings(
    kinds: list[str], seed: int, run: dict, draws: int, slab: Slab = SMALL
) -> dict[str, Pair]:
    """Four readings of each kind, against prior members weighted by their likelihood."""
    rng = np.random.default_rng(seed)
    true = partly_corroding(slab, rng)
    surveys = [Survey(kind, YEARS[kind], rng.permutation(len(slab.places))[:4]) for kind in kinds]
    read = [(one, one.read(true, rng)) for one in surveys]
    return _compared(slab, read, weighed(slab, read, draws, rng), run)


def many_potentials(seed: int, run: dict, draws: int) -> dict[str, Pair]:
    """A reading in each of 300 cells, against Gibbs sampling."""
    rng, survey = np.random.default_rng(seed), Survey("half_cell", 12, np.arange(300))
    readings = survey.read(partly_corroding(LARGE, rng), rng)
    return _compared(LARGE, [(survey, readings)], gibbs(LARGE, survey, readings, draws, rng), run)


def partly_corroding(slab: Slab, rng: np.random.Generator) -> Members:
    members = slab.members(200, rng)
    nearest = np.abs(np.mean(members.onset < YEARS["half_cell"], axis=1) - 0.5).argmin()
    return Members(*(one[[nearest]] for one in members))


def _compared(
    slab: Slab, read: list[tuple[Survey, np.ndarray]], batches: Iterable[Weighted], run: dict
) -> dict[str, Pair]:
    """The maps are those of the last survey's year, and pf is that of the last year."""
    document = slab.document([one.observation(slab, readings) for one, readings in read])
    results = pitfield.run(pitfield.load_case(document, run), threads=1)
    year = read[-1][0].year
    quantities = {name: partial(_has_reached, state, year) for name, state in MAPS.items()}
    quantities["pf"] = partial(slab.chance_of_failing, year=slab.years)
    pairs, converged = {}, bool(results.converged)
    for name, (answer, error) in means(batches, quantities).items():
        found, stderr = _estimate(results.sel(year=slab.years if name == "pf" else year), name)
        pairs[name] = Pair(found, answer, np.hypot(stderr, error), converged)
    return pairs


def _has_reached(state: str, year: int, members: Members) -> np.ndarray:
    return members.reaching(state) < year


def _estimate(results: xr.Dataset, name: str) -> tuple[np.ndarray, np.ndarray]:
    return results[name].to_numpy().ravel(), results[f"{name}_stderr"].to_numpy().ravel()
