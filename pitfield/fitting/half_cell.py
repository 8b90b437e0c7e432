"""The laws of half-cell potentials on active and on passive steel, from a structure's own map."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from pitfield.arrays import Array
from pitfield.case.observations import POSITION
from pitfield.case.surveys import (
    ELECTRODES,
    POTENTIAL,
    USUAL_MEANS,
    count_backwards,
    potential_problem,
)
from pitfield.errors import InputError, suggestion
from pitfield.fitting.fit import Fit, estimates_of, from_draws, read
from pitfield.fitting.populations import Populations, one_population, refitted, two_populations
from pitfield.stochastic.streams import stream

_COLUMNS = (*(replace(one, required=False) for one in POSITION), POTENTIAL)
_FEWEST, _FEWEST_OF_LAW, _MOST = 20, 5, 5_000
_LEAST_GAP = 100.0  # mV: moisture and cover alone shift a potential by less (assumed)
_PROBABLY_ACTIVE, _PROBABLY_PASSIVE = -350.0, -200.0  # ASTM C876, against copper sulfate
_POOR_FIT = 0.03  # of the cumulative share, beyond chance
_RESAMPLES, _BLOCKS = 200, 25
_SHARED = 0.25  # a correlation of neighbours' errors that is worth allowing for


def fit_half_cell(
    table: str | PathLike[str],
    *,
    electrode: str | None = None,
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Fit a table with the columns x, y and potential, or a grid. The laws keep its electrode."""
    if electrode is not None and electrode not in ELECTRODES:
        raise InputError(f'"{electrode}" is not an electrode. {suggestion(electrode, ELECTRODES)}')
    source = read(table, _COLUMNS, units, columns, sheet, encoding)
    if problem := potential_problem(source):
        raise InputError(f"{source.path} {problem}")
    potentials, notes, rng = source["potential"], list(source.notes), stream(0)
    if len(potentials) < _FEWEST or not np.ptp(potentials):
        raise InputError(f"{source.path}: a fit needs {_FEWEST} readings or more, not all equal.")
    places = np.array([source[axis] for axis in "xy" if axis in source]).T
    if (is_stray := _strays(potentials)).any():
        notes.append(
            f"Left out of the fit, as too few and too far from the rest: {source.place(is_stray)}. "
            "A case would use them, so remove any that are no readings."
        )
    used = np.sort(rng.permutation(np.flatnonzero(~is_stray))[:_MOST])
    if (~is_stray).sum() > _MOST:
        notes.append(f"The laws are fitted to {_MOST:,} of the readings, taken at random.")

    laws = _likeliest(potentials[used])
    offset = ELECTRODES[electrode or "CSE"]
    names = _names(laws, offset)
    blocks = _blocks(places[used]) if places.size else np.arange(len(used))
    estimates = estimates_of(list(_estimates(laws, names, potentials[used], blocks, rng)))
    notes += _doubts(laws, names, offset, electrode)
    if laws.misfit(potentials[used]) > _POOR_FIT + 1 / len(used) ** 0.5:
        notes.append(
            "The laws fit the readings poorly, as where a map has several levels. Look at the "
            "figure, and fit parts of the map apart, or set the laws by hand."
        )

    lines = ["[[observations]]", 'kind = "half_cell"', "# Add its table and its year."]
    lines += [f'electrode = "{electrode}"'] * (electrode is not None)
    lines += _law_lines(laws, names)
    errors = potentials - laws.means[laws.belonging(potentials).argmax(axis=1)]
    if places.size and (side := _side_of_one_reading(places[~is_stray], errors[~is_stray])):
        lines.append(f'count_as_one = "{side / 1e3:.2g} m"')
        notes.append(
            "Neighbouring readings stray from their law together, so the block lets those within "
            f"a square of {side / 1e3:.2g} m count as one."
        )
    plotted = {"potentials": potentials, "laws": laws, "names": names}
    toml = "\n".join([*lines, ""])
    return Fit(
        "half_cell", estimates, estimates.reset_index(), toml, notes, source.account, plotted
    )


def _strays(potentials: Array) -> Array:
    """Too few to be a population, and further from the rest than half the width of those."""
    ordered = np.sort(potentials)
    low, high = ordered[_FEWEST_OF_LAW - 1], ordered[-_FEWEST_OF_LAW]
    reach = max((high - low) / 2, _LEAST_GAP)
    return (potentials < low - reach) | (potentials > high + reach)


def _likeliest(potentials: Array) -> Populations:
    """Two laws if they are clearly apart. Two that overlap may be one skewed population."""
    one, price = one_population(potentials), np.log(len(potentials)) / 2
    two, free = (two_populations(potentials, one_std) for one_std in (True, False))
    is_better = free.log_likelihood(potentials) - two.log_likelihood(potentials) > price
    if is_better and not _are_apart(free, len(potentials)):
        return one
    pairs = list(zip(free.means, free.stds, strict=True))
    if is_better and not count_backwards(potentials, pairs).any():
        two = free
    is_likelier = two.log_likelihood(potentials) - one.log_likelihood(potentials) > 2 * price
    return two if is_likelier and _are_apart(two, len(potentials)) else one


def _are_apart(two: Populations, count: int) -> bool:
    has_enough = two.shares.min() * count >= _FEWEST_OF_LAW
    return bool(has_enough and two.separation >= 2 and np.ptp(two.means) >= _LEAST_GAP)


def _names(laws: Populations, offset: float) -> list[str]:
    if len(laws.means) == 2:
        return ["active", "passive"]
    mean = laws.means[0] + offset
    return [
        "active" if mean < _PROBABLY_ACTIVE else "passive" if mean > _PROBABLY_PASSIVE else "all"
    ]


def _blocks(places: Array) -> Array:
    """Which of some squares each reading lies in. Near readings are resampled together."""
    extent = np.ptp(places, axis=0)
    if not extent.any():
        return np.arange(len(places))
    side = extent.max()
    while True:
        squares = (places - places.min(axis=0)) // side
        block = np.unique(squares, axis=0, return_inverse=True)[1].ravel()
        if block.max() + 1 >= _BLOCKS or side < extent.max() / 1e3:
            return block if block.max() >= 5 else np.arange(len(places))
        side *= 0.9


def _estimates(
    laws: Populations, names: list[str], potentials: Array, blocks: Array, rng: np.random.Generator
) -> Iterator[tuple[Any, ...]]:
    parts = [potentials[blocks == block] for block in range(blocks.max() + 1)]
    one_std, again = not np.ptp(laws.stds), []
    for chosen in rng.integers(len(parts), size=(_RESAMPLES, len(parts))):
        again.append(refitted(laws, np.concatenate([parts[k] for k in chosen]), one_std))
    shares, means, stds = np.moveaxis(np.array(again), 0, -1)
    for k, name in enumerate(names):
        yield from_draws(f"{name}_mean", "mV", laws.means[k], means[k])
        yield from_draws(f"{name}_std", "mV", laws.stds[k], stds[k])
    if len(names) == 2:
        yield from_draws("active_share", "", laws.shares[0], shares[0])


def _doubts(
    laws: Populations, names: list[str], offset: float, electrode: str | None
) -> Iterator[str]:
    against = f"against {electrode or 'an assumed CSE'}"
    if names == ["all"]:
        yield (
            f"The readings show only one population, and {against} it lies where ASTM C876 cannot "
            "tell active from passive. It may be a blend of both. The block gives no laws, so the "
            "usual ones hold; open the concrete at the lowest and the highest readings."
        )
    elif len(names) == 1:
        yield (
            f"The readings show only one population, which {against} is {names[0]} by ASTM C876. "
            f"The other law is assumed, {np.ptp(USUAL_MEANS):g} mV away with the same std."
        )
    elif laws.means[0] + offset > _PROBABLY_PASSIVE or laws.means[1] + offset < _PROBABLY_ACTIVE:
        yield (
            f"The readings show two populations, but {against} ASTM C876 would put both in one "
            "state. They may differ in moisture or cover instead: open the concrete in each."
        )


def _law_lines(laws: Populations, names: list[str]) -> Iterator[str]:
    if names == ["all"]:
        return
    for k, name in enumerate(("active", "passive")):
        own = names.index(name) if name in names else 0
        shift = 0.0 if name in names else USUAL_MEANS[k] - USUAL_MEANS[1 - k]
        law = f'{{ mean = "{laws.means[own] + shift:.0f} mV", std = "{laws.stds[own]:.0f} mV" }}'
        yield f"{name} = {law}" + "  # assumed" * (name not in names)


def _side_of_one_reading(places: Array, errors: Array) -> float | None:
    """Of the square that holds one independent reading, if errors fade exponentially."""
    places, site = np.unique(places, axis=0, return_inverse=True)
    if len(places) < _FEWEST:
        return None
    errors = np.bincount(site.ravel(), errors) / np.bincount(site.ravel())
    distance, nearest = (one[:, 1] for one in KDTree(places).query(places, 2))
    shared = np.mean(errors * errors[nearest]) / max(np.mean(errors**2), 1e-12)
    if shared < max(_SHARED, 3 / len(places) ** 0.5):
        return None
    side = np.median(distance) * (1 + shared) / max(1 - shared, 1e-3)
    return float(min(side, np.ptp(places, axis=0).max() / 2))
