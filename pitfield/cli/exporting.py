"""The `export` command."""

from pathlib import Path
from typing import Annotated

from typer import Option

import pitfield
from pitfield.case.overrides import parse_value
from pitfield.cli import options as o
from pitfield.cli import terminal


def export(
    results: o.ResultsFile,
    to: Annotated[Path, Option(metavar="FILE", help="A .gpkg, .geojson, .tif, .nc or .csv.")],
    year: Annotated[int | None, Option(metavar="N", help="One year only.")] = None,
    variable: Annotated[
        str | None, Option(metavar="NAME", help="Such as beta_section or year_initiated.")
    ] = None,
    select: Annotated[
        list[str] | None,
        Option(metavar="NAME=VALUE", help="A model, swept value, face or layer. Repeatable."),
    ] = None,
    quiet: o.Quiet = False,
) -> None:
    """Write maps for GIS, or a table."""
    from pitfield.results.exports import write_export  # too slow to import for --help

    opened = pitfield.open_results(results)
    chosen = {
        name: parse_value(text)
        for name, text in o.pairs("--select", select, "model=uniform").items()
    }
    terminal.warn(write_export(opened, to, variable, year, chosen))
    if opened.attrs["status"] != "converged":
        terminal.warn([f"These results are {opened.attrs['status']}."])
    if "crs" not in opened and to.suffix.lower() != ".csv":
        terminal.warn(["The case has no [site], so the map is in the member's own metres."])
    if not quiet:
        terminal.say_written([to])
