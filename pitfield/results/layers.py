"""Where the layers of bars lie in plan. The results store them all on the rows of the web."""

import json
import tomllib
from typing import Any

import numpy as np
import xarray as xr


def with_faces(results: xr.Dataset) -> xr.Dataset:
    """With the coordinate `layer_face`, which older results keep only in their drawing."""
    if "layer" not in results.coords or "layer_face" in results.coords:
        return results
    faces = {one["name"]: one["face"] for one in _drawing(results).get("layers", [])}
    if not faces:
        return results
    labels = np.vectorize(faces.get, otypes=[object])(results.layer.to_numpy())
    return results.assign_coords(layer_face=(results.layer.dims, labels))


def is_of_bars(name: str) -> bool:
    """Whether a map is one that each layer has for itself."""
    return name.startswith(("p_", "area_loss", "year_", "realisation_onset"))


def only_where_bars_are(results: xr.Dataset, name: str) -> xr.DataArray:
    """A stored map is 0 beyond the ends of a layer, which on a map would read as sound steel."""
    values = results[name]
    if "layer_bars" not in results or not is_of_bars(name) or not {"x", "y"} <= set(values.dims):
        return values
    bars = results.layer_bars
    if "year" in bars.dims:
        bars = bars.isel(year=0, drop=True)
    return values.where(bars > 0).assign_attrs(values.attrs)


def over_flange(maps: xr.Dataset) -> xr.Dataset:
    """Maps whose layers are all on top, spread over the flange. Any others stay as they are."""
    drawing = _drawing(maps)
    if not drawing.get("flange") or _faces(maps) != {"top"} or "y" not in maps.dims:
        return maps
    web, flange = drawing["width"] / 1e3, drawing["flange"][0] / 1e3  # of one strip
    stretch, edge = flange / web, (web - flange) / 2
    described = maps.y.attrs | {
        "spacing": maps.y.attrs["spacing"] * stretch,
        "extent": maps.y.attrs["extent"] * stretch,
        "edge": edge,
    }
    return maps.assign_coords(y=("y", edge + stretch * maps.y.to_numpy(), described))


def flange_notes(maps: xr.Dataset, *, layers_apart: bool) -> list[str]:
    """What is not drawn where it lies. With `layers_apart` each layer has cells of its own."""
    drawing, faces = _drawing(maps), _faces(maps)
    if not drawing:  # as in a sweep, whose runs may each have another flange
        member = tomllib.loads(maps.attrs.get("case", "")).get("member", {})
        swept = "The results do not give the flange's width, so every map is drawn on the web."
        return [swept] if "flange" in member else []
    if not drawing["flange"] or faces == {"top"}:
        return []
    notes = []
    if "top" in faces and not layers_apart:
        notes.append(
            "The top layers are drawn on the web, but span the flange. To place them truly, "
            "export to .gpkg, or add --select face=top."
        )
    if drawing["strips"] > 1:
        notes.append(
            f"The {drawing['strips']} webs are drawn side by side, without the gaps between "
            "them. With --select face=top each section lies under its own flange."
        )
    return notes


def _faces(maps: xr.Dataset) -> set[str]:
    return set(np.ravel(maps.layer_face).tolist()) if "layer_face" in maps.coords else set()


def _drawing(results: xr.Dataset) -> dict[str, Any]:
    return json.loads(results.attrs.get("member", "{}"))
