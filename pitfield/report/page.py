"""The report: one HTML page that needs nothing beside it."""

import base64
import json
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import Any

import jinja2
import matplotlib
import numpy as np
import xarray as xr

from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.files import write_bytes, write_text
from pitfield.report import maps, summary
from pitfield.report.assumptions import assumptions
from pitfield.report.gallery import SOFTWARE, pictures
from pitfield.report.headlines import headlines
from pitfield.report.series import main_series, swept_dims
from pitfield.results.netcdf import open_results
from pitfield.results.schema import notes_of

_MAP_VALUES = 400_000  # of each map in the page; beyond it, years are skipped


def write_report(results: xr.Dataset | str | PathLike[str], folder: str | PathLike[str]) -> Path:
    """Write `report.html` and `figures/` into a folder, and return the page's path."""
    if not isinstance(results, xr.Dataset):
        results = open_results(results)
    if "year" not in results.dims:
        raise InputError("A report needs results over the years, not a selection of one.")
    with matplotlib.rc_context({"font.size": 10, "text.usetex": False}):
        drawn = list(pictures(results))
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("pitfield.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = templates.get_template("report.html").render(
        attrs=results.attrs,
        headlines=list(headlines(results)),
        notes=notes_of(results),
        table=summary.table(results),
        checks=str(results.attrs.get("design_check", "")).splitlines(),
        pictures=[(one.caption, _encoded(one.png)) for one in drawn],
        plan=_plan(results),
        design_point=_design_point(results),
        inputs=json.loads(results.attrs["inputs"]),
        assumptions=list(assumptions(results)),
        convergence=summary.convergence(results),
    )
    written = [write_bytes(Path(folder, "figures", f"{one.name}.png"), one.png) for one in drawn]
    for old in set(Path(folder, "figures").glob("*.png")) - set(written):
        # A figure of an earlier study would pass for one of this; the user's own files stay.
        with suppress(OSError):
            if f"Software\0{SOFTWARE}".encode() in old.read_bytes()[:200]:
                old.unlink()
    return write_text(Path(folder, "report.html"), page)


def _plan(results: xr.Dataset) -> dict[str, Any] | None:
    """The maps as one byte a cell, for the page to step through."""
    if "pf_section" not in results or swept_dims(results):
        return None
    one = main_series(results)
    every = -(-one.p_initiated.size // _MAP_VALUES)
    one = one.isel(year=np.arange(one.sizes["year"] - 1, -1, -every)[::-1])
    layers = []
    for name in (name for name in maps.LABELS if name in one):
        # Before and after share a scale, so that they can be compared.
        alike = [
            one[other].to_numpy()
            for other in maps.LABELS
            if other in one and other.startswith(name.removesuffix("_prior"))
        ]
        scale = maps.scale_for(name, np.array(alike))
        ticks = [f"{float(scale.inverse(level)):.2g}" for level in (0.0, 0.5, 1.0)]
        by_label = {maps.LABELS[name]: one[name]}
        if "layer" in one[name].dims:
            by_label = {
                f"{maps.LABELS[name]}: {k}": one[name].sel(layer=k) for k in one.layer.values
            }
        for label, values in by_label.items():
            levels = np.ma.filled(scale(values.to_numpy().ravel()), 0.0)
            layers.append({"label": label, "ticks": ticks, "levels": _encoded(_bytes(levels))})
    return {
        "years": one.year.to_numpy().tolist(),
        "rows": one.sizes["y"],
        "columns": one.sizes["x"],
        "span": float(one.x[-1]),
        "width": float(one.y[0] + one.y[-1]),
        "model": one.model.item() if "model" in one.coords else "",
        "colours": _encoded(_bytes(matplotlib.colormaps[maps.COLOUR_MAP](np.arange(256)))),
        "layers": layers,
    }


def _design_point(results: xr.Dataset) -> summary.Table | None:
    if (
        "design_point" not in results
        or swept_dims(results)
        or results.design_point[-1].isnull().all()
    ):
        return None
    last, names = (
        results.isel(year=-1),
        ("input_mean", "design_point", "importance", "sensitivity_mean", "sensitivity_std"),
    )
    rows = [
        [
            str(one.input.item()),
            str(one.input_unit.item()),
            *(f"{float(one[name]):.4g}" for name in names),
        ]
        for one in (last.isel(input=k) for k in range(last.sizes["input"]))
    ]
    return ["Input", "Unit", "Mean", "Design point", "Importance", "dβ/d mean", "dβ/d std"], rows


def _bytes(shares: Array) -> bytes:
    return np.round(np.clip(shares, 0, 1) * 255).astype(np.uint8).tobytes()


def _encoded(data: bytes) -> str:
    return base64.b64encode(data).decode()
