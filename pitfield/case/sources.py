"""A key that gives a table: a file's name, the name with hints on reading it, or the rows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import ValidationInfo

from pitfield import units
from pitfield.case.frames import Frame, SiteGrid
from pitfield.case.schema import Problem, Table, failure, read_path, reading
from pitfield.errors import InputError
from pitfield.tables import Column, Hints, Measurements, read_rows, read_table

LONGEST_MEMBER = 2e6  # mm. Farther from x = y = 0, and nearer to the site, they are the site's


def _read_origin(value: object, _: ValidationInfo) -> tuple[float, float]:
    ends = value if isinstance(value, list) else [value, "0 m"]
    if len(ends) != 2:
        raise ValueError('must be one length, or two: ["1250 m", "-1.5 m"] for x and y.')
    x, y = (
        convert(number)
        for number, convert in (units.read_quantity(one, [units.LENGTH]) for one in ends)
    )
    return x, y


def _read_rows(value: object, _: ValidationInfo) -> list[list[str | float]]:
    if not isinstance(value, list) or not all(isinstance(row, list) for row in value):
        raise ValueError('must be a list of rows, such as [["x [m]", "mean [mm]"], [0, 40]].')
    return [[one if isinstance(one, float) else str(one) for one in row] for row in value]


class _Source(Table):
    file: Annotated[Any, reading(read_path)] = None
    rows: Annotated[Any, reading(_read_rows)] = None
    sheet: Annotated[str | None, reading(lambda value, _: str(value))] = None
    columns: dict[str, str] = {}  # noqa: RUF012 (pydantic copies it)
    units: dict[str, str] = {}  # noqa: RUF012
    encoding: str | None = None
    origin: Annotated[tuple[float, float] | None, reading(_read_origin)] = None

    def problems(self) -> Iterator[Problem]:
        if (self.file is None) == (self.rows is None):
            yield "", "needs either file or rows."


def read_source(
    value: object, info: ValidationInfo, columns: Sequence[Column], complete: bool
) -> tuple[Measurements, Frame | None]:
    """The table in its own coordinates, and their frame unless they are the member's."""
    site: SiteGrid | None = (info.context or {}).get("site")
    hints = Hints(in_case=True)
    if site and not math.isclose(site.unit, 1e3):
        is_feet = math.isclose(site.unit, 304.8, rel_tol=1e-4)
        hints = replace(hints, site_unit="ft" if is_feet else f"{site.unit!r} mm")
    if not isinstance(value, list | dict):
        read_path(value, info)  # so that a fault is this key's, and not that of its "file"
    keys = (
        value if isinstance(value, dict) else {"rows" if isinstance(value, list) else "file": value}
    )
    source = _Source.model_validate(keys, context=info.context)
    hints = replace(
        hints,
        columns=source.columns,
        units=source.units,
        sheet=source.sheet,
        encoding=source.encoding,
    )
    try:
        if source.rows is not None:
            table = read_rows("its rows", source.rows, columns, hints)
        else:
            table = read_table(source.file, columns, hints, complete=complete)
        return _framed(table, source.origin, site)
    except InputError as error:
        raise failure([("", f"cannot be used: {error}")]) from None


def table_of(*columns: Column, complete: bool = False) -> Any:
    """A key that gives a table, which is read at once. Its x and y become the member's."""
    return reading(lambda value, info: on_member(*read_source(value, info, columns, complete)))


def on_member(table: Measurements, frame: Frame | None) -> Measurements:
    if frame is None:
        return table
    level = np.zeros(len(table.rows))
    placed = frame.to_member(table.columns.get("x", level), table.columns.get("y", level))
    moved = {axis: one for axis, one in zip("xy", placed, strict=True) if axis in table}
    return replace(table, columns=table.columns | moved)


def _framed(
    table: Measurements, origin: tuple[float, float] | None, site: SiteGrid | None
) -> tuple[Measurements, Frame | None]:
    if origin is not None:
        if table.on_site:
            raise InputError(f"{table.path}: has eastings, which [site] places. Remove origin.")
        said = (
            f"Positions: from the member's corner at x = {origin[0] / 1e3:.10g} m, y = "
            f"{origin[1] / 1e3:.10g} m"
        )
        return replace(table, account=[*table.account, said]), Frame(np.array(origin), np.eye(2))
    has_both = "x" in table and "y" in table
    if table.on_site and not (site and has_both):
        lacks = "a valid [site], to place the member" if has_both else "a column of northings"
        raise InputError(f"{table.path}: has eastings, and so needs {lacks}.")
    if not (site and has_both):
        return table, None
    if not table.on_site and np.hypot(table["x"], table["y"]).min() < LONGEST_MEMBER:
        return table, None
    written = table.written_units["x"]
    frame = site.frame(
        units.conversion(written, [units.LENGTH]).scale if units.is_unit(written) else site.unit
    )
    if (
        not table.on_site
        and np.hypot(*frame.to_member(table["x"], table["y"])).min() > LONGEST_MEMBER
    ):
        return table, None
    said = f"Positions: east and north in {site.crs}, turned into the member's x and y by [site]"
    return replace(table, account=[*table.account, said], on_site=True), frame
