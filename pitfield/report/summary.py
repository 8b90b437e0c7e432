"""The answer as one table, and how the run went, for the terminal and the page alike."""

import math
from collections.abc import Iterator

import xarray as xr

from pitfield.report import timeline
from pitfield.report.numbers import ERRORS, RELATIVE_ERRORS, column, in_percent, shown
from pitfield.report.series import each_series, is_point, last_year, main_series, swept_dims
from pitfield.report.wording import capital, named
from pitfield.results.owner_maps import built_of
from pitfield.results.schema import series_dims

__all__ = ["Table", "convergence", "errors", "shown", "table"]

Table = tuple[list[str], list[list[str]]]
Column = tuple[str, list[str]]


def table(results: xr.Dataset) -> Table:
    """A plain run at a few years; anything else in its last year, a row to a curve.

    The column that decides comes first, so that a narrow screen shows it.
    """
    columns = _by_series(results) if series_dims(results) else _by_year(results)
    headings, cells = zip(*columns, strict=True)
    return list(map(capital, headings)), [list(row) for row in zip(*cells, strict=True)]


def errors(rows: list[list[str]]) -> str:
    """How to read the errors of a table."""
    has_powers = any("e-" in cell and cell.endswith("%") for row in rows for cell in row)
    return ERRORS + f" {RELATIVE_ERRORS}" * has_powers


def _by_year(results: xr.Dataset) -> Iterator[Column]:
    first = max(timeline.survived(results) + 1, int(results.year[0]))
    marked = [timeline.judged_year(results), timeline.deciding_year(results)]
    years = {*_milestones(first, last_year(results)), *marked, timeline.damage_year(results)}
    rows = [results.sel(year=year) for year in sorted(years) if year in results.year]
    labels = [int(one.year) for one in rows]
    if built := built_of(results):
        yield "year (age)", [f"{built + year} ({year})" for year in labels]
    else:
        yield "year", list(map(str, labels))
    yield from _estimates(results, rows, "")


def _by_series(results: xr.Dataset) -> Iterator[Column]:
    labels, runs = zip(*each_series(results), strict=True)
    yield "run" if swept_dims(results) else series_dims(results)[0], list(labels)
    last = last_year(results)
    if "assessment_interval" in results:
        yield "years to the target", column(runs, "assessment_interval")
    elif {"target_beta", "target_beta_annual"} & set(results) and last > 1:
        yield "first year below the target", [_year(one, "service_life") for one in runs]
    for k in range(results.sizes.get("limit", 0)):
        cells = [_year(one.isel(limit=k), "limit_year") for one in runs]
        yield f"year of {results.limit[k].item()}", cells
    when = f" in {timeline.dated(results, last).partition(' (')[0]}" * (last > 1)
    yield from _estimates(results, [one.isel(year=-1) for one in runs], when)


def _estimates(results: xr.Dataset, rows: list[xr.Dataset], when: str) -> Iterator[Column]:
    if "pf" in results:
        names = {"beta": "β", "pf": "pf"}
        if "target_beta_annual" in results and "beta_annual" in results:
            is_deciding = timeline.targets(main_series(results))[0].variable == "beta_annual"
            annual = {"beta_annual": "annual β"}
            names = annual | names if is_deciding else names | annual
        if "pf_ratio" in results:
            yield f"pf / {named(results.attrs['baseline'])}", column(rows, "pf_ratio")
        yield from ((words + when, column(rows, name)) for name, words in names.items())
        if (prior := f"{next(iter(names))}_prior") in results and not series_dims(results):
            yield f"{next(iter(names.values()))} before observations", column(rows, prior)
    states = ["spalled", "cracked"] * ("spalled_share" in results)
    is_crowded = "pf" in results or (when and "limit" in results.dims)
    for state in states[:1] if is_crowded else [*states, "corroding"]:
        pairs = [
            (one[f"{state}_share"].item(), one[f"{state}_share_stderr"].item()) for one in rows
        ]
        yield f"{state}{when}, %", [in_percent(*pair) for pair in pairs]


def _year(one: xr.Dataset, name: str) -> str:
    """With its 95 % interval, where that is wider than the year."""
    crossing = timeline.first_crossing(one, name)
    if crossing.happens:
        spread = f" ({timeline.interval(one, crossing)})" * (crossing.lower != crossing.upper)
        is_past = crossing.year == timeline.survived(one) + 1 > 1 and name == "service_life"
        return timeline.date(one, crossing.year) + spread + ", already" * is_past
    if crossing.may_happen:
        return f"perhaps from {timeline.date(one, crossing.lower)}"
    curve = one.limit_probability if name == "limit_year" else one.beta
    if curve.notnull().all():
        return "not reached"
    # The runs of a sweep may end in different years.
    known = one.year[curve.notnull()]
    if is_point(one) or not known.size:
        return "no value"
    return f"not by {timeline.date(one, int(known[-1]))}"


def convergence(results: xr.Dataset) -> str:
    status, samples = str(results.attrs["status"]).capitalize(), int(results.attrs["samples"])
    if not samples:
        return f"{status}."
    worst = float(results.worst_cov.max()) if "worst_cov" in results else math.inf
    error = f"; the worst year's error is {worst:.1%}" if worst < 10 else ""
    count = f"{'up to ' * bool(results.samples.dims)}{samples:,} samples"
    run = f"{status}: {count}, seed {results.attrs['seed']}{error}."
    return f"{run}{_audit(results)}"


def _audit(results: xr.Dataset) -> str:
    if "audit_passed" not in results:
        return ""
    otherwise = "has not passed yet" if results.attrs["status"] == "partial" else "FAILED"
    verdict = f" The self-audit {'passed' if results.audit_passed.all() else otherwise}"
    if "audit_ratio" not in results or results.audit_ratio.dims or results.audit_ratio.isnull():
        return f"{verdict}."
    ratio = f"{float(results.audit_ratio):.2f} ± {float(results.audit_ratio_stderr):.2f}"
    return f"{verdict}: its two counts of the failures have a ratio of {ratio}."


def _milestones(first: int, last: int) -> list[int]:
    step = next(step for step in (1, 2, 5, 10, 20, 25, 50, 100, 200) if (last - first) / step <= 5)
    return sorted({first, last, *(year for year in range(step, last, step) if year > first)})
