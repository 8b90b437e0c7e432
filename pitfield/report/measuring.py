"""A sentence on what is most worth measuring."""

import numpy as np
import xarray as xr

from pitfield.report.series import in_year, main_series, swept_dims
from pitfield.report.timeline import dated
from pitfield.report.wording import listed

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
