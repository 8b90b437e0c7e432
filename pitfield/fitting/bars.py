"""The model `localised` from tensile tests of corroded bars, or from areas scanned along them."""

from collections.abc import Iterator, Mapping
from os import PathLike
from typing import Any

import numpy as np
import pandas as pd

from pitfield import units as dimensions
from pitfield.arrays import Array
from pitfield.case.quantities import Range
from pitfield.errors import InputError
from pitfield.fitting.bar_tables import COLUMNS, Specimens, specimens_of
from pitfield.fitting.fit import Fit, estimates_of, option, read
from pitfield.fitting.localising import (
    CLASSES,
    EDGES,
    Evidence,
    Patterns,
    evidence_of,
    population_of,
    updated,
)
from pitfield.physics.localised import AREA_PER_PIT, LOCALISING_MEAN, LOCALISING_STD, Pitting

_FEWEST_BARS = 3
_POPULATION = 5  # structures, from which they show a law of their own
_DRAWS = 400
_SLIGHT_LOSS = 0.01  # which no share exceeds if it is read as per cent
_UNEQUAL = (
    "The mean follows the most corroded structures, and the others localise more. The block is "
    "unsafe for those. Fit the two groups apart."
)


def fit_bars(
    table: str | PathLike[str],
    *,
    diameter: str | None = None,
    length: str | None = None,
    area_per_pit: str | None = None,
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Fit tensile tests (mass_loss, and force_loss or yield_force) or scans (bar, x and area).

    The bars of one structure update the calibrated localising. Those of five or more, named in a
    column structure, give a new law for a further one.
    """
    sizes = (
        option("diameter", diameter, dimensions.LENGTH),
        option("length", length, dimensions.LENGTH),
    )
    area = option("area_per_pit", area_per_pit, dimensions.AREA, Range("0.2 to 50 cm^2", 20, 5000))
    measured = read(table, COLUMNS, units, columns, sheet, encoding)
    specimens, pitting = specimens_of(measured, *sizes), Pitting(area or AREA_PER_PIT)
    if (count := len(specimens.bars.loss)) < _FEWEST_BARS:
        raise InputError(
            f"{measured.path}: a fit needs {_FEWEST_BARS} corroded bars, and this has {count}."
        )
    patterns = Patterns(specimens.bars, pitting)
    evidence = evidence_of(patterns)
    notes = [*measured.notes, *specimens.notes]
    if len(specimens.structures) >= _POPULATION:
        law = population_of(evidence)
        mean, std, meaning = law.mean, law.std, "for a further structure like these"
        chances = updated(evidence.log_likelihood, mean, std)
        rows = [
            _estimate("localising_mean", law.means, law.weights, mean),
            _estimate("localising_std", law.stds, law.weights, std),
        ]
        stderr = rows[0][3]
        if mean + stderr < (chances @ CLASSES).mean():
            notes.append(_UNEQUAL)
    else:
        chances = updated(evidence.log_likelihood, LOCALISING_MEAN, LOCALISING_STD)
        rows = [_estimate("localising", CLASSES, chances.mean(axis=0))]
        mean, std = rows[0][2:4]
        meaning = "for this structure" if len(chances) == 1 else "for any one of these structures"
    # Rounded for the block, the law must still be a beta.
    mean = min(mean, 0.995)
    std = min(std, 0.9 * np.sqrt(mean * (1 - mean)))
    moments = f"mean = {mean:.3g}, std = {std:.3g}"
    lines = [
        "[corrosion.localised]",
        f"# {meaning}",
        f'localising = {{ dist = "beta", {moments}, lower = 0, upper = 1 }}',
        f'area_per_pit = "{pitting.area_per_pit / 100:g} cm^2"  # not fitted',
    ]
    plotted = {
        "what": specimens.what,
        "mass_loss": specimens.bars.mass_loss,
        "loss": specimens.bars.loss,
        "model": _predicted(patterns, chances),
    }
    return Fit(
        "bars",
        estimates_of(rows),
        _by_structure(specimens, evidence, chances),
        "\n".join(lines) + "\n",
        [*notes, *_doubts(specimens, evidence, chances, pitting)],
        measured.account,
        plotted,
    )


def _estimate(
    name: str, values: Array, chances: Array, value: float | None = None
) -> tuple[Any, ...]:
    order, mean = np.argsort(values), chances @ values
    lower, upper = values[order][np.searchsorted(chances[order].cumsum(), [0.025, 0.975])]
    # A class has a width, so even a certain one has some error.
    width = np.interp(mean, CLASSES, np.diff(EDGES))
    stderr = np.sqrt(chances @ (values - mean) ** 2 + width**2 / 12)
    return name, "", float(mean if value is None else value), float(stderr), lower, upper


def _by_structure(specimens: Specimens, evidence: Evidence, chances: Array) -> pd.DataFrame:
    bars = specimens.bars
    own = np.array([_estimate("", CLASSES, one)[2:4] for one in chances])
    ratio = np.bincount(bars.structure, bars.loss) / np.bincount(bars.structure, bars.mass_loss)
    return pd.DataFrame(
        {
            "structure": specimens.structures,
            "bars": np.bincount(bars.structure),
            "loss_per_mass_loss": ratio,
            "localising": own[:, 0],
            "localising_stderr": own[:, 1],
            "test_scatter": evidence.scatter,
        }
    )


def _predicted(patterns: Patterns, chances: Array) -> Array:
    """(3, bar): the 5 % quantile, the mean and the 95 % quantile, in its own structure."""
    rng = np.random.default_rng(0)
    localising = [rng.choice(CLASSES, _DRAWS, p=one) for one in chances]
    draws = [patterns.draws(k, localising[s], rng) for k, s in enumerate(patterns.bars.structure)]
    low, high = np.quantile(draws, [0.05, 0.95], axis=1)
    return np.array([low, np.mean(draws, axis=1), high])


def _doubts(
    specimens: Specimens, evidence: Evidence, chances: Array, pitting: Pitting
) -> Iterator[str]:
    counts, most = np.bincount(specimens.bars.structure), specimens.bars.mass_loss.max()
    if specimens.what == "yield force" and most <= _SLIGHT_LOSS:
        yield (
            f"No bar has lost more than {100 * most:.2g} % of its mass. If the losses are shares "
            "of 1, take the % out of their headers: read as per cent, they make the block unsafe."
        )
    for k, name in enumerate(specimens.structures):
        bars = f'The bars of "{name}"' if len(counts) > 1 else "The bars"
        error = evidence.scatter[k] / counts[k] ** 0.5
        if evidence.bias[k, -1] < 0:
            yield (
                f"{bars} lose more than the model can with all their loss in pits, so the block is "
                "unsafe. Check the table, or give a larger --area-per-pit: fewer and deeper pits."
            )
        elif evidence.bias[k, 0] > 2 * error:
            yield (
                f"{bars} lose less {specimens.what} than mass, which the model cannot follow. "
                "Check the sound bars, and how the mass was weighed."
            )
    if len(counts) < _POPULATION:
        if pitting.area_per_pit != AREA_PER_PIT:
            yield "The fit starts from the default localising, which is for another area_per_pit."
        if max(_estimate("", CLASSES, one)[3] for one in chances) > 0.7 * LOCALISING_STD:
            yield "These bars say little that the calibration did not. Test more, or more corroded."
