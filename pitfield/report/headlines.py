"""The answer in a few sentences."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
import xarray as xr

from pitfield.arrays import Array
from pitfield.report.assumptions import uses_bundled_pit_law
from pitfield.report.series import last_year, main_layer, main_series, supports_of, swept_dims
from pitfield.report.summary import shown

_BUNDLED_PIT_LAW = (
    "The pit law is a paper's, from specimens in warm water, and overstates real losses: at equal "
    "mass loss its pit patterns take about twice the yield force that tested bars lose. For a real "
    'structure, use the model "localised".'
)


def headlines(results: xr.Dataset) -> Iterator[str]:
    if "calibrated" in results.attrs:
        error, goal = float(results.calibrated_value_stderr), results.attrs["calibrated_to"]
        within = f" (± {error:.2g})" * (error > 0)
        yield f"{results.attrs['calibrated']}{within} gives {goal.replace('beta', 'β')}."
    if swept_dims(results):
        lines = _of_sweep(results)
    elif "method" in results.dims:
        lines = _of_point(main_series(results))
    else:
        lines = _of_member(main_series(results))
    yield from islice(lines, 1 + ("pf_ratio" in results))  # the answer, and its ratio
    if uses_bundled_pit_law(results):
        yield _BUNDLED_PIT_LAW
    yield from lines


def _of_sweep(results: xr.Dataset) -> Iterator[str]:
    beta = results.beta.isel(year=-1).to_numpy()
    if (finite := beta[np.isfinite(beta)]).size:
        yield f"Over the sweep, β{_when(results)} is from {finite.min():.2f} to {finite.max():.2f}."
    if "maps" in results.attrs:
        yield results.attrs["maps"]


def _of_point(one: xr.Dataset) -> Iterator[str]:
    last, method = one.isel(year=-1), one.method.item()
    if np.isfinite(last.beta):
        yield f"By {method}, β{_when(one)} is {shown(last, 'beta')} (pf = {shown(last, 'pf')})."
    else:
        yield f"The method {method} gives no index{_when(one)}; the notes say why."
    if "assessment_interval" in one:
        target, years = float(one.target_beta), shown(one, "assessment_interval")
        yield f"Taken as an annual index, it falls to the target of {target:g} in {years} years."
    else:
        yield from _service_life(one)
    if "importance" in one and np.isfinite(last.importance).all():
        shares = last.importance.to_series().nlargest(3)
        ranked = [f"{name} ({share:.0%})" for name, share in shares.items() if share >= 0.005]
        yield f"What matters most: {', '.join(ranked)}."


def _of_member(one: xr.Dataset) -> Iterator[str]:
    last, year = one.isel(year=-1), last_year(one)
    model = one.model.item() if "model" in one.coords else one.attrs["corrosion_model"]
    if last.pf == 0:
        yield f"With the model {model}, no sample failed by year {year}."
        return
    beta = f" (β = {float(last.beta):.2f})" * bool(last.pf < 1)
    given = f", having stood through year {one.survived}" if "survived" in one.attrs else ""
    yield (
        f"With the model {model}, the member fails by year {year} with probability "
        f"{shown(last, 'pf')}{beta}{given}."
    )
    if "pf_ratio" in one and model != one.baseline and np.isfinite(last.pf_ratio):
        yield f"That is {shown(last, 'pf_ratio')} times the probability with {one.baseline}."
    if "pf_prior" in one:
        yield f"Before the observations it was {shown(last, 'pf_prior')}."
    yield from _service_life(one)
    yield from _where(last)
    if "failure_mechanism" in last:
        shares = (last.failure_mechanism / last.pf).to_series().sort_values(ascending=False)
        listed = [f"{share:.1%} in {name}" for name, share in shares.items() if share >= 5e-4]
        yield f"Of the failures: {', '.join(listed)}."
    elif (shear := float(last.failure_mode.sel(mode="shear") / last.pf)) > 0:
        yield f"Of the failures, {1 - shear:.1%} are in bending and {shear:.1%} in shear."
    if model != "none" and (corroded := 1 - float(one.failures_before_onset)) > 0.005:
        early, median, late = _quantiles(one.onset_among_failures, (0.05, 0.5, 0.95))
        yield (
            f"{corroded:.1%} of failures are at a corroding section, which started typically in "
            f"year {median} (nine in ten from year {early} to {late})."
        )
    if model != "none" and (share := float(last.corroding_share)) > 0:
        error = max(float(last.corroding_share_stderr), 1e-3)
        yield f"By year {year}, {share:.1%} ± {error:.1%} of the steel is corroding, on average."
    if "layer" in one.dims and last.mean_area_loss > 0:
        worst = main_layer(last)
        loss, error = float(worst.layer_area_loss), max(float(worst.layer_area_loss_stderr), 1e-3)
        yield f'The layer "{worst.layer.item()}" loses most: {loss:.1%} ± {error:.1%} of its area.'


def _where(last: xr.Dataset) -> Iterator[str]:
    along, across = ((last.failure_location / last.pf).sum(dim) for dim in ("y", "x"))
    low, high = _quantiles(along, (0.05, 0.95))
    if len(supports := supports_of(last)) > 2:
        most = float(along.idxmax())
        yield f"Failures fall {_by_part(along, supports)}; most often at x = {most:g} m."
    else:
        yield (
            f"Nine in ten failures fall from x = {low:g} m to {high:g} m, most often at "
            f"{float(along.idxmax()):g} m (RMS from midspan {float(last.failure_spread):.2f} m)."
        )
    if across.max() > 1.5 * across.mean():
        strip = across[across == across.max()]
        yield (
            f"The strip at y = {float(strip.y.mean()):.2f} m has {float(strip.sum()):.0%} of them."
        )


def _by_part(along: xr.DataArray, supports: list[float]) -> str:
    """A support has the fifth of each span that is next to it."""
    place = np.interp(along.x, supports, np.arange(len(supports)))
    shares: dict[str, float] = {}
    for spans, share in zip(place, along.to_numpy(), strict=True):
        part, support = f"in span {int(spans) + 1}", round(spans)
        if abs(spans - support) <= 0.2 + 1e-9:
            part = f"near pier {support}" if 0 < support < len(supports) - 1 else "near the ends"
        shares[part] = shares.get(part, 0.0) + share
    ranked = sorted(shares.items(), key=lambda one: -one[1])[:4]
    return ", ".join(f"{part} ({share:.0%})" for part, share in ranked if share >= 0.005)


def _service_life(one: xr.Dataset) -> Iterator[str]:
    names = {"target_beta": "β", "target_beta_annual": "annual β"}
    given = [f"{word} = {float(one[name]):g}" for name, word in names.items() if name in one]
    if not given:
        return
    target, years = f"target of {' or '.join(given)}", last_year(one)
    life, lower, upper = (float(one[f"service_life{end}"]) for end in ("", "_lower", "_upper"))
    if "method" in one.coords:
        target += f", by {one.method.item()}"
    if not math.isnan(life):
        end = f"beyond {years}" if math.isnan(upper) else f"{upper:.0f}"
        interval = f" (95 % interval: {lower:.0f} to {end})" * (lower != upper)
        yield f"The service life is {_years(life)}{interval}: the first year below the {target}."
    elif not math.isnan(lower) or np.isnan(one.beta[-1]):
        yield f"The run cannot tell whether every year meets the {target}."
    else:
        yield f"Every year through {years} meets the {target}."
    if "service_life_prior" in one:
        prior = float(one.service_life_prior)
        then = (
            "the target was met throughout"
            if math.isnan(prior)
            else f"the life was {_years(prior)}"
        )
        yield f"Before the observations {then}."


def _years(count: float) -> str:
    return f"{count:.0f} year" + "s" * (count != 1)


def _when(results: xr.Dataset) -> str:
    return f" in year {last_year(results)}" * (last_year(results) > 1)


def _quantiles(weights: xr.DataArray, levels: tuple[float, ...]) -> Array:
    """Of the one coordinate of the weights."""
    cumulative = weights.to_numpy().cumsum()
    places = np.searchsorted(cumulative, np.multiply(levels, cumulative[-1]))
    return weights[weights.dims[0]].to_numpy()[places]
