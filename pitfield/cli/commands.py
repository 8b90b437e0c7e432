"""The commands. Anything heavy is imported when a command runs, so that --help is quick."""

import json
from functools import partial
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

import pitfield
from pitfield.cli import exporting, fitting, simulating, terminal
from pitfield.cli import options as o
from pitfield.cli.studying import Study, show, with_study_options, write_report

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _print_version(asked: bool) -> None:
    if asked:
        terminal.say(f"pitfield {pitfield.__version__}")
        raise typer.Exit


@app.callback()
def _pitfield(
    version: Annotated[
        bool, Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """When and where a corroding reinforced-concrete member will fail."""


@app.command()
@with_study_options
def run() -> Study:
    """Solve a case."""
    return pitfield.run


@app.command()
@with_study_options
def compare(
    models: Annotated[
        str | None, Option(metavar="A,B", help="By default, all that the case has a table for.")
    ] = None,
    baseline: Annotated[
        str | None, Option(metavar="MODEL", help="For the ratios; by default uniform.")
    ] = None,
) -> Study:
    """Solve a member under each corrosion model."""
    return partial(pitfield.compare, models=models, baseline=baseline)


@app.command()
@with_study_options
def sweep(
    vary: Annotated[list[str], Option(metavar="PATH=V1,V2", help="Repeat for a grid.")],
) -> Study:
    """Solve a case once for each value of an input."""
    return partial(pitfield.sweep, vary=o.variations(vary))


@app.command()
@with_study_options
def calibrate(
    vary: Annotated[str, Option(metavar="PATH", help="The value to find.")],
    beta: Annotated[float, Option(metavar="B", help="The reliability index to reach.")],
    year: Annotated[int, Option(metavar="N", help="The year of that index.")] = 1,
) -> Study:
    """Find the value of an input that gives an index."""
    return partial(pitfield.calibrate, vary=vary, beta=beta, year=year)


@app.command()
def check(
    case: o.CaseFile,
    changes: o.Set = None,
    out: Annotated[Path | None, Option(metavar="DIR", help="For the drawing of a member.")] = None,
    quiet: o.Quiet = False,
) -> None:
    """Validate a case and show it as understood."""
    from pitfield.case.listing import list_inputs, tables_read
    from pitfield.case.member import MemberStudy
    from pitfield.studies.design_check import unity_checks

    loaded = pitfield.load_case(case, o.settings(changes))
    terminal.warn(loaded.warnings)
    if quiet:
        return
    terminal.say(loaded.title, "")
    terminal.say_table(list_inputs(loaded.spec))
    for path, table in tables_read(loaded.spec):
        terminal.say("", f"How {path} was read, from {table.path.name}")
        terminal.say(*(f"  {line}" for line in table.account))
    if isinstance(loaded.spec, MemberStudy) and (checks := unity_checks(loaded.spec)):
        terminal.say(
            "", "Partial-factor check of the intact member", *(f"  {one}" for one in checks)
        )
    terminal.say("", f"{case} is valid.")
    if isinstance(loaded.spec, MemberStudy) and (out or loaded.spec.has_signs):
        from pitfield.files import write_bytes
        from pitfield.report.gallery import as_png
        from pitfield.report.member import member_figure
        from pitfield.studies.drawing import drawing_of

        figure = member_figure(json.loads(drawing_of(loaded.spec)))
        folder = out or Path("outputs", loaded.name)
        terminal.say_written([write_bytes(folder / "member.png", as_png(figure))])


@app.command()
def new(
    name: Annotated[str | None, Argument(help="The case to write out.")] = None,
    out: Annotated[Path, Option(metavar="DIR", help="Where to write it.")] = Path(),
) -> None:
    """List the bundled cases, or write one out."""
    from pitfield.case import bundled

    if name is None:
        terminal.say_table(list(bundled.titles().items()))
        terminal.say("", 'Write one out with "pitfield new NAME".')
    else:
        terminal.say_written(bundled.write_out(name, out))


@app.command()
def report(
    results: o.ResultsFile,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="By default, beside the results.")
    ] = None,
    quiet: o.Quiet = False,
) -> None:
    """Redraw the figures and the report from results."""
    opened = pitfield.open_results(results)
    page = write_report(opened, out or (results if results.is_dir() else results.parent))
    show(opened, quiet)
    if not quiet:
        terminal.say_written([page.with_name("figures"), page])


app.command()(simulating.simulate)
app.command()(exporting.export)
app.add_typer(fitting.app, name="fit")
