"""What the fits share: their result, and the reading of their options."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from pitfield.arrays import Array
from pitfield.case.quantities import POSITIVE, Range, read_value
from pitfield.errors import InputError, suggestion
from pitfield.tables import Column, Measurements, read_table
from pitfield.units import Dimension, conversion

ESTIMATE_COLUMNS = ["parameter", "unit", "value", "stderr", "lower", "upper"]


@dataclass(frozen=True, eq=False)
class Fit:
    """`estimates` has a row for each parameter, with its standard error and 95 % interval.

    `table` is what `fits.csv` holds, `toml` is ready to paste into a case, and `notes` are what the
    user must know, such as rows that were left out.
    """

    kind: str
    estimates: pd.DataFrame
    table: pd.DataFrame
    toml: str
    notes: list[str]
    _plotted: dict[str, Any] = field(repr=False)


def read(
    path: str | PathLike[str], columns: Sequence[Column], units: Mapping[str, str] | None
) -> Measurements:
    """`units` are for columns whose headers have none."""
    given = {name.lower(): unit for name, unit in (units or {}).items()}
    names = [column.name for column in columns if column.dimensions]
    for name in given.keys() - set(names):
        raise InputError(
            f'There is no column "{name}" to give a unit for. {suggestion(name, names)}'
        )
    table = read_table(Path(path), [replace(one, unit=given.get(one.name)) for one in columns])
    for name in given.keys() & table.written_units.keys():
        with suppress(ValueError):
            kind, stated = [table.dimensions[name]], table.written_units[name]
            if conversion(given[name], kind) == conversion(stated, kind):
                continue
        raise InputError(
            f'{path}: column "{name}" is in "{stated}", not in "{given[name]}" as given.'
        )
    return table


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
