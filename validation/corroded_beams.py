"""Each corrosion model against beams that were corroded and then broken in bending."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammainc

from pitfield.arrays import Array
from pitfield.fitting.localising import Bars, Patterns
from pitfield.physics.localised import LOCALISING_MEAN, LOCALISING_STD, Pitting, beta_shapes
from pitfield.physics.residual_area import bar_area
from pitfield.physics.resistance import LEVER_FACTORS, bending_resistance
from validation.corroded_bars import DRAWS, RELEASED, draws_of

ELEMENT_LENGTH = 100.0
_EDGES = np.append(0.0, np.geomspace(0.01, 40, 80))  # of the classes of k
_MEANS, _COVS = (
    one.ravel() for one in np.meshgrid(np.geomspace(0.02, 4, 160), np.linspace(0.3, 4, 75))
)


class Beams(NamedTuple):
    """The corroded ones."""

    table: pd.DataFrame
    series: Array
    loss: Array  # of moment, against the controls
    test_error: float  # of the ratio of a sound beam to the mean of others like it

    @property
    def weights(self) -> Array:
        """With them each series counts once."""
        return 1 / np.bincount(self.series)[self.series] / (self.series.max() + 1)


def read_beams(folder: Path) -> Beams:
    table = pd.read_csv(folder / "corroded_beams_bending.csv")
    table["ratio"] = table.moment_kNm / table.control_moment_kNm
    controls, corroded = table[table.mass_loss == 0].groupby("series"), table[table.mass_loss > 0]
    variance = (controls.ratio.var() * (controls.size() - 1)).sum() / (controls.size() - 1).sum()
    error = float(np.sqrt(variance * (1 + (1 / controls.size()).mean())))
    return Beams(corroded, pd.factorize(corroded.series)[0], 1 - corroded.ratio.to_numpy(), error)


def section_losses(beams: Beams, model: str, rng: np.random.Generator) -> Array:
    """(beam, draw): of the area of one element's bars, which corrode separately."""
    table, nothing = beams.table, np.zeros(len(beams.loss))
    sizes = table.diameter_mm.to_numpy(), nothing + ELEMENT_LENGTH
    bars = Bars(beams.series, *sizes, table.mass_loss.to_numpy(), nothing, nothing)
    counts = table.bars.to_numpy()
    if model == "localised":
        patterns = Patterns(bars, Pitting())
        localising = rng.beta(*beta_shapes(LOCALISING_MEAN, LOCALISING_STD), (len(counts), DRAWS))
        by_bar = [
            np.array([patterns.draws(beam, one, rng) for beam, one in enumerate(localising)])
            for _ in range(counts.max())
        ]
    else:
        by_bar = [draws_of(RELEASED[model], bars, rng) for _ in range(counts.max())]
    return sum(one * ((k < counts) / counts)[:, None] for k, one in enumerate(by_bar))


def moment_losses(beams: Beams, area_loss: Array) -> Array:
    """(beam, draw): against the same beam as built."""
    table = beams.table
    force, depth, concrete = (
        one.to_numpy()[:, None]
        for one in (
            table.bars * bar_area(table.diameter_mm) * table.yield_strength_MPa,
            table.effective_depth_mm,
            table.concrete_strength_MPa * table.width_mm,
        )
    )
    worn, intact = (
        bending_resistance(one, one * depth, concrete, LEVER_FACTORS["rectangular_block"])
        for one in (force * (1 - area_loss), force)
    )
    return np.maximum(1 - worn / intact, 0.0)


def fit_error(beams: Beams, area_loss: Array, rng: np.random.Generator) -> Array:
    """(2, 2): the mean and the CoV of k in exp(-k·loss), then their errors by a bootstrap.

    By maximum likelihood for a gamma law, with each series counting once. The scatter of the
    bars and of the tests is in the likelihood, so that k does not count it again.
    """
    left, measured = 1 - moment_losses(beams, area_loss), 1 - beams.loss[:, None]
    by_class = []
    for k in (_EDGES[1:] + _EDGES[:-1]) / 2:
        predicted = np.maximum(left * np.exp(-k * area_loss), 1e-9)
        misfit = (measured / predicted - 1) / beams.test_error
        by_class.append((np.exp(-(misfit**2) / 2) / predicted).mean(axis=1))
    shares = np.diff(gammainc(_COVS[:, None] ** -2, _EDGES / (_MEANS * _COVS**2)[:, None]))
    by_beam = np.log(shares @ np.array(by_class) + 1e-300) * beams.weights
    by_series = by_beam @ np.eye(beams.series.max() + 1)[beams.series]
    count = by_series.shape[1]
    resampled = rng.multinomial(count, np.full(count, 1 / count), 300)
    best, others = by_series.sum(axis=1).argmax(), (by_series @ resampled.T).argmax(axis=0)
    return np.array([[_MEANS[best], _COVS[best]], [_MEANS[others].std(), _COVS[others].std()]])


def with_error(beams: Beams, area_loss: Array, mean: float, cov: float, seed: int) -> Array:
    """(beam, draw): the loss of moment with that factor."""
    k = np.random.default_rng(seed).gamma(cov**-2, mean * cov**2, area_loss.shape)
    return 1 - (1 - moment_losses(beams, area_loss)) * np.exp(-k * area_loss)
