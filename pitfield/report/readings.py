"""Figures of the readings: where they were taken, and how the updated member agrees with them."""

import json
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from pitfield.arrays import Array
from pitfield.errors import InputError
from pitfield.report import maps, style
from pitfield.report.series import main_series
from pitfield.report.style import needed, prepared, with_legend
from pitfield.report.wording import capital
from pitfield.results.indices import Z_95
from pitfield.results.map_years import next_mapped

#: The map that each kind of survey tells of.
SURVEYED = {
    "half_cell": "p_initiated",
    "cracks": "p_cracked",
    "delamination": "p_spalled",
    "current": "p_initiated",
    "section_loss": "p_initiated",
}
YES_OR_NO = ("cracks", "delamination")
_PLACES = {"chloride": ("cores", "D", 30.0), "cover": ("cover readings", "P", 14.0)}
_CLASSES = (0.2, 0.4, 0.6, 0.8)  # of the predicted chance of a finding


class Observed(NamedTuple):
    """An entry of [[observations]] that has readings."""

    number: int
    kind: str
    face: str
    year: int | None
    quantity: str
    unit: str

    @property
    def label(self) -> str:
        unit = self.unit.replace("^2", "²").replace("^3", "³").replace("uA", "µA")
        return capital(self.quantity) + f" [{unit}]" * bool(unit)


def observed(results: xr.Dataset) -> list[Observed]:
    if "reading_observation" not in results:
        return []
    described = json.loads(results.reading_observation.attrs["observations"])
    return sorted(
        Observed(int(number), *(one[key] for key in Observed._fields[1:]))
        for number, one in described.items()
    )


def survey(results: xr.Dataset, ax: Axes | None = None, *, observation: int | None = None) -> Axes:
    """A survey's readings over the next map from its year on. By default the first survey."""
    one, chosen = _chosen(results, observation, surveys_only=True)
    variable = SURVEYED[chosen.kind]
    variable = variable if variable in one else "p_initiated"
    year = next_mapped(one, chosen.year or 1)
    ax = maps.plan_of_face(one, ax, variable, year, chosen.face, colours=maps.BACKDROP)
    x, y = one.reading_x.to_numpy(), one.reading_y.to_numpy()
    measured, size = one.reading_measured.to_numpy(), min(3 * _size(len(x)), 40)
    if chosen.kind in YES_OR_NO:
        for found, label, fill in ((1, "found", style.RED), (0, "not found", "white")):
            where = measured == found
            ax.scatter(x[where], y[where], size, fill, label=label, **_outlined(size))
        return _legend_below(ax)
    # Whatever speaks for corrosion is red.
    colours = "YlOrRd_r" if chosen.kind == "half_cell" else "YlOrRd"
    dots = ax.scatter(x, y, size, measured, cmap=colours, **_outlined(size))
    ax.figure.colorbar(dots, ax=ax, label=chosen.label, location="bottom", aspect=40)
    return ax


def measured_against_predicted(
    results: xr.Dataset, ax: Axes | None = None, *, observation: int | None = None
) -> Axes:
    """The readings against the updated member's mean ones. By default the first table's."""
    one, chosen = _chosen(results, observation, surveys_only=False)
    measured, predicted = one.reading_measured.to_numpy(), one.reading_predicted.to_numpy()
    if chosen.kind in YES_OR_NO:
        ax = prepared(ax, "Predicted chance of a finding", "Share of places with one")
        _findings(ax, predicted, measured)
    else:
        ax = prepared(ax, "Predicted", "Measured")
        reach = Z_95 * one.reading_predicted_stderr.to_numpy()
        ax.errorbar(
            predicted, measured, xerr=reach, fmt="o", markersize=3, alpha=0.6, color=style.BLUE
        )
    ends = min(ax.get_xlim()[0], ax.get_ylim()[0]), max(ax.get_xlim()[1], ax.get_ylim()[1])
    ax.plot(ends, ends, color="black", linewidth=0.9, linestyle=":")
    ax.set(xlim=ends, ylim=ends)
    details = [f"year {chosen.year}"] * bool(chosen.year)
    details += [f"{chosen.face} face"] * ("layer" in results.coords)
    ax.set_title(f"{chosen.label}\n{', '.join(details)}".strip(), loc="left", fontsize="small")
    return ax


def mark_places(ax: Axes, results: xr.Dataset, face: str | None, *, in_plan: bool) -> Axes:
    """On a plan, or along the foot of a figure against x. Only those on `face`, if one is given."""
    labelled: set[str] = set()
    for chosen in sorted(observed(results), key=lambda one: one.kind == "chloride"):
        if face not in (None, chosen.face):
            continue
        own = _readings_of(results, chosen)
        x, y = np.unique([own.reading_x, own.reading_y], axis=1)
        label, marker, size = _PLACES.get(chosen.kind, ("survey readings", "o", 9.0))
        size = min(size, _size(len(x)))
        ax.scatter(
            x,
            y if in_plan else np.full(len(x), 0.03),
            size,
            style.RED if chosen.kind == "chloride" else "white",
            marker=marker,
            label=None if label in labelled else label,
            transform=ax.transData if in_plan else ax.get_xaxis_transform(),
            **_outlined(size),
        )
        labelled.add(label)
    return _legend_below(ax) if in_plan else with_legend(ax)


def _chosen(
    results: xr.Dataset, number: int | None, *, surveys_only: bool
) -> tuple[xr.Dataset, Observed]:
    needed(results, "reading_predicted")
    offered = [one for one in observed(results) if one.kind in SURVEYED or not surveys_only]
    for one in offered:
        if number in (None, one.number):
            return _readings_of(main_series(results), one), one
    if not offered:
        raise InputError("These results have no survey, which this figure shows.")
    numbers = ", ".join(f"{one.number} ({one.quantity})" for one in offered)
    raise InputError(f"The observation must be one of: {numbers}.")


def _readings_of(results: xr.Dataset, chosen: Observed) -> xr.Dataset:
    return results.isel(reading=results.reading_observation.to_numpy() == chosen.number)


def _findings(ax: Axes, predicted: Array, found: Array) -> None:
    """Single findings are 0 or 1, so places are pooled. The bars are Wilson's 95 % intervals."""
    classes = np.digitize(predicted, _CLASSES)
    for members in (classes == k for k in np.unique(classes)):
        count, share, chance = members.sum(), found[members].mean(), predicted[members].mean()
        shrink = 1 + Z_95**2 / count
        centre = (share + Z_95**2 / (2 * count)) / shrink
        reach = Z_95 * np.sqrt(share * (1 - share) / count + (Z_95 / (2 * count)) ** 2) / shrink
        ax.vlines(chance, centre - reach, centre + reach, style.BLUE)
        ax.plot(chance, share, "o", color=style.BLUE)
        ax.annotate(str(count), (chance, share), (5, -3), textcoords="offset points", size="small")
    ax.set(xlim=(-0.04, 1.1), ylim=(-0.04, 1.1))


def _size(count: int) -> float:
    """Of a marker, so that the map shows between many."""
    return float(np.clip(6000 / count, 3, 40))


def _outlined(size: float) -> dict[str, Any]:
    return {"edgecolors": "black", "linewidths": 0.4 if size > 8 else 0.15, "clip_on": False}


def _legend_below(ax: Axes) -> Axes:
    # By a fixed distance, since a plan may be of any height.
    below = ax.transAxes + ScaledTranslation(0, -0.45, ax.figure.dpi_scale_trans)
    return with_legend(ax, ncols=3, loc="upper left", bbox_to_anchor=(0, 0), bbox_transform=below)
