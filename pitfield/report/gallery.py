"""Which figures a dataset gets, with their captions, and drawing them to PNG."""

import io
import json
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pitfield.report import curves, influences, maps, pits
from pitfield.report.member import member_figure
from pitfield.report.series import main_series, swept_dims
from pitfield.report.style import with_legend
from pitfield.results.schema import series_dims

SOFTWARE = "pitfield"
_SIZE = (5.6, 3.7)
_DPI = 150
_BANDS = "Bands are 95 % intervals."


class Picture(NamedTuple):
    name: str
    caption: str
    png: bytes


def as_png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=_DPI, metadata={"Software": SOFTWARE})
    return buffer.getvalue()


def pictures(results: xr.Dataset) -> Iterator[Picture]:
    if "member" in results.attrs:
        caption = "The member as it was understood, with its mean sizes and loads."
        yield Picture("member", caption, as_png(member_figure(json.loads(results.attrs["member"]))))
    for name, caption, draw in _single_figures(results):
        figure = Figure(_SIZE, layout="constrained")
        draw(results, figure.subplots())
        yield Picture(name, caption, as_png(figure))
    if fields := [
        str(name).removeprefix("realisation_")
        for name in results
        if str(name).startswith("realisation_")
    ][1:]:
        yield Picture(
            "realisation",
            "One realisation of the random fields.",
            as_png(_fields(results, fields[:6])),
        )
    if "cut_area" in results:
        caption = "One element unrolled, with its deepest pit (×), above the steel that is left."
        yield Picture("pitted_bar", caption, as_png(_pitted_bar(results)))


def _single_figures(results: xr.Dataset) -> Iterator[tuple[str, str, Callable[..., Axes]]]:
    one, is_sweep = main_series(results), bool(swept_dims(results))
    of = f" Model: {one.model.item()}." if "model" in results.dims else ""
    if is_sweep:
        yield "sweep", "The reliability index against the varied value.", curves.swept
    has_curves = results.sizes["year"] > 1 or not (is_sweep or "method" in results.dims)
    if has_curves and np.isfinite(results.beta).any():
        yield "pf", f"The probability of failure by each year. {_BANDS}", curves.probability
        yield "beta", f"The reliability index up to each year. {_BANDS}", curves.reliability
    if "beta_annual" in results and np.isfinite(results.beta_annual).any():
        yield (
            "beta_annual",
            "The index of each year, given survival until then.",
            partial(curves.reliability, annual=True),
        )
    if "pf_ratio" in results:
        yield (
            "ratio",
            "How much more often the member fails than under the baseline model.",
            curves.ratio,
        )
    if "mechanism_location" in results and not is_sweep:
        yield (
            "mechanism_location",
            f"Where the first failure falls, and how.{of}",
            maps.mechanism_location,
        )
    if "failure_location" in results and (series_dims(results) or "mechanism" not in results.dims):
        yield (
            "failure_location",
            f"Where along the span the first failure falls. {_BANDS}",
            maps.failure_location,
        )
    if "area_loss_distribution" in results and results.mean_area_loss.max() > 0:
        yield (
            "area_loss_distribution",
            "The distribution of the area that an element loses.",
            maps.area_loss_distribution,
        )
    if is_sweep:
        return
    if "importance" in results and np.isfinite(one.importance[-1]).all():
        yield (
            "importance",
            "Which inputs the result depends on, at the last year's design point.",
            influences.importance,
        )
        yield (
            "sensitivity",
            "How FORM's index answers to each mean and each scatter.",
            influences.sensitivity,
        )
    if "method" in results.dims:
        return
    if one.failure_mode.sel(mode="shear").max() > 0 or "mechanism" in results.dims:
        yield "failure_mode", f"Which mechanism fails first.{of}", curves.failure_modes
    if maps.is_deck(results):
        for variable in ("pf_section", "p_initiated"):
            yield (
                f"plan_{variable}",
                f"{maps.LABELS[variable]}, in plan.{of}",
                partial(maps.plan, variable=variable),
            )
    if one.corroding_share.max() > 0:
        yield (
            "corroding_share",
            "The corroding share of the steel. Bands are quantiles over members.",
            curves.corroding_share,
        )
        yield "initiation", "When corrosion starts along the span.", maps.space_time
    if "layer" in results.dims and one.mean_area_loss.max() > 0:
        yield "layer_losses", f"The mean loss of steel in each layer.{of}", curves.layer_losses
    if one.mean_area_loss.max() > 0:
        yield (
            "area_loss",
            f"The mean loss of steel along the span.{of}",
            partial(maps.space_time, variable="area_loss"),
        )
        yield (
            "onset_among_failures",
            f"When corrosion started where the member fails.{of}",
            curves.onset_among_failures,
        )
    if "mean_deepest_pit" in results:
        yield "deepest_pit", "The mean depth of an element's deepest pit.", pits.deepest_pit
        yield "pit_count", "The mean number of pits past each depth.", pits.pit_count


def _fields(results: xr.Dataset, names: list[str]) -> Figure:
    height = (2.0 if maps.is_deck(results) else 1.5) * len(names) + 0.6
    figure = Figure((_SIZE[0], height), layout="constrained")
    axes = figure.subplots(len(names), sharex=True, squeeze=False)[:, 0]
    for name, ax in zip(names, axes, strict=True):
        maps.realisation(results, ax, variable=name).label_outer()
    if "layer" not in results.dims:  # whose faces each have their own bars
        with_legend(axes[0], ncols=4, loc="lower left", bbox_to_anchor=(0, 1))
    return figure


def _pitted_bar(results: xr.Dataset) -> Figure:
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
