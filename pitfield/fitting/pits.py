"""The GEV law and the growth exponent from the deepest pits of specimens."""

import math
from collections.abc import Callable, Mapping
from os import PathLike

import numpy as np
from scipy.optimize import minimize
from scipy.special import boxcox, exprel, gamma

from pitfield import units as dimensions
from pitfield.arrays import Array
from pitfield.case.quantities import Range
from pitfield.errors import InputError
from pitfield.fitting.fit import Fit, estimates_of, from_draws, option, outliers, read
from pitfield.tables import Column

_COLUMNS = (
    Column("age", (dimensions.TIME,), lowest=0, once=True, across=True, dated=True),
    Column("depth", (dimensions.LENGTH,), lowest=0, measured=True),
)
_FEWEST = 10
_APART = 1.75
_SHAPE_LIMIT = 0.95  # below -1 the likelihood has no maximum, and above 1 the law has no mean
_WALKERS, _STEPS, _WARM_UP = 40, 900, 300


def fit_pits(
    table: str | PathLike[str],
    *,
    specimen_area: str | None = None,
    growth_exponent: float | None = None,
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Fit a table with the columns age and depth: one row for each specimen's deepest pit.

    The law is given at the median age. Specimens of one age need a `growth_exponent`.
    """
    area = option("specimen_area", specimen_area, dimensions.AREA)
    exponent = option(
        "growth_exponent", growth_exponent, dimensions.NUMBER, Range("from 0.01 to 3", 0.01, 3)
    )
    specimens = read(table, _COLUMNS, units, columns, sheet, encoding)
    age, depth, path, notes = (
        specimens["age"],
        specimens["depth"],
        specimens.path,
        list(specimens.notes),
    )
    if (bare := (age == 0) | (depth == 0)).any():
        raise InputError(f"{path}: {specimens.place(bare)}: the age and the depth must be above 0.")
    if len(depth) < _FEWEST:
        raise InputError(f"{path}: has {len(depth)} specimens, and a fit needs {_FEWEST}.")
    if exponent is None and age.max() < 1.05 * age.min():
        raise InputError(
            f"{path}: all specimens have one age, so they show no growth. Give --growth-exponent."
        )
    order = np.lexsort([depth, age])
    age, depth = age[order], depth[order]
    at_age = float(f"{np.median(age):.6g}")
    log_age = np.log(age / at_age)
    guess = exponent or float(np.polyfit(log_age, np.log(depth), 1)[0])
    reduced = depth * np.exp(-guess * log_age)
    if len(np.unique((reduced / reduced.mean()).round(6))) < 4:
        raise InputError(f"{path}: the depths have next to no scatter, so there is no law to fit.")
    if (odd := _strays(reduced)).any():
        notes.append(
            f"The depth in {specimens.place(order[odd])} lies far from the others. It is kept, "
            "and the law's tail depends on it: check it."
        )
    location, scale, shape = _from_l_moments(reduced)

    def unpack(point: Array) -> tuple[Array, ...]:
        """The search runs in units of the first guess, so that no parameter dwarfs the others."""
        a, b, shapes, *c = np.atleast_2d(point).T
        growth = guess + c[0] * scale / location if c else np.full_like(a, guess)
        return location + a * scale, scale * np.exp(b), shapes, growth

    def likelihood(point: Array) -> Array:
        with np.errstate(all="ignore"):
            return _log_likelihood(depth, log_age, *(one[:, None] for one in unpack(point)))

    start = np.array([0.0, 0.0, shape, 0.0][: 3 if exponent else 4])
    while (
        not np.isfinite(likelihood(start)[0]) and start[1] < 20
    ):  # a pit lies beyond the law's end
        start[1] += 0.1
    simplex = start + 0.2 * np.eye(len(start) + 1, len(start), -1)
    options = {"initial_simplex": simplex, "xatol": 1e-7, "fatol": 1e-9, "maxiter": 5000}
    best = minimize(
        lambda point: -likelihood(point)[0], start, method="Nelder-Mead", options=options
    )
    if not best.success:
        raise InputError(f"{path}: no GEV law fits these depths. Check them for slips.")
    names = (("location", "mm"), ("scale", "mm"), ("shape", ""), ("growth_exponent", ""))[
        : len(start)
    ]
    values, draws = [float(one[0]) for one in unpack(best.x)], unpack(_explore(likelihood, best.x))
    estimates = estimates_of(
        [from_draws(*name, values[k], draws[k]) for k, name in enumerate(names)]
    )
    if values[3] < 0.01:
        raise InputError(f"{path}: the pits do not grow with age, so there is no law to fit.")
    if abs(values[2]) > _SHAPE_LIMIT - 0.01:
        notes.append("The shape is at the end of its range: these specimens do not fix it.")
    if area is None:
        notes.append("The block needs the area of one specimen: give --specimen-area.")

    growth = f"{values[3]:.4g}"
    if exponent is None:
        growth = f'{{ dist = "normal", mean = {growth}, std = {estimates["stderr"].iloc[3]:.2g} }}'
    lines = [
        "[corrosion.pits]",
        f'location = "{values[0]:.5g} mm"',
        f'scale = "{values[1]:.4g} mm"',
        f"shape = {values[2]:.3f}",
        f'at_age = "{at_age:g} year"',
        f'specimen_area = "{area / 100:g} cm^2"' if area else '# specimen_area = "... cm^2"',
        f"growth_exponent = {growth}",
        'threshold = "3 mm"  # not fitted: the depth from which a pit counts',
    ]
    plotted = {
        "depths": np.sort(depth * np.exp(-values[3] * log_age)),
        "at_age": at_age,
        "draws": np.array(draws[:3]),
    }
    return Fit(
        "pits",
        estimates,
        estimates.reset_index(),
        "\n".join(lines) + "\n",
        notes,
        specimens.account,
        plotted,
    )


def _strays(depth: Array) -> Array:
    """Extremes have long tails, so an outlier must also stand well apart from the rest."""
    odd = outliers(np.log(depth))
    return odd & ((depth > _APART * depth[~odd].max()) | (depth < depth[~odd].min() / _APART))


def gev_quantile(probability: Array, location: Array, scale: Array, shape: Array) -> Array:
    return location + scale * boxcox(-1 / np.log(probability), shape)


def _from_l_moments(sample: Array) -> tuple[float, float, float]:
    """Location, scale and shape by Hosking's approximation."""
    ordered, rank, count = np.sort(sample), np.arange(len(sample)), len(sample)
    b0 = ordered.mean()
    b1 = (ordered * rank / (count - 1)).mean()
    b2 = (ordered * rank * (rank - 1) / ((count - 1) * (count - 2))).mean()
    c = (2 * b1 - b0) / (3 * b2 - b0) - math.log(2) / math.log(3)
    k = float(np.clip(7.8590 * c + 2.9554 * c**2, -0.8, 0.8)) or 1e-9
    scale = (2 * b1 - b0) / (gamma(1 + k) * math.log(2) * exprel(-k * math.log(2)))
    return b0 - scale * (1 - gamma(1 + k)) / k, scale, -k


def _log_likelihood(
    depth: Array, log_age: Array, location: Array, scale: Array, shape: Array, growth: Array
) -> Array:
    shape = np.where(shape == 0, 1e-12, shape)
    variate = np.log1p(shape * (depth * np.exp(-growth * log_age) - location) / scale) / shape
    total = (-np.log(scale) - growth * log_age - (1 + shape) * variate - np.exp(-variate)).sum(
        axis=1
    )
    return np.where(np.isfinite(total) & (np.abs(shape[:, 0]) < _SHAPE_LIMIT), total, -np.inf)


def _explore(likelihood: Callable[[Array], Array], best: Array) -> Array:
    """Draws in proportion to the likelihood.

    Its curvature gives no interval: below a shape of -0.5, as for real pits, that theory fails.
    """
    import emcee

    rng = np.random.default_rng(0)
    start = best + 0.02 * rng.standard_normal((100 * _WALKERS, len(best)))
    start = start[np.argsort(-likelihood(start))[:_WALKERS]]
    state = emcee.State(start, random_state=np.random.RandomState(0).get_state())
    sampler = emcee.EnsembleSampler(_WALKERS, len(best), likelihood, vectorize=True)
    sampler.run_mcmc(state, _STEPS)
    return sampler.get_chain(discard=_WARM_UP, thin=5, flat=True)
