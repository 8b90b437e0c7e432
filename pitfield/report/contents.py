"""Which figures a report gets, and their captions: first those that carry the verdict."""

import json
import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pitfield.report import curves, damage, gallery, influences, maps, pits, readings, timeline
from pitfield.report.faces import DAMAGES, faces_of, of_face
from pitfield.report.governing import onset
from pitfield.report.inputs import understood
from pitfield.report.member import member_figure
from pitfield.report.series import is_point, last_year, main_layer, main_series, swept_dims
from pitfield.report.timeline import dated
from pitfield.report.wording import capital, named
from pitfield.results.map_years import next_mapped, with_maps
from pitfield.results.schema import series_dims

_BANDS = "Bands are 95 % intervals."
_STATES = {"corroding": "p_initiated", "cracked": "p_cracked", "spalled": "p_spalled"}


class Plot(NamedTuple):
    name: str  # of its file
    caption: str
    draw: Callable[[xr.Dataset], Figure]
    is_main: bool = False  # or else it goes into the appendix


def plot(
    name: str, caption: str, draw: Callable[..., Axes], *, main: bool = False, **options: Any
) -> Plot:
    """Of a function as in `pitfield.figures`."""
    return Plot(name, caption, partial(gallery.single, partial(draw, **options)), main)


def plots(results: xr.Dataset) -> Iterator[Plot]:
    one = main_series(results)
    yield from _of_member(results)
    if swept_dims(results):
        caption = "The result in the last year against the varied value. Bars are 95 % intervals."
        yield plot("sweep", caption, curves.swept, main=True)
    if "pf" in results:
        yield from _of_reliability(results, one)
    if is_point(results):
        yield from _of_inputs(results, one)
        return
    if "pf" in results and "failure_location" in results:
        yield from _of_failures(results, one)
    if "importance" in results and not swept_dims(results):
        yield from _of_influences(one)
    if series_dims(results) and "pf" not in results:
        caption = f"The mean share that is damaged, for each {_series(results)}. {_BANDS}"
        yield plot("mean_share", caption, curves.mean_share, main=True)
    if not swept_dims(results):
        of = f" Model: {named(one.model.item())}." if "model" in results.dims else ""
        for each in (*_of_damage(one), *_of_readings(one), *_of_steel(one)):
            yield each._replace(caption=each.caption + of)
    if "area_loss_distribution" in results and results.mean_area_loss.max() > 0:
        caption = "The distribution of the area that an element loses."
        yield plot("area_loss_distribution", caption, maps.area_loss_distribution)
    yield from _of_pits(results)


def _series(results: xr.Dataset) -> str:
    return "run" if swept_dims(results) else "model"


def _of_reliability(results: xr.Dataset, one: xr.Dataset) -> Iterator[Plot]:
    is_timed = results.sizes["year"] > 1 and "assessment_interval" not in results
    if not (is_timed and np.isfinite(results.beta).any()):
        return
    targets = [target.variable for target in timeline.targets(one)]
    has_beta = "beta" in targets or is_point(results)
    bands = f" {_BANDS}" * bool(results.pf_stderr.max() > 0)
    annual = []
    if "beta_annual" in results and np.isfinite(results.beta_annual).any():
        caption = f"The index of each year, given survival until then.{bands}{_sawtooth(results)}"
        is_main = "beta_annual" in targets
        annual = [plot("beta_annual", caption, curves.reliability, main=is_main, annual=True)]
    yield from annual
    caption = f"The reliability index {'in' if is_point(results) else 'up to'} each year.{bands}"
    yield plot("beta", caption, curves.reliability, main=has_beta)
    caption = f"The probability of failure {'in' if is_point(results) else 'by'} each year.{bands}"
    yield plot("pf", caption, curves.probability, main=not (targets or has_beta))
    if "pf_ratio" in results and results.sizes.get("model", 1) > 1:
        caption = f"How much more often the member fails than under the baseline model.{bands}"
        yield plot("ratio", caption, curves.ratio, main=True)


def _sawtooth(results: xr.Dataset) -> str:
    renewals = re.findall(r"anew every (\d+) years", " ".join(understood(results).values()))
    lasting = sorted({int(one) for one in renewals if int(one) < last_year(results)})
    if not lasting:
        return ""
    return (
        f" Any sawtooth comes from a load that is drawn anew only every {lasting[0]} years: the "
        "index dips in the year of each draw, and a member that has carried that load is safer "
        "until the next."
    )


def _of_inputs(results: xr.Dataset, one: xr.Dataset) -> Iterator[Plot]:
    if not swept_dims(results) and "importance" in one and np.isfinite(one.importance[-1]).all():
        caption = "Which inputs the result depends on, at the last year's design point."
        yield plot("importance", caption, influences.importance, main=True)
        caption = "How FORM's index answers to each mean and each scatter."
        yield plot("sensitivity", caption, influences.sensitivity)


def _of_influences(one: xr.Dataset) -> Iterator[Plot]:
    year = timeline.deciding_year(one)
    then, by = one.sel(year=year), dated(one, year)
    if then.importance.notnull().any():
        caption = f"Each input's share of the scatter that decides failure by {by}."
        yield plot("importance", caption, influences.importance, year=year)
    if then.sensitivity_std.notnull().any():
        caption = f"How the index by {by} answers to each mean and each scatter."
        gaps = one.sensitivity_mean.attrs.get("comment", "").splitlines()
        caption = " ".join([caption, *gaps])
        yield plot("sensitivity", caption, influences.sensitivity, year=year)


def _of_failures(results: xr.Dataset, one: xr.Dataset) -> Iterator[Plot]:
    is_sweep, is_several = bool(swept_dims(results)), bool(series_dims(results))
    year = next_mapped(one, last_year(results) if is_sweep else timeline.deciding_year(one))
    if not (results.pf.sel(year=year) > 0).any():
        return
    by, of = (
        dated(one, year),
        f" Model: {named(one.model.item())}." if "model" in one.coords else "",
    )
    has_plan = maps.is_deck(results) and not is_sweep
    if has_plan:
        caption = f"The probability that each section, taken alone, has failed by {by}.{of}"
        yield Plot("plan_pf_section", caption, partial(gallery.marked, "pf_section", year), True)
    if "mechanism_location" in results and not is_sweep:
        caption = f"Where the first failure falls by {by}, and how. Triangles are supports.{of}"
        yield plot("mechanism_location", caption, maps.mechanism_location, main=True, year=year)
    if is_several or "mechanism" not in results.dims:
        caption = f"Where the first failure falls by {by}, section by section. {_BANDS}"
        is_main = not (is_sweep or has_plan or "mechanism" in results.dims)
        yield plot("failure_location", caption, maps.failure_location, main=is_main, year=year)
    if is_sweep:
        return
    ways = one["failure_mechanism" if "failure_mechanism" in one else "failure_mode"]
    if (ways.isel(year=-1) > 0).sum() > 1:
        yield plot(
            "failure_mode", f"Which mechanism fails first. {_BANDS}{of}", curves.failure_modes
        )
    for sentence in onset(one):
        yield plot("onset_among_failures", sentence + of, curves.onset_among_failures)


def _of_damage(one: xr.Dataset) -> Iterator[Plot]:
    year, limits = next_mapped(one, timeline.damage_year(one)), timeline.limits_in_order(one)
    then = with_maps(one).sel(year=year)
    state, face = "spalled" if "pf" not in one and "p_spalled" in one else "corroding", None
    if limits:
        words = limits[0].limit.item().partition(",")[0].split()
        state, face = words[-1], next((name for name in faces_of(one) if name in words), None)
        caption = (
            "The probability that the damage has passed each limit. Dotted lines are what the "
            f"limits allow, and dots the years in which they are reached. {_BANDS}"
        )
        if one.limit_probability.max() > 0:
            yield plot("limits", caption, damage.limit_probability, main=True)
    # Against collapse alone, the spread of corrosion is a detail.
    is_asked = bool(limits) or "pf" not in one
    spread = "Shading shows how much one member may differ from the mean."
    if one.corroding_share.max() > 0:
        is_main = is_asked and state == "corroding"
        caption = f"The share of the steel that is corroding. {spread}"
        yield plot("corroding_share", caption, curves.corroding_share, main=is_main)
    for each in (each for each in DAMAGES if f"p_{each}" in one and one[f"p_{each}"].max() > 0):
        caption, is_main = f"The share of each face that has {each}. {spread}", each == state
        yield plot(f"{each}_share", caption, damage.damaged_share, main=is_main, state=each)
    # Readings and a table of means give a pattern, however noisy the run.
    is_mapped = "reading_x" in one or "mean_table" in one.attrs["case"]
    mean = ", averaged over the bars" * (not gallery.is_in_plan(one))
    for each, variable in _STATES.items():
        if variable not in one or not then[variable].max() > 0:
            continue
        has_pattern = is_mapped or _varies(then, variable, ["y", "x"])
        if has_pattern or len(faces_of(one)) > 1:
            caption = f"{maps.LABELS[variable]} by {dated(one, year)}{mean}."
            draw = partial(gallery.marked, variable, year, face=face)
            yield Plot(f"plan_{variable}", caption, draw, has_pattern and each == state)


def _varies(one: xr.Dataset, variable: str, dims: list[str]) -> bool:
    """Over the member, by more than its noise. The half elements at the ends always differ."""
    inner = one.isel(x=slice(1, -1)) if one.sizes["x"] > 2 else one
    values, errors = (inner[name] for name in (variable, f"{variable}_stderr"))
    if "layer" in inner.dims and variable in maps.OF_COVER:
        faces = [of_face(inner, variable, face) for face in faces_of(one)]
        values, errors = xr.concat(faces, "side"), errors.max("layer")
    elif "layer_bars" in inner:
        values = values.where(inner.layer_bars > 0)
    if "y" not in dims:
        values, errors = values.mean("y"), errors.mean("y")
    extent = values.max(dims) - values.min(dims)
    return bool((extent > np.maximum(8 * errors.max(dims), 0.05 * values.max())).any())


def _of_readings(one: xr.Dataset) -> Iterator[Plot]:
    if "reading_predicted" not in one:
        return
    observed = readings.observed(one)
    for k, each in enumerate(each for each in observed if each.kind in readings.SURVEYED):
        caption = (
            f"{capital(each.quantity)} in {dated(one, each.year or 0)}, over the map that all the "
            "observations together give."
        )
        draw = partial(gallery.survey, each)
        yield Plot(f"survey_{each.number}", caption, draw, k == 0)
    caption = (
        "Each reading against the mean that the updated member gives for it. They agree on the "
        "dotted line. These same readings updated the member, so this shows a misfit, but does not "
        "test the forecast."
    )
    if any(each.kind in readings.YES_OR_NO for each in observed):
        caption += " Findings are pooled, with their number of places and a 95 % interval."
    for start in range(0, len(observed), gallery.PANELS):
        draw = partial(gallery.agreement, observed[start : start + gallery.PANELS])
        yield Plot("measured" + f"_{start}" * bool(start), caption, draw, start == 0)


def _of_steel(one: xr.Dataset) -> Iterator[Plot]:
    if "layer" in one.dims and one.mean_area_loss.max() > 0:
        yield plot(
            "layer_losses", f"The mean loss of steel in each layer. {_BANDS}", curves.layer_losses
        )
    if maps.is_deck(one):  # whose mean over the width would hide a splash zone
        return
    for name, variable, caption in (
        ("initiation", "p_initiated", "When corrosion starts along the span."),
        ("area_loss", "area_loss", "The mean loss of steel along the span."),
    ):
        if _varies(main_layer(one), variable, ["x"]):
            yield plot(name, caption, maps.space_time, variable=variable)


def _of_member(results: xr.Dataset) -> Iterator[Plot]:
    if "member" in results.attrs:
        drawing = json.loads(results.attrs["member"])
        caption = (
            f"The member{' of the first run' * bool(swept_dims(results))} as it was understood, "
            f"with its mean sizes{' and loads' * ('moment' in drawing)}."
        )
        yield Plot("member", caption, lambda _: member_figure(drawing))
    if gallery.fields_of(results):
        yield Plot("realisation", "One sample of the random fields.", gallery.fields)


def _of_pits(results: xr.Dataset) -> Iterator[Plot]:
    if "cut_area" in results:
        caption = "One element unrolled, with its deepest pit (×), above the steel that is left."
        yield Plot("pitted_bar", caption, gallery.pitted_bar)
    if "mean_deepest_pit" in results:
        yield plot("deepest_pit", "The mean depth of an element's deepest pit.", pits.deepest_pit)
        yield plot("pit_count", "The mean number of pits past each depth.", pits.pit_count)
