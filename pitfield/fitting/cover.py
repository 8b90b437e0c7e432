"""The distribution, the trend and the spatial correlation of a cover scan.

The variogram shows the correlation, but its points are not independent, so a curve through them
has no honest interval. The numbers come from the restricted likelihood of the readings themselves.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from os import PathLike
from typing import Any

import numpy as np
from scipy.special import ndtr, softmax

from pitfield.arrays import Array
from pitfield.case.observations import COVER, POSITION
from pitfield.case.sources import LONGEST_MEMBER
from pitfield.errors import InputError, suggestion
from pitfield.fitting.cover_block import fitted_field, short_field
from pitfield.fitting.fit import Fit, estimates_of, from_draws, lognormal_moments, outliers, read
from pitfield.fitting.likelihood import SCALE_PER_LENGTH, Draws, Form, Scan, draw, log_mean
from pitfield.fitting.scan import Readings, readings_of
from pitfield.fitting.trend import Terms, Trend, terms_of
from pitfield.stochastic.fields import MODELS, Covariance
from pitfield.tables import Measurements

_MOST, _MOST_IN_VARIOGRAM = 500, 4000
_DISTS = ("normal", "lognormal")
# The rough and the smooth field are the usual two. The others lie between, and must earn a place.
_MODEL_PRIORS = {"gaussian": 0.35, "exponential": 0.35, "matern": 0.15, "spherical": 0.15}
_FOR_FIELD = 4.0  # log-likelihood that correlation must gain over independent readings
_FOR_TREND = math.log(10)  # and the log of the Bayes factor that a trend needs
_SURE = 0.9  # the chance above which one model is named without a doubt
_FROM_CORNER = 1e3  # mm. A scan that starts farther in may count from elsewhere
_COLUMNS = (
    *(replace(one, required=False) for one in (*POSITION, replace(POSITION[0], name="z"))),
    COVER,
)


@dataclass(frozen=True)
class _Choice:
    model: str | None  # None if the readings show no correlation
    chances: dict[str, float]
    form: Form
    draws: Draws


def fit_cover(
    table: str | PathLike[str],
    *,
    model: str | None = None,
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Fit a table with the columns x, y and cover, or a grid. `model` fixes the correlation."""
    if model is not None and model not in MODELS:
        raise InputError(f'"{model}" is not a correlation model. {suggestion(model, MODELS)}')
    source = read(table, _COLUMNS, units, columns, sheet, encoding)
    notes = list(source.notes)
    readings = readings_of(source, columns or {}, notes)
    cover, places = readings.cover, readings.places[:2]
    on_site = source.on_site or bool(np.abs(places).min() > LONGEST_MEMBER)
    terms = terms_of(places, on_site)
    choice = _choose(readings, terms, [model] if model else list(MODELS))
    estimates = estimates_of(list(_estimates(choice, terms)))
    value, dist = estimates["value"], choice.form.dist

    lines = ["[member.cover]", f'dist = "{dist}"']
    plotted: dict[str, Any] = {}
    level = np.full(len(cover), value["mean"])
    if choice.form.terms:
        trend = Trend(terms, choice.form.terms, choice.draws.coefficients[0])
        level = trend.at(places)
        plotted["trend"] = (*trend.main_axis(), cover, level)
        lines += trend.table(("easting", "northing") if source.on_site else ("x", "y"))
        notes.append(
            f"The mean cover runs from {level.min():.3g} to {level.max():.3g} mm over the scan, so "
            "the block has a mean_table, and std is the scatter about it. Its positions are the "
            "scan's, and beyond the scan it stays level."
        )
        if not on_site and (places.min() < 0 or (places.min(axis=1) > _FROM_CORNER).any()):
            notes.append(
                "The scan does not start at x = y = 0. Unless that is the member's corner, give "
                'the corner: mean_table = { origin = ["... m", "... m"], rows = [...] }.'
            )
    else:
        lines.append(f"mean = {value['mean']:.4g}")
    scatter = cover - level + value["mean"]
    plotted |= {"cover": scatter, "dist": dist}
    if choice.model:
        lines += fitted_field(choice.model, value, notes)
        notes += _field_notes(choice, estimates, readings)
        plotted |= _variogram(readings.places, scatter, choice.model, value)
    else:
        lines += short_field(readings, model or "gaussian", value["std"], notes)
    share = ndtr(-level.min() / math.hypot(value["std"], value.get("noise", 0)))
    if dist == "normal" and share > 0.005:
        notes.append(
            f"This law makes up to {100 * share:.1f} % of the covers negative. If the scan spans "
            "parts with different covers, fit each alone."
        )
    notes += _outlier_notes(source, readings, scatter, choice)
    block = "\n".join(lines) + "\n"
    return Fit("cover", estimates, estimates.reset_index(), block, notes, source.account, plotted)


def _choose(readings: Readings, terms: Terms, models: list[str]) -> _Choice:
    """The trend first, with every model of the scatter about it allowed; then that model."""
    distance, cover = readings.distances(_MOST), readings.cover
    at_readings = terms.at(readings.places[:2])
    alone = Scan(None, distance, cover[:_MOST], at_readings[:_MOST])
    has_distances = len(np.unique(distance.round(3))) >= 3
    scans = {
        one: Scan(one, distance, cover[:_MOST], at_readings[:_MOST])
        for one in models * has_distances
    }
    priors = [_MODEL_PRIORS[one] for one in scans]

    def evidence(form: Form) -> float:
        if not scans:
            return alone.evidence(form)
        return log_mean(
            [alone.evidence(form), log_mean([one.evidence(form) for one in scans.values()], priors)]
        )

    def refined(form: Form) -> Form:
        for scan in scans.values():
            scan.refine(form)
        return form

    form = refined(max(map(Form, _DISTS), key=evidence))
    if trends := [Form("normal", one) for one in terms.candidates]:
        # Each further term is half as likely, so that a slope is not bent without cause.
        shares = [0.5 ** len(one.terms) for one in trends]
        best = max(
            zip(trends, shares, strict=True), key=lambda one: evidence(one[0]) + math.log(one[1])
        )[0]
        if evidence(best) > evidence(form):
            refined(best)
            if log_mean([evidence(one) for one in trends], shares) > evidence(form) + _FOR_TREND:
                form = best

    gains = [one.surface(form).likelihood.max() for one in scans.values()]
    if not scans or max(gains) <= alone.surface(form).likelihood.max() + _FOR_FIELD:
        every = Scan(None, distance, cover, at_readings)
        form = form if form.terms else max(map(Form, _DISTS), key=every.evidence)
        draws = draw({"": every.surface(form)}, {"": 1.0}, "")
        if scans and len(cover) <= _MOST:
            # Correlation too weak to be fitted still makes the mean less sure.
            surfaces = {name: one.surface(form) for name, one in scans.items()}
            logs = [one.evidence for one in surfaces.values()] + np.log(priors / np.sum(priors))
            surfaces[""] = every.surface(form)
            weights = softmax([*logs, surfaces[""].evidence])
            mixed = draw(surfaces, dict(zip(surfaces, weights, strict=True)), "").coefficients
            draws = draws._replace(coefficients=np.resize(mixed, draws.coefficients.shape))
        return _Choice(None, {}, form, draws)
    logs = [one.surface(form).evidence for one in scans.values()] + np.log(priors)
    chances = dict(zip(scans, softmax(logs), strict=True))
    model = max(chances, key=lambda one: chances[one])
    scans[model].refine(form, smooth=0.1)
    surfaces = {name: one.surface(form) for name, one in scans.items()}
    return _Choice(model, chances, form, draw(surfaces, chances, model))


def _estimates(choice: _Choice, terms: Terms) -> Iterator[tuple[Any, ...]]:
    """The most likely values, with intervals that hold the doubt about the model too."""
    draws = choice.draws
    mean, std = draws.coefficients[:, 0], np.sqrt(draws.variance)
    if choice.form.dist == "lognormal":
        mean, cov = lognormal_moments(mean, draws.variance)
        std = mean * cov
    found = [("mean", "mm", mean), ("std", "mm", std)]
    if choice.model:
        found += [
            ("length", "m", draws.scale / SCALE_PER_LENGTH[choice.model] / 1e3),
            ("noise", "mm", std * np.sqrt(draws.noise_ratio)),
            ("scale_of_fluctuation", "m", draws.scale / 1e3),
        ]
    for k, term in enumerate(choice.form.terms, 1):
        axis, power = terms.powers[term]
        name, unit = ("slope", "mm/m") if power == 1 else ("curve", "mm/m^2")
        per_metre = draws.coefficients[:, k] / terms.sizes[term] * 1e3**power
        found.append((f"{name}_{terms.names[axis]}", unit, per_metre))
    return (from_draws(name, unit, values[0], values[1:]) for name, unit, values in found)


def _field_notes(choice: _Choice, estimates: Any, readings: Readings) -> Iterator[str]:
    if len(readings.cover) > _MOST:
        yield (
            f"The likelihood uses {_MOST} of the {len(readings.cover):,} readings, "
            "chosen at random."
        )
    if max(choice.chances.values()) < _SURE:
        ranked = sorted(choice.chances.items(), key=lambda pair: -pair[1])
        listed = ", ".join(
            f"{name} {100 * chance:.0f} %" for name, chance in ranked if chance >= 0.01
        )
        yield (
            f"The readings cannot tell the correlation models apart: their chances are {listed}. "
            "The block has the first, and the intervals allow for all."
        )
    if estimates["upper"]["length"] * 1e3 > np.linalg.norm(np.ptp(readings.places, axis=1)):
        yield "The scan is too short to bound the correlation length, or the std, from above."


def _outlier_notes(
    source: Measurements, readings: Readings, scatter: Array, choice: _Choice
) -> Iterator[str]:
    """Readings far from all the others, or from what their neighbours foretell."""
    is_skewed = choice.form.dist == "lognormal"
    values = np.log(scatter) if is_skewed else scatter
    odd = outliers(values)
    if choice.model:
        length = choice.draws.scale[0] / SCALE_PER_LENGTH[choice.model]
        correlation = Covariance(choice.model, length, length).decay(
            readings.distances(_MOST), np.zeros(1)
        )
        precision = np.linalg.inv(
            correlation + choice.draws.noise_ratio[0] * np.eye(len(correlation))
        )
        surprise = (
            precision
            @ (values[:_MOST] - choice.draws.coefficients[0, 0])
            / np.sqrt(np.diag(precision))
        )
        odd[:_MOST] |= outliers(surprise) & (np.abs(surprise) > 0.7 * np.abs(surprise).max())
    if odd.any():
        listed = ", ".join(f"{one:g}" for one in np.sort(readings.cover[odd])[:10])
        yield (
            f"Outliers, far from the other readings: {listed} mm, in "
            f"{source.place(readings.index[odd])}. "
            "They are kept, and widen the scatter: check them."
        )


def _variogram(places: Array, cover: Array, model: str, value: Any) -> dict[str, Any]:
    import gstools

    reach = min(np.linalg.norm(np.ptp(places, axis=1)) / 2, 4e3 * value["length"])
    used = slice(_MOST_IN_VARIOGRAM)
    lags, semivariance, pairs = gstools.vario_estimate(
        places[:, used], cover[used], np.linspace(0, reach, 21), return_counts=True
    )
    fine, length = np.linspace(0, reach, 200), 1e3 * value["length"]
    curve = value["noise"] ** 2 + value["std"] ** 2 * (
        1 - Covariance(model, length, length).decay(fine, np.zeros(1))
    )
    return {
        "variogram": (lags[pairs > 0] / 1e3, semivariance[pairs > 0]),
        "curve": (fine / 1e3, curve),
        "model": model,
    }
