"""Figures of which inputs matter."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.report import style
from pitfield.report.series import in_year, main_series, swept_dims
from pitfield.report.style import needed, prepared, with_legend
from pitfield.report.wording import named, varied_in_words

_MOST_INPUTS, _MOST_BARS = 15, 35


def importance(results: xr.Dataset, ax: Axes | None = None, *, year: int | None = None) -> Axes:
    """Each random input's share of the scatter that decides failure."""
    needed(results, "importance")
    is_comparison = "model" in results.dims and not swept_dims(results)
    shown = in_year(results if is_comparison else main_series(results), year)
    series = list(style.styled_series(shown)) if is_comparison else [(shown, {"color": style.BLUE})]
    series = [(one, look) for one, look in series if one.importance.notnull().any()]
    if not series:
        raise _missing("importance", shown)
    largest = np.max([one.importance.fillna(0) for one, _ in series], axis=0)
    order = _ranked(series[0][0], largest, min(_MOST_INPUTS, _MOST_BARS // len(series)))
    ax = _with_inputs(prepared(ax, "Importance factor", ""), shown.isel(input=order))
    for k, (one, look) in enumerate(series):
        own = {key: value for key, value in look.items() if key != "linestyle"}
        _bars(ax, one.isel(input=order), "importance", 1.0, (k, len(series)), own)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set_xlim(left=0)
    return with_legend(ax, loc="lower right")


def sensitivity(results: xr.Dataset, ax: Axes | None = None, *, year: int | None = None) -> Axes:
    """The change in β when a mean, or a standard deviation, grows by a tenth of the latter."""
    needed(results, "sensitivity_mean")
    one = in_year(main_series(results), year)
    if one.sensitivity_std.isnull().all():
        raise _missing("sensitivities", one)
    size = one.importance
    if size.isnull().all():  # an input without a number may be the one that matters, so it stays
        size = np.abs(one.sensitivity_mean * one.input_std).fillna(np.inf)
    one = one.isel(input=_ranked(one, size.fillna(0).to_numpy(), _MOST_INPUTS))
    ax = _with_inputs(prepared(ax, "Change in β for adding a tenth of the std", ""), one)
    for k, (key, colour) in enumerate((("mean", style.BLUE), ("std", style.ORANGE))):
        look = {"color": colour, "label": f"to the {key}"}
        _bars(ax, one, f"sensitivity_{key}", 0.1 * one.input_std.to_numpy(), (k, 2), look)
    ax.axvline(0, color="black", linewidth=0.8)
    return with_legend(ax)


def _missing(what: str, one: xr.Dataset) -> InputError:
    why = one.importance.attrs.get("comment", "Their notes say why.")
    return InputError(f"The results have no {what} in year {int(one.year)}. {why}")


def _ranked(one: xr.Dataset, size: Array, most: int) -> Array:
    """The indices of the largest random inputs, in rising order."""
    random = np.flatnonzero(one.input_std.to_numpy() > 0)
    return random[np.argsort(size[random], kind="stable")][-most:]


def _with_inputs(ax: Axes, one: xr.Dataset) -> Axes:
    is_member = "importance_stderr" in one
    names = [varied_in_words(path) if is_member else path for path in one.input.to_numpy()]
    ax.set_yticks(range(one.sizes["input"]), [style.plain(name) for name in names])
    if is_member:  # whose names are long
        ax.tick_params(axis="y", labelsize="small")
        ax.locator_params(axis="x", nbins=5)
        model = (
            f", {named(one.model.item())}" if "model" in one.coords and not one.model.ndim else ""
        )
        ax.set_title(f"Year {int(one.year)}{model}, with 95 % intervals", fontsize="small")
    return ax


def _bars(
    ax: Axes,
    one: xr.Dataset,
    name: str,
    factor: Array | float,
    place: tuple[int, int],
    look: dict[str, Any],
) -> None:
    """One of several bars for each input. A missing one must not look like a 0."""
    height, values = 0.8 / place[1], one[name].to_numpy() * factor
    rows = np.arange(len(values)) + 0.4 - (place[0] + 0.5) * height
    errors = 1.96 * one[f"{name}_stderr"].to_numpy() * factor if f"{name}_stderr" in one else None
    ax.barh(rows, values, height, xerr=errors, error_kw={"linewidth": 0.7}, **look)
    for row in rows[np.isnan(values)]:
        ax.text(0, row, " no number", color=look["color"], fontsize="xx-small", va="center")
