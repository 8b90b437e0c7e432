"""Each reading of a case, beside what the updated member would give for it."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pitfield import units
from pitfield.arrays import Array
from pitfield.case.observations import ChlorideProfiles, CoverReadings, positions
from pitfield.member.members import Members
from pitfield.member.simulator import Simulator
from pitfield.reliability.tally import Tally, Totals
from pitfield.results import schema
from pitfield.stochastic.chains.tuning import BLUR
from pitfield.stochastic.conditioning import Readings

_FAR_OFF, _SLACK = 5.0, 3.0  # standard deviations of a survey's log-likelihood, and more of it
_MOSTLY = 0.5  # of its variance: in a large survey, a slight misfit is no contradiction


class _Listed(NamedTuple):
    observation: Any
    rows: Array  # of its table
    measured: Array
    quantity: str
    unit: str


class Predictions:
    """Over one batch."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator = simulator
        self.read = [np.zeros(len(one.cells)) for one in simulator.readings]
        self.surveyed = [np.zeros(len(one.cells)) for one in simulator.surveys]
        self.shortfall, self.variance = np.zeros((2, len(simulator.surveys)))

    def add(self, members: Members, weight: Array) -> None:
        for total, group in zip(self.read, self.simulator.readings, strict=True):
            total += _mean(weight, _true_values(group, members))
        for k, one in enumerate(self.simulator.surveys):
            mean, _, shortfall, variance = map(partial(_mean, weight), one.expected(members))
            self.surveyed[k] += mean
            self.shortfall[k] += shortfall @ one.weight
            self.variance[k] += variance @ one.weight**2

    def totals(self, weight: float) -> Totals:
        surveys = zip(self.surveyed, self.simulator.surveys, strict=True)
        by_reading = [*self.read, *(mean[one.site_of] for mean, one in surveys)]
        if not by_reading:
            return {}
        return {
            "reading_predicted": (np.concatenate(by_reading), weight),
            "survey_shortfall": (self.shortfall, weight),
            "survey_variance": (self.variance, weight),
        }


def _mean(weight: Array, by_sample: Array) -> Array:
    """But for the sum of the weights."""
    return weight @ np.broadcast_to(by_sample, (len(weight), by_sample.shape[1]))


def _true_values(group: Readings, members: Members) -> Array:
    values = {name: members.values[name] for name in group.inputs}
    at_cells = {
        name: one[:, group.cells] if one.shape[1] > 1 else one for name, one in values.items()
    }
    true: Callable[..., Array] = group.uncensored or group.predict
    return true(at_cells)


def listed_readings(simulator: Simulator) -> xr.Dataset:
    """In the order of `reading_predicted`."""
    spec, groups = simulator.spec, list(_listed(simulator))
    if not groups:
        return xr.Dataset()
    described, columns = {}, []
    for one in groups:
        index = next(k for k, given in enumerate(spec.observations) if given is one.observation)
        x, y = (axis[one.rows] / 1e3 for axis in positions(one.observation.table))
        face = simulator.layout.face_of(one.observation.face)
        y = y if "y" in one.observation.table else y + face.sheet.grid.width / 2e3
        columns.append((x, y, one.measured, np.full(len(x), index)))
        described[index] = {
            "kind": one.observation.kind,
            "file": one.observation.table.path.name,
            "face": face.name,
            "width": face.sheet.grid.width / 1e3,
            "year": getattr(one.observation, "year", None),
            "quantity": one.quantity,
            "unit": one.unit,
        }
    names = ("reading_x", "reading_y", "reading_measured", "reading_observation")
    joined = map(np.concatenate, zip(*columns, strict=True))
    listed = schema.dataset(
        {name: (["reading"], one) for name, one in zip(names, joined, strict=True)}
    )
    listed.reading_observation.attrs["observations"] = json.dumps(described, ensure_ascii=False)
    return listed


def _listed(simulator: Simulator) -> Iterator[_Listed]:
    spec, layout, groups = simulator.spec, simulator.layout, iter(simulator.readings)
    for scan in spec.observed(CoverReadings):
        yield _Listed(scan, np.arange(len(scan.table.rows)), next(groups).measured, "cover", "mm")
    for cores in spec.observed(ChlorideProfiles):
        kind = layout.initiation_of(layout.face_of(cores.face))["surface_chloride"].dimension
        unit = "% of binder" if kind == units.OF_BINDER else kind.usual
        yield _Listed(cores, np.flatnonzero(cores.kept), next(groups).measured, "chloride", unit)
    for one in simulator.surveys:
        survey = one.survey
        unit = survey.table.dimensions[survey.column].unit
        yield _Listed(survey, one.readings, survey.measured[one.readings], survey.quantity, unit)


def survey_notes(simulator: Simulator, tally: Tally, model: str) -> Iterator[str]:
    """A survey may contradict the prior, or be too unlike the readings that any member gives."""
    if simulator.chains is None:
        return
    if not simulator.chains.stepping.is_exact:
        yield (
            "Too many readings lie near the edges of the corroding or damaged areas for exact "
            f"updating, so each surveyed cell has a scatter of its own, {BLUR:.0%} of the field's. "
            "The errors leave out what that changes. With smooth fields it can put pf off by a "
            "factor of three. Check it against a table with fewer readings."
        )
    if (distance := simulator.chains.surprise) is not None:
        yield (
            f"The surveys contradict the model: only members that are {distance:.1f} standard "
            "deviations from the usual one agree with them. Check their years and units, and the "
            "case's distributions."
        )
    shortfall, variance = (
        tally[f"{model}/survey_{name}"].value for name in ("shortfall", "variance")
    )
    is_off = shortfall > np.maximum(_FAR_OFF * np.sqrt(variance) + _SLACK, _MOSTLY * variance)
    for survey in dict.fromkeys(
        one.survey for one, off in zip(simulator.surveys, is_off, strict=True) if off
    ):
        yield (
            f"The survey of year {survey.year} in {survey.table.path.name} contradicts the model: "
            "even the updated member would seldom give such readings, so the forecast is in doubt. "
            f"{survey.advice} Or the case's fields are too smooth or too narrow for its pattern."
        )
