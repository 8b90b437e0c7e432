"""The laws over a structure's profiles, and their block for a case."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc, stdtrit

from pitfield import units
from pitfield.arrays import Array
from pitfield.fitting.fit import estimates_of, from_draws, lognormal_moments

OF_BINDER = "% of binder"
_FEWEST_PROFILES = 3
_DRAWS = 20_000
_UNBOUNDED_COV = 5.0  # no concrete scatters so, and beyond it a lognormal's moments explode


def over_profiles(
    fits: pd.DataFrame, unit: str, ageing: float | None, reference_age: str, notes: list[str]
) -> tuple[pd.DataFrame, str]:
    """Lognormal distributions over the profiles, and the block for a case."""
    fits = fits[fits["note"] == ""]
    source = "diffusion [mm^2/year]" if ageing is None else "reference_diffusion [mm^2/year]"
    rows, rng = [], np.random.default_rng(0)
    lines = [
        f"# From {len(fits)} chloride profiles. The fitted diffusion includes every factor on it:",
        '# use "duracrete" with its environment, test and curing factors left out.',
        "[initiation]",
        f"ageing = {ageing or 0.0:g}",
        f'reference_age = "{units.tidy(reference_age)}"',
    ]
    for name, column, shown in (
        ("diffusion", source, "mm^2/year"),
        ("surface_chloride", f"surface_chloride [{unit}]", unit),
    ):
        logs, count = np.log(fits[column].to_numpy(float)), len(fits)
        if count < _FEWEST_PROFILES:
            lines.append(
                f'{name} = "{np.exp(logs).mean():.4g} {shown}"  # with no scatter: add one'
            )
            continue
        variances = logs.var(ddof=1) * (count - 1) / rng.chisquare(count - 1, _DRAWS)
        draws = lognormal_moments(rng.normal(logs.mean(), np.sqrt(variances / count)), variances)
        mean, cov = lognormal_moments(logs.mean(), logs.var(ddof=1))
        own = [
            from_draws(f"{name}.mean", shown, mean, draws[0]),
            from_draws(f"{name}.cov", "", cov, draws[1]),
        ]
        if own[1][-1] > _UNBOUNDED_COV:
            own = [_median(name, shown, logs), *((*one[:3], np.inf, one[4], np.inf) for one in own)]
            notes.append(
                f"{count} profiles cannot show how far {name} scatters, so its mean and cov have "
                "no useful upper bound; its median has. The block's cov may be much too low. Take "
                "more cores, or compare it with published values."
            )
        rows += own
        lines.append(_lognormal(name, mean, cov, shown))
    initial, errors = (
        fits[f"initial_chloride{end} [{unit}]"].to_numpy(float) for end in ("", "_stderr")
    )
    line, initial_rows = _initial(initial, errors, unit, rng)
    lines.append(line)
    if len(fits) < _FEWEST_PROFILES:
        notes.append(
            f"A distribution needs {_FEWEST_PROFILES} profiles, so the block has plain means."
        )
    if np.median(errors) > 0.05 * fits[f"surface_chloride [{unit}]"].median():
        notes.append(
            "The profiles hardly fix the initial chloride, which the block carries. Slices from "
            "beyond the reach of the chloride would."
        )
    if ageing is None:
        notes.append(
            "No --ageing was given, so the block keeps the apparent diffusion constant in time."
        )
    if unit != OF_BINDER:
        notes.append(
            "Chloride is per volume: give critical_chloride likewise, or use --binder-content."
        )
    return estimates_of(rows + initial_rows), "\n".join(lines) + "\n"


def _median(name: str, unit: str, logs: Array) -> tuple[Any, ...]:
    median, error = np.exp(logs.mean()), logs.std(ddof=1) / np.sqrt(len(logs))
    factor = np.exp(stdtrit(len(logs) - 1, 0.975) * error)
    return f"{name}.median", unit, median, median * error, median / factor, median * factor


def _initial(
    values: Array, errors: Array, unit: str, rng: np.random.Generator
) -> tuple[str, list[Any]]:
    """One mix has one initial content, unless the cores differ by more than their errors."""
    count, mean = len(values), values.mean()
    line = f'initial_chloride = "{round(mean, 6):.4g} {unit}"'
    if count < _FEWEST_PROFILES:
        return line, []
    variance, of_fits = values.var(ddof=1), np.mean(errors**2)
    # Contents that are all held at 0 have no scatter, but they do have errors.
    stderr = np.sqrt((variance if np.all(values > 0) else max(variance, of_fits)) / count)
    margin = stdtrit(count - 1, 0.975) * stderr
    rows = [("initial_chloride.mean", unit, mean, stderr, max(mean - margin, 0.0), mean + margin)]
    is_scattered = chdtrc(count - 1, (count - 1) * variance / max(of_fits, 1e-300)) < 0.01
    if is_scattered and mean > 1e-4 and variance - of_fits > (0.02 * mean) ** 2:
        cov = np.sqrt(variance - of_fits) / mean
        draws = np.maximum(variance * (count - 1) / rng.chisquare(count - 1, _DRAWS) - of_fits, 0)
        rows.append(from_draws("initial_chloride.cov", "", cov, np.sqrt(draws) / mean))
        line = _lognormal("initial_chloride", mean, min(cov, 5), unit)
    return line, rows


def _lognormal(name: str, mean: float, cov: float, unit: str) -> str:
    moments = f"mean = {mean:.4g}, cov = {round(cov, 4):g}"
    return f'{name} = {{ dist = "lognormal", {moments}, unit = "{unit}" }}'
