"""Ways of failing, as the centres of weighted failures.

For each goal, a mixture of unit normal densities is fitted by expectation-maximisation. A fit tries
new centres at the heaviest and at random failures, and keeps those that have failures of their own.
"""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import kernel

_ALIKE = 0.6  # standard deviations between goals that share one fit
_MOST_FITS, _RIDGE_FITS, _MOST_WAYS = 10, 2, 40
_HEAVIEST, _RANDOM = 3, 7  # new centres to try
_FITTED = 1_000  # samples
_FEWEST = 25  # samples that place a centre, where it has as many
_OWN = 0.55  # the share of a way's failures that must be its own
_APART = 0.9  # standard deviations between the ways of different goals
_LEAST_AT_ANCHOR = 0.8  # a smaller shift there gains less than it costs


class Ways(NamedTuple):
    centres: Array  # way, coordinate
    mass: Array  # way: its largest share of any goal
    weights: Array  # sample, way: how much each sample says of each way

    @property
    def effective_samples(self) -> Array:
        return _effective(self.weights)


def fit_ways(
    points: Array,
    weight: Array,
    goals: Array,
    known: Array,
    at_anchor: Array,
    least_mass: float,
    rng: np.random.Generator,
    kinds: Array | None = None,
) -> Ways:
    """The (sample, goal) values have a weighted sum of 1. The `known` centres are tried as well.

    Where the samples are of several `kinds`, each also gets a fit of its own.
    """

    def ways_of(mass: Array) -> Ways:
        rows = np.argsort(-mass)[: np.count_nonzero(mass > 1e-3 * least_mass / len(mass))]
        own, mass = points.take(rows, axis=0), mass[rows]
        belonging = _belonging(own, *_fit(own, mass, known, at_anchor, rng))
        shares = (belonging @ masses.take(rows, axis=0)).max(axis=1)
        kept = shares >= min(least_mass, shares.max())
        weights = np.zeros((len(points), kept.sum()))
        weights[rows] = capped = _capped(belonging[kept], mass)
        return Ways(_centres(own, capped, at_anchor), shares[kept], weights)

    masses = weight[:, None] * goals
    found = [ways_of(mass) for mass in _unlike(points, masses)]
    if kinds is not None and kinds.any():
        by_kind = (masses.sum(axis=1) * (kinds == kind) for kind in np.unique(kinds))
        found += [ways_of(mass / mass.sum()) for mass in by_kind if mass.sum() > least_mass]

    # A long ridge of failures has one centre, but its ends may carry most of the variance.
    squares = (masses * goals).sum(axis=1)
    for _ in range(_RIDGE_FITS):
        ways = _distinct(found)
        shares = np.sqrt(ways.mass) / np.sqrt(ways.mass).sum()
        variance = squares / (shares @ np.exp(_closeness(points, ways.centres)) + 0.1)
        found.append(ways_of(variance / variance.sum()))
    return _distinct(found)


def _unlike(points: Array, masses: Array) -> list[Array]:
    """The mean of each group of goals whose failures have much the same centre."""
    centres = masses.T @ points
    noise = points.shape[1] * np.square(masses).sum(axis=0)  # in the square of a distance

    def apart_from(goal: int) -> Array:
        squares = np.square(centres - centres[goal]).sum(axis=1)
        return np.maximum(squares - noise - noise[goal], squares / 10)

    distances = [apart_from(int(noise.argmin()))]
    while len(distances) < _MOST_FITS and (nearest := np.min(distances, 0)).max() > _ALIKE**2:
        distances.append(apart_from(nearest.argmax()))
    group = np.argmin(distances, axis=0)
    return [masses[:, group == one].mean(axis=1) for one in np.unique(group)]


def _fit(
    points: Array, mass: Array, known: Array, at_anchor: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The centre and the share of each way. The heaviest samples come first."""
    # Fewer samples will do, if the light ones of a minor way are not all among those dropped.
    kept = np.minimum(_FITTED * mass**0.25 / np.sum(mass**0.25), 1.0)
    rows = np.flatnonzero(rng.random(len(mass)) < kept)
    points, mass = points[rows], mass[rows] / kept[rows]

    random = rng.choice(len(mass), _RANDOM, p=mass / mass.sum())
    seeds = points[np.union1d(np.arange(min(_HEAVIEST, len(mass))), random)]
    nearest = known[_closeness(seeds, known).argmax(axis=0)]
    centres = np.vstack([known, (seeds + nearest) / 2])
    shares = _belonging(points, centres, np.ones(len(centres))) @ mass
    for steps in (4, 3):
        for _ in range(steps):
            belonging = _belonging(points, centres, shares)
            shares = belonging @ mass
            centres = _centres(points, _capped(belonging, mass), at_anchor)
        centres, shares = _merged(centres, _belonging(points, centres, shares), mass)
    return centres, shares


def _closeness(points: Array, centres: Array) -> Array:
    """(way, sample): the logarithm of each way's density, but for a term common to all."""
    closeness = centres @ points.T
    closeness -= np.square(centres).sum(axis=1, keepdims=True) / 2
    return closeness


def _belonging(points: Array, centres: Array, shares: Array) -> Array:
    """(way, sample): the chance that each sample is of each way."""
    score = _closeness(points, centres)
    score += np.log(np.maximum(shares, 1e-30))[:, None]
    score -= score.max(axis=0)
    chance = np.exp(np.maximum(score, -100.0, out=score), out=score)
    chance *= 1 / chance.sum(axis=0)
    return chance


def _capped(belonging: Array, mass: Array) -> Array:
    """(sample, way) weights, with the heaviest cut down so that no one sample places a centre."""
    weights = np.empty(belonging.shape)
    _fill_capped(belonging, mass, np.minimum(_FEWEST, 0.8 * belonging.sum(axis=1)), weights)
    return weights.T


@kernel
def _fill_capped(belonging: Array, mass: Array, fewest: Array, weights: Array) -> None:
    for way in range(len(belonging)):
        counted, cap = 0.0, mass[0]
        for sample in range(len(mass)):
            counted, cap = counted + belonging[way, sample], mass[sample]
            if counted >= fewest[way]:
                break
        for sample in range(len(mass)):
            weights[way, sample] = belonging[way, sample] * min(mass[sample] / cap, 1.0)


def _effective(weights: Array) -> Array:
    return weights.sum(axis=0) ** 2 / np.maximum(np.vecdot(weights.T, weights.T), 1e-300)


def _centres(points: Array, weights: Array, at_anchor: Array) -> Array:
    centres = weights.T @ points / weights.sum(axis=0)[:, None]
    # Noise in many idle coordinates would cost more than the shift gains.
    noise = np.minimum(2.2 / np.sqrt(_effective(weights)), 1.5)
    centres[np.abs(centres) < noise[:, None]] = 0.0
    slight = np.square(centres) @ at_anchor < _LEAST_AT_ANCHOR**2
    centres[slight[:, None] & at_anchor] = 0.0
    return centres


def _merged(centres: Array, belonging: Array, mass: Array) -> tuple[Array, Array]:
    """Join each way that shares too many of its failures to the one it shares most with."""
    centres, shared = centres.copy(), (belonging * mass) @ belonging.T
    alive = np.ones(len(centres), bool)
    while True:
        shares = np.maximum(shared.sum(axis=1), 1e-300)
        own = np.where(alive, shared.diagonal() / shares, 1.0)
        if own[way := int(own.argmin())] >= _OWN or alive.sum() == 1:
            return centres[alive], shares[alive]
        alive[way] = False
        other = int(np.where(alive, shared[way], -1.0).argmax())
        centres[other] += (centres[way] - centres[other]) * shares[way] / shares[[way, other]].sum()
        shared[other] += shared[way]
        shared[:, other] += shared[:, way]
        shared[way] = shared[:, way] = 0.0


def _distinct(found: list[Ways]) -> Ways:
    """Ways that nearly coincide become the one that matters most, with the samples of them all."""
    centres, masses, weights = zip(*found, strict=True)
    ways = Ways(np.vstack(centres), np.hstack(masses), np.hstack(weights))
    distances = np.linalg.norm(ways.centres[:, None] - ways.centres, axis=2)
    kept: list[int] = []
    for way in np.argsort(-ways.mass):
        if len(kept) < _MOST_WAYS and (distances[way, kept] > _APART).all():
            kept.append(way)
    is_nearest = distances[:, kept].argmin(axis=1)[:, None] == np.arange(len(kept))
    pooled = ways.weights * (ways.mass / ways.weights.sum(axis=0)) @ is_nearest
    return Ways(ways.centres[kept], ways.mass[kept], pooled)
