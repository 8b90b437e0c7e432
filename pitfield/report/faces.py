"""Maps of a face of the member, from those of the layers of bars that lie under it."""

import json

import numpy as np
import xarray as xr

from pitfield.results.layers import with_faces

DAMAGES = ("cracked", "spalled")


def faces_of(one: xr.Dataset) -> list[str]:
    """None without layers, or once a layer has been selected."""
    if "layer" not in one.dims:
        return []
    return list(dict.fromkeys(with_faces(one).layer_face.to_numpy().tolist()))


def of_face(one: xr.Dataset, variable: str, face: str) -> xr.DataArray:
    """That of the outermost bars at each place: no other can be surveyed, or crack the cover.

    It is NaN where the face has no bars.
    """
    if "layer" not in one.dims:
        return one[variable]
    drawn = {layer["name"]: layer for layer in json.loads(one.attrs["member"])["layers"]}
    under = one[[variable, "layer_bars"]].sel(
        layer=[name for name in one.layer.to_numpy() if drawn[name]["face"] == face]
    )
    cover = under.layer.copy(data=[drawn[name]["cover"] for name in under.layer.to_numpy()])
    depth = cover.where(under.layer_bars > 0, np.inf)
    bars = under.layer_bars.where(depth == depth.min("layer"), 0)
    total = bars.sum("layer")
    return (under[variable] * bars).sum("layer") / total.where(total > 0)


def worst_face(one: xr.Dataset, variable: str) -> str:
    return max(faces_of(one), key=lambda face: float(of_face(one, variable, face).mean()))
