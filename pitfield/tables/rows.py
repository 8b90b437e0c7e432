"""The rows below a header: which are readings, and what is given once for several of them."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from pitfield.errors import spans
from pitfield.tables import vocabulary
from pitfield.tables.cells import Cell, Row, Unsaved, cell_at, quoted, text_of
from pitfield.tables.columns import Column, Hints, group_of
from pitfield.tables.found import Field, Found
from pitfield.tables.names import is_known, label, match, words
from pitfield.tables.numerals import either_way, is_numeral

Facts = dict[str, tuple[Cell, str | None]]  # a value and its unit, by the column's name
_LOOSEST_FACT = 3  # above a table, "Location: pier 3" names the site and not a core


@dataclass
class Body:
    readings: list[Row] = field(default_factory=list)
    summaries: list[Row] = field(default_factory=list)
    remarks: list[Row] = field(default_factory=list)

    def report_to(self, found: Found) -> None:
        for rows, kind in ((self.summaries, "a summary"), (self.remarks, "text")):
            if numbers := sorted(number for number, _ in rows):
                firsts = (
                    next((one for one in cells if _is_text(one)), "no label") for _, cells in rows
                )
                found.left_out += numbers
                found.notes.append(
                    f"left out {spans(numbers, 'row')}, as {kind} and no reading: "
                    f"{quoted(dict.fromkeys(map(text_of, firsts)), 4)}."
                )
        found.captions += captions_of(self.remarks)


def captions_of(rows: Sequence[Row]) -> list[str]:
    return [" ".join(text_of(one) for one in cells if one != "")[:500] for _, cells in rows]


def is_summary(cell: Cell) -> bool:
    return _is_text(cell) and bool(vocabulary.SUMMARY.fullmatch(label(cell)))


def _is_text(cell: Cell) -> bool:
    if isinstance(cell, float | Unsaved) or not re.search(r"[^\W\d]", cell):
        return False
    return (
        not re.fullmatch(r"[-+\d.,]+[eE][-+]?\d+", cell) and cell.lower() not in vocabulary.MISSING
    )


def sort_rows(rows: Sequence[Row], numeric: Collection[int], values: Collection[int]) -> Body:
    """`numeric` are the columns that should hold numbers, and `values` the measured among them."""
    summary = _labelled_summaries(rows, numeric)
    if len(values) == 1:
        for k in range(_unlabelled_mean(rows, summary, min(values)), len(rows)):
            summary[k] = True
    for order in (range(1, len(rows)), range(len(rows) - 2, -1, -1)):
        for k in order:
            if summary[k - order.step] and not summary[k]:
                first = next(one for one in rows[k][1] if one != "")
                is_rare = sum(first in cells for _, cells in rows[max(k - 3, 0) : k + 4]) == 1
                summary[k] = is_rare and bool(vocabulary.DOUBTFUL_SUMMARY.fullmatch(label(first)))

    end = _closing_lines(rows, summary, min(numeric)) if len(numeric) == 1 else len(rows)
    while end and (summary[end - 1] or _is_footer(rows[end - 1][1], rows, numeric, values)):
        end -= 1
    body = Body()
    for k, row in enumerate(rows):
        if summary[k]:
            body.summaries.append(row)
        elif k >= end or _is_remark(row[1], numeric):
            body.remarks.append(row)
        else:
            body.readings.append(row)
    return body


def _labelled_summaries(rows: Sequence[Row], numeric: Collection[int]) -> list[bool]:
    summary = [False] * len(rows)
    for place in range(
        max(numeric, default=0) + 1
    ):  # to the right of the numbers, "min" is a remark
        cells = [cell_at(one, place) for _, one in rows]
        labels = {one for one in set(cells) if is_summary(one)}
        if any(label(one) in vocabulary.RATINGS for one in set(cells[:500])):
            labels = {one for one in labels if label(one) != "average"}
        summary = [was or one in labels for was, one in zip(summary, cells, strict=True)]
    return summary


def _closing_lines(rows: Sequence[Row], summary: list[bool], place: int) -> int:
    """Where a list of bare readings ends, whatever the words of the lines below it.

    Each has a label like no other, and they follow a gap, a summary or numbered readings.
    """
    labels = [next((one for one in cells[:place] if one != ""), "") for _, cells in rows]
    shapes = [re.sub(r"[\W\d]", "", text_of(one)).casefold() for one in labels]
    for k in range(max(len(rows) - 10, 5), len(rows)):
        tail = shapes[k:]
        is_new = len(set(tail) - set(shapes[:k])) == len(tail) and min(map(len, tail)) >= 3
        if is_new and (summary[k] or _follows_gap(rows, k) or not any(shapes[:k])):
            return k
    return len(rows)


def _follows_gap(rows: Sequence[Row], k: int) -> bool:
    """Whether the first empty row of the table lies just above this one."""
    return rows[k - 1][0] - rows[0][0] == k - 1 and rows[k][0] > rows[k - 1][0] + 1


def _unlabelled_mean(rows: Sequence[Row], summary: list[bool], place: int) -> int:
    """The first of the last rows that holds the mean of those above, with no label before it."""
    for k in range(max(len(rows) - 5, 3), len(rows)):
        cells = rows[k][1]
        is_labelled = any(map(is_summary, cells[place + 1 :]))
        is_apart = not place and len(cells) == 1 and _follows_gap(rows, k)
        if summary[k] or not (is_labelled or is_apart or (place and cells[0] == "")):
            continue
        if not is_labelled and any(one[0] == "" for _, one in rows[:k]):
            continue
        above = [one.low for _, row in rows[:k] if (one := either_way(cell_at(row, place)))]
        if above and (own := either_way(cell_at(cells, place))):
            mean = sum(above) / len(above)
            if abs(own.low - mean) <= 0.015 * abs(mean):
                return k
    return len(rows)


def _is_remark(cells: list[Cell], numeric: Collection[int]) -> bool:
    """Words that stand alone in their row. A slip such as "4O" is not one, nor is a unit."""
    filled = [k for k, one in enumerate(cells) if one != ""]
    if isinstance(first := cells[filled[0]], str) and re.fullmatch(r"[\W_]{3,}", first):  # a rule
        return not any(map(is_numeral, cells))
    if len(filled) > 1 or not _is_text(cell := cells[filled[0]]) or is_numeral(cell):
        return False
    return filled[0] not in numeric or (filled[0] == 0 and len(text_of(cell)) > 5)


def _is_footer(
    cells: list[Cell], rows: Sequence[Row], numeric: Collection[int], values: Collection[int]
) -> bool:
    """A last row that starts with words, where the others start with a number or have values."""
    start = next(k for k, one in enumerate(cells) if one != "")
    if not _is_text(first := cells[start]) or is_numeral(first) or len(text_of(first)) < 4:
        return False
    if not any(is_numeral(cell_at(cells, k)) for k in numeric):
        return True
    if start in numeric:  # "Nominal cover, 40" under x and cover
        is_full = len(numeric) > 2 and all(cell_at(cells, k) != "" for k in numeric)
        return start not in values and not is_full and not re.search(r"\d", text_of(first))
    numbered = [bool(re.search(r"\d", text_of(cell_at(one, start)))) for _, one in rows[:5]]
    is_short = any(cell_at(cells, k) == "" for k in numeric) or len(numeric) == 1
    return len(rows) > 5 and all(numbered) and is_short and not re.search(r"\d", text_of(first))


def facts_in(cells: list[Cell], columns: Sequence[Column], hints: Hints) -> Facts:
    """What a line such as "Core K1", "Age: 20 years" or "Built | 2004" says."""
    parts: list[Cell] = []
    for cell in [one for one in cells if one != ""][:20]:
        pieces = re.split(r"[:=;]|, | [-–] (?=\D)", cell[:300]) if isinstance(cell, str) else [cell]
        parts += [one.strip() if isinstance(one, str) else one for one in pieces]
    parts = [one for one in parts if one != ""]
    pairs = list(pairwise(parts))
    for part in parts:  # with nothing but a space between the name and the value
        if found := re.fullmatch(r"(\D+) (\S*\d.*|[A-Z]{1,2})", text_of(part)):
            pairs.append((found[1], found[2]))
    facts: Facts = {}
    for column in columns:
        for name, value in pairs:
            named = match(name, column, hints)
            if named and named.rank <= _LOOSEST_FACT and _could_be(value, column):
                facts.setdefault(column.name, (value, named.unit))
    return facts


def _could_be(value: Cell, column: Column) -> bool:
    if column.dimensions:
        return is_numeral(value)
    if column.name in ("built", "sampled"):
        return bool(re.search(r"\d{4}|\d[./-]\d+[./-]\d", text_of(value)))
    return len(words(text_of(value))) <= 3 and not is_known(value)


def fill_down(found: Found, columns: Sequence[Column]) -> None:
    """Fill the cells that were left empty because they would repeat the one above."""
    group = group_of(columns)
    names = found.fields[group.name].cells if group and group.name in found.fields else None
    for column in sorted(columns, key=lambda one: one is not group):
        if not column.once or (one := found.fields.get(column.name)) is None:
            continue
        cells = one.cells
        for k in range(1, len(cells)):
            if cells[k] in vocabulary.DITTO:
                cells[k] = cells[k - 1]
        if not (empty := cells.count("")):
            continue
        if names is not None and column is not group:
            _fill_groups(cells, names)
        elif _is_given_once(cells):
            for k in range(1, len(cells)):
                cells[k] = cells[k - 1] if cells[k] == "" else cells[k]
        if cells.count("") < empty:
            one.source += ", given once for the rows below"


def _is_given_once(cells: list[Cell]) -> bool:
    """Where the rows otherwise repeat a value, an empty cell is a gap and not a ditto."""
    repeats = any(first == second != "" for first, second in pairwise(cells))
    return cells[0] != "" and not repeats and cells.count("") >= 0.4 * len(cells)


def _fill_groups(cells: list[Cell], names: list[Cell]) -> None:
    given: dict[Cell, set[Cell]] = {}
    for name, cell in zip(names, cells, strict=True):
        if cell != "":
            given.setdefault(name, set()).add(cell)
    for_all = cells[0] if cells.count("") == len(cells) - 1 else ""
    for k, name in enumerate(names):
        if cells[k] == "":
            own = given.get(name, {for_all})
            cells[k] = next(iter(own)) if len(own) == 1 else ""


def add_facts(found: Found, facts: Sequence[Facts], group: Column | None) -> None:
    """Make fields of what lines of text said for each reading."""
    for name in dict.fromkeys(name for one in facts for name in one):
        if name not in found.fields:
            given = [one.get(name, ("", None)) for one in facts]
            stated = list(dict.fromkeys(unit for _, unit in given if unit))
            unit = " or ".join(stated) or None
            found.fields[name] = Field("the text above its rows", [cell for cell, _ in given], unit)
            if group and name != group.name and (heirs := _heirs(facts, name, group.name)):
                found.notes.append(
                    f'no "{name}" is given for {quoted(heirs, 6)}, so the one above is taken.'
                )


def _heirs(facts: Sequence[Facts], name: str, group: str) -> list[str]:
    """The groups that share one line with the group before them, where others have their own."""
    steps = [
        (text_of(second[group][0]), first.get(name) is second.get(name))
        for first, second in pairwise(facts)
        if group in first and first[group] != second[group]
    ]
    heirs = [one for one, is_shared in steps if is_shared]
    return heirs if len(heirs) < len(steps) else []
