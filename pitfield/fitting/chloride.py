"""Surface content and diffusion coefficient from chloride profiles."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize_scalar, nnls
from scipy.special import stdtrit

from pitfield import units as dimensions
from pitfield.arrays import Array
from pitfield.case.observations import PROFILE, as_content, deep_enough
from pitfield.case.quantities import NOT_NEGATIVE, Range
from pitfield.errors import InputError
from pitfield.fitting.fit import Fit, estimates_of, from_draws, lognormal_moments, option, read
from pitfield.physics.initiation import chloride_profile
from pitfield.tables import Column, Measurements

_FEWEST_SLICES = 4  # three parameters, and one more for their errors
_FEWEST_PROFILES = 3


class _Profile(NamedTuple):
    spread: float  # D·t
    surface: float
    initial: float
    spread_cov: float
    surface_stderr: float
    initial_stderr: float
    reach: float  # standard errors to each end of a 95 % interval


def fit_chloride(
    table: str | PathLike[str],
    *,
    skip_depth: str | None = None,
    age: str | None = None,
    ageing: float | None = None,
    reference_age: str = "28 day",
    binder_content: str | None = None,
    units: Mapping[str, str] | None = None,
) -> Fit:
    """Fit each profile of a table with the columns profile, age, depth and chloride.

    Slices shallower than `skip_depth` are left out. `age` stands in for a missing column. With an
    `ageing` exponent the diffusion coefficients are converted to `reference_age`, and with a
    `binder_content` chloride per volume becomes % of binder.
    """
    skip = option("skip_depth", skip_depth, dimensions.LENGTH, NOT_NEGATIVE)
    exponent = option("ageing", ageing, dimensions.NUMBER, Range("from 0 to 1", 0, 1))
    start = option("reference_age", reference_age, dimensions.TIME) or 0.0
    given_age = option("age", age, dimensions.TIME)
    columns = [
        Column("profile", required=False),
        replace(PROFILE[0], required=age is None),
        *PROFILE[1:],
    ]
    slices = read(table, columns, units)
    chloride, unit = _contents(
        slices, option("binder_content", binder_content, dimensions.PER_VOLUME)
    )
    names = (
        slices["profile"]
        if "profile" in slices
        else np.full(len(chloride), slices.path.stem, object)
    )
    ages = slices["age"] if "age" in slices else np.full(len(chloride), given_age)
    if given_age and not np.allclose(ages, given_age):
        raise InputError(f"{slices.path}: has a column of ages, which the age given contradicts.")
    kept, notes = deep_enough(slices["depth"], skip), list(slices.notes)
    if not kept.all():
        notes.append(f"Left out {np.sum(~kept)} slices shallower than {skip_depth}.")

    rows, plotted, peaked = [], [], {}
    for name, own in _profiles(slices, names, ages):
        years, used = float(ages[own[0]]), own[kept[own]]
        depth, content = slices["depth"][used], chloride[used]
        row: dict[str, Any] = {"profile": name, "age [year]": years, "slices": len(used)}
        if (
            len(used) > 1
            and content[0] < content[1:].max()
            and content[1:].max() > 1.5 * content[-1]
        ):
            peaked[name] = depth[content.argmax()]
        try:
            found = _fit_profile(depth, content)
        except ValueError as error:
            notes.append(f"Profile {name} has no fit: {error}")
            rows.append(row | {"note": str(error)})
            continue
        if found.spread_cov > 1:
            notes.append(f"Profile {name} hardly fixes D: its error is larger than its value.")
        rows.append(row | _columns(found, years, unit) | {"note": ""})
        if exponent is not None:
            rows[-1]["reference_diffusion [mm^2/year]"] = (
                found.spread / years * (years / start) ** exponent
            )
        plotted.append((name, slices["depth"][own], chloride[own], kept[own], *found[:3]))
    if not plotted:
        raise InputError("\n".join(f"{slices.path}: {note}" for note in notes[-10:]))
    if peaked:
        notes.append(
            f"The chloride peaks below the surface in {', '.join(peaked)}, which "
            "diffusion cannot give and which inflates D. Leave out the slices outside the peak, "
            f'with about --skip-depth "{np.median(list(peaked.values())) * 0.99:.3g} mm".'
        )
    fits = pd.DataFrame(rows)
    fits["note"] = fits.pop("note")
    estimates, block = _over_profiles(fits, unit, exponent, reference_age, notes)
    return Fit("chloride", estimates, fits, block, notes, {"profiles": plotted, "unit": unit})


def _contents(slices: Measurements, binder: float | None) -> tuple[Array, str]:
    """Chloride as % of binder where that is possible, and otherwise in the table's own unit."""
    given, unit = slices.dimensions["chloride"], slices.written_units["chloride"]
    if given == dimensions.OF_BINDER or binder:
        return as_content(slices["chloride"], given, dimensions.OF_BINDER, binder), "% of binder"
    return slices["chloride"] / dimensions.conversion(unit, [given]).scale, dimensions.tidy(unit)


def _profiles(slices: Measurements, names: Array, ages: Array) -> Iterator[tuple[str, Array]]:
    """Each profile's name, and its slices in order of depth."""
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        groups.setdefault(name.casefold(), []).append(index)
    for members in groups.values():
        own, name = np.array(members), names[members[0]]
        if (odd := own[(ages[own] != ages[own[0]]) | (ages[own] == 0)]).size:
            raise InputError(
                f'{slices.path}: row {slices.rows[odd[0]]}, column "age" is 0, or differs from the '
                f"rest of profile {name}. Give each core a name of its own, and one age."
            )
        yield name, own[np.argsort(slices["depth"][own], kind="stable")]


def _fit_profile(depth: Array, content: Array) -> _Profile:
    """Least squares. For a given D·t the contents are linear, so only that one is searched for."""
    if (count := len(np.unique(depth))) < _FEWEST_SLICES:
        raise ValueError(f"it has {count} depths, and needs {_FEWEST_SLICES}.")

    def design(log_spread: float) -> Array:
        reached = chloride_profile(depth, np.exp(log_spread), 1.0, 0.0)
        return np.column_stack([reached, 1 - reached])

    def misfit(log_spread: float) -> float:
        return float(nnls(design(log_spread), content)[1])

    grid = np.linspace(2 * np.log(depth[depth > 0].min() / 4), 2 * np.log(10 * depth.max()), 80)
    best = int(np.argmin([misfit(one) for one in grid]))
    bounds = grid[max(best - 1, 0)], grid[min(best + 1, len(grid) - 1)]
    log_spread = minimize_scalar(misfit, bounds=bounds, options={"xatol": 1e-10}).x
    contents, residual = nnls(design(log_spread), content)
    fitted, freedom = design(log_spread) @ contents, len(depth) - 3
    noise = residual / np.sqrt(freedom)
    if fitted[0] - fitted[-1] <= max(2 * noise, 0.25 * content.mean()):
        raise ValueError("it is flat, or does not fall with depth by more than its scatter.")

    slope = (design(log_spread + 1e-5) - design(log_spread - 1e-5)) @ contents / 2e-5
    jacobian = np.column_stack([slope, design(log_spread)])
    errors = noise * np.linalg.norm(np.linalg.pinv(jacobian, rcond=1e-14), axis=1)
    free = jacobian[:, : 2 + (contents[1] > 0)]  # an initial content held at 0 cannot trade with D
    if best in (0, len(grid) - 1) or noise * np.linalg.norm(np.linalg.pinv(free)[0]) > 3:
        raise ValueError("its slices do not follow the fall closely enough to fix D.")
    return _Profile._make([np.exp(log_spread), *contents, *errors, stdtrit(freedom, 0.975)])


def _columns(found: _Profile, age: float, unit: str) -> dict[str, float]:
    diffusion, factor = found.spread / age, np.exp(min(found.reach * found.spread_cov, 50))
    margin = found.reach * found.surface_stderr
    return {
        "diffusion [mm^2/year]": diffusion,
        f"surface_chloride [{unit}]": found.surface,
        f"initial_chloride [{unit}]": found.initial,
        "diffusion_stderr [mm^2/year]": diffusion * found.spread_cov,
        f"surface_chloride_stderr [{unit}]": found.surface_stderr,
        f"initial_chloride_stderr [{unit}]": found.initial_stderr,
        "diffusion_lower [mm^2/year]": diffusion / factor,
        "diffusion_upper [mm^2/year]": diffusion * factor,
        f"surface_chloride_lower [{unit}]": max(found.surface - margin, 0.0),
        f"surface_chloride_upper [{unit}]": found.surface + margin,
    }


def _over_profiles(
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
        f'reference_age = "{dimensions.tidy(reference_age)}"',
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
        variances = logs.var(ddof=1) * (count - 1) / rng.chisquare(count - 1, 20_000)
        draws = lognormal_moments(rng.normal(logs.mean(), np.sqrt(variances / count)), variances)
        mean, cov = lognormal_moments(logs.mean(), logs.var(ddof=1))
        rows += [
            from_draws(f"{name}.mean", shown, mean, draws[0]),
            from_draws(f"{name}.cov", "", cov, draws[1]),
        ]
        moments = f"mean = {mean:.4g}, cov = {round(cov, 4):g}"
        lines.append(f'{name} = {{ dist = "lognormal", {moments}, unit = "{shown}" }}')
    if len(fits) < _FEWEST_PROFILES:
        notes.append(
            f"A distribution needs {_FEWEST_PROFILES} profiles, so the block has plain means."
        )
    if ageing is None:
        notes.append(
            "No --ageing was given, so the block keeps the apparent diffusion constant in time."
        )
    if unit != "% of binder":
        notes.append(
            "Chloride is per volume: give critical_chloride likewise, or use --binder-content."
        )
    return estimates_of(rows), "\n".join(lines) + "\n"
