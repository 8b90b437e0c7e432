"""What the fits share: their result, and the reading of their options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from pitfield.arrays import Array
from pitfield.case.quantities import POSITIVE, Range, read_value
from pitfield.errors import InputError
from pitfield.tables import Column, Hints, Measurements, read_table
from pitfield.tables.cells import quoted
from pitfield.units import Dimension

FALSE_ALARM = 0.005  # the chance, for sound data, that any value is called an outlier
ESTIMATE_COLUMNS = ["parameter", "unit", "value", "stderr", "lower", "upper"]


@dataclass(frozen=True, eq=False)
class Fit:
    """`estimates` has a row for each parameter, with its standard error and 95 % interval.

    `table` is what `fits.csv` holds, `toml` is ready to paste into a case, and `notes` are what the
    user must know, such as rows that were left out. `reading` says how the table was read.
    """

    kind: str
    estimates: pd.DataFrame
    table: pd.DataFrame
    toml: str
    notes: list[str]
    reading: list[str]
    _plotted: dict[str, Any] = field(repr=False)


def read(
    path: str | PathLike[str],
    wanted: Sequence[Column],
    units: Mapping[str, str] | None,
    columns: Mapping[str, str] | None,
    sheet: str | int | None,
    encoding: str | None,
) -> Measurements:
    hints = Hints(columns or {}, units or {}, None if sheet is None else str(sheet), encoding)
    return read_table(Path(path), wanted, hints)


def misread(table: Measurements, sign: str, advice: str) -> InputError:
    """A refusal of a table that does not seem to mean what it was read as."""
    return InputError(f"{table.path}: {sign}. Its columns are {quoted(table.headers)}. {advice}")


def outliers(values: Array) -> Array:
    """Which values lie too far from the others for one normal law.

    The median picks the suspects, so that two outliers cannot hide each other.
    """
    deviation = np.abs(values - np.median(values))
    suspect = deviation > 3 * 1.4826 * np.median(deviation)
    suspect &= deviation >= np.quantile(deviation, 0.8)
    rest = values[~suspect]
    if len(rest) < 5 or np.ptp(rest) == 0:
        return np.zeros(len(values), bool)
    reach = stdtrit(len(rest) - 1, 1 - FALSE_ALARM / 2 / len(values)) * np.sqrt(1 + 1 / len(rest))
    return suspect & (np.abs(values - rest.mean()) > reach * rest.std(ddof=1))


def option(
    name: str, value: object, dimension: Dimension, allowed: Range = POSITIVE
) -> float | None:
    try:
        return None if value is None else read_value(value, [dimension], allowed)[0]
    except ValueError as error:
        raise InputError(f"{name} {error}") from None


def from_draws(name: str, unit: str, value: float, draws: Array) -> tuple[Any, ...]:
    """A row of estimates, from draws of a parameter's uncertainty."""
    lower, below, above, upper = np.quantile(draws, [0.025, 0.1587, 0.8413, 0.975])
    return name, unit, float(value), (above - below) / 2, lower, upper


def estimates_of(rows: Sequence[Sequence[Any]]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=ESTIMATE_COLUMNS).set_index("parameter")


def lognormal_moments(log_mean: Any, log_variance: Any) -> tuple[Any, Any]:
    """The mean and the coefficient of variation."""
    log_variance = np.minimum(log_variance, 100.0)
    return np.exp(log_mean + log_variance / 2), np.sqrt(np.expm1(log_variance))
