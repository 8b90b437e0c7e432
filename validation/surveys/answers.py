"""The posterior of a slab: by weighing prior members, or by Gibbs sampling of its onsets."""

from collections.abc import Callable, Iterable, Iterator

import numba
import numpy as np

from validation.surveys.slab import AGEING, POTENTIALS, Members, Slab, Survey, log_moments

Weighted = tuple[Members, np.ndarray]


def weighed(
    slab: Slab, surveys: list[tuple[Survey, np.ndarray]], count: int, rng: np.random.Generator
) -> Iterator[Weighted]:
    """In 24 batches. Only a few readings leave enough of them."""
    for _ in range(24):
        members = slab.members(count // 24, rng)
        weight = np.exp(sum(one.log_likelihood(members, read).sum(axis=1) for one, read in surveys))
        # Most weigh next to nothing, and a few of those can stand for the rest.
        kept = np.minimum(weight / weight.mean(), 1.0)
        rows = rng.random(len(kept)) < kept
        yield Members(*(one[rows] for one in members)), weight[rows] / kept[rows]


def gibbs(
    slab: Slab, survey: Survey, readings: np.ndarray, count: int, rng: np.random.Generator
) -> Iterator[Weighted]:
    """24 chains for a half-cell survey. With a fixed critical content, ln(onset) is Gaussian."""
    assert slab.critical[1] == 0 and slab.model == "exponential"
    cells, zero = len(slab.places), np.zeros((1, 1))
    on_cover = 2 * log_moments(*slab.cover)[1] / (1 - AGEING)
    on_diffusion = -log_moments(*slab.diffusion)[1] / (1 - AGEING)
    on_error = log_moments(1, slab.onset_error)[1]
    precision = np.linalg.inv((on_cover**2 + on_diffusion**2) * slab.correlation + on_error**2)
    threshold = np.log(survey.year / slab.members_of(*[zero] * 5).onset.item())
    odds = np.ones(cells)
    squares = {state: ((readings - mean) / 80) ** 2 for state, mean in POTENTIALS.items()}
    odds[survey.cells] = np.exp((squares[False] - squares[True]) / 2)
    for _ in range(24):
        excess = _sweeps(precision, threshold, odds, count // 24, rng)
        # The inputs given the onsets: free draws, each moved by its covariance with the residual.
        cover, diffusion, rate = (slab.field(len(excess), rng) for _ in range(3))
        error = rng.standard_normal((len(excess), 1))
        pull = (excess - on_cover * cover - on_diffusion * diffusion - on_error * error) @ precision
        cover += on_cover * pull @ slab.correlation
        diffusion += on_diffusion * pull @ slab.correlation
        error += on_error * pull.sum(axis=1, keepdims=True)
        yield slab.members_of(cover, diffusion, rate, zero, error), np.ones(len(excess))


@numba.njit(cache=True, fastmath=True)
def _sweeps(precision, threshold, odds, count, rng):
    """Each cell in turn is offered a draw from its prior given the others."""
    cells, dropped, apart = len(odds), 600, 6
    excess, kept = np.where(odds > 1, threshold - 0.3, threshold + 0.3), np.empty((count, cells))
    for sweep in range(-dropped, count * apart):
        for cell in range(cells):
            pull = 0.0
            for other in range(cells):
                pull += precision[cell, other] * excess[other]
            variance = 1 / precision[cell, cell]
            offered = excess[cell] - pull * variance + variance**0.5 * rng.standard_normal()
            now = odds[cell] if excess[cell] < threshold else 1.0
            if rng.random() * now < (odds[cell] if offered < threshold else 1.0):
                excess[cell] = offered
        if sweep >= 0:
            kept[sweep // apart] = excess
    return kept


def means(
    batches: Iterable[Weighted], quantities: dict[str, Callable[[Members], np.ndarray]]
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """Each quantity's weighted mean, and its standard error from the scatter of the batches."""
    totals, sums = [], {name: [] for name in quantities}
    for members, weight in batches:
        totals.append(weight.sum())
        for name, of in quantities.items():
            sums[name].append(np.tensordot(weight, of(members), 1))
    found, total = {}, np.sum(totals)
    for name, by_batch in sums.items():
        mean = np.sum(by_batch, axis=0) / total
        residuals = np.array(by_batch) - np.multiply.outer(totals, mean)
        found[name] = mean, np.std(residuals, axis=0, ddof=1) * len(totals) ** 0.5 / total
    return found
