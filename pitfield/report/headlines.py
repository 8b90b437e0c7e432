"""The verdict, and the few lines that back it, for the terminal and the page alike."""

from collections.abc import Iterable, Iterator

import numpy as np
import xarray as xr

from pitfield.report import governing, life, measuring, timeline, trust
from pitfield.report.inputs import typed_unit, understood
from pitfield.report.numbers import column, percent, shown
from pitfield.report.series import each_series, is_point, last_year, main_series, swept_dims
from pitfield.report.timeline import dated
from pitfield.report.wording import listed, named, varied_in_words
from pitfield.results.schema import main_curve

Topic = tuple[str, Iterable[str]]  # a heading and its sentences; it is left out if it has none


def verdict(results: xr.Dataset) -> str:
    one = main_series(results)
    if swept_dims(results):
        sentences = _sweep_verdict(results)
    elif is_point(results):
        sentences = iter([f"By {named(one.method.item())}, {life.of_point(one)}"])
    else:
        sentences = _member_verdict(results, one)
    return trust.status(results) + " ".join([*_calibration(results), *sentences])


def findings(results: xr.Dataset) -> list[tuple[str, str]]:
    """Headings with their texts."""
    topics: list[Topic] = [("Caution", trust.cautions(results))]
    if swept_dims(results):
        topics.append(("Maps", [results.attrs["maps"]] if "maps" in results.attrs else []))
    else:
        topics += (_of_point if is_point(results) else _of_member)(results, main_series(results))
    if not is_point(results):
        topics += [("Not checked", trust.unchecked(results)), ("Trust", trust.basis(results))]
    return [(heading, text) for heading, sentences in topics if (text := " ".join(sentences))]


def headlines(results: xr.Dataset) -> list[str]:
    return [verdict(results), *(text for _, text in findings(results))]


def _of_member(results: xr.Dataset, one: xr.Dataset) -> Iterator[Topic]:
    yield "Now", life.of_present(one)
    yield "Target", life.of_target(one)
    for limit in timeline.limits_in_order(one):
        yield "Limit", life.of_limit(limit)
    if "pf" in one and (then := one.sel(year=timeline.deciding_year(one))).pf > 0:
        yield "Governs", [*governing.how(then), *governing.where(one, int(then.year))]
    if "initiation.model" in understood(results) or one.corroding_share.any():
        yield "Condition", governing.condition(one, timeline.damage_year(one))
    yield "To measure", filter(None, [measuring.worth_measuring(one, timeline.deciding_year(one))])
    yield "Updating", life.before_observations(one)


def _member_verdict(results: xr.Dataset, one: xr.Dataset) -> Iterator[str]:
    if "pf" in one:
        sentences = [f"The member {life.standing(one)}", *life.earlier_miss(one)]
        sentences += [*_ratio(one), *life.first_limit(one)]
    elif "limit" in one.dims:
        sentences = list(life.first_limit(one))
    else:
        name, last = str(main_curve(one).name), one.isel(year=-1)
        state = "surface has spalled" if name == "spalled_share" else "steel is corroding"
        by = dated(one, last_year(one))
        sentences = [f"By {by}, on average {percent(last, name)} of the {state}."]
    if "model" in one.coords:
        model = f'"{named(one.model.item())}"'
        which = f"worst model, {model}" if results.sizes.get("model", 1) > 1 else f"model {model}"
        first = sentences[0][0].lower() + sentences[0][1:]
        sentences[0] = f"With the {which}, {first}"
    yield from sentences
    yield from life.sooner_by_model(results, one)


def _ratio(one: xr.Dataset) -> Iterator[str]:
    last = one.isel(year=-1)
    if "pf_ratio" in one and one.model != one.baseline and np.isfinite(last.pf_ratio):
        yield (
            f"By {dated(one, last_year(one))} it is {shown(last, 'pf_ratio')} times as likely to "
            f'fail as with "{named(one.baseline)}".'
        )


def _of_point(results: xr.Dataset, one: xr.Dataset) -> Iterator[Topic]:
    last = one.isel(year=-1)
    if "assessment_interval" in one and np.isfinite(one.assessment_interval):
        target, years = float(one.target_beta), shown(one, "assessment_interval")
        yield "Interval", [f"Taken as an annual index, β falls to {target:g} in {years} years."]
    if "importance" in one and np.isfinite(last.importance).all():
        shares = last.importance.to_series().nlargest(3)
        ranked = [
            f"{name} ({100 * share:.0f} %)" for name, share in shares.items() if share >= 0.005
        ]
        if ranked:
            yield "Governs", [f"What matters most, by FORM: {listed(ranked)}."]
    yield "Not checked", ["Anything but this one limit state, at one point."]
    if (method := one.method.item()) in ("form", "breitung", "tvedt", "cornell"):
        yield "Trust", [f"{named(method)} is an approximation, whose own error is not shown."]


def _sweep_verdict(results: xr.Dataset) -> Iterator[str]:
    by = ""
    if "method" in results.dims:
        results = results.isel(method=0)
        by = f" by {named(results.method.item())}"
    name = "beta" if "pf" in results else str(main_curve(results).name)
    runs = dict(each_series(results))
    ends = {label: one.isel(year=-1) for label, one in runs.items()}
    known = [label for label, one in ends.items() if one[name].notnull()]
    if not known:
        yield "No run has a value in the last year; the notes say why."
        return
    low, high = (pick(known, key=lambda label: float(ends[label][name])) for pick in (min, max))
    when = f" in {dated(results, last_year(results))}" * (last_year(results) > 1)
    if name == "beta":
        what, values = "β", column([ends[low], ends[high]], name)
    else:
        what = f"the mean {name.replace('_', ' ')}"
        values = [percent(ends[label], name) for label in (low, high)]
    if low == high:
        yield f"Over the sweep, {what}{when}{by} is {values[0]} in every run that has a value."
    else:
        yield (
            f"Over the sweep, {what}{when}{by} is from {values[0]} with {low} to {values[1]} "
            f"with {high}."
        )
    if {"target_beta", "target_beta_annual"} & set(results):
        missed = sum(bool(one.service_life.notnull()) for one in runs.values())
        yield f"The target is missed in {missed} of the {len(runs)} runs."
        lives = [timeline.first_crossing(one) for one in runs.values()]
        if open_ := sum(
            not crossing.happens and (crossing.may_happen or label not in known)
            for label, crossing in zip(runs, lives, strict=True)
        ):
            yield f"In {open_} more it may be."
    if "limit" in results.dims:
        reached = sum(bool(one.limit_year.notnull().any()) for one in runs.values())
        yield f"A limit is reached in {reached} of the {len(runs)} runs."


def _calibration(results: xr.Dataset) -> Iterator[str]:
    if "calibrated" in results.attrs:
        path, _, value = results.attrs["calibrated"].replace('"', "").partition(" = ")
        goal, by, method = results.attrs["calibrated_to"].replace("beta", "β").partition(", by ")
        error = float(results.calibrated_value_stderr)
        unit = "" if " " in value else typed_unit(results, path)
        found = f"{varied_in_words(path)} = {value}{f' {unit}' * bool(unit)}"
        yield f"Setting {found}{f' (± {error:.2g})' * (error > 0)} gives {goal}{by}{named(method)}."
