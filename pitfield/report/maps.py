"""Figures over the member."""

import json
import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize

from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.report import style
from pitfield.report.faces import faces_of, of_face, worst_face
from pitfield.report.series import in_year, main_layer, main_series, supports_of
from pitfield.report.style import as_percent, needed, prepared, styled_series, with_legend
from pitfield.report.timeline import dated
from pitfield.report.wording import capital
from pitfield.results.indices import Z_95
from pitfield.results.layers import is_of_bars
from pitfield.results.map_years import with_maps
from pitfield.results.placement import cell_edges

COLOUR_MAP = "viridis"
BACKDROP = "Blues"  # under readings that have colours of their own
OF_COVER = ("p_cracked", "p_spalled")
LABELS = {
    "pf_section": "Probability that the section has failed",
    "failure_location": "Probability of the first failure, per cell",
    "p_initiated": "Probability that corrosion has started",
    "p_initiated_prior": "Probability that corrosion has started, before observations",
    "p_cracked": "Probability that the cover has cracked",
    "p_spalled": "Probability that the cover has spalled",
    "area_loss": "Mean share of the area lost",
}
_ALONG, _ACROSS = "Along the span, x [m]", "Across, y [m]"


def failure_location(
    results: xr.Dataset, ax: Axes | None = None, *, year: int | None = None
) -> Axes:
    """Where along the span the first failure falls, by the last year or by `year`."""
    results = with_maps(results, year)
    needed(results, "failure_location")
    ax = prepared(ax, _ALONG, f"Share of failures by year {int(in_year(results, year).year)}")
    for series, line in styled_series(results):
        one = in_year(series, year)
        if one.pf > 0:
            # The bars of a strip share one estimate, so adding their errors errs on the wide side.
            share, error = (
                one[name].sum("y") / one.pf
                for name in ("failure_location", "failure_location_stderr")
            )
            ax.plot(one.x, share, marker=".", markersize=4, **line)
            ax.fill_between(
                one.x,
                share - Z_95 * error,
                share + Z_95 * error,
                color=line["color"],
                alpha=0.2,
                linewidth=0,
            )
    as_percent(ax.yaxis)
    ax.set_ylim(bottom=0)
    return with_legend(ax)


def mechanism_location(
    results: xr.Dataset, ax: Axes | None = None, *, year: int | None = None
) -> Axes:
    """Where the first failure falls, by mechanism if sagging and hogging are told apart."""
    if "mechanism_location" not in results:
        return failure_location(results, ax, year=year)
    one = in_year(main_series(results), year)
    ax = prepared(ax, "Along the member, x [m]", f"Share of failures by year {int(one.year)}")
    shares = one.mechanism_location / max(float(one.pf), 1e-300)
    below = np.zeros(one.sizes["x"])
    for mechanism, colour in zip(one.mechanism.to_numpy(), style.COLOURS, strict=False):
        if (share := shares.sel(mechanism=mechanism).to_numpy()).any():
            ax.bar(one.x, share, one.x.attrs["spacing"], below, color=colour, label=mechanism)
            below = below + share
    supports = supports_of(results)
    ax.plot(supports, [0] * len(supports), "^", color="0.2", clip_on=False, zorder=3)
    as_percent(ax.yaxis)
    return with_legend(ax)


def space_time(
    results: xr.Dataset, ax: Axes | None = None, *, variable: str = "p_initiated"
) -> Axes:
    """A map along the span and over the years, averaged over the bars."""
    one, ax = with_maps(main_series(results)), prepared(ax, _ALONG, "Year", grid=False)
    chosen, part = _map(one, variable)
    values = chosen.mean("y").transpose("year", "x").to_numpy()
    ax.set_title(part.removeprefix(", "), loc="left", fontsize="medium")
    edges = np.append(0 if "map_year" in results.dims else int(one.year[0]) - 1, one.year)
    return _mesh(
        ax,
        cell_edges(one)[0],
        edges,
        values,
        LABELS.get(variable, variable),
        scale_for(variable, values),
    )


def plan(
    results: xr.Dataset,
    ax: Axes | None = None,
    *,
    variable: str = "pf_section",
    year: int | None = None,
) -> Axes:
    """A map in plan, in the last year or in `year`."""
    one = with_maps(main_series(results), year)
    now, (chosen, part) = in_year(one, year), _map(one, variable)
    chosen = chosen.sel(year=now.year) if "year" in chosen.dims else chosen
    return _plan(now, ax, variable, chosen, part, 1.0, COLOUR_MAP)


def plan_of_face(
    one: xr.Dataset, ax: Axes | None, variable: str, year: int, face: str, colours: str = COLOUR_MAP
) -> Axes:
    """Over the face's own width, on which its readings are placed."""
    now = in_year(with_maps(one, year), year)
    if "layer" not in now.dims:
        return _plan(now, ax, variable, *_map(now, variable), _stretch(now, face), colours)
    chosen = of_face(now, variable, face)
    return _plan(now, ax, variable, chosen, f", {face} face", _stretch(now, face), colours)


def along(one: xr.Dataset, ax: Axes | None, variable: str, year: int) -> Axes:
    """A beam's map as a curve for each face, averaged over its bars."""
    now, label = in_year(with_maps(one, year), year), textwrap.fill(LABELS[variable], 30)
    ax = prepared(ax, _ALONG, label)
    for face, colour in zip(faces_of(now) or [""], style.COLOURS, strict=False):
        value, error = (
            of_face(now, name, face).mean("y") for name in (variable, f"{variable}_stderr")
        )
        ax.plot(now.x, value, color=colour, label=f"{face} face" if face else None)
        low, high = value - Z_95 * error, value + Z_95 * error
        ax.fill_between(now.x, low, high, color=colour, alpha=0.2, linewidth=0)
    ax.set_title(capital(dated(now, int(now.year))), loc="left", fontsize="medium")
    ax.set_ylim(0, 1.1 * ax.get_ylim()[1])
    return with_legend(ax)


def _plan(
    now: xr.Dataset,
    ax: Axes | None,
    variable: str,
    chosen: xr.DataArray,
    part: str,
    stretch: float,
    colours: str,
) -> Axes:
    ax, values = prepared(ax, _ALONG, _ACROSS, grid=False), chosen.transpose("y", "x").to_numpy()
    ax.set_title(capital(dated(now, int(now.year))) + part, loc="left", fontsize="medium")
    (x, y), label = cell_edges(now), LABELS.get(variable, variable)
    return _mesh(ax, x, stretch * y, values, label, scale_for(variable, values), colours)


def _stretch(one: xr.Dataset, face: str) -> float:
    """The results hold every layer on the rows of the web."""
    drawing = json.loads(one.attrs.get("member", "{}"))
    return drawing["flange"][0] / drawing["width"] if face == "top" and drawing["flange"] else 1.0


def realisation(
    results: xr.Dataset, ax: Axes | None = None, *, variable: str = "cover", number: int = 1
) -> Axes:
    """One sampled field, such as "cover", "diffusion" or "surface_chloride", or the "onset"."""
    field = needed(main_layer(results), f"realisation_{variable}")
    if number not in field.realisation:
        raise InputError(f"The realisations are numbered from 1 to {field.sizes['realisation']}.")
    field = field.sel(realisation=number)
    label = (
        "onset [year]" if variable == "onset" else str(field.attrs["long_name"]).replace("^2", "²")
    )
    values = field.where(np.isfinite(field)).to_numpy()
    if not is_deck(results):
        ax = prepared(ax, _ALONG, _wrapped(label))
        rows = values[np.append(True, (values[1:] != values[:-1]).any(axis=1))]
        for k, row in enumerate(rows):
            ax.plot(
                results.x,
                row,
                color=style.COLOURS[k % len(style.COLOURS)],
                label=f"bar {k + 1}" if len(rows) > 1 else None,
            )
        return ax
    return _mesh(
        prepared(ax, _ALONG, _ACROSS, grid=False),
        *cell_edges(results),
        values,
        _wrapped(label),
        Normalize(),
    )


def area_loss_distribution(
    results: xr.Dataset, ax: Axes | None = None, *, year: int | None = None
) -> Axes:
    """The chance that an element has lost more than a share of its area, by model."""
    needed(results, "area_loss_distribution")
    ax = prepared(
        ax,
        f"Share of the area lost by year {int(in_year(results, year).year)}",
        "Share of elements that lost more",
    )
    for series, line in styled_series(results):
        classes = in_year(series, year).area_loss_distribution.to_numpy()
        if (beyond := classes[::-1].cumsum()[::-1][1:])[0] > 0:
            ax.plot(series.share[:-1], beyond, **line)
    for axis in (ax.xaxis, ax.yaxis):
        as_percent(axis)
    ax.set(xlim=(0, 1), ylim=(0, None))
    return with_legend(ax)


def is_deck(results: xr.Dataset) -> bool:
    """A girder's slab has many bars too, but no strips."""
    if "layer" in results.coords and "member" in results.attrs:
        return bool(json.loads(results.attrs["member"])["strips"] > 1)
    return results.sizes.get("y", 0) > 7


def scale_for(variable: str, values: Array) -> Normalize:
    """Failure probabilities span orders of magnitude; the other maps start from 0."""
    highest = float(np.nanmax(values))
    if variable in ("pf_section", "failure_location") and highest > 0:
        return LogNorm(highest / 1e3, highest, clip=True)
    return Normalize(0, highest or 1.0)


def _map(one: xr.Dataset, variable: str) -> tuple[xr.DataArray, str]:
    """Of several layers or faces the worst, and the words that name it."""
    if not {"x", "y"} <= set(needed(one, variable).dims):
        raise InputError(f'"{variable}" is not a map.')
    if "layer" not in one.coords or not is_of_bars(variable):
        return one[variable], ""
    if "layer" in one.dims and variable.startswith(OF_COVER):
        face = worst_face(one, variable.removesuffix("_stderr"))
        return of_face(one, variable, face), f", {face} face"
    one = main_layer(one)
    return one[variable].where(one.layer_bars > 0), f", layer: {style.plain(one.layer.item())}"


def _wrapped(label: str) -> str:
    name, bracket, unit = label.partition(" [")
    return textwrap.fill(name, 18) + f"\n[{unit}" * bool(bracket)


def _mesh(
    ax: Axes,
    x: Array,
    y: Array,
    values: Array,
    label: str,
    norm: Normalize,
    colours: str = COLOUR_MAP,
) -> Axes:
    ax.set_facecolor("0.85")  # where there are no bars
    shown = np.maximum(values, norm.vmin or 0) if isinstance(norm, LogNorm) else values
    mesh = ax.pcolormesh(x, y, shown, cmap=colours, norm=norm, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=label if "\n" in label else textwrap.fill(label, 24))
    return ax
