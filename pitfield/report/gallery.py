"""Whole figures for the page, at the size at which it shows them."""

import io
import math
from collections.abc import Callable

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from pitfield.report import maps, pits, readings
from pitfield.report.faces import faces_of, worst_face
from pitfield.report.series import main_series
from pitfield.report.style import with_legend
from pitfield.results.map_years import with_maps

SOFTWARE = "pitfield"
PANELS = 6  # in one figure, at most
_SIZE = (5.6, 3.7)
_DPI = 150


def as_png(figure: Figure) -> bytes:
    """Straight from the canvas, since `savefig` would draw it twice."""
    buffer = io.BytesIO()
    figure.set_dpi(_DPI)
    FigureCanvasAgg(figure).print_png(buffer, metadata={"Software": SOFTWARE})
    return buffer.getvalue()


def single(draw: Callable[[xr.Dataset, Axes], Axes], results: xr.Dataset) -> Figure:
    figure = Figure(_SIZE, layout="constrained")
    draw(results, figure.subplots())
    return figure


def is_in_plan(results: xr.Dataset) -> bool:
    """Readings tell the bars of a beam apart too. Several faces are best compared as curves."""
    is_told_apart = "reading_x" in results and results.sizes["y"] > 1 and not faces_of(results)
    return maps.is_deck(results) or is_told_apart


def marked(variable: str, year: int, results: xr.Dataset, face: str | None = None) -> Figure:
    """A deck in plan, or a beam along its length, with the places of its cores and readings."""
    one, in_plan = with_maps(main_series(results)), is_in_plan(results)
    figure = Figure(_SIZE, layout="constrained")
    ax = figure.subplots()
    if not in_plan:
        maps.along(one, ax, variable, year)
        face = None
    elif "layer" in one[variable].dims:
        face = face or worst_face(one.sel(year=year), variable)
        maps.plan_of_face(one, ax, variable, year, face)
    else:
        maps.plan(one, ax, variable=variable, year=year)
        face = "bottom" if faces_of(one) else None  # which is as wide as the sections' map
    readings.mark_places(ax, one, face, in_plan=in_plan)
    return figure


def survey(chosen: readings.Observed, results: xr.Dataset) -> Figure:
    figure = Figure((_SIZE[0], 4.0), layout="constrained")
    readings.survey(results, figure.subplots(), observation=chosen.number)
    return figure


def agreement(observed: list[readings.Observed], results: xr.Dataset) -> Figure:
    columns = min(len(observed), 2)
    rows = math.ceil(len(observed) / columns)
    figure = Figure((_SIZE[0], max(2.7 * rows, 3.2)), layout="constrained")
    for place, chosen in enumerate(observed, 1):
        ax = figure.add_subplot(rows, columns, place)
        readings.measured_against_predicted(results, ax, observation=chosen.number)
    return figure


def fields_of(results: xr.Dataset) -> list[str]:
    names = [str(name) for name in results if str(name).startswith("realisation_")]
    return [name.removeprefix("realisation_") for name in names if name != "realisation_onset"]


def fields(results: xr.Dataset) -> Figure:
    names = fields_of(results)[:PANELS]
    height = (2.0 if maps.is_deck(results) else 1.5) * len(names) + 0.6
    figure = Figure((_SIZE[0], height), layout="constrained")
    axes = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for name, ax in zip(names, axes, strict=True):
        maps.realisation(results, ax, variable=name).label_outer()
    if "layer" not in results.dims:  # whose faces each have their own bars
        with_legend(axes[0], ncols=4, loc="lower left", bbox_to_anchor=(0, 1))
    return figure


def pitted_bar(results: xr.Dataset) -> Figure:
    figure = Figure((_SIZE[0], 5.1), layout="constrained")
    axes = figure.subplot_mosaic(
        [["bar", "."], ["area", "cut"]], width_ratios=(2.6, 1), height_ratios=(1.9, 1)
    )
    pits.pit_pattern(results, axes["bar"]).set_xlabel("")
    axes["bar"].child_axes[0].set_in_layout(False)  # the colour bar has the empty corner to itself
    if legend := pits.area_profile(results, axes["area"]).get_legend():
        legend.set_in_layout(False)
    pits.weakest_section(results, axes["cut"])
    figure.get_layout_engine().set(hspace=0.1)  # type: ignore[union-attr, call-arg]
    return figure
