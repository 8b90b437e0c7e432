"""Where the present lies in a forecast, and when its target and its limits are passed.

Year n is the calendar year `built` + n. The functions take one model, method or swept value.
"""

import datetime
import math
import re
from typing import NamedTuple

import numpy as np
import xarray as xr

from pitfield.report.inputs import understood
from pitfield.report.series import is_point, last_year
from pitfield.results.indices import service_life
from pitfield.results.owner_maps import built_of


class Crossing(NamedTuple):
    """The first year past a level, and its 95 % interval. NaN is beyond the last year."""

    year: float
    lower: float
    upper: float

    @property
    def happens(self) -> bool:
        return not math.isnan(self.year)

    @property
    def may_happen(self) -> bool:
        return not math.isnan(self.lower)


class Target(NamedTuple):
    variable: str  # the index that is held against it
    words: str
    level: float


def this_year() -> int:
    return datetime.date.today().year


def survived(results: xr.Dataset) -> int:
    return int(results.attrs.get("survived", 0))


def last_observed(results: xr.Dataset) -> int:
    """The age at the latest dated observation, or 0."""
    dated = re.compile(r"observations\.\d+\.year")
    ages = [int(age) for path, age in understood(results).items() if dated.fullmatch(path)]
    cores = math.floor(results.age_at_coring.max()) if "age_at_coring" in results else 0
    return max([*ages, cores])


def present(results: xr.Dataset) -> int | None:
    """The member's age: by the calendar if it can be, and otherwise at its latest observation."""
    built = built_of(results)
    age = max(last_observed(results), this_year() - built if built else 0)
    return age or None


def judged_year(results: xr.Dataset) -> int:
    """The year that stands for now. One that the member is known to have survived cannot fail."""
    return max(present(results) or 1, survived(results) + 1, int(results.year[0]))


def is_outrun(results: xr.Dataset) -> bool:
    """Whether the forecast ends before the present."""
    return judged_year(results) > last_year(results)


def targets(one: xr.Dataset) -> list[Target]:
    """The one that is missed first leads. A point study holds β against either."""
    annual = "beta" if is_point(one) else "beta_annual"
    kinds = {"target_beta": ("beta", "β"), "target_beta_annual": (annual, "annual β")}
    given = [Target(*kind, float(one[name])) for name, kind in kinds.items() if name in one]
    start = 1 if is_outrun(one) else judged_year(one)
    return sorted(
        (target for target in given if math.isfinite(target.level)),
        key=lambda target: (
            np.nan_to_num(_crossing(one, [target], start).year, nan=math.inf),
            -target.level,
        ),
    )


def first_crossing(one: xr.Dataset, name: str = "service_life") -> Crossing:
    """As stored: of the target, or with "limit_year" of the one limit that is selected."""
    return Crossing(*(float(one[name + end]) for end in ("", "_lower", "_upper")))


def next_crossing(one: xr.Dataset) -> Crossing:
    """From now on. An annual index may have dipped below its target before, and recovered."""
    if is_outrun(one) or is_point(one):
        return first_crossing(one)
    return _crossing(one, targets(one), judged_year(one))


def limits_in_order(one: xr.Dataset) -> list[xr.Dataset]:
    limits = [one.isel(limit=k) for k in range(one.sizes.get("limit", 0))]
    return sorted(limits, key=lambda limit: np.nan_to_num(limit.limit_year.item(), nan=math.inf))


def deciding_year(one: xr.Dataset) -> int:
    """In which the target is missed, or else the last."""
    return _shown_year(one, next_crossing(one).year if targets(one) else math.nan)


def damage_year(one: xr.Dataset) -> int:
    """In which the first limit is reached, or now if that is past."""
    limits = limits_in_order(one)
    if not limits or limits[0].limit_year.isnull():
        return deciding_year(one)
    return _shown_year(one, max(limits[0].limit_year.item(), present(one) or 1))


def dated(results: xr.Dataset, year: float) -> str:
    """Such as "year 39", or "2044 (year 39)"."""
    built = built_of(results)
    return f"{built + year:.0f} (year {year:.0f})" if built else f"year {year:.0f}"


def date(results: xr.Dataset, year: float) -> str:
    """The number alone: of the calendar if it can be."""
    return f"{(built_of(results) or 0) + year:.0f}"


def interval(results: xr.Dataset, crossing: Crossing) -> str:
    if crossing.lower == crossing.upper:
        return date(results, crossing.lower)
    beyond = f"beyond {date(results, last_year(results))}"
    upper = beyond if math.isnan(crossing.upper) else date(results, crossing.upper)
    return f"{date(results, crossing.lower)} to {upper}"


def _shown_year(one: xr.Dataset, year: float) -> int:
    later = one.year[one.year >= year]
    return int(later[0]) if later.size else last_year(one)


def _crossing(one: xr.Dataset, given: list[Target], start: int) -> Crossing:
    ahead, curves = one.year.to_numpy() >= start, []
    for target in given:
        name = target.variable.replace("beta", "pf")
        chance, stderr = one[name].to_numpy(), one[f"{name}_stderr"].to_numpy()
        if name == "pf_annual":  # it has no value once nothing survives
            chance = np.where(np.isnan(chance), one.pf, chance)
        curves.append((chance[ahead], stderr[ahead], target.level))
    life, years = service_life(curves), one.year.to_numpy()[ahead]
    counts = (life[f"service_life{end}"] for end in ("", "_lower", "_upper"))
    return Crossing(*(k if math.isnan(k) else float(years[int(k) - 1]) for k in counts))
