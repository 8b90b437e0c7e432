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
    to: Annotated[Path, Option(metavar="FILE", help="A .geojson, .tif or .csv.")],
    year: Annotated[int | None, Option(metavar="N", help="One year only.")] = None,
    variable: Annotated[
        str | None, Option(metavar="NAME", help="Such as pf_section or area_loss.")
    ] = None,
    select: Annotated[
        list[str] | None, Option(metavar="NAME=VALUE", help="A model or swept value. Repeatable.")
    ] = None,
    quiet: o.Quiet = False,
) -> None:
    """Write maps for GIS, or a table."""
    opened = pitfield.open_results(results)
    chosen = {
        name: parse_value(text)
        for name, text in o.pairs("--select", select, "model=uniform").items()
    }
    path = pitfield.export(opened, to, variable=variable, year=year, select=chosen)
    if opened.attrs["status"] != "converged":
        terminal.warn([f"These results are {opened.attrs['status']}."])
    if "crs" not in opened and path.suffix.lower() != ".csv":
        terminal.warn(["The case has no [site], so the map is in the member's own metres."])
    if not quiet:
        terminal.say_written([path])
