"""Results whose maps are kept for some of the years alone, over the dimension `map_year`."""

import re

import numpy as np
import xarray as xr

from pitfield.errors import InputError
from pitfield.results.schema import MAPS


def with_maps(results: xr.Dataset, year: int | None = None) -> xr.Dataset:
    """Only the years that have maps, which are then over `year` as all else is.

    A `year` that is given must be among them.
    """
    names = [name for name in results.data_vars if plain_name(str(name)) in MAPS]
    if "map_year" not in results.coords:
        if names and "year" in results.dims and "year" not in results[names].dims:
            raise InputError("The maps have lost their year. Select it without drop=True.")
        return results
    maps, rest = results[names], results.drop_vars([*names, "map_year"])
    maps = maps if "map_year" in maps.dims else maps.expand_dims("map_year")  # selected already
    rest = rest if "year" in rest.dims else rest.expand_dims("year")
    maps = maps.drop_vars("year", errors="ignore").rename(map_year="year")
    years = np.intersect1d(maps.year, rest.year)
    if not years.size or year not in (None, *years):
        raise InputError(
            f"The results have maps for year{'s' * (maps.year.size > 1)} "
            f"{', '.join(map(str, maps.year.to_numpy()))} alone. For others, run the case with "
            "run.map_years."
        )
    return rest.sel(year=years).assign(maps.sel(year=years).data_vars)


def plain_name(name: str) -> str:
    """That of the estimate which a variable is the error, an end or the prior of."""
    return re.sub(r"(_prior)?(_stderr|_lower|_upper)?$", "", name)


def next_mapped(results: xr.Dataset, year: int) -> int:
    """The first year from `year` on that has maps, or else the last that has."""
    years = np.atleast_1d(with_maps(results).year)
    return int(years[min(int(np.searchsorted(years, year)), len(years) - 1)])
