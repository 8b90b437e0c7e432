"""The inputs of a study under plain names, with their values as they were typed."""

import json
import re
import tomllib
from typing import Any

import xarray as xr

from pitfield.case.overrides import value_at
from pitfield.errors import InputError
from pitfield.report.wording import capital, named, path_in_words
from pitfield.units import split_quantity

_GROUPS = {
    "initiation": "Start of corrosion",
    "design_check": "Partial-factor check",
    "limit_state": "Limit state",
    "run": "Calculation",
}
_CHOICES = ("model", "kind", "method", "methods")
_LISTED_APART = ("pattern", "model_error")  # of an action
_WITH_UNIT = ("mean", "std", "lower", "upper", "location", "scale")
_WORDS = {"cov": "CoV", "lower": "from", "upper": "up to", "renewal": "anew every", "value": ""}
_OF_BINDER = "% of binder"


def understood(results: xr.Dataset) -> dict[str, str]:
    """By path, defaults included, in the usual units."""
    return dict(json.loads(results.attrs.get("inputs", "[]")))


def typed_inputs(results: xr.Dataset) -> dict[str, list[tuple[str, str]]]:
    """Names and values, by the table of the case that they stand in."""
    case, groups = _case(results), dict[str, list[tuple[str, str]]]()
    for path, usual in understood(results).items():
        table, (first, *rest) = path.partition(".")[0], path_in_words(path)
        name = ", ".join(rest[rest[:1] == ["actions"] :]) or first
        row = name if table in ("variables", "layers") else capital(name), _value(case, path, usual)
        groups.setdefault(_GROUPS.get(table, capital(first)), []).append(row)
    return groups


def typed_unit(results: xr.Dataset, path: str) -> str:
    """Of a bare number at a path, such as a swept mean."""
    parent, _, key = path.rpartition(".")
    table = _typed(_case(results), parent) if key in _WITH_UNIT else None
    return _unit_of(table) if isinstance(table, dict) else ""


def _unit_of(table: dict[str, Any]) -> str:
    """A distribution's, which its first parameter may carry for the others."""
    written = (table.get(key) for key in ("mean", "location", "lower"))
    parts = split_quantity(next((one for one in written if isinstance(one, str)), ""))
    return str(table.get("unit", parts[1] if parts else ""))


def _case(results: xr.Dataset) -> dict[str, Any]:
    return tomllib.loads(results.attrs.get("case", ""))


def _typed(case: dict[str, Any], path: str) -> Any:
    try:
        return value_at(case, path)
    except InputError:
        return None


def _value(case: dict[str, Any], path: str, usual: str) -> str:
    *parents, key = path.split(".")
    if key in _CHOICES and parents != ["variables"]:
        usual = ", ".join(map(named, usual.split(", ")))
    elif (typed := _typed(case, path)) is not None and not re.search(r", \d+ rows$", usual):
        if isinstance(typed, dict) and (
            mapped := re.search(r"mean (from .*? \(about .*?\))", usual)
        ):
            typed = {"mean": mapped[1]} | {k: one for k, one in typed.items() if k != "mean_table"}
        # A content of chloride is the one quantity that may be typed without its unit.
        return _in_words(typed, _OF_BINDER if _OF_BINDER in usual else "")
    usual = {"true": "yes", "false": "no"}.get(usual, usual)
    return usual + " (default)" * (_typed(case, path) is None and "." in path)


def _in_words(typed: Any, unit: str = "") -> str:
    match typed:
        case bool():
            return "yes" if typed else "no"
        case int() | float():
            return f"{typed:.12g} {unit}".rstrip()
        case [list(), *_]:
            return ", ".join(" to ".join(map(_in_words, one)) for one in typed)
        case list():
            return ", ".join(map(_in_words, typed))
        case dict():
            return _table_in_words(typed, _unit_of(typed) or unit)
    return str(typed)


def _table_in_words(table: dict[str, Any], unit: str) -> str:
    parts = [named(str(table[key])) for key in ("dist", "model") if key in table]
    for key, value in table.items():
        if key not in ("dist", "model", "unit", "field", *_LISTED_APART):
            words = _in_words(value, unit if key in _WITH_UNIT else "")
            parts.append(f"{_WORDS.get(key, named(key))} {words}".strip())
    field = f"; random field: {_in_words(table['field'])}" if "field" in table else ""
    return (", ".join(parts) or "1") + field
