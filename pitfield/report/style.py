"""What the figures have in common."""

import re
from collections.abc import Iterator
from typing import Any

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from pitfield.errors import InputError
from pitfield.report.series import each_series, swept_dims

# Okabe & Ito's colours, which survive colour blindness
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9", "#666666",
)  # fmt: skip
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, "#000000")
DASHES = ("-", "--", "-.", ":")
MOST_SERIES = len(COLOURS) * len(DASHES)
_OF_MODEL = {
    "none": GREY,
    "deepest pit": SKY,
    "uniform": GREEN,
    "smeared": ORANGE,
    "pitting factor": PURPLE,
    "pit pattern": RED,
    "localised": BLUE,
    "own": "#000000",
}


def prepared(ax: Axes | None, xlabel: str, ylabel: str, *, grid: bool = True) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        ax = plt.subplots(layout="constrained")[1]
    ax.set(xlabel=plain(xlabel), ylabel=plain(ylabel))
    if grid:
        ax.spines[["top", "right"]].set_visible(False)
        ax.grid(color="0.9", linewidth=0.6)
        ax.set_axisbelow(True)
    return ax


def styled_series(results: xr.Dataset) -> Iterator[tuple[xr.Dataset, dict[str, Any]]]:
    """Each curve with its label and line style. A sweep of a point study shows its first method."""
    if swept_dims(results) and "method" in results.dims:
        results = results.isel(method=0)
    for k, (label, one) in zip(range(MOST_SERIES), each_series(results), strict=False):
        # Methods nearly coincide, so each also has a dash of its own.
        dash = DASHES[(k if "method" in results.dims else k // len(COLOURS)) % len(DASHES)]
        if len(swept_dims(results)) > 1:  # the values alone; the table spells them out
            label = ", ".join(re.findall(r" = ([^,]*)", label))
        colour = _OF_MODEL.get(label, COLOURS[k % len(COLOURS)])
        yield one, {"label": plain(label) or None, "color": colour, "linestyle": dash}


def as_percent(axis: Axis) -> None:
    axis.set_major_formatter(lambda share, _: f"{100 * share:.4g} %")


def with_legend(ax: Axes, **options: Any) -> Axes:
    labels = ax.get_legend_handles_labels()[1]
    if sum(map(len, labels)) > 250:  # it would hide the curves, so it gets room of its own
        ax.legend(frameon=False, fontsize="xx-small", loc="upper left", bbox_to_anchor=(1, 1))
    elif labels:
        ax.legend(frameon=False, fontsize="small", **options)
    return ax


def plain(text: str) -> str:
    """Users' text must not be read as mathematics."""
    return text.replace("$", r"\$")


def needed(results: xr.Dataset, name: str) -> xr.DataArray:
    if name not in results:
        raise InputError(f'These results have no "{name}", which this figure shows.')
    return results[name]
