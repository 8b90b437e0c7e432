"""Sentences on how and where a member fails, and on the state of its steel and its cover."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from pitfield.arrays import Array
from pitfield.report.faces import DAMAGES
from pitfield.report.inputs import understood
from pitfield.report.numbers import in_percent, percent, with_sign
from pitfield.report.series import last_year, main_layer, supports_of
from pitfield.report.timeline import dated
from pitfield.results.map_years import next_mapped, with_maps

_WORTH_SAYING = 0.005  # a share of the failures


def how(now: xr.Dataset) -> Iterator[str]:
    """By the year that is selected."""
    dim = "mechanism" if "failure_mechanism" in now else "mode"
    ways = {str(way): now[dim] == way for way in now[dim].to_numpy()}
    shares = _shares(now, f"failure_{dim}", ways)
    by = dated(now, int(now.year))
    modes = [mode for mode in ("bending", "shear") if f"resistance.{mode}.model" in understood(now)]
    if list(shares) == modes[:1] == modes:
        yield f"Failures by {by} are in {modes[0]}, which alone is checked."
    elif len(shares) == 1:
        yield f"Over 99 % of the failures by {by} are in {next(iter(shares))}."
    else:
        yield f"Of the failures by {by}: {', '.join(f'{k} in {way}' for way, k in shares.items())}."


def where(one: xr.Dataset, year: int) -> Iterator[str]:
    now = with_maps(one).sel(year=next_mapped(one, year))
    if not now.pf > 0:
        return
    if now.year != year:
        yield f"The nearest map is of {dated(one, int(now.year))}."
    along, across = ((now.failure_location / now.pf).sum(dim) for dim in ("y", "x"))
    most = f"most often at x = {float(along.idxmax()):g} m"
    if len(supports := supports_of(now)) > 2:
        shares = list(_shares(now, "failure_location", _parts(now.x, supports)).items())[:4]
        yield f"They fall {', '.join(f'{k} {part}' for part, k in shares)}; {most}."
    else:
        low, high = _quantiles(along, (0.05, 0.95))
        stretch = f"from x = {low:g} m to {high:g} m, {most}" if low < high else f"at x = {low:g} m"
        yield f"Nine in ten failures fall {stretch}."
    if across.max() > 1.5 * across.mean():
        strip = across == across.max()
        for share in _shares(now, "failure_location", {"": strip}).values():
            yield f"The strip at y = {float(now.y[strip].mean()):.2f} m has {share} of them."


def condition(one: xr.Dataset, year: int) -> Iterator[str]:
    now = one.sel(year=year)
    if not now.corroding_share > 0:
        yield f"No sample has started to corrode by {dated(one, year)}."
        return
    text = f"By {dated(one, year)}, on average {percent(now, 'corroding_share')} of the steel is"
    if "spalled_share" in now:
        cracked, spalled = (percent(now, f"{state}_share") for state in DAMAGES)
        yield f"{text} corroding. Of the surface, {cracked} has cracked and {spalled} has spalled."
    else:
        yield f"{text} corroding."
    if now.sizes.get("face", 0) > 1 and now.cracked_share > 0:
        face = now.isel(face=int(now.face_cracked_share.to_numpy().argmax()))
        yield f"The {face.face.item()} face cracks most: {percent(face, 'face_cracked_share')}."
    if "layer" in one.dims and now.mean_area_loss > 0:
        worst = main_layer(now)
        loss = percent(worst, "layer_area_loss")
        yield f'The layer "{worst.layer.item()}" loses most: {loss} of its area.'


def onset(one: xr.Dataset) -> Iterator[str]:
    corroded = 1 - float(one.failures_before_onset)
    if corroded > _WORTH_SAYING and one.onset_among_failures.sum() > 0 < one.mean_area_loss.max():
        early, median, late = _quantiles(one.onset_among_failures, (0.05, 0.5, 0.95))
        share = with_sign(in_percent(corroded, float(one.failures_before_onset_stderr)))
        yield (
            f"Of the failures by {dated(one, last_year(one))}, {share} are at a corroding "
            f"section, which started typically in year {median} (nine in ten from year {early} "
            f"to {late})."
        )


def _shares(now: xr.Dataset, name: str, parts: dict[str, xr.DataArray]) -> dict[str, str]:
    """Of all failures, largest first.

    The results do not hold how the errors of the parts go together, so each share gets the
    largest error that they allow.
    """
    total, errors, found = float(now[name].sum()), now[f"{name}_stderr"], []
    for label, inside in parts.items():
        share = float(now[name].where(inside).sum()) / total
        own, rest = (float(errors.where(mask).sum()) for mask in (inside, ~inside))
        found.append((share, ((1 - share) * own + share * rest) / total, label))
    return {
        label: with_sign(in_percent(share, error, 0))
        for share, error, label in sorted(found, reverse=True)
        if share >= _WORTH_SAYING
    }


def _parts(x: xr.DataArray, supports: list[float]) -> dict[str, xr.DataArray]:
    """A support has the fifth of each span that is next to it."""
    labels = []
    for spans in np.interp(x.to_numpy(), supports, np.arange(len(supports))):
        part, support = f"in span {int(spans) + 1}", round(spans)
        if abs(spans - support) <= 0.2 + 1e-9:
            part = f"near pier {support}" if 0 < support < len(supports) - 1 else "near the ends"
        labels.append(part)
    return {part: x.copy(data=np.array(labels) == part) for part in dict.fromkeys(labels)}


def _quantiles(weights: xr.DataArray, levels: tuple[float, ...]) -> Array:
    """Of the one coordinate of the weights."""
    cumulative = weights.to_numpy().cumsum()
    places = np.searchsorted(cumulative, np.multiply(levels, cumulative[-1]))
    return weights[weights.dims[0]].to_numpy()[places]
