"""Figures of cracking and spalling over time, and of the owner's limits."""

import xarray as xr
from matplotlib.axes import Axes

from pitfield.errors import InputError
from pitfield.report import style, timeline
from pitfield.report.curves import band, on_calendar
from pitfield.report.faces import DAMAGES
from pitfield.report.series import main_series
from pitfield.report.style import as_percent, needed, prepared, with_legend
from pitfield.results.indices import Z_95


def damaged_share(results: xr.Dataset, ax: Axes | None = None, *, state: str = "spalled") -> Axes:
    """The mean share of each face that has "cracked" or "spalled", and its spread over members."""
    if state not in DAMAGES:
        raise InputError('The state must be "cracked" or "spalled".')
    one, name = main_series(results), f"{state}_share"
    needed(one, name)
    faces = {"mean": one}
    if "face" in one.coords:
        name = f"face_{name}"
        chosen = one if "face" in one.dims else one.expand_dims("face")
        faces = {f"{face} face": chosen.sel(face=face) for face in chosen.face.to_numpy()}
    ax = prepared(ax, "Year", f"Share of the face that has {state}")
    for (label, face), colour in zip(faces.items(), style.COLOURS, strict=False):
        low, high = (face[f"{name}_quantile"].sel(quantile=level) for level in (0.05, 0.95))
        ax.fill_between(one.year, low, high, facecolor=(colour, 0.12), edgecolor=(colour, 0.4))
        band(ax, face, name, {"label": label, "color": colour})
    ax.fill_between([], [], facecolor="0.9", edgecolor="0.7", label="nine in ten members")
    as_percent(ax.yaxis)
    ax.set_ylim(bottom=0)
    return with_legend(on_calendar(ax, one))


def limit_probability(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The chance that each of the owner's limits is passed, and the chance that it allows."""
    one = main_series(results)
    needed(one, "limit_probability")
    ax = prepared(ax, "Year", "Probability of so much damage")
    limits = timeline.limits_in_order(one) or [one]
    for k, limit in enumerate(limits):
        colour = style.COLOURS[k % len(style.COLOURS)]
        line = {"color": colour, "linestyle": style.DASHES[k // len(style.COLOURS) % 3]}
        band(ax, limit, "limit_probability", line | {"label": limit.limit.item()})
        ax.axhline(float(limit.limit_allowed), color=colour, linewidth=0.9, linestyle=":")
        if (year := float(limit.limit_year)) in one.year:
            ax.plot(year, limit.limit_probability.sel(year=year), "o", color=colour, zorder=3)
    highest = (one.limit_probability + Z_95 * one.limit_probability_stderr).max()
    allowed = float(one.limit_allowed.max())
    # Where a limit allows little, the rest of the way to 1 would hide its crossing.
    ax.set_ylim(0, 1.03 * min(max(float(highest), allowed), 10 * allowed, 1))
    return with_legend(on_calendar(ax, one), loc="upper left", bbox_to_anchor=(0, -0.17))
