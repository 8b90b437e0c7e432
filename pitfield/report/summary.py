"""The answer as one table, for the terminal and the page alike, and how its numbers are written."""

import math

import xarray as xr

from pitfield.report.series import each_series, last_year, supports_of, swept_dims
from pitfield.results.schema import series_dims

Table = tuple[list[str], list[list[str]]]


def table(results: xr.Dataset) -> Table:
    """A plain run at a few years; anything else in its last year, a row to a curve."""
    last, dims = last_year(results), series_dims(results)
    if dims:
        first_column = "Run" if swept_dims(results) else dims[0].capitalize()
        rows = [(label, one.isel(year=-1)) for label, one in each_series(results)]
    else:
        first = max(int(results.attrs.get("survived", 0)) + 1, int(results.year[0]))
        years = [year for year in _milestones(first, last) if year in results.year]
        first_column, rows = "Year", [(str(year), results.sel(year=year)) for year in years]
    when = f"({last})" if dims and last > 1 else ""
    columns = {f"pf{when}": "pf", f"β{when}": "beta"}
    if "target_beta_annual" in results and "beta_annual" in results:
        columns[f"annual β{when}"] = "beta_annual"
    if "beta_prior" in results:
        title, name = list(columns.items())[-1]
        columns[f"{title} before observations"] = f"{name}_prior"
    if "pf_ratio" in results:
        columns[f"pf / {results.attrs['baseline']}"] = "pf_ratio"
        if len(supports_of(results)) <= 2:
            columns["RMS from midspan, m"] = "failure_spread"
    if "assessment_interval" in results:
        columns["Years to the target"] = "assessment_interval"
    elif dims and {"target_beta", "target_beta_annual"} & set(results):
        columns["Service life, years"] = "service_life"
    body = [[label, *(shown(one, name) for name in columns.values())] for label, one in rows]
    return [first_column, *columns], body


def convergence(results: xr.Dataset) -> str:
    status, samples = str(results.attrs["status"]).capitalize(), int(results.attrs["samples"])
    if not samples:
        return f"{status}."
    worst = float(results.worst_cov.max()) if "worst_cov" in results else math.inf
    error = f"; the worst year's error is {worst:.1%}" if worst < 10 else ""
    count = f"{'up to ' * bool(results.samples.dims)}{samples:,} samples"
    run = f"{status}: {count}, seed {results.attrs['seed']}{error}."
    return f"{run}{_audit(results)} Each ± is one standard error."


def _audit(results: xr.Dataset) -> str:
    if "audit_passed" not in results:
        return ""
    verdict = f" The self-audit {'passed' if results.audit_passed.all() else 'FAILED'}"
    if "audit_ratio" not in results or results.audit_ratio.dims or results.audit_ratio.isnull():
        return f"{verdict}."
    ratio = f"{float(results.audit_ratio):.2f} ± {float(results.audit_ratio_stderr):.2f}"
    return f"{verdict}: its two counts of the failures have a ratio of {ratio}."


def shown(one: xr.Dataset, name: str) -> str:
    """A single value with its standard error."""
    value, stderr = one[name].item(), one[f"{name}_stderr"].item()
    if math.isnan(value):
        met = name == "service_life" and one.beta.notnull() and one.service_life_lower.isnull()
        return "not reached" if met else "no value"
    if math.isinf(value):
        return "+∞" if value > 0 else "-∞"
    exact = not stderr > 1e-6 * abs(value)
    if name.startswith("beta"):
        return f"{value:.3f}" + f" ± {max(stderr, 0.001):.3f}" * (not exact)
    if name in ("pf", "pf_prior", "pf_annual") and value < 0.01:
        if value == 0:
            return "0" if exact else "none seen"
        return f"{value:.2e}" + f" ± {max(stderr / value, 0.001):.1%}" * (not exact)
    if exact:
        return f"{value:.4g}"
    decimals = max(-math.floor(math.log10(stderr / 3)), 0)  # as many as the error can bear
    return f"{value:,.{decimals}f} ± {stderr:,.{decimals}f}"


def _milestones(first: int, last: int) -> list[int]:
    step = next(step for step in (1, 2, 5, 10, 20, 25, 50, 100, 200) if (last - first) / step <= 5)
    return sorted({first, last, *(year for year in range(step, last, step) if year > first)})
