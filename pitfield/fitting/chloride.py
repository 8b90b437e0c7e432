"""Surface content, initial content and diffusion coefficient from chloride profiles."""

from collections.abc import Iterator, Mapping
from os import PathLike
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pitfield import units as dimensions
from pitfield.arrays import Array
from pitfield.case import cores
from pitfield.case.quantities import NOT_NEGATIVE, Range
from pitfield.errors import InputError
from pitfield.fitting.chloride_block import OF_BINDER, over_profiles
from pitfield.fitting.fit import Fit, misread, option, outliers, read
from pitfield.fitting.profile import Profile, Slices, fit_profile, stray_slice
from pitfield.tables import Measurements
from pitfield.tables.values import LOW_FOR_BINDER

_REFERENCE_AGE = "28 day"


class Core(NamedTuple):
    name: str
    own: Array  # its readings in the table, in order of depth
    used: Array
    found: Profile


def fit_chloride(
    table: str | PathLike[str],
    *,
    skip_depth: str | None = None,
    age: str | None = None,
    ageing: float | None = None,
    reference_age: str | None = None,
    binder_content: str | None = None,
    concrete_density: str | None = None,
    units: Mapping[str, str] | None = None,
    columns: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """Fit each profile of a table with the columns profile, age, depth and chloride.

    Slices shallower than `skip_depth` are left out. `age` stands in for a missing column. With an
    `ageing` exponent the diffusion coefficients are converted to `reference_age`, 28 days by
    default, and with a `binder_content` the chloride becomes % of binder.
    """
    skip = option("skip_depth", skip_depth, dimensions.LENGTH, NOT_NEGATIVE)
    exponent = option("ageing", ageing, dimensions.NUMBER, Range("from 0 to 1", 0, 1))
    start = option("reference_age", reference_age or _REFERENCE_AGE, dimensions.TIME) or 0.0
    given_age = option("age", age, dimensions.TIME)
    binder = option("binder_content", binder_content, dimensions.PER_VOLUME, cores.BINDER_CONTENTS)
    density = option("concrete_density", concrete_density, dimensions.PER_VOLUME, cores.DENSITIES)
    wanted = cores.profile_columns(has_age=age is not None)
    readings = cores.with_age(read(table, wanted, units, columns, sheet, encoding), given_age)
    notes = list(readings.notes)
    chloride, unit = _contents(readings, binder, density, notes)
    slices = Slices(
        readings["depth"], readings.widths["depth"], chloride, readings.below["chloride"]
    )
    kept = cores.deep_enough(slices.depth, skip)
    if not kept.all():
        notes.append(f"Left out {np.sum(~kept)} slices shallower than {skip_depth}.")
    elif skip is not None:
        notes.append("--skip-depth had no effect: no slice is shallower.")
    if reference_age is not None and not exponent:
        notes.append("--reference-age had no effect, since there is no --ageing.")

    rows, fitted = [], []
    is_one_core = (columns or {}).get("profile", "").strip().lower() == "none"
    for name, own in _profiles(readings, is_one_core, notes):
        years, used = float(readings["age"][own[0]]), own[kept[own]]
        row: dict[str, Any] = {"profile": name, "age [year]": years, "slices": len(used)}
        try:
            found = fit_profile(slices.at(used))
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
        fitted.append(Core(name, own, used, found))
    if not fitted:
        said = [f"{readings.path}: {note}" for note in notes[-10:]]
        raise InputError("\n".join([*said, f"It was read as: {'. '.join(readings.account)}."]))

    notes += _doubts(readings, slices, fitted)
    fits = pd.DataFrame(rows)
    fits["note"] = fits.pop("note")
    estimates, block = over_profiles(fits, unit, exponent, reference_age or _REFERENCE_AGE, notes)
    plotted = [(one.name, slices.at(one.own), kept[one.own], one.found) for one in fitted]
    return Fit(
        "chloride",
        estimates,
        fits,
        block,
        notes,
        readings.account,
        {"profiles": plotted, "unit": unit},
    )


def _contents(
    table: Measurements, binder: float | None, density: float | None, notes: list[str]
) -> tuple[Array, str]:
    """Chloride as % of binder where that is possible, and otherwise per volume."""
    given, unit = table.dimensions["chloride"], table.written_units["chloride"]
    wanted = (
        dimensions.OF_BINDER if binder or given == dimensions.OF_BINDER else dimensions.PER_VOLUME
    )
    notes += cores.conversion_notes({given}, wanted, binder, density)
    content = cores.as_content(table["chloride"], given, wanted, binder, density)
    if wanted == dimensions.OF_BINDER:
        return content, OF_BINDER
    if given != wanted or not dimensions.is_unit(unit):
        return content, wanted.unit
    return content / dimensions.conversion(unit, [given]).scale, dimensions.tidy(unit)


def _profiles(
    table: Measurements, is_one_core: bool, notes: list[str]
) -> Iterator[tuple[str, Array]]:
    """Each profile's name, and its slices in order of depth."""
    depth, ages = table["depth"], table["age"]
    names = table["profile"] if "profile" in table else np.full(len(depth), table.path.stem, object)
    if "profile" not in table and not is_one_core and _starts_again(depth):
        raise misread(
            table,
            "its depths repeat or start again, as if it held several cores, but no "
            "column names them",
            "Say which does with --column profile=HEADER, or give --column profile=none if it "
            "is one core.",
        )
    groups: dict[str, list[int]] = {}
    for index, name in enumerate(names):
        groups.setdefault(name.casefold(), []).append(index)
    pooled = []
    for members in groups.values():
        own, name = np.array(members), names[members[0]]
        if (odd := own[(ages[own] != ages[own[0]]) | (ages[own] == 0)]).size:
            raise InputError(
                f'{table.path}: {table.place(odd[:1])}, column "age" is 0, or differs from the '
                f"rest of profile {name}. Give each core a name of its own, and one age."
            )
        if "profile" in table and len(np.unique(depth[own])) < len(own):
            _refuse_if_several(table, name, own)
            pooled.append(name)
        yield name, own[np.argsort(depth[own], kind="stable")]
    if pooled:
        notes.append(
            f"Depths repeat in {', '.join(pooled[:20])}, and are taken as repeated tests of one "
            "core. If they are different cores, give each a name of its own."
        )


def _starts_again(depth: Array) -> bool:
    if len(np.unique(depth)) < len(depth):
        return True
    runs = np.split(depth, np.flatnonzero(np.diff(depth) < 0) + 1)
    return len(runs) > 1 and min(map(len, runs)) >= 4


def _refuse_if_several(table: Measurements, name: str, own: Array) -> None:
    """Two piers may each have a core 1. A column that parts whole profiles tells so."""
    for header, cells in table.ignored.items():
        labels = np.array([str(one) for one in cells[own]])
        parts = [table["depth"][own][labels == one] for one in np.unique(labels)]
        is_parted = len(parts) > 1 and all(len(np.unique(one)) == len(one) >= 4 for one in parts)
        if is_parted and not header.casefold().startswith(("rep", "dup", "run", "test", "trial")):
            raise misread(
                table,
                f'profile {name} has the same depths under several values of "{header}"',
                "Give each core a name of its own, or remove that column if they are one core.",
            )


def _doubts(table: Measurements, slices: Slices, fitted: list[Core]) -> Iterator[str]:
    """What in the profiles the user should look at."""
    peaked = {}
    for core in fitted:
        content = slices.content[core.used]
        outer = content[slices.depth[core.used] == slices.depth[core.used[0]]].max()
        if outer < content.max() and content.max() > 1.5 * content[-1]:
            peaked[core.name] = slices.depth[core.used[content.argmax()]]
    if peaked:
        yield (
            f"The chloride peaks below the surface in {', '.join(peaked)}, which "
            "diffusion cannot give and which inflates D. Leave out the slices outside the peak, "
            f'with about --skip-depth "{np.median(list(peaked.values())) * 0.99:.3g} mm".'
        )
    noises = np.array([one.found.noise for one in fitted])
    freedom = sum(one.found.freedom for one in fitted)
    for k, core in enumerate(fitted):
        others = np.delete(noises, k)
        # A mean, less the largest, lets neither a second slip nor a lucky core set the scale.
        usual = (
            np.sqrt(np.mean(np.sort(others)[: max(len(others) - len(others) // 4, 1)] ** 2))
            if others.size
            else 0.0
        )
        pooled = 1.2 * usual, freedom - core.found.freedom
        if (
            stray := stray_slice(slices.at(core.used), core.found, pooled, len(slices.depth))
        ) is not None:
            yield (
                f"The slice of {core.name} at {slices.depth[core.used[stray]]:g} mm, in "
                f"{table.place(core.used[[stray]])}, lies far off the profile of the others. It "
                "is kept: check it."
            )
    ages = np.array([table["age"][one.own[0]] for one in fitted])
    surfaces = np.array([one.found.surface for one in fitted])
    for what, values in (
        ("D", [one.found.spread for one in fitted] / ages),
        ("surface chloride", surfaces),
    ):
        if (odd := outliers(np.log(values))).any():
            names = ", ".join(fitted[k].name for k in np.flatnonzero(odd))
            yield (
                f"The {what} of {names} lies far from the other profiles'. It is kept, and widens "
                "the scatter: check it."
            )
    is_bare = dimensions.mass_share(table.written_units["chloride"]) == ("%", None)
    if is_bare and np.median(surfaces) < LOW_FOR_BINDER:
        yield (
            "The chloride is in a bare %, which is taken as % of binder, but it is as low as "
            '% of concrete would be. If it is that, give --unit chloride="% of concrete".'
        )


def _columns(found: Profile, age: float, unit: str) -> dict[str, float]:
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
