"""Fields on any number of points, by GSTools' `SRF`: a sum of waves, new in each realisation.

For most models GSTools finds the waves' lengths by a Markov chain on a numerical spectrum, with an
error that nothing measures. So it is handed a spectrum that was fitted to the correlation, and
checked against it.
"""

import math
from typing import Any

import gstools
import numpy as np
from gstools.field.generator import RandMeth
from scipy import optimize, special

from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.jit import formula, kernel, unsigned
from pitfield.stochastic.covariance import Covariance

WAVES = 1_000
SPECTRUM_ERROR = 2e-3  # of the correlation, at any distance
_NEAREST = 1e-4  # correlation lengths; what varies within less is drawn as noise
_BANDS = 400
_POINTS_AT_ONCE = 512  # so that they stay in the processor's cache


class Spectrum:
    """Level within each of many bands of wave numbers. Lengths are in correlation lengths."""

    def __init__(self, covariance: Covariance, dimensions: int, reach: float) -> None:
        self.dimensions, reach = dimensions, max(reach, 1.0)
        self.edges = np.append(0.0, np.geomspace(0.1 / reach, 10 / _NEAREST, _BANDS))
        fitted = _distances(reach, 600)
        shares, _ = optimize.nnls(
            self._bands(fitted), covariance.shape(fitted), maxiter=40 * _BANDS
        )
        self.shares = shares / max(shares.sum(), 1e-300)
        self._distances = _distances(reach, 4_001)
        self._correlation = self._bands(self._distances) @ self.shares
        error = np.abs(self._correlation - covariance.shape(self._distances)).max()
        if error > SPECTRUM_ERROR:
            raise InputError(
                f"a {covariance.model} field cannot be drawn on so many points in {dimensions} "
                f"dimensions: its correlation would be off by {error:.2g}. Use another model, or "
                "fewer points."
            )

    def correlation(self, distance: Array) -> Array:
        """That of the waves, over all realisations."""
        return np.interp(distance, self._distances, self._correlation)

    def quantile(self, chance: Array) -> Array:
        """Of the wave number."""
        volume = np.interp(chance, np.append(0, self.shares.cumsum()), self.edges**self.dimensions)
        return volume ** (1 / self.dimensions)

    def _bands(self, distance: Array) -> Array:
        """(distance, band): the correlation that each band has alone."""
        phase = np.maximum(distance[:, None] * self.edges, 1e-30)
        if self.dimensions == 2:
            up_to_edge = 2 * special.j1(phase) / phase
        else:
            up_to_edge = 3 * special.spherical_jn(1, phase) / phase
        volume = self.edges**self.dimensions
        return np.diff(up_to_edge * volume, axis=1) / np.diff(volume)


def _distances(reach: float, count: int) -> Array:
    """Close together near 0, and over the first lengths, where a model may end or swing."""
    near = np.linspace(0, min(reach, 30.0), count)
    return np.unique(np.append(near, np.geomspace(_NEAREST, reach, count)))


def model_of(spectrum: Spectrum) -> Any:
    """The `CovModel` that has this spectrum."""

    class Banded(gstools.CovModel):
        def cor(self, h: Array) -> Array:
            return spectrum.correlation(h)

        def spectral_rad_ppf(self, u: Array) -> Array:
            return spectrum.quantile(u)

        def spectral_density(self, k: Array) -> Array:
            raise NotImplementedError  # unused; without it GSTools sets up a Hankel transform

    return Banded(dim=spectrum.dimensions)


class QuickSum(RandMeth):
    """GSTools' own waves, added up with a cosine that can be vectorised."""

    def __call__(self, pos: Array, add_nugget: bool = True) -> Array:
        places, turns = np.zeros((3, len(pos[0]))), np.zeros((3, self.mode_no))
        places[: len(pos)], turns[: len(pos)] = pos, self._cov_sample / (2 * math.pi)
        height = np.hypot(self._z_1, self._z_2) * math.sqrt(self.model.var / self.mode_no)
        delay = np.arctan2(self._z_2, self._z_1) / (2 * math.pi)
        total = np.zeros(places.shape[1])
        _add_waves(places[0], places[1], places[2], turns, delay, height, total)
        return total


class Waves:
    """A standard Gaussian field without floor or nugget, on (place, 2 or 3) isotropic places."""

    def __init__(self, covariance: Covariance, places: Array) -> None:
        reach = float(np.linalg.norm(np.ptp(places, axis=0)))
        self.spectrum = Spectrum(covariance, places.shape[1], reach)
        self._places = np.ascontiguousarray((places - places.mean(axis=0)).T)
        self._srf = gstools.SRF(model_of(self.spectrum), generator=QuickSum, mode_no=WAVES, seed=0)

    def draw(self, rng: np.random.Generator) -> Array:
        # Its seeds have 32 bits, so two may be equal. The shift tells such realisations apart.
        shift = rng.uniform(-1e3, 1e3, (len(self._places), 1))
        return self._srf(self._places + shift, seed=int(rng.integers(2**32)), store=False)


@kernel
def _add_waves(
    x: Array, y: Array, z: Array, turns: Array, delay: Array, height: Array, total: Array
) -> None:
    for first in range(0, len(total), _POINTS_AT_ONCE):
        end = min(first + _POINTS_AT_ONCE, len(total))
        for wave in range(len(height)):
            per_x, per_y, per_z = turns[0, wave], turns[1, wave], turns[2, wave]
            start, size = delay[wave], height[wave]
            for i in unsigned(first, end):
                total[i] += size * _cosine(per_x * x[i] + per_y * y[i] + per_z * z[i] - start)


@formula
def _cosine(turns: float) -> float:
    """To 2e-6, from Taylor's series for half the angle."""
    s = (math.pi * (turns - np.floor(turns + 0.5))) ** 2
    half = 1 + s * (
        -1 / 2 + s * (1 / 24 + s * (-1 / 720 + s * (1 / 40_320 + s * (-1 / 3_628_800))))
    )
    return 2 * half * half - 1
