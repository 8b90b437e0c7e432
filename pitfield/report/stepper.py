"""The maps as one byte a cell, for the page to step through the years in plan."""

import base64
from collections.abc import Iterator
from typing import Any

import matplotlib
import numpy as np
import xarray as xr
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from pitfield.arrays import Array
from pitfield.report import maps, timeline
from pitfield.report.faces import faces_of, of_face
from pitfield.report.series import is_point, main_series, swept_dims
from pitfield.report.wording import named
from pitfield.results.layers import only_where_bars_are
from pitfield.results.map_years import next_mapped, with_maps
from pitfield.results.placement import cell_edges

_MAP_VALUES = 400_000  # of each map in the page; beyond it, years are skipped
_MOST_ROWS, _MOST_COLUMNS = 400, 1_500  # beyond which a pixel shows the highest of several cells
_NO_BARS = 255  # the level after the last of the colours


def stepper(results: xr.Dataset) -> dict[str, Any] | None:
    if is_point(results) or swept_dims(results):
        return None
    one = main_series(results)
    start = timeline.deciding_year(one) if "pf" in one else timeline.damage_year(one)
    one, start = with_maps(one), next_mapped(one, start)
    every = -(-one.p_initiated.size // _MAP_VALUES)
    years = sorted({*one.year.to_numpy()[::-every].tolist(), start})
    if not (layers := list(_layers(one.sel(year=years), start))):
        return None
    x, y = cell_edges(one)
    colours = matplotlib.colormaps[maps.COLOUR_MAP](np.linspace(0, 1, _NO_BARS))
    length, step = x[-1] - x[0], one.x.attrs["spacing"]
    return {
        "years": [timeline.dated(one, year).capitalize() for year in years],
        "start": years.index(start),
        "rows": len(_firsts(one.sizes["y"], _MOST_ROWS)),
        "columns": len(_firsts(one.sizes["x"], _MOST_COLUMNS)),
        "aspect": float(np.clip(length / (y[-1] - y[0]), 1, 8)),
        # The cells at the ends are halves, so the picture is wider than its frame.
        "left": float(100 * (one.x[0] - step / 2 - x[0]) / length),
        "width": float(100 * step * one.sizes["x"] / length),
        "x_ticks": _ticks(x, 7),
        "y_ticks": _ticks(y, 3),
        "model": named(one.model.item()) if "model" in one.coords else "",
        "is_layered": "layer" in one.dims,
        "colours": encoded(np.round(255 * np.vstack([colours, [0.85] * 3 + [1]])).astype(np.uint8)),
        "layers": layers,
    }


def encoded(data: bytes | Array) -> str:
    return base64.b64encode(data if isinstance(data, bytes) else data.tobytes()).decode()


def _layers(one: xr.Dataset, start: int) -> Iterator[dict[str, Any]]:
    for name in (name for name in maps.LABELS if name in one):
        # Before and after share a scale, so that they can be compared.
        plain = name.removesuffix("_prior")
        alike = np.array([one[other] for other in (plain, f"{plain}_prior") if other in one])
        if not np.nanmax(alike) > 0:
            continue
        scale = maps.scale_for(name, alike)
        if scale.vmin and (deciding := float(one[name].sel(year=start).max())) > 0:
            scale.vmin = min(scale.vmin, deciding / 100)  # or the year that matters would be dark
        ticks = [f"{float(scale.inverse(level)):.2g}" for level in (0.0, 0.5, 1.0)]
        ticks[0] = f"≤ {ticks[0]}" if scale.vmin else ticks[0]
        for part, values in _parts(one, name).items():
            levels = _levels(values.transpose("year", "y", "x").to_numpy(), scale)
            yield {"label": maps.LABELS[name] + part, "ticks": ticks, "levels": encoded(levels)}


def _parts(one: xr.Dataset, name: str) -> dict[str, xr.DataArray]:
    if "layer" not in one[name].dims:
        return {"": one[name]}
    if name in maps.OF_COVER:
        return {f": {face} face": of_face(one, name, face) for face in faces_of(one)}
    values = only_where_bars_are(one, name)
    return {f": layer {layer}": values.sel(layer=layer) for layer in one.layer.to_numpy()}


def _firsts(cells: int, most: int) -> Array:
    """The first cell of each pixel."""
    return np.arange(min(cells, most)) * cells // min(cells, most)


def _levels(values: Array, scale: Normalize) -> Array:
    for axis, most in ((1, _MOST_ROWS), (2, _MOST_COLUMNS)):
        values = np.fmax.reduceat(values, _firsts(values.shape[axis], most), axis=axis)
    shares = np.ma.filled(scale(np.nan_to_num(values).ravel()), 0.0)
    levels = np.round(np.clip(shares, 0, 1) * (_NO_BARS - 1))
    return np.where(np.isnan(values).ravel(), _NO_BARS, levels).astype(np.uint8)


def _ticks(edges: Array, most: int) -> list[tuple[str, float]]:
    """Labels, and their places in per cent."""
    low, high = edges[0], edges[-1]
    values = np.round(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high), 9) + 0.0
    inside = [one for one in values if low - 1e-6 <= one <= high + 1e-6]
    return [(f"{one:g}", round(float(100 * (one - low) / (high - low)), 2)) for one in inside]
