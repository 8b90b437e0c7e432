"""Figures over the member."""

import json
import textwrap

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import PercentFormatter

from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.report import style
from pitfield.report.series import main_layer, main_series, supports_of
from pitfield.report.style import in_year, needed, prepared, styled_series, with_legend
from pitfield.results.indices import Z_95
from pitfield.results.placement import cell_edges

COLOUR_MAP = "viridis"
LABELS = {
    "pf_section": "Probability that the section has failed",
    "failure_location": "Probability of the first failure, per cell",
    "p_initiated": "Probability that corrosion has started",
    "area_loss": "Mean share of the area lost",
    "p_initiated_prior": "The same, before observations",
}
_ALONG, _ACROSS = "Along the span, x [m]", "Across, y [m]"


def failure_location(
    results: xr.Dataset, ax: Axes | None = None, *, year: int | None = None
) -> Axes:
    """Where along the span the first failure falls, by the last year or by `year`."""
    needed(results, "failure_location")
    ax = prepared(
        ax, _ALONG, f"Share of failures by year {int(in_year(results, year).year)}, per section"
    )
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
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.set_ylim(bottom=0)
    return with_legend(ax)


def mechanism_location(
    results: xr.Dataset, ax: Axes | None = None, *, year: int | None = None
) -> Axes:
    """Where the first failure falls, by mechanism if sagging and hogging are told apart."""
    if "mechanism_location" not in results:
        return failure_location(results, ax, year=year)
    one = in_year(main_series(results), year)
    ax = prepared(
        ax, "Along the member, x [m]", f"Share of failures by year {int(one.year)}, per section"
    )
    shares = one.mechanism_location / max(float(one.pf), 1e-300)
    below = np.zeros(one.sizes["x"])
    for mechanism, colour in zip(one.mechanism.to_numpy(), style.COLOURS, strict=False):
        if (share := shares.sel(mechanism=mechanism).to_numpy()).any():
            label = f"{mechanism}, {share.sum():.0%}"
            ax.bar(one.x, share, one.x.attrs["spacing"], below, color=colour, label=label)
            below = below + share
    supports = supports_of(results)
    ax.plot(supports, [0] * len(supports), "^", color="0.2", clip_on=False, zorder=3)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    return with_legend(ax)


def space_time(
    results: xr.Dataset, ax: Axes | None = None, *, variable: str = "p_initiated"
) -> Axes:
    """A map along the span and over the years, averaged over the bars."""
    one, ax = main_layer(main_series(results)), prepared(ax, _ALONG, "Year", grid=False)
    values = _map(one, variable).mean("y").to_numpy()
    ax.set_title(_of_layer(one, variable).removeprefix(", "), loc="left", fontsize="medium")
    edges = np.append(int(one.year[0]) - 1, one.year)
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
    one = in_year(main_layer(main_series(results)), year)
    ax = prepared(ax, _ALONG, _ACROSS, grid=False)
    values = _map(one, variable).to_numpy()
    ax.set_title(f"Year {int(one.year)}{_of_layer(one, variable)}", loc="left", fontsize="medium")
    return _mesh(
        ax, *cell_edges(one), values, LABELS.get(variable, variable), scale_for(variable, values)
    )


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
        axis.set_major_formatter(PercentFormatter(1))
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


def _map(results: xr.Dataset, variable: str) -> xr.DataArray:
    if not {"x", "y"} <= set(needed(results, variable).dims):
        raise InputError(f'"{variable}" is not a map.')
    if _of_layer(results, variable):
        return results[variable].where(results.layer_bars > 0)
    return results[variable]


def _wrapped(label: str) -> str:
    name, bracket, unit = label.partition(" [")
    return textwrap.fill(name, 18) + f"\n[{unit}" * bool(bracket)


def _of_layer(results: xr.Dataset, variable: str) -> str:
    has_layer = "layer" in results.coords and variable.startswith(("p_initiated", "area_loss"))
    return f", layer: {style.plain(results.layer.item())}" if has_layer else ""


def _mesh(ax: Axes, x: Array, y: Array, values: Array, label: str, norm: Normalize) -> Axes:
    shown = np.maximum(values, norm.vmin or 0) if isinstance(norm, LogNorm) else values
    mesh = ax.pcolormesh(x, y, shown, cmap=COLOUR_MAP, norm=norm, rasterized=True)
    ax.figure.colorbar(mesh, ax=ax, label=label)
    return ax
