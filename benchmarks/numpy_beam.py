"""The reference beam in plain vectorised NumPy, as the yardstick for the engine.

It integrates the loads out, shifts the load model error by 1.2 standard deviations, and draws on
a pool of pit patterns that is renewed for each batch. It computes pf alone, and no maps.
"""

import time
from collections.abc import Callable

import numpy as np
from scipy import special, stats

from pitfield.arrays import Array

X, YEARS, WIDTH = np.linspace(0, 5000, 51), np.arange(1, 51), 10.53
SCALARS = 16
_SHIFT = 1.2
_GROWTH = np.geomspace(380, 1450, 54)
_SUSTAINED = stats.gamma(1.34**-2, scale=0.5 * 1.34**2)
_TRANSIENT = stats.gamma(0.25, scale=0.8)
_LEVELS = np.linspace(0, 6, 4000) ** 2
_EXCEEDED = _TRANSIENT.sf(_LEVELS)


def _modes() -> Array:
    x, y = (axis.ravel() for axis in np.meshgrid(X, [50, 150, 250]))
    variance, modes = np.linalg.eigh(
        np.exp(-((np.hypot(x - x[:, None], y - y[:, None]) / 2000) ** 2))
    )
    return (modes[:, -32:] * np.sqrt(variance[-32:])).T


MODES = _modes()
MEMBER_SIZE = SCALARS + 3 * len(MODES)


def _lognormal(z: Array, mean: float, cov: float) -> Array:
    return mean / np.hypot(1, cov) * np.exp(np.sqrt(np.log1p(cov**2)) * z)


def _beta(z: Array, mean: float, cov: float, low: float) -> Array:
    m, s = (mean - low) / (1 - low), mean * cov / (1 - low)
    size = m * (1 - m) / s**2 - 1
    return low + (1 - low) * special.betaincinv(m * size, (1 - m) * size, special.ndtr(z))


def spare_load(
    u: Array, pool: Array | None = None, rng: np.random.Generator | None = None
) -> Array:
    """(sample, year): the kN/m² that each member can carry. With no pool, corrosion is uniform."""
    z = u[:, :SCALARS].T[:, :, None, None, None]
    cover, diffusion, surface = (
        (part @ MODES).reshape(-1, 3, 51, 1) for part in np.split(u[:, SCALARS:], 3, axis=1)
    )
    cover, diffusion, surface = (
        _lognormal(cover, 50, 0.3),
        220.92 * (1 + 0.12 * diffusion),
        3.4911 * (1 + 0.34 * surface),
    )
    diameter, height, width = (
        27 * (1 + 0.01 * z[1]),
        500 * (1 + 0.02 * z[2]),
        300 * (1 + 0.03 * z[3]),
    )
    f_c, f_y, critical = (
        _lognormal(z[4], 30, 0.17),
        _lognormal(z[5], 560, 0.05),
        0.8 * (1 + 0.13 * z[6]),
    )
    ageing, k_c = _beta(z[7], 0.37, 0.19, 0), _beta(z[8], 0.8, 0.13, 0.4)
    k_e = special.gammaincinv(0.17**-2, special.ndtr(z[9])) * 0.924 * 0.17**2
    spread = k_e * 0.832 * (1 + 0.03 * z[10]) * k_c * diffusion * (28 / 365.25) ** ageing
    with np.errstate(all="ignore"):
        onset = (cover**2 / (4 * spread * special.erfcinv(critical / surface) ** 2)) ** (
            1 / (1 - ageing)
        )
    age = np.maximum(
        YEARS - np.where(surface > critical, onset * _lognormal(z[11], 1, 0.05), np.inf), 0
    )
    if pool is None or rng is None:
        left = np.maximum(1 - 2 * _lognormal(z[12], 0.05, 0.5) * age / diameter, 0) ** 2
    else:
        growth = np.log(np.maximum(age, 1e-9) * 8766) * 0.54 * (1 + 0.01 * z[12])
        place = np.clip(
            (growth - np.log(_GROWTH[0])) / np.log(_GROWTH[1] / _GROWTH[0]), 0, len(_GROWTH) - 1.001
        )
        below, pattern = place.astype(int), rng.integers(len(pool), size=cover.shape)
        left = (
            1
            - pool[pattern, below]
            - (place - below) * (pool[pattern, below + 1] - pool[pattern, below])
        )
    force = np.pi / 4 * diameter**2 * f_y * left
    total = force.sum(axis=1, keepdims=True)
    moment = (force * (height - cover - diameter / 2)).sum(axis=1, keepdims=True) - total**2 / (
        1.7 * f_c * width
    )
    load = (moment[:, :, 1:-1] / (X * (5000 - X) / 2)[1:-1, None]).min(axis=2, keepdims=True)
    load = (
        load * _lognormal(z[13], 1.1, 0.07) / _lognormal(z[0], 1, 0.2)
        - 25e-6 * (1 + 0.04 * z[14]) * width * height
    )
    return load[:, 0, 0] / WIDTH


def yearly_loads(u: Array) -> Array:
    """(sample, year) from 10 and 50 standard normal variables."""
    return np.repeat(_SUSTAINED.isf(special.ndtr(-u[:, :10])), 5, axis=1) + _TRANSIENT.isf(
        special.ndtr(-u[:, 10:])
    )


def loss_curve(rng: np.random.Generator) -> Array:
    """The worst loss of a new pattern at each growth factor, by when each point is eaten."""
    points, count = 4096, rng.poisson(380)
    index, multiple = np.arange(points), np.pi * 27 * 100 / 820
    steel = (13.5 * np.sqrt((index + 0.5) / points) * np.exp(2.399963229728653j * index)).astype(
        np.complex64
    )
    depth = 7.041e-3 + 0.467e-3 * ((380 * rng.random(count) / multiple) ** 0.513 - 1) / -0.513
    x, centre = (
        100 * rng.random(count),
        (13.5 * np.exp(2j * np.pi * rng.random(count))).astype(np.complex64),
    )
    in_plane = (np.abs(steel - centre[:, None]) / depth[:, None].astype(np.float32)) ** 2
    soonest, worst = ((3 / depth[:, None]) ** 2).astype(np.float32), np.zeros(len(_GROWTH))
    for section in range(101):
        near = np.abs(x - section) < depth * _GROWTH[-1]
        along = (((x - section) / depth)[near, None] ** 2).astype(np.float32)
        eaten = np.maximum(in_plane[near] + along, soonest[near]).min(axis=0, initial=np.inf)
        worst = np.maximum(worst, np.searchsorted(np.sort(eaten), _GROWTH**2) / points)
    return worst


def batch(rng: np.random.Generator, samples: int, patterns: int) -> Array:
    """One estimate of pf by year."""
    pool, total = np.array([loss_curve(rng) for _ in range(patterns)]), np.zeros(50)
    edges = np.concatenate([[-np.inf], np.linspace(-1, 7, 23), [np.inf]])
    weights = np.diff(special.ndtr(edges))
    nodes = _SUSTAINED.isf(
        special.ndtr(-edges[1:]) + weights * ((np.arange(64) + 0.5) / 64)[:, None]
    )
    for _ in range(samples // 64):  # a few members at a time, to stay in the cache
        u = rng.standard_normal((64, MEMBER_SIZE))
        u[:, 0] += _SHIFT
        spare = (
            spare_load(u, pool, rng).reshape(64, 10, 5, 1)
            - nodes[rng.integers(64, size=(64, 10, 1))]
        )
        within = (1 - np.interp(spare, _LEVELS, _EXCEEDED)).cumprod(axis=2) @ weights
        before = np.concatenate([np.ones((64, 1)), within[:, :-1, -1].cumprod(axis=1)], axis=1)
        total += np.exp(_SHIFT**2 / 2 - _SHIFT * u[:, 0]) @ (
            1 - before[..., None] * within
        ).reshape(64, 50)
    return total / samples


def solve(target_cov: float, pause: Callable[[], None]) -> tuple[Array, float, int, float]:
    """pf by year, its worst relative error, and the samples and seconds that it took.

    Once in five batches it makes a `pause`, for a rival to run under the same conditions.
    """
    rng, samples, batches, seconds = np.random.default_rng(1), 6400, [], 0.0
    while True:
        start = time.perf_counter()
        batches.append(batch(rng, samples, 100))
        seconds += time.perf_counter() - start
        if len(batches) % 5 == 3:
            pause()
        pf = np.mean(batches, axis=0)
        if len(batches) >= 12 and (error := max(stats.sem(batches) / pf)) <= target_cov:
            return pf, error, samples * len(batches), seconds
