"""The likelihood of a scan, as a mean or a trend, a correlated field and independent noise.

One eigenbasis of the correlation serves every noise ratio, distribution and trend, so it is found
once for each length. Lengths are scales of fluctuation, which mean the same in every model.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from pitfield.arrays import Array
from pitfield.stochastic.fields import Covariance

#: The scale of fluctuation, which is twice the integral of the correlation, over a model's length.
SCALE_PER_LENGTH = {
    "gaussian": math.sqrt(math.pi),
    "exponential": 2.0,
    "matern": math.pi,
    "spherical": 0.75,
}
NOISE_RATIOS = np.geomspace(1e-6, 10, 64)  # variance of the noise over that of the field
# Before the readings, any angle whose tangent is the noise over the field's std is as likely.
_NOISE_PRIOR = np.sqrt(NOISE_RATIOS) / (1 + NOISE_RATIOS)
_TREND_PRIORS = (1.0, 25.0)  # the variance that a trend explains, over that of the scatter
_FIRST_SCALES, _NEGLIGIBLE, _SMOOTH, _FINEST = 12, 7.0, 1.0, 0.03


class Form(NamedTuple):
    dist: str
    terms: tuple[int, ...] = ()  # of the trend; none for a constant mean


class Surface(NamedTuple):
    """By scale and noise ratio. `variance` is the field's, of the readings or their logarithms."""

    scales: Array
    likelihood: Array
    coefficients: Array  # the mean, then the trend's terms
    covariance: Array  # of those, over `variance`
    variance: Array
    freedom: int

    @property
    def edges(self) -> Array:
        """Of the interval that each scale stands for, as logarithms."""
        logs = np.log(self.scales)
        return np.concatenate([logs[:1], (logs[1:] + logs[:-1]) / 2, logs[-1:]])

    @property
    def posterior(self) -> Array:
        """Logarithms, up to a constant that all surfaces of one scan share."""
        if self.likelihood.size == 1:
            return self.likelihood
        widths = np.diff(self.edges) / np.ptp(self.edges)
        return self.likelihood + np.log(widths[:, None] * _NOISE_PRIOR / _NOISE_PRIOR.sum())

    @property
    def evidence(self) -> float:
        return float(logsumexp(self.posterior))


class Scan:
    """Readings under one correlation model, or under none. `terms` is (reading, term)."""

    def __init__(self, model: str | None, distance: Array, cover: Array, terms: Array) -> None:
        self.model = model
        logs = np.log(cover)
        self._log_mean, self._centres = (
            logs.mean(),
            {"normal": cover.mean(), "lognormal": logs.mean()},
        )
        self._columns = np.column_stack(
            [np.ones(len(cover)), terms, cover - cover.mean(), logs - logs.mean()]
        )
        self._grams: dict[float, tuple[Array, Array]] = {}
        if model is None:
            self._grams[1.0] = (self._columns.T @ self._columns)[None], np.zeros(1)
            return
        self._lags, self._lag_index = np.unique(distance.round(3), return_inverse=True)
        spacing = np.median(np.where(distance > 1e-3, distance, np.inf).min(axis=1))
        for scale in np.geomspace(spacing / 2, 3 * self._lags[-1], _FIRST_SCALES):
            self._add(scale)

    def correlation(self, scale: float) -> Array:
        assert self.model is not None
        length = scale / SCALE_PER_LENGTH[self.model]
        return Covariance(self.model, length, length).decay(self._lags, np.zeros(1))[
            self._lag_index
        ]

    def _add(self, scale: float) -> None:
        values, vectors = np.linalg.eigh(self.correlation(scale))
        rotated = vectors.T @ self._columns
        precision = 1 / (np.maximum(values, 0) + NOISE_RATIOS[:, None])
        gram = (precision[:, None, :] * rotated.T) @ rotated
        self._grams[scale] = gram, np.log(precision).sum(axis=1)

    def refine(self, form: Form, smooth: float = _SMOOTH) -> None:
        """Halve the steps between the scales that matter, until the likelihood changes little."""
        while self.model is not None:
            surface = self.surface(form)
            profile, scales = surface.likelihood.max(axis=1), surface.scales
            higher = np.maximum(profile[1:], profile[:-1]) - profile.max()
            # Far from the peak a coarser step does; the two beside it may hide a higher one.
            is_steep = np.abs(np.diff(profile)) > smooth * (1 - higher)
            steps = np.diff(np.log(scales))
            is_coarse = (is_steep & (higher > -_NEGLIGIBLE)) | (
                (higher == 0) & (steps > 0.3 * smooth)
            )
            if not (wanted := np.flatnonzero(is_coarse & (steps > _FINEST * smooth))).size:
                return
            for k in wanted:
                self._add(math.sqrt(scales[k] * scales[k + 1]))

    def surface(self, form: Form, trend_prior: float = math.inf) -> Surface:
        """The restricted likelihood; with a `trend_prior` it compares with that of a constant."""
        scales = sorted(self._grams)
        gram, log_precision = (
            np.array(one) for one in zip(*map(self._grams.get, scales), strict=True)
        )
        used, data = [0, *(1 + k for k in form.terms)], -1 if form.dist == "lognormal" else -2
        normal, right = gram[..., used, :][..., used], gram[..., used, data]
        freedom = len(self._columns) - len(used)
        if math.isfinite(trend_prior) and form.terms:
            ratios = NOISE_RATIOS if self.model else np.zeros(1)
            prior = trend_prior * (1 + ratios) / len(form.terms)
            normal = normal + np.diag([0.0] + [1.0] * len(form.terms)) / prior[:, None, None]
            log_precision = log_precision - len(form.terms) * np.log(prior)
            freedom = len(self._columns) - 1
        covariance = np.linalg.inv(normal)
        coefficients = (covariance @ right[..., None])[..., 0]
        squares = gram[..., data, data] - (coefficients * right).sum(axis=-1)
        variance = np.maximum(squares, 1e-12 * gram[..., data, data]) / freedom
        likelihood = (log_precision - np.linalg.slogdet(normal)[1] - freedom * np.log(variance)) / 2
        if form.dist == "lognormal":  # the Jacobian, to compare with the normal
            likelihood -= freedom * self._log_mean
        coefficients[..., 0] += self._centres[form.dist]
        return Surface(np.array(scales), likelihood, coefficients, covariance, variance, freedom)

    def evidence(self, form: Form) -> float:
        priors = _TREND_PRIORS if form.terms else (math.inf,)
        return log_mean([self.surface(form, one).evidence for one in priors])


def log_mean(logs: Sequence[float], weights: Sequence[float] | None = None) -> float:
    shares = np.ones(len(logs)) if weights is None else np.array(weights)
    return float(logsumexp(logs, b=shares / shares.sum()))


class Draws(NamedTuple):
    """Parameters in proportion to their posterior. The first is the estimate itself."""

    coefficients: Array
    variance: Array
    scale: Array
    noise_ratio: Array


def draw(surfaces: Mapping[str, Surface], chances: Mapping[str, float], best: str) -> Draws:
    """From each model by its chance, after the likeliest values of the `best`."""
    rng, total = np.random.default_rng(0), 20_000
    parts: list[tuple[Array, ...]] = []
    for model, count in ((best, 0), *((one, round(total * chances[one])) for one in surfaces)):
        surface, is_estimate = surfaces[model], not parts
        if is_estimate:
            cells = np.array([surface.likelihood.argmax()])
        else:
            chance = np.exp(surface.posterior - surface.evidence).ravel()
            cells = rng.choice(len(chance), count, p=chance / chance.sum())
        row, column = np.unravel_index(cells, surface.likelihood.shape)
        variance, scale = surface.variance[row, column], surface.scales[row]
        coefficients = surface.coefficients[row, column]
        if not is_estimate:
            variance = variance * surface.freedom / rng.chisquare(surface.freedom, count)
            root = np.linalg.cholesky(surface.covariance[row, column] * variance[:, None, None])
            coefficients = (
                coefficients + (root @ rng.standard_normal((*coefficients.shape, 1)))[..., 0]
            )
            scale = np.exp(rng.uniform(surface.edges[row], surface.edges[row + 1]))
        parts.append((coefficients, variance, scale, NOISE_RATIOS[column]))
    return Draws._make(np.concatenate(one) for one in zip(*parts, strict=True))
