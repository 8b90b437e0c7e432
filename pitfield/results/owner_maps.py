"""Maps that follow from the stored ones: each section's index, and the years of damage.

They are made at export, so that results of any release have them. Not every GIS format can hold
an infinity, and an empty cell would drop out of a filter, so a number far off the scale stands in.
"""

import numpy as np
import xarray as xr

from pitfield.errors import InputError
from pitfield.results.indices import Z_95, index_of, index_stderr

LIKELY = 0.5
NOT_REACHED = 9999
INFINITE_INDEX = 99
_MINOR = 0.01  # of the likeliest section's probability

_EVENTS = {
    "year_initiated": ("p_initiated", "started to corrode"),
    "year_cracked": ("p_cracked", "cracked"),
    "year_spalled": ("p_spalled", "spalled"),
}
_SOURCES = {"beta_section": "pf_section"} | {name: one[0] for name, one in _EVENTS.items()}
ERRORS = ("_stderr", "_lower", "_upper")


def built_of(results: xr.Dataset) -> int | None:
    return int(results.attrs["built"]) if "built" in results.attrs else None


def derivable(results: xr.Dataset) -> list[str]:
    """The names of the maps, and of their errors, whose sources the results hold."""
    return [
        name + suffix
        for name, source in _SOURCES.items()
        if source in results and f"{source}_stderr" in results
        for suffix in (("", "_lower", "_upper") if name in _EVENTS else ("", "_stderr"))
    ]


def with_owner_maps(results: xr.Dataset, variable: str | None) -> xr.Dataset:
    """With all that can be derived, or only with what `variable` needs."""
    # Among some of the years, the first that is past the mark need not be the first of all.
    has_every_year = np.array_equal(results.year, np.arange(1, results.sizes["year"] + 1))
    for name in derivable(results):
        if name not in _SOURCES or not (variable or name).startswith(name):
            continue
        if name not in _EVENTS:
            results = results.assign(_section_index(results))
        elif has_every_year:
            results = results.assign(_likely_years(results, name))
        elif variable:
            raise InputError(
                f'"{variable}" needs a map of every year from 1 on. Export the results with all '
                "their years, from a run whose map_years leave none out."
            )
    return results


def _section_index(results: xr.Dataset) -> dict[str, xr.Variable]:
    pf = results.pf_section
    # Lost in its error beside far likelier sections, it would pass for a known, high index.
    is_lost = (pf <= results.pf_section_stderr) & (pf < _MINOR * pf.max(["y", "x"]))
    pf = pf.where(~is_lost, 0.0)
    beta = index_of(pf.to_numpy())
    stderr = index_stderr(beta, results.pf_section_stderr.to_numpy())
    meaning = "reliability index of this section, taken alone"
    limits = f"{INFINITE_INDEX} where pf_section is too small to find, -{INFINITE_INDEX} for 1"
    return {
        "beta_section": xr.Variable(
            pf.dims,
            beta.clip(-INFINITE_INDEX, INFINITE_INDEX),
            {"long_name": f"{meaning}; {limits}", "units": "1"},
        ),
        "beta_section_stderr": xr.Variable(
            pf.dims,
            np.where(np.isfinite(beta), stderr, np.nan),
            {"long_name": f"standard error of: {meaning}", "units": "1"},
        ),
    }


def _likely_years(results: xr.Dataset, name: str) -> dict[str, xr.Variable]:
    source, event = _EVENTS[name]
    chance, stderr = results[source], results[f"{source}_stderr"]
    built = built_of(results)
    last = (built or 0) + results.sizes["year"]
    meaning = f"{'calendar year' if built else 'age'} by which it has more likely than not {event}"
    maps = {}
    for suffix, errors, wording in (
        ("", 0.0, meaning),
        ("_lower", Z_95, f"lower end of the 95 % interval of: {meaning}"),
        ("_upper", -Z_95, f"upper end of the 95 % interval of: {meaning}"),
    ):
        shifted = (chance + errors * stderr if errors else chance).variable
        reached = shifted >= LIKELY
        first = (built or 0) + 1.0 + reached.argmax("year")  # type: ignore[operator]
        # A run of a sweep may stop early, and then says nothing of the years that it lacks.
        later = xr.where(shifted.isnull().any("year"), np.nan, NOT_REACHED)
        year = xr.where(reached.any("year"), first, later)
        described = {
            "long_name": f"{wording}; {NOT_REACHED} if not by {last}",
            "units": "1" if built else "year",
            "last_year": np.int32(last),
        }
        maps[name + suffix] = xr.Variable(year.dims, year.data, described)
    return maps
