"""Tables with named columns: a row for each reading, or a column for each depth or core."""

import re
from collections.abc import Sequence
from itertools import pairwise

from pitfield.tables import vocabulary
from pitfield.tables.captions import bases_in
from pitfield.tables.cells import Cell, Row, cell_at, letters, quoted, text_of
from pitfield.tables.columns import Column, Hints, group_of, measured_of, with_stand_ins
from pitfield.tables.found import Field, Found
from pitfield.tables.headers import Header
from pitfield.tables.names import fits, is_among, is_known, label, match, split, words
from pitfield.tables.numerals import count_of, either_way, is_numeral
from pitfield.tables.rows import Facts, add_facts, captions_of, facts_in, is_summary, sort_rows
from pitfield.tables.sheets import SWALLOWED


def unfold(header: Header, columns: Sequence[Column], hints: Hints) -> Found:
    """The table below a header. A `ValueError` is a sentence."""
    sheet, wanted = header.sheet, with_stand_ins(columns)
    measured, above = measured_of(columns), sheet.rows[: header.start]
    places = {name: place for name, (place, _) in header.named.items()}
    values = list(header.spread) or [places[one.name] for one in columns if one.measured]
    numeric = {
        *values,
        *(places[one.name] for one in wanted if one.dimensions and one.name in places),
    }
    stated = [one for one in wanted if one.once and one.name not in places and group_of(columns)]
    by_core = header.spread_over is not None and not header.spread_over.dimensions

    rows = _below(header)
    if not group_of(columns):
        stated = [one for one in columns if one.name not in places and _heads_blocks(one, rows)]
    properties = [row for row in (*above, *rows) if by_core and _is_property(row[1], header)]
    rows = [row for row in rows if row not in properties]
    rows, facts = _with_facts(
        [row for row in above if row not in properties], rows, stated, hints, places, columns
    )
    body = sort_rows(rows, numeric, values)
    entries = [(number, cells, k) for number, cells in body.readings for k in header.spread or [0]]
    layout = (
        f"a column for each {header.spread_over.name}"
        if header.spread_over
        else "a row for each reading"
    )
    found = Found(sheet, layout, header.texts, [number for number, _, _ in entries], {})
    found.captions = captions_of(above)
    body.report_to(found)

    for name, (place, named) in header.named.items():
        counted = is_among(named.key, vocabulary.COUNTED.get(name, "")) and name in "xy"
        own = [cell_at(cells, place) for _, cells, _ in entries]
        text = text_of(header.cells[place])
        if counted:
            own = [count_of(one) or one for one in own]
        is_loose = named.is_loose or (name == "z" and name not in hints.columns)
        found.fields[name] = Field(
            f'column "{text}"', own, named.unit, named.key, counted, is_loose, text
        )
    if header.spread_over and measured:
        found.under = [text_of(header.cells[k]) for _, _, k in entries]
        shown = quoted(map(text_of, (header.cells[k] for k in header.spread)), 8)
        heads: list[Cell] = [header.spread[k] for _, _, k in entries]
        found.fields[header.spread_over.name] = Field(f"the headers {shown}", heads)
        inner = [cell_at(cells, k) for _, cells, k in entries]
        unit = _unit_of_spread(header, measured)
        found.fields[measured.name] = Field("the cells below them", inner, unit)
        _add_properties(found, properties, header, stated, hints, [k for _, _, k in entries])
    add_facts(found, [facts[number] for number, _, _ in entries], group_of(columns))
    _add_ignored(found, header, [cells for _, cells, _ in entries])
    _check_namesakes(found, columns, hints)
    if measured:
        _add_unit_columns(found, measured)
        if "x" in (one.name for one in columns) and not header.spread:
            _refuse_if_grid(header, places[measured.name], found.fields[measured.name].cells)
    return found


def _heads_blocks(column: Column, rows: list[Row]) -> bool:
    """Whether lines such as "Line 2: y = 0.3 m" stand between the readings."""
    lines = [cells for _, cells in rows[:-1] if sum(one != "" for one in cells) == 1][:20]
    said = (facts_in(cells, [column], Hints()).get(column.name) for cells in lines * column.once)
    return any(
        one and (numeral := either_way(one[0])) and fits(numeral.unit, column.dimensions)
        for one in said
    )


def _check_namesakes(found: Found, columns: Sequence[Column], hints: Hints) -> None:
    """An ignored "Corrected cover" or "Exposure" may be what the user means."""
    for column in columns:
        own = found.fields.get(column.name)
        is_open = column.dated or (column.measured and not column.censored)
        if not (own and own.header and is_open) or column.name in hints.columns:
            continue
        alike = {column.name, "reading"} if column.measured else set()
        others = [
            name
            for name, cells in found.ignored.items()
            if alike & set(words(name)) or (column.dated and match(name, column, hints))
            if split(name, column.dimensions)[1] or re.fullmatch(r"(?i)reading \d", name)
            if not vocabulary.INTENDED & set(words(name)) and any(map(is_numeral, cells[:50]))
        ]
        if others:
            text = f'"{own.header}" is taken as the {column.name}, and not {quoted(others, 6)}.'
            how = hints.advice("columns", others[0], column.name)
            if own.loose:
                raise ValueError(
                    f'has columns that could each be "{column.name}": '
                    f"{quoted([own.header, *others], 6)}. Pick one, as in {how}."
                )
            found.notes.append(f"{text} To use another, give {how}.")


def _unit_of_spread(header: Header, measured: Column) -> str | None:
    """The unit in headers such as "K1 [%]" and "5 mm [ppm]". Unlike ones are refused later."""
    assert header.spread_over is not None
    stated = []
    for k in header.spread:
        text = text_of(header.cells[k])
        unit = split(text, measured.dimensions)[1]
        if unit is None and header.spread_over.dimensions:
            unit = next((one for one in re.findall(r"[\[(](\D[^\])]*)", text)), None)
        if unit and not fits(unit, header.spread_over.dimensions):
            stated.append(unit)
    return " or ".join(dict.fromkeys(stated)) or None


def _refuse_if_grid(header: Header, place: int, cells: list[Cell]) -> None:
    """Under the corner of a grid that was not recognised stand positions, not readings."""
    others = header.cells[place + 1 :]
    numbers = [one.low for one in map(either_way, cells[:200]) if one]
    steps = {round(second - first, 6) for first, second in pairwise(numbers)}
    is_regular = len(numbers) >= 4 and len(steps) == 1 and 0 not in steps
    is_corner = len(header.named) == 1 and not header.spread and any(one != "" for one in others)
    if is_corner and (is_regular or all(is_numeral(one) for one in others if one != "")):
        raise ValueError(
            f'"{header.cells[place]}" seems to head the positions of a grid, not readings. Its '
            f"columns are {quoted(header.texts)}. A grid needs two or more positions along the "
            "top, each one number, in order."
        )


def _add_unit_columns(found: Found, measured: Column) -> None:
    """A column "Unit" or "Basis" says what a title would, and so does a remark beside the table."""
    beside = [one for one in found.headers if one not in found.ignored and found.under is None]
    beside = [one for one in beside if all(one != own.header for own in found.fields.values())]
    for cells in found.ignored.values():
        beside += [one for one in dict.fromkeys(map(text_of, cells[:500])) if not is_numeral(one)]
    found.captions += bases_in([one[:500] for one in beside if _is_about_results(one)]).values()
    for name, cells in found.ignored.items():
        if label(name) in ("unit", "units", "basis") and (said := set(map(text_of, cells)) - {""}):
            if len(said) == 1:
                found.captions.append(f"{measured.name} {label(name)}: {min(said)}")
            elif any(
                fits(one, measured.dimensions) or fits(f"% {one}", measured.dimensions)
                for one in said
            ):
                raise ValueError(
                    f'column "{name}" changes from row to row: {quoted(sorted(said))}. Use one.'
                )


def _is_about_results(text: str) -> bool:
    """The header of an empty column, such as "Moisture [% of sample]", is about something else."""
    return bool(re.match(r"(?i)(?:note|nb|all|results?|values?|by|as|wt)\b|(?:m\.?-?)?%", text))


def _below(header: Header) -> list[Row]:
    """The rows under a header, less its repeats."""
    sheet, end = header.sheet, header.start + header.height
    repeats = [_trimmed(cells) for _, cells in sheet.rows[header.start : end]]
    width = len(_trimmed(header.cells))
    rows = []
    for number, cells in sheet.rows[end:]:
        if cells == [SWALLOWED]:
            raise ValueError(f"a quote that opens above row {number} swallows several rows.")
        if (cells := _trimmed(cells)) in repeats:
            continue
        if sheet.delimiter and len(cells) > width and any(map(is_numeral, cells[:width])):
            hint = " With decimal commas, use semicolons between cells." * (sheet.delimiter == ",")
            raise ValueError(f"row {number} has more cells than the header.{hint}")
        rows.append((number, cells))
    return rows


def _trimmed(cells: list[Cell]) -> list[Cell]:
    width = len(cells)
    while width and cells[width - 1] == "":
        width -= 1
    return cells[:width]


def _with_facts(
    above: list[Row],
    rows: list[Row],
    stated: list[Column],
    hints: Hints,
    places: dict[str, int],
    columns: Sequence[Column],
) -> tuple[list[Row], dict[int, Facts]]:
    """The rows that are not lines such as "Core K2", and what such lines have said for each."""
    known: Facts = {}
    for _, cells in above:
        known = known | facts_in(cells, stated, hints)
    group = group_of(columns)
    named_at = places.get(group.name) if group else None
    own = [
        places[one.name] for one in with_stand_ins(columns) if not one.once and one.name in places
    ]
    kept, facts = [], {}
    waiting: list[Cell] = []
    for number, cells in rows:
        filled = [k for k, one in enumerate(cells) if one != ""]
        is_short = not own or not all(is_numeral(cell_at(cells, k)) for k in own)
        if (
            named_at in filled
            and own
            and not set(own) & set(filled)
            and len(text_of(cells[named_at])) < 30
            and not is_summary(cells[named_at])
            and number != rows[-1][0]
        ):
            waiting = cells  # a core's name, and perhaps its age, on a row of their own
            continue
        if (
            stated
            and is_short
            and not is_numeral(cells[filled[0]])
            and (new := facts_in(cells, stated, hints))
        ):
            known = known | new
            continue
        if waiting and named_at is not None and cell_at(cells, named_at) == "":
            width = max(len(cells), len(waiting))
            cells = [
                cell_at(waiting, k) if cell_at(cells, k) == "" else cells[k] for k in range(width)
            ]
        elif waiting:
            kept.append((number - 1, waiting))
            facts[number - 1] = known
        waiting = []
        kept.append((number, cells))
        facts[number] = known
    return kept, facts


def _is_property(cells: list[Cell], header: Header) -> bool:
    """A row such as "Age [year], 20, 20, 25", where each core has a column."""
    name = next((one for one in cells[: min(header.spread)] if one != ""), "")
    return is_known(name) and any(
        is_numeral(cell_at(cells, k)) or re.search(r"\d{4}", text_of(cell_at(cells, k)))
        for k in header.spread
    )


def _add_properties(
    found: Found,
    rows: list[Row],
    header: Header,
    stated: list[Column],
    hints: Hints,
    places: list[int],
) -> None:
    for number, cells in rows:
        name = next(one for one in cells if one != "")
        claims = [(named, one) for one in stated if (named := match(name, one, hints))]
        if not claims:
            found.ignored[text_of(name)] = [cell_at(cells, k) for k in places]
            continue
        named, column = min(claims, key=lambda claim: claim[0].rank)
        given = [one for k in header.spread if (one := cell_at(cells, k)) != ""]
        own = [given[0] if len(given) == 1 else cell_at(cells, k) for k in places]
        found.fields[column.name] = Field(f'row {number}, "{name}"', own, named.unit, named.key)


def _add_ignored(found: Found, header: Header, rows: list[list[Cell]]) -> None:
    used = {place for place, _ in header.named.values()} | header.spread.keys()
    unnamed = []
    for k in range(max(map(len, rows), default=0)):
        if k in used or not any(cell_at(cells, k) != "" for cells in rows):
            continue
        name = text_of(cell_at(header.cells, k))
        cells = found.ignored[name or f"column {letters(k)}"] = [cell_at(one, k) for one in rows]
        if not name and k > min(used) and sum(map(is_numeral, cells)) > len(cells) / 2:
            unnamed.append(letters(k))
    if unnamed:
        raise ValueError(
            f"has numbers without a header in column {', '.join(unnamed[:8])}. Give each column a "
            "header; in a grid, put the positions along the top and down the side."
        )
