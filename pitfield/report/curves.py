"""Figures against time. Bands are 95 % intervals of the estimate unless they say otherwise."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtr

from pitfield.report import style, timeline
from pitfield.report.inputs import typed_unit
from pitfield.report.series import in_year, is_point, main_series, swept_dims
from pitfield.report.style import as_percent, needed, prepared, styled_series, with_legend
from pitfield.report.wording import capital, named, varied_in_words
from pitfield.results.indices import Z_95
from pitfield.results.owner_maps import built_of
from pitfield.results.schema import main_curve


def probability(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The probability of failure over time."""
    ax = _curves(results, "pf", prepared(ax, "Year", "Probability of failure, pf"), log=True)
    if "target_beta" in results:
        _target(ax, float(ndtr(-results.target_beta.max())), float(results.target_beta.max()))
    if ax.get_ylim()[0] < 1e-12 and (highest := float(results.pf.max())) > 1e-9:
        ax.set_ylim(1e-12, min(10 * highest, 1.5))  # FORM's early years would flatten the rest
    return with_legend(ax)


def reliability(results: xr.Dataset, ax: Axes | None = None, *, annual: bool = False) -> Axes:
    """The reliability index over time, with its target: up to each year, or `annual`."""
    name = "beta_annual" if annual else "beta"
    ax = _curves(
        results, name, prepared(ax, "Year", f"{'Annual r' if annual else 'R'}eliability index, β")
    )
    for target in (f"target_{name}", *["target_beta_annual"] * is_point(results)):
        if target in results:
            _target(ax, float(results[target].max()), float(results[target].max()))
    is_one_curve = results.pf.dims == ("year",)
    if is_one_curve and [one.variable for one in timeline.targets(results)][:1] == [name]:
        crossing = timeline.next_crossing(results)
        if crossing.year in results.year:
            label = f"below it in {timeline.dated(results, crossing.year)}"
            ax.plot(
                crossing.year,
                results[name].sel(year=crossing.year),
                "o",
                color=style.RED,
                label=label,
            )
    return with_legend(ax)


def ratio(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """Each model's pf over the baseline's, from `compare`."""
    ax = prepared(ax, "Year", f'pf over that with "{named(results.attrs.get("baseline", ""))}"')
    return with_legend(_curves(results, "pf_ratio", ax))


def mean_share(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """For durability alone: the share that is furthest gone, by model or by run."""
    name = str(main_curve(results).name)
    ax = _curves(results, name, prepared(ax, "Year", f"Mean {named(name)}"))
    as_percent(ax.yaxis)
    return with_legend(ax)


def failure_modes(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The probability of a first failure in bending, or in sagging and hogging, and in shear."""
    one, ax = main_series(results), prepared(ax, "Year", "Probability of failure")
    dim = "mechanism" if "failure_mechanism" in one else "mode"
    for way, colour in zip(needed(one, f"failure_{dim}")[dim].values, style.COLOURS, strict=False):
        if one[f"failure_{dim}"].sel({dim: way}).any():
            band(
                ax, one.sel({dim: way}), f"failure_{dim}", {"label": way, "color": colour}, log=True
            )
    if (first := one.pf.where(one.pf > 0).min()) > 0:  # far below that, the curves are noise
        ax.set_ylim(max(ax.get_ylim()[0], float(first) / 1e3), 3 * float(one.pf.max()))
    return with_legend(on_calendar(ax, one))


def layer_losses(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The mean share of its area that each layer has lost."""
    one, ax = main_series(results), prepared(ax, "Year", "Mean share of the area lost")
    if "layer" not in one.dims:
        band(ax, one, str(needed(one, "mean_area_loss").name), {"color": style.BLUE})
    for k, layer in enumerate(one.layer.values if "layer" in one.dims else ()):
        line = {"label": style.plain(layer), "color": style.COLOURS[k % len(style.COLOURS)]}
        band(ax, one.sel(layer=layer), "layer_area_loss", line)
    as_percent(ax.yaxis)
    ax.set_ylim(bottom=0)
    return with_legend(on_calendar(ax, one))


def onset_among_failures(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """When corrosion started at the sections that fail."""
    one, ax = (
        main_series(results),
        prepared(ax, "Year in which the failing section started to corrode", "Share of failures"),
    )
    band(ax, one, "onset_among_failures", {"color": style.BLUE})
    as_percent(ax.yaxis)
    ax.set_ylim(bottom=0)
    return ax


def corroding_share(results: xr.Dataset, ax: Axes | None = None) -> Axes:
    """The share of the reinforcement that is corroding, with its quantiles over members."""
    one, ax = main_series(results), prepared(ax, "Year", "Corroding share of the steel's surface")
    quantiles = needed(one, "corroding_share_quantile")
    for low, high, alpha in ((0.05, 0.95, 0.15), (0.25, 0.75, 0.3)):
        lower, upper = (quantiles.sel(quantile=level) for level in (low, high))
        ax.fill_between(
            one.year,
            lower,
            upper,
            color=style.BLUE,
            alpha=alpha,
            linewidth=0,
            label=f"{100 * (high - low):.0f} % of members",
        )
    ax.plot(one.year, quantiles.sel(quantile=0.5), color=style.BLUE, label="median")
    band(ax, one, "corroding_share", {"color": style.RED, "label": "mean"})
    if "corroding_share_prior" in one:
        ax.plot(
            one.year,
            one.corroding_share_prior,
            "--",
            color=style.GREY,
            label="mean before observations",
        )
    as_percent(ax.yaxis)
    ax.set_ylim(bottom=0)
    return with_legend(on_calendar(ax, one))


def swept(results: xr.Dataset, ax: Axes | None = None, *, year: int | None = None) -> Axes:
    """The index in one year, the last by default, against the first varied value of a sweep.

    For durability alone it is the mean share that has spalled, or else that is corroding.
    """
    dim = next(iter(swept_dims(results)), "varied value")
    values, shown = needed(results, dim), int(in_year(results, year).year)
    name = "beta" if "pf" in results else str(main_curve(results).name)
    path = values.attrs.get("long_name", dim)
    unit = typed_unit(results, path) if values.dtype.kind == "f" else ""
    ax = prepared(
        ax,
        capital(varied_in_words(path)) + f" [{unit}]" * bool(unit),
        ("β" if name == "beta" else f"Mean {named(name)}") + f" in year {shown}" * (shown > 1),
    )
    if name != "beta":
        as_percent(ax.yaxis)
    places = (
        values.to_numpy()
        if values.dtype.kind == "f"
        else [style.plain(one) for one in values.to_numpy()]
    )
    curves = (
        in_year(results[list({main_curve(results).name, name, f"{name}_stderr"})], year)
        .drop_vars("year")
        .rename({dim: "year"})
    )
    for one, line in styled_series(curves):
        value, error = (one[key].where(np.isfinite(one[name])) for key in (name, f"{name}_stderr"))
        ax.errorbar(places, value, Z_95 * error, marker="o", **line)
    if "target_beta" in results:
        _target(ax, float(results.target_beta.max()), float(results.target_beta.max()))
    return with_legend(ax)


def _curves(results: xr.Dataset, name: str, ax: Axes, *, log: bool = False) -> Axes:
    series = list(styled_series(results))
    for one, line in series:
        if f"{name}_prior" in one and len(series) == 1:
            band(
                ax,
                one,
                f"{name}_prior",
                {"label": "before observations", "color": style.GREY, "linestyle": "--"},
                log=log,
            )
            line["label"] = "after observations"
        band(ax, one, name, line, log=log)
    return on_calendar(ax, results)


def on_calendar(ax: Axes, results: xr.Dataset) -> Axes:
    """With the present marked, and the calendar years above the ages."""
    if built := built_of(results):
        top = ax.secondary_xaxis("top", functions=(partial(np.add, built), partial(np.add, -built)))
        top.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
        top.ticklabel_format(useOffset=False)
        ax.set_xlabel("Age [years]")
    now = None if swept_dims(results) else timeline.present(results)
    if now and now <= results.year.max():
        ax.axvline(now, color="0.45", linewidth=0.9, label="now")
    return ax


def band(ax: Axes, one: xr.Dataset, name: str, line: dict[str, Any], *, log: bool = False) -> None:
    value = needed(one, name).to_numpy()
    shown = np.isfinite(value) & ((value > 0) | (not log))
    value, reach = (
        np.where(shown, value, np.nan),
        np.where(shown, Z_95 * one[f"{name}_stderr"], np.nan),
    )
    ax.plot(one.year, value, **line)
    if shown.sum() == 1:  # too few for a line or a band
        ax.errorbar(one.year, value, reach, marker="o", color=line["color"])
    if shown.sum() <= 1:
        ax.set_xlim(0, float(one.year.max()) + 1)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 2.5, 5, 10]))
    lower = np.maximum(value - reach, value / 10) if log else value - reach
    ax.fill_between(one.year, lower, value + reach, color=line["color"], alpha=0.2, linewidth=0)
    if log and shown.any():
        ax.set_yscale("log")


def _target(ax: Axes, level: float, beta: float) -> None:
    ax.axhline(level, color="black", linewidth=0.9, linestyle=":", label=f"target β = {beta:g}")
