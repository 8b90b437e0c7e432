"""The commands' arguments and options, and the reading of PATH=VALUE."""

from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from pitfield.case.overrides import parse_value
from pitfield.errors import InputError

CaseFile = Annotated[Path, Argument(metavar="CASE", help="A case file.")]
ResultsFile = Annotated[Path, Argument(metavar="RESULTS", help="A results.nc, or its folder.")]
TableFile = Annotated[Path, Argument(metavar="TABLE", help="A CSV, xlsx, xls or ods file.")]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Where to write; by default outputs/<name>.")
]
Set = Annotated[
    list[str] | None,
    Option("--set", metavar="PATH=VALUE", help="Change a value of the case. Repeatable."),
]
Samples = Annotated[
    int | None, Option(metavar="N", help="A fixed count, in place of a target error.")
]
Seed = Annotated[int | None, Option(metavar="S", help="The seed of the random numbers.")]
Threads = Annotated[int | None, Option(metavar="N", help="By default, all cores.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler.")]
Resume = Annotated[bool, Option("--resume", help="Continue from the last checkpoint.")]
NoReport = Annotated[bool, Option("--no-report", help="Write no figures and no page.")]
Quiet = Annotated[bool, Option("--quiet", help="Print only warnings and errors.")]
Units = Annotated[
    list[str] | None,
    Option("--unit", metavar="COLUMN=UNIT", help="For a column whose header has none. Repeatable."),
]
Columns = Annotated[
    list[str] | None,
    Option("--column", metavar="COLUMN=HEADER", help="The file's header for a column. Repeatable."),
]
Sheet = Annotated[str | None, Option(metavar="NAME", help="Read this sheet of a workbook only.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="Of a text file, such as cp1250.")]


def pairs(flag: str, given: Iterable[str] | None, example: str) -> dict[str, str]:
    found = {}
    for text in given or ():
        name, _, value = text.partition("=")
        if not name.strip() or not value.strip():
            raise InputError(f'{flag} "{text}" needs a name and a value, as in {flag} {example}')
        found[name.strip()] = value
    return found


def settings(given: Iterable[str] | None) -> dict[str, Any]:
    return {
        path: parse_value(text)
        for path, text in pairs("--set", given, "member.cover.mean=60").items()
    }


def variations(given: list[str]) -> dict[str, list[Any]]:
    found = {}
    for path, text in pairs("--vary", given, "member.cover.mean=40,50,60").items():
        values = parse_value(f"[{text}]")  # as a TOML list first, where a value may hold commas
        found[path] = (
            values if isinstance(values, list) else [parse_value(one) for one in text.split(",")]
        )
    if len(found) < len(given):
        raise InputError("--vary names a path twice. Give all its values at once, between commas.")
    return found
