"""The name, meaning and unit of every variable of a simulation."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from pitfield import units
from pitfield.arrays import Array
from pitfield.case.layout import Layout, split_face

Contents = dict[str, tuple[Sequence[str], Array]]  # dimensions and values, by name

MEANINGS = {
    "sample": ("number of the member", "1"),
    "year": ("age of the member at the end of the year", "year"),
    "x": ("distance along the span", "m"),
    "y": ("distance across the member, to the left of +x", "m"),
    "z": ("third coordinate of the point", "m"),
    "point": ("index of the point, or of the cell of a mesh, from 0", "1"),
    "layer": ("layer of bars", ""),
    "layer_row": ("which of the layer's own bars or legs is shown at this y, from 1", "1"),
    "layer_present": ("1 where the layer has steel; elsewhere its onset is infinite", "1"),
    "onset": ("age at which corrosion starts; infinite for never", "year"),
    "cracking": ("age at which the cover over the bar cracks; infinite for never", "year"),
    "spalling": ("age at which the cover over the bar spalls; infinite for never", "year"),
    "area_loss": ("share of the bar's area lost at the element's weakest section", "1"),
    "bar": ("number of the longitudinal bar, layer after layer", "1"),
    "bar_y": ("distance of the bar across its face", "m"),
    "bar_layer": ("layer of the bar", ""),
    "cut": ("middle of a step along the span", "m"),
    "bar_area": ("least area of the bar within the step; 0 where there is no bar", "mm2"),
    "pit_sample": ("number of the member that has the pit", "1"),
    "pit_year": ("age of the member at which the pit has this depth", "year"),
    "pit_bar": ("number of the bar that has the pit", "1"),
    "pit_x": ("position of the pit along the span", "m"),
    "pit_angle": ("position of the pit around the bar", "radian"),
    "pit_depth": ("depth of the pit", "mm"),
}
_TABLES = (
    "member",
    "initiation",
    "corrosion",
    "faces",
    "layers",
    "resistance",
    "actions",
    "inputs",
)
# UDUNITS knows neither binder nor the root of a year, so the long name has the last word.
_CF_UNITS = {"% of binder": "percent", "mm/year^0.5": "mm", "": "1"}


class Named(NamedTuple):
    """An input as the dataset shows it."""

    name: str
    is_field: bool
    scale: float  # of its unit
    attributes: dict[str, str]


def named_inputs(layout: Layout) -> dict[str, Named]:
    """By path: the fields, and the random variables that have one value for a member."""
    named: dict[str, Named] = {}
    for path, (variable, _) in layout.drawn().items():
        if not variable.field and (variable.renewal or not variable.is_random):
            continue
        name, kind = _short_name(path), variable.dimension
        while name in MEANINGS or name in (one.name for one in named.values()):
            name += "_"
        unit = "% of binder" if kind == units.OF_BINDER else kind.usual
        shared, face = split_face(path)
        label = shared + f" on the {face} face" * bool(face) + f" [{unit}]" * bool(unit)
        attributes = {"long_name": label, "units": _CF_UNITS.get(unit, unit)}
        named[path] = Named(name, variable.field is not None, kind.usual_scale, attributes)
    return named


def _short_name(path: str) -> str:
    """Such as "cover", "uniform_rate" or "top_surface_chloride"."""
    shared, face = split_face(path)
    words = [one for one in [face, *shared.split(".")] if one and one not in _TABLES]
    if shared == "initiation.model_error":  # there are several
        words.insert(-1, "initiation")
    return re.sub(r"\W", "_", "_".join(words), flags=re.ASCII)


def labels(names: Iterable[str]) -> Array:
    return np.array(list(names), dtype=object)


def described(
    contents: Contents, inputs: Iterable[Named] = (), precision: type = np.float32
) -> Mapping[str, xr.Variable]:
    own = {one.name: one.attributes for one in inputs}
    variables = {}
    for name, (dims, values) in contents.items():
        if values.dtype.kind in "iub":  # CF-1.8 has no 64-bit integers and no booleans
            values = values.astype(np.int32)
        elif values.dtype.kind == "f":
            with np.errstate(over="ignore"):  # an onset past 1e38 years is never
                values = np.ascontiguousarray(values, precision)
        variables[name] = xr.Variable(dims, values, own.get(name) or _attributes(name))
    return variables


def _attributes(name: str) -> dict[str, str]:
    long_name, unit = MEANINGS[name]
    return {"long_name": long_name} | ({"units": unit} if unit else {})
