"""Splitting a dataset into its models, methods or swept values."""

import itertools
import json
from collections.abc import Iterator

import numpy as np
import xarray as xr

from pitfield.errors import InputError
from pitfield.report.inputs import typed_unit
from pitfield.report.wording import named, varied_in_words
from pitfield.results.schema import main_curve, series_dims


def swept_dims(results: xr.Dataset) -> list[str]:
    return [dim for dim in series_dims(results) if dim not in ("model", "method")]


def is_point(results: xr.Dataset) -> bool:
    return "method" in results.coords


def last_year(results: xr.Dataset) -> int:
    return int(results.year.max())


def in_year(results: xr.Dataset, year: int | None) -> xr.Dataset:
    if year is not None and not np.any(results.year == year):
        raise InputError(f"The results have no year {year}.")
    if "year" not in results.dims:  # selected already
        return results
    return results.isel(year=-1) if year is None else results.sel(year=year)


def each_series(results: xr.Dataset) -> Iterator[tuple[str, xr.Dataset]]:
    """A label and a dataset for each curve. A plain run has one, with no label."""
    dims = series_dims(results)
    for index in itertools.product(*(range(results.sizes[dim]) for dim in dims)):
        one = results.isel(dict(zip(dims, index, strict=True)))
        yield ", ".join(_label(results, one[dim]) for dim in dims), one


def main_series(results: xr.Dataset) -> xr.Dataset:
    """The one to show where only one can be: of several models, the one that fares worst."""
    if "model" in results.dims:
        curve = main_curve(results)
        others = [dim for dim in curve.dims if dim != "model"]
        # Shares may all end at 1, and the one that gets there first is the worst.
        highest = curve.max(others) if "pf" in results else curve.sum(others)
        return results.isel(model=int(highest.to_numpy().argmax()))
    return results.isel(dict.fromkeys(series_dims(results), 0))


def main_layer(results: xr.Dataset) -> xr.Dataset:
    """Of several layers, the one that loses the largest share of its steel."""
    if "layer" not in results.dims:
        return results
    others = [dim for dim in results.layer_area_loss.dims if dim != "layer"]
    return results.isel(layer=int(results.layer_area_loss.max(others).to_numpy().argmax()))


def supports_of(results: xr.Dataset) -> list[float]:
    """Their x, where that is known."""
    return list(json.loads(results.attrs.get("member", "{}")).get("supports", []))


def _label(results: xr.Dataset, coordinate: xr.DataArray) -> str:
    value = coordinate.item()
    text = f"{value:g}" if isinstance(value, float) else str(value)
    if coordinate.name in ("model", "method"):
        return named(text)
    path = coordinate.attrs.get("long_name", coordinate.name)
    unit = typed_unit(results, path) if isinstance(value, float) else ""
    text = named(text) if path.endswith(".model") else text
    return f"{varied_in_words(path)} = {text} {unit}".rstrip()
