"""From the results to what one export holds."""

import itertools
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pitfield.errors import InputError, suggestion
from pitfield.results.layers import is_of_bars, only_where_bars_are, with_faces
from pitfield.results.map_years import plain_name, with_maps
from pitfield.results.owner_maps import ERRORS, derivable, with_owner_maps
from pitfield.results.schema import MAPS

_EXPORTED = (
    *MAPS,
    "beta_section",
    *("year_initiated", "year_cracked", "year_spalled"),
)
_AXES = ("year", "y", "x")


def chosen(
    results: xr.Dataset, variable: str | None, year: int | None, select: Mapping[str, Any]
) -> tuple[xr.Dataset, list[str]]:
    """The results cut down to the choice, and the variables to write, each before its errors."""
    if "year" not in results.coords:
        raise InputError("The results have lost their year. Select it without drop=True.")
    if variable is None or plain_name(variable) in _EXPORTED:
        results = with_maps(results, year)
    if "year" not in results.dims:  # selected already
        results = results.expand_dims("year")
    known = [*map(str, results.data_vars), *derivable(results)]
    if variable is not None and variable not in known:
        raise InputError(
            f'The results have no variable "{variable}". {suggestion(variable, known)}'
        )
    if year is not None and year not in results.year:
        first, last = results.year.to_numpy()[[0, -1]]
        raise InputError(f"The results have no year {year}: they run from {first} to {last}.")
    results = with_faces(results)
    for name in sorted(select, key=lambda name: name != "face"):  # a face, and then its layer
        results = _selected(results, name.replace(".", "_"), select[name], variable)
    results = with_owner_maps(results, variable)
    if year is not None:
        results = results.sel(year=[year])
    names = [
        name + suffix
        for name in ([variable] if variable else dict.fromkeys(_EXPORTED))
        for suffix in ("", *ERRORS)
        if name + suffix in results
    ]
    return results.assign({name: only_where_bars_are(results, name) for name in names}), names


def _selected(results: xr.Dataset, name: str, wanted: Any, variable: str | None) -> xr.Dataset:
    has_faces = "layer" in results.dims and "layer_face" in results.coords
    if name == "face" and has_faces:
        on_face = _positions(results.layer_face, name, wanted)
        results = results.isel(layer=on_face if len(on_face) > 1 else on_face[0])
        if name not in results.dims or wanted not in results[name]:
            return results.drop_dims(name, errors="ignore").assign_coords(face=wanted)
        return results.sel(face=wanted)
    if name == "layer" and name in results.coords and not results.layer.dims:
        _positions(results.layer.expand_dims(name), name, wanted)  # the only one on its face
        return results
    # Not every dimension: a choice that the export ignored would be taken for one that it obeyed.
    dims = (results[one].dims for one in (variable, "pf", *_EXPORTED) if one in results)
    choices = [str(dim) for dim in dict.fromkeys(itertools.chain(*dims)) if dim not in _AXES]
    if name not in choices:
        advice = suggestion(name, choices + ["face"] * has_faces)
        raise InputError(f'The results cannot be selected by "{name}". {advice}')
    return results.isel({name: _positions(results[name], name, wanted)[0]})


def _positions(labels: xr.DataArray, name: str, wanted: Any) -> list[int]:
    values = labels.to_numpy().tolist()
    if found := [i for i, one in enumerate(values) if one == wanted or str(one) == str(wanted)]:
        return found
    advice = suggestion(str(wanted), dict.fromkeys(map(str, values)))
    raise InputError(f'The results have no {name} "{wanted}". {advice}')


def picked(maps: xr.Dataset | xr.DataArray) -> list[str]:
    """What was selected, in words such as "model uniform"."""
    return [
        f"{name} {one.item()}"
        for name, one in maps.coords.items()
        if not one.dims and name not in ("crs", "layer_face")
    ]


def plain_maps(
    results: xr.Dataset,
    names: Sequence[str],
    apart: Collection[str] = (),
    spell: Callable[[str], str] = str,
) -> dict[str, xr.DataArray]:
    """Maps over ([year,] y, x): one for each label of the dimensions `apart`, named after it.

    Each keeps the name of its variable, and its labels as coordinates.
    """
    maps: dict[str, xr.DataArray] = {}
    for name in names or MAPS[:1]:
        if name not in results or not {"x", "y"} <= set(results[name].dims):
            advice = results.attrs.get("maps", "Export them to .csv instead.")
            raise InputError(f'The results hold no map "{name}". {advice}')
        dims = [str(dim) for dim in results[name].dims if dim not in _AXES]
        for dim in dims:
            if dim not in apart:
                first = results[dim].to_numpy()[0]
                raise InputError(
                    f'The results hold a map for each {dim}. Pick one: --select "{dim}={first}"'
                )
        for labels in itertools.product(*(results[dim].to_numpy() for dim in dims)):
            one = results[name].sel(dict(zip(dims, labels, strict=True)))
            if not is_of_bars(name):  # a section is that of all the layers, whichever was chosen
                one = one.drop_vars(["layer", "face"], errors="ignore")
            maps[unused(spell("_".join([name, *labels])), maps)] = one.transpose(..., "y", "x")
    return maps


def unused(name: str, taken: Collection[str]) -> str:
    """Users name their layers, and most formats do not tell capitals apart."""
    lowered = {one.lower() for one in taken}
    while name.lower() in lowered:
        name += "_"
    return name


def last_year(one: xr.DataArray) -> np.ndarray:
    return (one.isel(year=-1) if "year" in one.dims else one).to_numpy()
