"""Ages from the dates of building and of sampling."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, timedelta

import numpy as np

from pitfield.arrays import Array
from pitfield.tables.cells import Cell, text_of
from pitfield.tables.names import words
from pitfield.tables.vocabulary import MISSING

_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_OTHER_MONTHS = {"mrz": 3, "mai": 5, "mei": 5, "okt": 10, "dez": 12}
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_HARMLESS = 0.02  # share of the age by which day and month may be confused, with a note


def ages_between(
    built: Sequence[Cell], sampled: Sequence[Cell], rows: Sequence[int], notes: list[str]
) -> Array:
    """In years, and NaN where a date is missing. A `ValueError` is a sentence."""
    readings, refusals = [], []
    for day_first in (True, False):  # a file keeps to one order
        try:
            start, end = (
                _days(name, cells, rows, day_first)
                for name, cells in (("built", built), ("sampled", sampled))
            )
            readings.append((end - start) / 365.25)
        except ValueError as error:
            refusals.append(error)
    if not readings:
        raise refusals[0]
    ages, other = readings[0], readings[-1]
    if (early := np.flatnonzero(ages <= 0)).size:
        raise ValueError(f"row {rows[early[0]]} was sampled no later than it was built.")
    doubt = np.nan_to_num(np.abs(other - ages) / ages)
    if doubt.any():
        worst = int(doubt.argmax())
        dates = f'row {rows[worst]} has "{text_of(built[worst])}" and "{text_of(sampled[worst])}"'
        if doubt[worst] > _HARMLESS:
            raise ValueError(
                f"{dates}, where the day or the month could come first. Write dates as 2024-05-14."
            )
        notes.append(
            f"{dates}. The day is taken to come first, which moves the age by {doubt[worst]:.1%}."
        )
    if any(re.fullmatch(r"\d{4}", text_of(one)) for one in (*built, *sampled)):
        notes.append("a year without a day is taken at its middle.")
    return ages


def _days(name: str, cells: Sequence[Cell], rows: Sequence[int], day_first: bool) -> Array:
    known: dict[str, float] = {}
    for row, cell in zip(rows, cells, strict=True):
        if (text := text_of(cell)) in known:
            continue
        known[text] = np.nan
        if text.lower() not in MISSING:
            with suppress(ValueError, OverflowError):
                if 1800 <= (day := _date(text[:60], day_first)).year <= 2200:
                    known[text] = day.toordinal()
                    continue
            raise ValueError(
                f'row {row}, column "{name}" has "{text[:40]}", which is not a date. '
                "Write it as 2024-05-14, or as a year."
            )
    return np.array([known[text_of(cell)] for cell in cells])


def _date(text: str, day_first: bool) -> date:
    text = re.sub(r"[T ]\d{1,2}:\d\d.*", "", text)
    if re.fullmatch(r"\d{4}([.,]0+)?", text):
        return date(int(text[:4]), 7, 2)
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):  # a spreadsheet's count of days
        return _SPREADSHEET_EPOCH + timedelta(int(text[:5]))
    if re.fullmatch(r"\d{8}", text):
        return date.fromisoformat(text)
    numbers = re.findall(r"\d+", text)
    months = {name: k + 1 for k, name in enumerate(_MONTHS)} | _OTHER_MONTHS
    if named := [months[one[:3]] for one in words(re.sub(r"\d", " ", text)) if one[:3] in months]:
        numbers.insert(len(numbers) - 1 if numbers and len(numbers[0]) < 4 else 1, str(named[0]))
        if len(numbers) == 2 and len(numbers[0] + numbers[1]) < 5:
            raise ValueError  # "May-24" is a day or a year
    elif re.search(r"[^\d\s./-]", text):
        raise ValueError
    if len(numbers) == 2:
        month, year = sorted(numbers, key=len)
        return date(int(year), int(month), 15)
    first, second, third = map(int, numbers)
    if len(numbers[0]) == 4:
        return date(first, second, third)
    if len(numbers[2]) == 2:  # the latest such year that is not to come
        third += 2000 if 2000 + third <= date.today().year else 1900
    if day_first or named or "." in text:
        return date(third, second, first)
    return date(third, first, second)
