"""How an estimate is written with its standard error."""

import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from pitfield.arrays import Array

ERRORS = "Each ± is one standard error of the sampling."
RELATIVE_ERRORS = "After a power of ten it is a percentage of the value."
_PROBABILITIES = ("pf", "pf_prior", "pf_annual", "limit_probability")
_SMALL = 0.01  # a probability below it gets a power of ten


def shown(one: xr.Dataset, name: str) -> str:
    """A single value."""
    if name == "service_life" and one[name].isnull():
        met = one.beta.notnull().all() and one.service_life_lower.isnull()
        return "not reached" if met else "no value"
    return column([one], name)[0]


def column(rows: Sequence[xr.Dataset], name: str) -> list[str]:
    """A value from each dataset, all in one format."""
    values, errors = (
        np.array([one[key].item() for one in rows], float) for key in (name, f"{name}_stderr")
    )
    finite = np.isfinite(values)
    is_exact = ~(errors > 1e-6 * np.abs(values))
    errors[is_exact] = 0.0
    if name.startswith("beta"):
        cells = _fixed(values, errors, 3)
    elif name in _PROBABILITIES and ((values > 0) & (values < _SMALL)).any():
        cells = list(map(_with_power, values, errors))
    elif is_exact[finite].all():
        size = np.abs(values[finite & (values != 0)]).min(initial=math.inf)
        cells = _fixed(values, errors, _decimals(size / 1e3))
    else:  # as many decimals as the smallest error can bear
        cells = _fixed(values, errors, _decimals(errors[finite & ~is_exact].min() / 3))
    for k, (value, error) in enumerate(zip(values, errors, strict=True)):
        if not finite[k]:
            cells[k] = "no value" if math.isnan(value) else "+∞" if value > 0 else "-∞"
        elif value == 0 and name in _PROBABILITIES:
            cells[k] = "none seen" if error > 0 else "0"
    return cells


def in_percent(share: float, stderr: float, decimals: int = 1) -> str:
    """Without the sign, for a column that has it in its heading."""
    if math.isnan(share):
        return "no value"
    return _fixed(np.array([100 * share]), np.array([100 * stderr]), decimals)[0]


def percent(one: xr.Dataset, name: str) -> str:
    return with_sign(in_percent(one[name].item(), one[f"{name}_stderr"].item()))


def with_sign(percentage: str) -> str:
    return f"({percentage}) %" if "±" in percentage else f"{percentage} %"


def _decimals(resolution: float) -> int:
    return max(-math.floor(math.log10(resolution)), 0) if math.isfinite(resolution) else 0


def _fixed(values: Array, errors: Array, decimals: int) -> list[str]:
    """An error is never rounded down to nothing."""
    return [
        f"{value:,.{decimals}f}"
        + f" ± {max(error, 10.0**-decimals):,.{decimals}f}" * int(error > 0)
        for value, error in zip(values, errors, strict=True)
    ]


def _with_power(value: float, error: float) -> str:
    if not error > 1e-6 * value > 0:
        return f"{value:.2e}"
    return f"{value:.2e} ± {max(error / value, 0.001):.1%}"
