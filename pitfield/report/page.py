"""The report: one HTML page that needs nothing beside it."""

import warnings
from contextlib import suppress
from functools import partial
from os import PathLike
from pathlib import Path

import jinja2
import matplotlib
import xarray as xr

from pitfield.errors import InputError, PitfieldWarning
from pitfield.files import there_or_beside, write_bytes
from pitfield.report import headlines, summary
from pitfield.report.assumptions import assumptions
from pitfield.report.contents import Plot, plots
from pitfield.report.gallery import SOFTWARE, as_png
from pitfield.report.inputs import typed_inputs
from pitfield.report.rendering import rendered
from pitfield.report.series import swept_dims
from pitfield.report.stepper import encoded, stepper
from pitfield.report.wording import note_in_words
from pitfield.results.netcdf import open_results
from pitfield.results.schema import notes_of

_STUDIES = {
    "run": "one run",
    "compare": "a comparison of corrosion models",
    "sweep": "a sweep",
    "calibrate": "a calibration",
}


def write_report(results: xr.Dataset | str | PathLike[str], folder: str | PathLike[str]) -> Path:
    """Write `report.html` and `figures/` into a folder, and return the page's path."""
    return write_on(1, results, folder)


def write_on(
    cores: int, results: xr.Dataset | str | PathLike[str], folder: str | PathLike[str]
) -> Path:
    """For the command, which may draw on several cores."""
    if not isinstance(results, xr.Dataset):
        results = open_results(results)
    if "year" not in results.dims:
        raise InputError("A report needs results over the years, not a selection of one.")
    with matplotlib.rc_context({"font.size": 10, "text.usetex": False}):
        chosen = list(plots(results))
        jobs = [partial(_png_of, one, results) for one in chosen]
        drawn = list(zip(chosen, rendered(jobs, cores), strict=True))
    table = summary.table(results)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("pitfield.report", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
    )
    page = templates.get_template("report.html").render(
        attrs=results.attrs,
        study=_STUDIES.get(results.attrs["study"], results.attrs["study"]),
        verdict=headlines.verdict(results),
        findings=headlines.findings(results),
        notes=list(map(note_in_words, notes_of(results))),
        table=table,
        may_fail="pf" in results,
        errors=summary.errors(table[1]),
        checks=str(results.attrs.get("design_check", "")).splitlines(),
        main=[(one.caption, encoded(png)) for one, png in drawn if one.is_main],
        others=[(one.caption, encoded(png)) for one, png in drawn if not one.is_main],
        plan=stepper(results),
        design_point=_design_point(results),
        inputs=typed_inputs(results),
        assumptions=list(assumptions(results)),
        convergence=summary.convergence(results),
    )
    written = [_written(Path(folder, "figures", f"{one.name}.png"), png) for one, png in drawn]
    for old in set(Path(folder, "figures").glob("*.png")) - set(written):
        # A figure of an earlier study would pass for one of this; the user's own files stay.
        with suppress(OSError):
            if f"Software\0{SOFTWARE}".encode() in old.read_bytes()[:200]:
                old.unlink()
    return _written(Path(folder, "report.html"), page.encode())


def _written(path: Path, data: bytes) -> Path:
    taken, notes = there_or_beside(partial(write_bytes, data=data), path)
    for note in notes:
        warnings.warn(note, PitfieldWarning, stacklevel=4)
    return taken


def _png_of(plot: Plot, results: xr.Dataset) -> bytes:
    return as_png(plot.draw(results))


def _design_point(results: xr.Dataset) -> summary.Table | None:
    if (
        "design_point" not in results
        or swept_dims(results)
        or results.design_point[-1].isnull().all()
    ):
        return None
    last = results.isel(year=-1)
    inputs = [last.isel(input=k) for k in range(last.sizes["input"])]
    sizes = abs(last[["input_mean", "design_point"]].to_dataarray().where(last.input_std > 0))
    digits = ".3e" if ((sizes >= 9999.5) | ((sizes > 0) & (sizes < 1e-4))).any() else "#.4g"
    # The slopes are per standard deviation, so that one format suits every input.
    rows = [
        [
            str(one.input.item()) + f" [{one.input_unit.item()}]" * (one.input_unit.item() != "-"),
            f"{100 * float(one.importance):.1f}",
            *(
                f"{float(one[name]):{digits}}".rstrip(".")
                for name in ("input_mean", "design_point")
            ),
            *(
                f"{float(one[name] * one.input_std):z.3f}"
                for name in ("sensitivity_mean", "sensitivity_std")
            ),
        ]
        for one in inputs
        if one.input_std > 0
    ]
    slopes = ["std × dβ/d mean", "std × dβ/d std"]
    return ["Input", "Importance, %", "Mean", "Design point", *slopes], rows
