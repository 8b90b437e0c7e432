"""Sentences on whether a member meets its target and its limits, and for how long."""

import math
from collections.abc import Iterator

import numpy as np
import xarray as xr

from pitfield.report import timeline
from pitfield.report.numbers import shown
from pitfield.report.series import last_year
from pitfield.report.timeline import Crossing, date, dated, interval
from pitfield.report.wording import listed, named, years
from pitfield.results.owner_maps import built_of


def standing(one: xr.Dataset) -> str:
    """Against collapse. It follows "the member"."""
    last, now = last_year(one), timeline.present(one)
    if not timeline.targets(one):
        return _chance_of_failing(one)
    crossing, judged = timeline.next_crossing(one), timeline.judged_year(one)
    if timeline.is_outrun(one):
        if crossing.happens:
            return f"fell below its target in {dated(one, crossing.year)}."
        return f"cannot be judged now: the forecast ends in {dated(one, last)}."
    if now and judged > max(now, timeline.survived(one) + 1):  # the years were selected
        now = None
    when = "now" if now else "from the start" if judged == 1 else f"in {dated(one, judged)}"
    if crossing.lower == judged and crossing.upper != judged:
        if not one.pf.sel(year=judged, method="bfill") > 0:
            return f"cannot be judged {when}: no sample failed, but the samples are too few."
        side = "below" if crossing.year == judged else "above"
        return f"is {side} its target {when}, but by no more than the sampling error."
    if crossing.year == judged:
        return f"is {'already ' * bool(now)}below its target{'' if now else f' {when}'}."
    if not crossing.happens:
        sure = crossing.lower - 1 if crossing.may_happen else last
        end = "after which the run cannot tell" if sure < last else "the end of the forecast"
        left = f": at least {years(sure - now)} left" if now and sure > now else ""
        return f"meets its target {'now and ' * bool(now)}through {dated(one, sure)}, {end}{left}."
    good = crossing.year - 1
    if now is None:
        return f"meets its target through {dated(one, good)}{_range(one, crossing, None)}."
    if good == now:
        return f"meets its target now, but falls below it next year, in {dated(one, good + 1)}."
    return (
        f"meets its target now, and has {years(good - now)} left{_range(one, crossing, now)}: "
        f"through {dated(one, good)}."
    )


def earlier_miss(one: xr.Dataset) -> Iterator[str]:
    """An annual index can recover, and the verdict must not hide that it had to."""
    if timeline.targets(one) and _has_recovered(one):
        yield f"It was below the target before, first in {dated(one, float(one.service_life))}."


def _has_recovered(one: xr.Dataset) -> bool:
    coming = np.nan_to_num(timeline.next_crossing(one).year, nan=math.inf)
    return bool(timeline.first_crossing(one).year < timeline.judged_year(one) < coming)


def _range(one: xr.Dataset, crossing: Crossing, now: int | None) -> str:
    """Of the last year that meets the target, or of the years from `now` until then."""
    if crossing.lower == crossing.upper:
        return ""
    good = Crossing(*(year - 1 for year in crossing))
    if now is None:
        return f" (95 % interval: {interval(one, good)})"
    upper = (
        f"{last_year(one) - now} or more" if math.isnan(good.upper) else f"{good.upper - now:.0f}"
    )
    return f" (95 % interval: {good.lower - now:.0f} to {upper})"


def _chance_of_failing(one: xr.Dataset) -> str:
    last, by = one.isel(year=-1), dated(one, last_year(one))
    if last.pf == 0:
        return f"has no target to meet, and no sample failed by {by}."
    return f"fails by {by} with probability {shown(last, 'pf')}. It has no target to meet."


def of_target(one: xr.Dataset) -> Iterator[str]:
    given, judged = timeline.targets(one), timeline.judged_year(one)
    if not given:
        return
    yield f"At least {listed([f'{target.words} = {target.level:g}' for target in given])}."
    if not timeline.is_outrun(one):
        now = one.sel(year=judged, method="bfill")
        values = [f"{target.words} is {shown(now, target.variable)}" for target in given]
        found = listed(values) if now.pf > 0 else "no sample has failed"
        yield f"In {dated(one, int(now.year))}, {found}."
    first, coming = timeline.first_crossing(one), timeline.next_crossing(one)
    if first.happens:
        yield f"It is first below the target in {_with_interval(one, first)}."
    if _has_recovered(one):
        again = f", and is below it again in {_with_interval(one, coming)}" * coming.happens
        yield f"It has recovered since{again}."


def of_present(one: xr.Dataset) -> Iterator[str]:
    now, built = timeline.present(one), built_of(one)
    if now is None:
        return
    if built and built + now == timeline.this_year():
        yield f"{built + now}, when this was written, at an age of {years(now)}."
    else:
        yield f"Taken as {dated(one, now)}, that of the latest observation."
    if stood := timeline.survived(one):
        yield f"The member is known to have stood through {dated(one, stood)}."
    if timeline.is_outrun(one):
        yield f"The forecast ends in {dated(one, last_year(one))}: it needs more years."


def before_observations(one: xr.Dataset) -> Iterator[str]:
    if "pf_prior" not in one:
        return
    last = one.isel(year=-1)
    yield (
        f"By {dated(one, last_year(one))} the probability of failure is {shown(last, 'pf')}. "
        f"Before the observations it was {shown(last, 'pf_prior')}"
        + (f", and {_prior_year(one, 'service_life', 'target')}." if timeline.targets(one) else ".")
    )


def _prior_year(one: xr.Dataset, name: str, level: str) -> str:
    year, error = (float(one[f"{name}_prior{end}"]) for end in ("", "_stderr"))
    if math.isnan(year):
        return f"the {level} was met throughout"
    age = f"year {year:.0f}" + f" ± {error:.1f}" * (error > 0)
    return (
        f"the {level} was first missed in {f'{date(one, year)} ({age})' if built_of(one) else age}"
    )


def of_limit(limit: xr.Dataset) -> Iterator[str]:
    damage, _, level = str(limit.limit.item()).partition(", at ")
    allowed = f"the allowed {float(limit.limit_allowed):.3g}" + f" ({level})" * ("β" in level)
    crossing, end = timeline.first_crossing(limit, "limit_year"), dated(limit, last_year(limit))
    if crossing.happens:
        outcome = f"is above {allowed} from {_with_interval(limit, crossing)}"
    elif crossing.may_happen:
        outcome = f"is within its sampling error of {allowed} in {dated(limit, crossing.lower)}"
    else:
        outcome = f"stays below {allowed} through {end}"
    yield f"{damage}: its probability {outcome}."
    if "limit_year_prior" in limit:
        yield f"Before the observations {_prior_year(limit, 'limit_year', 'limit')}."


def sooner_by_model(results: xr.Dataset, one: xr.Dataset) -> Iterator[str]:
    """The model that ends worst need not be the first to pass a level."""
    for name, level in (
        ("service_life", "the target is missed"),
        ("limit_year", "a limit is reached"),
    ):
        if name in results and "model" in results.dims and results[name].notnull().any():
            firsts = results[name].fillna(math.inf)
            firsts = firsts.min("limit") if "limit" in firsts.dims else firsts
            if firsts.min() < firsts.sel(model=one.model.item()):
                model, year = named(firsts.idxmin().item()), dated(one, float(firsts.min()))
                yield f'With "{model}" {level} sooner, in {year}.'


def first_limit(one: xr.Dataset) -> Iterator[str]:
    """Which comes first, of the owner's limits and the target against collapse."""
    events = {
        f'"{limit.limit.item()}"': timeline.first_crossing(limit, "limit_year")
        for limit in timeline.limits_in_order(one)
    }
    if not events:
        return
    if timeline.targets(one):
        events["the target against collapse"] = timeline.first_crossing(one)
    ranked = sorted((pair for pair in events.items() if pair[1].happens), key=lambda k: k[1].year)
    if not ranked:
        doubt = ", but one may be within the sampling error" * any(
            crossing.may_happen for crossing in events.values()
        )
        yield f"No limit is reached by {dated(one, last_year(one))}{doubt}."
        return
    name, first = ranked[0]
    subject = f"The {'first ' * (len(events) > 1)}limit is {name}"
    yield f"{subject}: {_reached(one, first)} in {_with_interval(one, first)}."
    latest = np.nan_to_num(first.upper, nan=math.inf)
    if rivals := [other for other, it in events.items() if other != name and it.lower <= latest]:
        yield f"Within the sampling error, {listed(rivals)} may come as early."


def _reached(one: xr.Dataset, crossing: Crossing) -> str:
    return "already reached" if crossing.upper <= (timeline.present(one) or 0) else "reached"


def _with_interval(one: xr.Dataset, crossing: Crossing) -> str:
    if crossing.lower == crossing.upper:
        return dated(one, crossing.year)
    spread = f"95 % interval: {interval(one, crossing)}"
    if built_of(one):
        return f"{date(one, crossing.year)} (year {crossing.year:.0f}; {spread})"
    return f"{dated(one, crossing.year)} ({spread})"


def of_point(one: xr.Dataset) -> str:
    """It follows the method's name."""
    given, last, final = timeline.targets(one), last_year(one), one.isel(year=-1)
    is_timed = last > 1 and "assessment_interval" not in one
    when = f" in year {last}" * is_timed
    value = f"β{when} is {shown(final, 'beta')} (pf = {shown(final, 'pf')})"
    if final.beta.isnull():
        value = f"there is no index{when}, and the notes say why"
    if not given:
        return f"{value}. There is no target to meet."
    target, crossing = f"the target of {given[0].level:g}", timeline.first_crossing(one)
    if crossing.happens and is_timed and crossing.upper != 1:
        return f"β first falls below {target} in {_with_interval(one, crossing)}; {value}."
    if crossing.upper == 1:
        return f"{target} is not met{', even in year 1' * is_timed}: {value}."
    if crossing.may_happen or one.beta.isnull().any():
        return f"the run cannot tell whether {target} is met{' in every year' * is_timed}: {value}."
    return f"{target} is met{f' in every year through {last}' * is_timed}: {value}."
