"""The posterior of a slab: by weighing prior members, or by Gibbs or slice sampling."""

from collections.abc import Callable, Iterable, Iterator

import numba
import numpy as np

from validation.surveys.slab import AGEING, DIAMETER, POTENTIALS, Members, Slab, Survey, log_moments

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


def sliced(
    slab: Slab, surveys: list[tuple[Survey, np.ndarray]], count: int, rng: np.random.Generator
) -> Members:
    """By elliptical slice sampling (Murray et al. 2010), for potentials and cracks of one year."""
    assert slab.onset_error == 0
    cells = np.unique(np.hstack([one.cells for one, _ in surveys]))
    log_odds = np.zeros((2, len(cells)))  # if corroding, and if cracked
    ones = np.ones((1, len(slab.places)))
    early, never = Members(ones, 0 * ones, ones), Members(ones, 1e9 * ones, ones)
    for one, read in surveys:
        odds = one.log_likelihood(early, read) - one.log_likelihood(never, read)
        log_odds[int(one.kind == "cracks"), np.searchsorted(cells, one.cells)] += odds[0]
    correlation = slab.correlation[np.ix_(cells, cells)] + 1e-9 * np.eye(len(cells))
    zero, grid = np.zeros((1, 1)), np.linspace(-6, 6, 241)
    by_critical = np.log(slab.members_of(zero, zero, zero, grid[:, None], zero).onset[:, 0])
    laws = np.array([log_moments(*one) for one in (slab.cover, slab.diffusion, slab.rate)])
    site = grid, by_critical, laws, log_odds, float(surveys[0][0].year)
    there, critical = _slices(np.linalg.cholesky(correlation).T.copy(), site, count, rng)
    # The other cells: free draws, each moved by its covariance with the residual.
    kriging, fields = np.linalg.solve(correlation, slab.correlation[cells]), []
    for own in there.swapaxes(0, 1):
        free = slab.field(count, rng)
        fields.append(free + (own - free[:, cells]) @ kriging)
    return slab.members_of(*fields, critical[:, None], zero)


@numba.njit(cache=True)
def _slices(root, site, count, rng):
    cells, dropped, apart = len(root), 5_000, 50
    fields, critical = np.zeros((3, cells)), 0.0
    kept, kept_critical = np.empty((count, 3, cells)), np.empty(count)
    now = _log_likelihood(fields, critical, site)
    for move in range(-dropped, count * apart):
        other, other_critical = rng.standard_normal((3, cells)) @ root, rng.standard_normal()
        level, angle = now + np.log(rng.random()), 2 * np.pi * rng.random()
        low, high = angle - 2 * np.pi, angle
        offered, offered_critical = fields, critical
        while True:
            offered = fields * np.cos(angle) + other * np.sin(angle)
            offered_critical = critical * np.cos(angle) + other_critical * np.sin(angle)
            now = _log_likelihood(offered, offered_critical, site)
            if now >= level:
                break
            low, high = (angle, high) if angle < 0 else (low, angle)
            angle = low + (high - low) * rng.random()
        fields[:], critical = offered, offered_critical
        if move >= 0:
            kept[move // apart], kept_critical[move // apart] = fields, critical
    return kept, kept_critical


@numba.njit(cache=True)
def _log_likelihood(fields, critical, site):
    grid, by_critical, laws, log_odds, year = site
    total, median = 0.0, np.interp(critical, grid, by_critical)
    for k in range(fields.shape[1]):
        excess = (2 * laws[0, 1] * fields[0, k] - laws[1, 1] * fields[1, k]) / (1 - AGEING)
        if median + excess < np.log(year):
            total += log_odds[0, k]
            if log_odds[1, k]:
                cover = np.exp(laws[0, 0] + laws[0, 1] * fields[0, k])
                rate = np.exp(laws[2, 0] + laws[2, 1] * fields[2, k])
                radius = (7.53 + 9.32 * cover / DIAMETER) / 1000
                total += log_odds[1, k] * (np.exp(median + excess) + radius / rate < year)
    return total
