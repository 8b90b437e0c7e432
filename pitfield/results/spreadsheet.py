"""CSV files that a spreadsheet opens safely."""

import csv
import itertools
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import xarray as xr

from pitfield.files import replacing


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Sequence[Any]]) -> Path:
    with replacing(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(map(_cell, header))
        writer.writerows(map(_cell, row) for row in rows)
    return path


def write_table(results: xr.Dataset, path: Path) -> Path:
    """One row for each combination of the dataset's dimensions, with the year among the last."""
    order = sorted(results.dims, key=lambda dim: (dim == "x", dim == "y", dim == "year"))
    frame = results.to_dataframe(dim_order=order).reset_index()
    if "status" in frame:
        frame["status"] = frame["status"].map(dict(enumerate(results.status.flag_meanings.split())))
    return write_csv(path, list(frame.columns), frame.itertuples(index=False))


def curves_of(results: xr.Dataset) -> xr.Dataset:
    """The variables that have one value a year for each model, method or swept value."""
    curve = results.pf if "pf" in results else results.corroding_share
    yearly = [name for name, one in results.items() if set(one.dims) == set(curve.dims)]
    curves = results[yearly].drop_vars("mean_deepest_pit", errors="ignore")
    if "failure_mode" in results:
        for mode in results.mode.to_numpy():
            for suffix in ("", "_stderr"):
                curves[f"pf_{mode}{suffix}"] = results[f"failure_mode{suffix}"].sel(
                    mode=mode, drop=True
                )
    if "failure_mechanism" in results:
        for mechanism, suffix in itertools.product(("sagging", "hogging"), ("", "_stderr")):
            by_mechanism = results[f"failure_mechanism{suffix}"]
            curves[f"pf_{mechanism}{suffix}"] = by_mechanism.sel(mechanism=mechanism, drop=True)
    return curves


def _cell(value: Any) -> Any:
    if isinstance(value, float):
        return f"{value:.12g}"
    # A spreadsheet would run text that begins like a formula.
    risky = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if risky else value
