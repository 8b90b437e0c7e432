"""Which inputs matter: the figures, and a sentence on what is most worth measuring."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.report import style
from pitfield.report.series import main_series, swept_dims
from pitfield.report.style import in_year, needed, prepared, with_legend
from pitfield.report.timeline import dated
from pitfield.report.wording import listed, named, varied_in_words

_MOST_INPUTS, _MOST_BARS = 15, 35
_LEAST_SHARE = 0.01
_LEAST_SLOPE = 0.05  # of β, for a standard deviation

#: What a survey, a core or a bar taken out can tell, by the end of its path. Model errors, loads to
#: come, the critical chloride content and the ageing cannot be had on a visit.
_MEASURABLE = {
    "cover": "the cover",
    "bar_diameter": "the bar diameter",
    "height": "the height",
    "width": "the width",
    "flange.width": "the flange's width",
    "flange.thickness": "the flange's thickness",
    "concrete_strength": "the concrete's strength",
    "yield_strength": "the steel's yield strength",
    "unit_weight": "the concrete's weight",
    "initiation.diffusion": "the chloride diffusion coefficient",
    "initiation.surface_chloride": "the surface chloride content",
    "initiation.initial_chloride": "the initial chloride content",
    "initiation.convection_depth": "the convection depth",
    "initiation.carbonation_rate": "the carbonation rate",
    "initiation.humidity": "the humidity",
    "initiation.temperature": "the temperature",
    "rate": "the corrosion rate",
    "current": "the corrosion current",
}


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


def worth_measuring(results: xr.Dataset, year: int | None = None) -> str | None:
    """For a member, by its last year. There is no sentence where the results cannot tell."""
    if "importance_stderr" not in results or swept_dims(results):
        return None
    one = in_year(main_series(results), year)
    when = f"by {dated(one, int(one.year))}"
    known = one.isel(input=[k for k, path in enumerate(one.input.values) if _in_words(path)])
    if one.importance.isnull().any():
        return _by_slopes(known, when)
    return _harming_at_both_ends(known, when) or _by_shares(known, when)


def _harming_at_both_ends(known: xr.Dataset, when: str) -> str | None:
    """Their two tails cancel in a share. With one tail, σ·dβ/dσ would be about -β times it."""
    gain = -known.input_std * known.sensitivity_std
    least = gain - 2 * known.input_std * known.sensitivity_std_stderr
    is_hidden = least > abs(known.beta) * np.maximum(3 * known.importance, 5 * _LEAST_SHARE)
    if not (is_hidden := is_hidden & (least > 4 * _LEAST_SLOPE)).any():
        return None
    path = gain.where(is_hidden).idxmax().item()
    rise = float(gain.sel(input=path)) / 10
    return (
        f"Worth measuring is {_in_words(path)}, whose scatter matters more than its share shows: "
        f"with a tenth less of it, β {when} would be {rise:.2f} higher."
    )


def _by_shares(known: xr.Dataset, when: str) -> str | None:
    if not known.sizes["input"]:
        return "Loads aside, none of the random inputs can be measured on the structure."
    shares, errors = known.importance.to_series(), known.importance_stderr.to_series()
    clear = shares[(shares >= _LEAST_SHARE) & (shares > 2 * errors)].nlargest(3)
    if shares.idxmax() not in clear:  # the largest is small, or lost in its noise
        if (most := (shares + 2 * errors).max()) > 5 * _LEAST_SHARE:
            return None
        return (
            "Measuring would change little: loads aside, nothing that can be measured has over "
            f"{max(np.ceil(100 * most), 1):.0f} % of the scatter that decides failure {when}."
        )
    gaps = clear.iloc[0] - clear
    is_level = (gaps <= 2 * np.hypot(errors[clear.index], errors[clear.index[0]])).to_numpy()
    level = int(np.flatnonzero(is_level).max()) + 1
    words = [f"{_in_words(path)} ({100 * share:.0f} %)" for path, share in clear.items()]
    return (
        f"Most worth measuring, by {'their' if level > 1 else 'its'} share of the scatter that "
        f"decides failure {when}, {'are' if level > 1 else 'is'} {listed(words[:level])}"
        + (f", and then {listed(words[level:])}." if words[level:] else ".")
    )


def _by_slopes(known: xr.Dataset, when: str) -> str | None:
    """After readings there are no shares, but β may still rest on what was assumed."""
    if not known.sizes["input"] or known.sensitivity_std.isnull().any():
        return None
    slopes = (known.sensitivity_mean * known.input_std).to_series().abs()
    errors = (known.sensitivity_mean_stderr * known.input_std).to_series()
    clear = slopes[(slopes >= _LEAST_SLOPE) & (slopes > 3 * errors)].nlargest(2)
    if clear.empty:
        return None
    words = [f"{_in_words(path)} (by {slope:.2f})" for path, slope in clear.items()]
    return (
        f"Worth measuring {'are' if len(words) > 1 else 'is'} {listed(words)}: β {when} moves "
        "that much for each standard deviation by which the assumed mean is off."
    )


def _in_words(path: str) -> str | None:
    table, name, *_ = path.split(".")
    if table == "inputs":  # only the user knows whether it can be measured
        return f'the input "{name}"'
    ends = [end for end in _MEASURABLE if f".{path}".endswith(f".{end}")]
    if not ends or path.startswith("loads.actions."):  # whose names are the user's
        return None
    where = {"faces": f" of the {name} face", "layers": f" of the layer {name}"}
    return _MEASURABLE[max(ends, key=len)] + (where | {"stirrups": " of the stirrups"}).get(
        table, ""
    )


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
