"""Styles that QGIS applies when it opens an export."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any, Literal
from xml.etree.ElementTree import Element, ParseError, SubElement, fromstring, indent, tostring

import xarray as xr

from pitfield.arrays import Array
from pitfield.errors import PitfieldError
from pitfield.files import read_bytes, write_text
from pitfield.results.legends import Class, legend_of

_FAR = 1e30  # for the open ends of the first and the last class
_LARGEST_STYLE = 50_000_000  # bytes


def raster_style(one: xr.DataArray, band: int) -> list[Element]:
    pipe = Element("pipe")
    renderer = _add(pipe, "rasterrenderer", type="singlebandpseudocolor", band=band, opacity=1)
    _add_shader(_add(renderer, "rastershader"), legend_of(one))
    return [pipe]


def mesh_style(maps: Iterable[xr.DataArray], start: object, years: Array) -> list[Element]:
    """`maps` are in the order that QGIS lists them. Their times count from the year `start`."""
    settings = Element("mesh-renderer-settings")
    _add(settings, "active-dataset-group", scalar=0, vector=-1)
    for number, legend in enumerate(map(legend_of, maps)):
        limits = {"min-val": legend[0].upper, "max-val": legend[max(len(legend) - 2, 0)].upper}
        _add_shader(_add(settings, "scalar-settings", group=number, opacity=1, **limits), legend)
    # A style without this stops the layer at its first year. The range runs on past the last date,
    # since QGIS counts its steps in years of 365.25 days and could come one short.
    first, last = f"{years[0]}-01-01T00:00:00Z", f"{years[-1]}-07-01T00:00:00Z"
    times = {
        "reference-time": f"{start}-01-01T00:00:00Z",
        "start-time-extent": first,
        "end-time-extent": last,
    }
    return [settings, Element("temporal", {"temporal-active": "1", "matching-method": "0"} | times)]


def vector_style(field: str, one: xr.DataArray, symbol: Literal["fill", "marker"]) -> list[Element]:
    renderer = Element("renderer-v2", type="graduatedSymbol", attr=field)
    ranges, symbols, lower = _add(renderer, "ranges"), _add(renderer, "symbols"), -_FAR
    for number, entry in enumerate(legend_of(one)):
        upper = min(entry.upper, _FAR)
        _add(ranges, "range", lower=lower, upper=upper, label=entry.label, symbol=number)
        drawn = _add(symbols, "symbol", type=symbol, name=number, alpha=1)
        paint = _add(drawn, "layer", **{"class": f"Simple{symbol.title()}"})
        options = _add(paint, "Option", type="Map")
        colour = ",".join(map(str, (*entry.colour, 255)))
        # An outline of the cell's own colour hides the seams between cells.
        for name, value in (("color", colour), ("outline_color", colour), ("outline_width", 0)):
            _add(options, "Option", type="QString", name=name, value=value)
        lower = upper
    geometry = Element("layerGeometryType")
    geometry.text = "2" if symbol == "fill" else "0"
    return [renderer, geometry]


def as_qml(parts: list[Element]) -> str:
    root = Element(
        "qgis", version="3.22.0", styleCategories="Symbology|Temporal", generator="pitfield"
    )
    root.extend(parts)
    indent(root)
    return tostring(root, encoding="unicode") + "\n"


def write_style(export: Path, parts: list[Element]) -> list[str]:
    """Write the style beside an export, and return any notes.

    QGIS looks for `deck.qml` whether it opens `deck.tif`, `deck.nc` or `deck.geojson`. Each kind of
    layer reads only its own part, so the parts of the other kinds are kept.
    """
    path, kept = export.with_suffix(".qml"), []
    if path.exists():
        try:
            earlier = fromstring(read_bytes(path, _LARGEST_STYLE))
        except (ParseError, PitfieldError, ValueError, LookupError):
            earlier = Element("qgis")
        if earlier.get("generator") != "pitfield":
            return [f"{path} is a style of your own, so it is kept. Its classes may no longer fit."]
        kept = [one for one in earlier if one.tag not in {part.tag for part in parts}]
    write_text(path, as_qml(kept + parts))
    return []


def _add_shader(parent: Element, legend: list[Class]) -> None:
    shader = _add(parent, "colorrampshader", colorRampType="DISCRETE", classificationMode=2, clip=0)
    for entry in legend:
        colour = "#{:02x}{:02x}{:02x}".format(*entry.colour)
        _add(shader, "item", value=entry.upper, label=entry.label, color=colour, alpha=255)


def _add(parent: Element, tag: str, **attributes: Any) -> Element:
    return SubElement(parent, tag, {name: str(value) for name, value in attributes.items()})
