"""Each corrosion model against tensile tests of corroded bars, at equal mass loss."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from pitfield.arrays import Array
from pitfield.fitting.localising import (
    CONTROL_COV,
    Bars,
    Evidence,
    Patterns,
    Population,
    evidence_of,
    population_of,
)
from pitfield.physics.localised import Pitting, beta_shapes
from pitfield.physics.pits import depth_at, draw_patterns, visible_count
from pitfield.physics.residual_area import loss_curves
from pitfield.physics.section_loss import even_penetration, pitting_factor_law, single_pit_loss
from validation.markdown import case

DRAWS = 2000
AREAS_PER_PIT = (50.0, 100.0, 200.0, 400.0, 800.0)
_LAW_PATTERNS = 60


class Tests(NamedTuple):
    bars: Bars
    campaigns: list[str]
    is_natural: Array

    @property
    def weights(self) -> Array:
        """With them each campaign counts once."""
        return 1 / np.bincount(self.bars.structure)[self.bars.structure] / len(self.campaigns)


def read_tests(folder: Path) -> Tests:
    table = pd.read_csv(folder / "corroded_bars.csv")
    structure, campaigns = pd.factorize(table.campaign)
    columns = ["diameter_mm", "gauge_length_mm", "mass_loss", "yield_force_loss"]
    control_error = (CONTROL_COV / np.sqrt(table.controls)).to_numpy()
    bars = Bars(structure, *table[columns].to_numpy(float).T, control_error)
    return Tests(bars, list(campaigns), (table.corrosion == "natural").to_numpy())


class LeftOut(NamedTuple):
    """Each bar as the other campaigns predict it."""

    draws: Array  # bar, draw
    test_error: Array  # by bar: the std of a test and of its controls
    line: Array  # by bar: from a straight line through the origin


def calibrate(bars: Bars, pitting: Pitting) -> tuple[Patterns, Evidence, Population]:
    patterns = Patterns(bars, pitting)
    evidence = evidence_of(patterns)
    return patterns, evidence, population_of(evidence)


def leave_out(patterns: Patterns, evidence: Evidence, rng: np.random.Generator) -> LeftOut:
    bars = patterns.bars
    draws, (error, line) = np.empty((len(bars.loss), DRAWS)), np.empty((2, len(bars.loss)))
    for campaign in range(len(evidence.scatter)):
        own, others = bars.structure == campaign, evidence.without(campaign)
        law = population_of(others)
        for bar in np.flatnonzero(own):
            draws[bar] = patterns.draws(bar, rng.beta(*beta_shapes(law.mean, law.std), DRAWS), rng)
        error[own] = np.hypot(np.median(others.scatter), bars.control_error[own])
        slope = bars.loss[~own] @ bars.mass_loss[~own] / np.sum(bars.mass_loss[~own] ** 2)
        line[own] = slope * bars.mass_loss[own]
    return LeftOut(draws, error, line)


#: From a mass loss, a diameter and a length: draws of the weakest loss.
Model = Callable[[float, float, float, np.random.Generator], Array]


def _even(mass_loss: float, diameter: float, length: float, rng: np.random.Generator) -> Array:
    return np.full(DRAWS, mass_loss)


def _pitting_factor(
    mass_loss: float, diameter: float, length: float, rng: np.random.Generator
) -> Array:
    factor = rng.gumbel(*pitting_factor_law(diameter, length), DRAWS)
    return single_pit_loss(np.maximum(factor, 0) * even_penetration(mass_loss))


@cache
def _grown(diameter: float, length: float) -> tuple[Array, Array, Array]:
    """(pattern, stage) under the bundled law: the mean loss, the worst, and the deepest pit's."""
    law, rng = case("reference_beam").spec.corrosion.pits.law, np.random.default_rng(1)
    surface, rank = np.pi * diameter * length, rng.standard_exponential(_LAW_PATTERNS)
    first = law.threshold / float(depth_at(law, surface, 1e-6))
    growth = first * np.exp(np.linspace(0, 1, 120) ** 2 * np.log(4))
    counts = np.full(_LAW_PATTERNS, visible_count(law, diameter, length, growth[-1]))
    pits, starts = draw_patterns(law, diameter, length, counts, rng, rank)
    worst, mean = loss_curves(pits, starts, diameter, length, growth, law.threshold, 1.0)
    deepest = single_pit_loss(depth_at(law, surface, rank)[:, None] * growth / diameter)
    return mean, worst, deepest


def _bundled(which: int) -> Model:
    """Each pattern is grown until it holds the mass that was lost."""

    def model(mass_loss: float, diameter: float, length: float, rng: np.random.Generator) -> Array:
        curves = _grown(diameter, length)
        losses = [np.interp(mass_loss, *one) for one in zip(curves[0], curves[which], strict=True)]
        return rng.choice(losses, DRAWS)

    return model


RELEASED: dict[str, Model] = {
    "uniform": _even,
    "smeared": _even,
    "pitting_factor": _pitting_factor,
    "deepest_pit": _bundled(2),
    "pit_pattern": _bundled(1),
}


def draws_of(model: Model, bars: Bars, rng: np.random.Generator) -> Array:
    """(bar, draw)."""
    sizes = zip(bars.mass_loss, bars.diameter, bars.length, strict=True)
    return np.array([model(*one, rng) for one in sizes])


def is_within(draws: Array, measured: Array) -> Array:
    """Whether the central 90 % of each row of draws holds its measured value."""
    low, high = np.quantile(draws, [0.05, 0.95], axis=1)
    return (low <= measured) & (measured <= high)


def ratio_with_error(top: Array, bottom: Array, group: Array) -> str:
    """Of two sums, with the jackknife's standard error over the groups."""
    tops, bottoms = np.bincount(group, top), np.bincount(group, bottom)
    without = (tops.sum() - tops) / (bottoms.sum() - bottoms)
    return f"{tops.sum() / bottoms.sum():.2f} ± {without.std() * (len(tops) - 1) ** 0.5:.2f}"
