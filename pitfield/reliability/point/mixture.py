"""Importance sampling around every design point, with a wide sample for whatever they miss.

Each region belongs to one of the two samples, so their sum has no bias: the wide one takes the
regions in which it is the denser, and in which the other would have outsize weights.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr, softmax

from pitfield.arrays import Array
from pitfield.reliability.point.limit_state import LimitState
from pitfield.reliability.point.search import length
from pitfield.reliability.point.system import System

_DRAWS_PER_WIDE_DRAW = 8
_EVEN_SHARE = 0.2  # of the draws, spread evenly over the centres whatever their probability
_OUTSIZE = 10.0  # times the weight at the nearest design point
_LOG_SMALLEST, _LOG_LARGEST = -20.0, 60.0  # of a weight; the tally takes its eighth power
_OUT_OF_REACH = 3.0  # a place this much further out than the nearest is left to the wide sample


class Mixture(NamedTuple):
    """By year. Where the origin fails, it is survival that is rare and is counted."""

    centres: Array  # at (year, centre, variable)
    shares: Array  # 0 where a year has fewer centres
    origin_fails: Array

    @property
    def distance(self) -> Array:
        return np.where(self.shares > 0, length(self.centres), np.inf).min(axis=1)

    @property
    def width(self) -> Array:
        """Of the wide sample. In n variables, a variance of 1 + d²/n suits the distance d best."""
        return np.sqrt(1 + (self.distance + 1) ** 2 / self.centres.shape[2])

    @property
    def unit(self) -> Array:
        """Weights are in this unit, exp(-β²/2), lest their squares underflow."""
        return np.exp(-(self.distance**2) / 2)

    def of_years(self, rows: Array) -> "Mixture":
        return Mixture(*(values[rows] for values in self))


class Draws(NamedTuple):
    """At (draw, year). Summed and divided by the count asked for, weights give a probability."""

    rare: Array  # the weight of each draw that failed, or survived where that is rare; else 0
    # For the draws around the centres alone, as a formula is not expected to hold far from them:
    undefined: Array  # whether the limit state is NaN
    unknown: Array  # the weight if it is; else 0


def mixture_for(system: System, size: int) -> Mixture:
    by_year = [_centres(system, row, size) for row in range(len(system.modes))]
    centres = np.zeros((len(by_year), max(map(len, by_year)), size))
    shares = np.zeros(centres.shape[:2])
    for row, some in enumerate(by_year):
        centres[row, : len(some)] = some
        likely = softmax(log_ndtr(-length(some)))
        shares[row, : len(some)] = (1 - _EVEN_SHARE) * likely + _EVEN_SHARE / len(some)
    return Mixture(centres, shares, system.origin_fails)


def _centres(system: System, row: int, size: int) -> Array:
    places, modes = system.places[row], system.modes[row]
    if system.origin_fails[row] and modes:
        # Survival lies beyond the planes of the mode that holds the origin.
        holding = min(modes, key=lambda mode: mode.beta)
        places = [plane.offset * plane.normal for plane in holding.planes]
        if len(modes) > 1 or system.status[row]:
            places += [np.zeros(size), *system.places[row]]
    if not places:
        return np.zeros((1, size))
    distances = length(np.array(places))
    # The nearest point of a narrow wedge may carry less than a plane that is further out.
    reach = max([distances.min() + _OUT_OF_REACH, *(mode.beta + 0.1 for mode in modes)])
    return np.array(places)[distances <= reach]


def draw(g: LimitState, t: Array, mixture: Mixture, rng: np.random.Generator, count: int) -> Draws:
    """`count` draws around the centres, and an eighth as many wide ones."""
    years, centres, size = mixture.centres.shape
    wide_count = -(-count // _DRAWS_PER_WIDE_DRAW)
    thinning = np.log(count / wide_count)

    u = rng.standard_normal((count, 1, size))
    if centres == 1:
        u = u + mixture.centres[:, 0]
    else:
        chosen = (rng.random((count, 1, 1)) > mixture.shares.cumsum(axis=1)[:, :-1]).sum(axis=2)
        u = u + mixture.centres[np.arange(years), chosen]
    margin = g.margin(g.values(u, tabulated=True), t)
    log_near = _log_weight_near(mixture, u)
    weight, undefined = np.exp(np.minimum(log_near, _LOG_LARGEST)), np.isnan(margin)
    near = weight * np.where(mixture.origin_fails, margin >= 0, margin < 0)
    number, row = np.nonzero(near > _OUTSIZE)
    log_wide = _log_weight_wide(mixture, u[number, row], row) + thinning
    near[number, row] *= log_near[number, row] <= log_wide

    u = rng.standard_normal((wide_count, 1, size)) * mixture.width[:, None]
    log_wide = _log_weight_wide(mixture, u, np.arange(years)) + thinning
    taken = _log_weight_near(mixture, u) > np.maximum(log_wide, np.log(_OUTSIZE))
    # Draws too light to count are far out, where distributions are slow to evaluate.
    number, row = np.nonzero(taken & (log_wide > _LOG_SMALLEST))
    wide = np.zeros((wide_count, years))
    if row.size:
        margin = g.margin(g.values(u[number, row], tabulated=True), t[row])
        rare = np.where(mixture.origin_fails[row], margin >= 0, margin < 0)
        wide[number, row] = rare * np.exp(np.minimum(log_wide[number, row], _LOG_LARGEST))
    return Draws(np.concatenate([near, wide]), undefined, weight * undefined)


def _log_weight_near(mixture: Mixture, u: Array) -> Array:
    """The log of the true density over the mixture's, in the mixture's unit."""
    with np.errstate(divide="ignore"):
        scale = np.log(mixture.shares) - length(mixture.centres) ** 2 / 2
    terms = mixture.centres @ u.transpose(1, 2, 0) + scale[..., None]  # at (year, centre, draw)
    if terms.shape[1] == 1:
        return mixture.distance**2 / 2 - terms[:, 0].T
    largest = terms.max(axis=1)
    log_sum = largest + np.log(np.exp(terms - largest[:, None]).sum(axis=1))
    return mixture.distance**2 / 2 - log_sum.T


def _log_weight_wide(mixture: Mixture, u: Array, rows: Array) -> Array:
    distance, width = mixture.distance[rows], mixture.width[rows]
    square = np.einsum("...v,...v->...", u, u)
    return distance**2 / 2 + u.shape[-1] * np.log(width) - square * (1 - width**-2) / 2
