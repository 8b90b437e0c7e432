"""`pitfield fit`."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

import pitfield
from pitfield.cli import options as o
from pitfield.cli import terminal

app = typer.Typer(no_args_is_help=True, help="Fit a model to measurements.", rich_markup_mode=None)
_MOST_ROWS = 12


def _quantity(help: str) -> Any:
    return Option(metavar="QUANTITY", help=help)


@app.command()
def chloride(
    table: o.TableFile,
    skip_depth: Annotated[
        str | None, _quantity('Leave out shallower slices, as in "0.1 in".')
    ] = None,
    age: Annotated[
        str | None, _quantity("The cores' age, if the table has no such column.")
    ] = None,
    ageing: Annotated[float | None, Option(metavar="N", help="The ageing exponent.")] = None,
    reference_age: Annotated[
        str | None, _quantity('The age to convert the diffusion to; by default "28 day".')
    ] = None,
    binder_content: Annotated[str | None, _quantity("To convert chloride to % of binder.")] = None,
    concrete_density: Annotated[
        str | None, _quantity('For chloride by mass of concrete; by default "2350 kg/m^3".')
    ] = None,
    units: o.Units = None,
    columns: o.Columns = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """Surface chloride and diffusion from profiles."""
    _fit(pitfield.fit_chloride, **locals())


@app.command()
def cover(
    table: o.TableFile,
    model: Annotated[
        str | None, Option(metavar="NAME", help="The correlation model; by default the likeliest.")
    ] = None,
    units: o.Units = None,
    columns: o.Columns = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """The distribution and correlation of a cover scan."""
    _fit(pitfield.fit_cover, **locals())


@app.command()
def half_cell(
    table: o.TableFile,
    electrode: Annotated[
        str | None, Option(metavar="NAME", help="CSE, SCE or Ag/AgCl; by default CSE.")
    ] = None,
    units: o.Units = None,
    columns: o.Columns = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """The potentials of active and passive steel, from a map."""
    _fit(pitfield.fit_half_cell, **locals())


@app.command()
def pits(
    table: o.TableFile,
    specimen_area: Annotated[str | None, _quantity("The exposed area of one specimen.")] = None,
    growth_exponent: Annotated[
        float | None, Option(metavar="G", help="Fix it, and do not fit it.")
    ] = None,
    units: o.Units = None,
    columns: o.Columns = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """The pit law from the deepest pits of specimens."""
    _fit(pitfield.fit_pits, **locals())


@app.command()
def bars(
    table: o.TableFile,
    diameter: Annotated[
        str | None, _quantity("The bars' as built, if the table has no such column.")
    ] = None,
    length: Annotated[
        str | None, _quantity("The tests' gauge length, if the table has no such column.")
    ] = None,
    area_per_pit: Annotated[
        str | None, _quantity("In place of the calibrated one. It is not fitted.")
    ] = None,
    units: o.Units = None,
    columns: o.Columns = None,
    sheet: o.Sheet = None,
    encoding: o.Encoding = None,
    out: o.Out = None,
    quiet: o.Quiet = False,
) -> None:
    """The model localised from tensile tests or scans of bars."""
    _fit(pitfield.fit_bars, **locals())


def _fit(
    function: Callable[..., Any],
    table: Path,
    units: list[str] | None,
    columns: list[str] | None,
    out: Path | None,
    quiet: bool,
    **options: Any,
) -> None:
    from pitfield.report.fits import write_fit

    fit = function(
        table,
        units=o.pairs("--unit", units, "depth=mm"),
        columns=o.pairs("--column", columns, "depth=Tiefe"),
        **options,
    )
    written = write_fit(fit, out or Path("outputs", table.stem))
    terminal.warn(fit.notes)
    if quiet:
        return
    terminal.say(f"How {table.name} was read", *(f"  {line}" for line in fit.reading), "")
    if fit.kind == "chloride" and len(fit.table) <= _MOST_ROWS:
        fitted = fit.table[fit.table["note"] == ""]
        shown = [name for name in fitted if name.startswith(("diffusion [", "surface_chloride ["))]
        rows = [
            [
                row["profile"],
                *(
                    f"{row[name]:.3g} ± {row[name.replace(' ', '_stderr ', 1)]:.2g}"
                    for name in shown
                ),
            ]
            for _, row in fitted.iterrows()
        ]
        terminal.say_table([["Profile", *shown], *rows])
        terminal.say("")
    if len(fit.estimates):
        rows = [
            [name, f"{value:.4g} ± {stderr:.2g} {unit}", f"{lower:.4g} to {upper:.4g}"]
            if math.isfinite(upper)
            else [name, f"{value:.4g} {unit}", f"{lower:.4g} or more"]
            for name, unit, value, stderr, lower, upper in fit.estimates.itertuples()
        ]
        terminal.say_table([["Parameter", "Estimate", "95 % interval"], *rows])
    terminal.say("", fit.toml)
    terminal.say_written(written)
