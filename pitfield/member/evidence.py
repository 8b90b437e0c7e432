"""Observations as readings that condition the fields, or as likelihoods of sampled members."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from operator import itemgetter

import numpy as np
from scipy.special import log_ndtr

from pitfield.arrays import Array
from pitfield.case.grid import Grid
from pitfield.case.layout import Layout
from pitfield.case.member import MemberStudy
from pitfield.case.observations import ChlorideProfiles, CoverReadings, Inspection, positions
from pitfield.member.members import Members
from pitfield.physics.initiation import ChlorideFront, front_of, slice_mean
from pitfield.stochastic.chains.signals import Signal
from pitfield.stochastic.chains.target import Evidence
from pitfield.stochastic.conditioning import Readings
from pitfield.tables import Measurements


def readings_of(spec: MemberStudy, layout: Layout) -> list[Readings]:
    groups = []
    for scan in spec.observed(CoverReadings):
        face = layout.face_of(scan.face)
        name, cells = face.names["cover"], _cells(face.sheet.grid, scan.table)
        groups.append(Readings([name], cells, itemgetter(name), scan.table["cover"], scan.error))
    for cores in spec.observed(ChlorideProfiles):
        face, table, kept = layout.face_of(cores.face), cores.table, cores.kept
        assert face.initiation is not None  # checked on loading
        measured, error = cores.contents(layout.initiation_of(face)["surface_chloride"].dimension)
        slices = table["depth"][kept], table.widths["depth"][kept], table["age"][kept]
        limit = np.where(table.below["chloride"], measured, np.nan)[kept]
        names, cells = face.initiation_names, _cells(face.sheet.grid, table)[kept]
        predict = _Profile(face.initiation, names, *slices, limit, error)
        inputs = list(names.values())
        groups.append(Readings(inputs, cells, predict, measured[kept], error, predict.content))
    return groups


def as_evidence(readings: Readings) -> Evidence:
    """For the chains, which take the readings too where there are surveys."""
    cells = dict.fromkeys(readings.inputs, readings.cells)
    return Evidence(np.zeros(len(readings.cells)), misfit=Signal(cells, partial(_misfit, readings)))


def _misfit(readings: Readings, values: Mapping[str, Array], _: Array) -> Array:
    return (readings.measured - readings.predict(values)) / readings.error


class Inspections:
    """An inspection finds corrosion at its detection rate if any element it covers has started."""

    def __init__(self, spec: MemberStudy, layout: Layout) -> None:
        self._areas = [
            (
                one,
                {
                    layer: _area(layer.grid, one)
                    for layer in layout.on(layout.face_of(one.face).name)
                },
            )
            for one in spec.observed(Inspection)
        ]
        self.count = len(self._areas)

    def likelihoods(self, members: Members) -> Array:
        """(sample, inspection): the chance of what was reported.

        A sample of one section is taken as if that were the area inspected.
        """
        chances = np.empty((members.count, self.count))
        for k, (one, areas) in enumerate(self._areas):
            corroding = np.zeros(members.count, bool)
            for layer, cells in areas.items():
                onset = members.onset[layer]
                if members.section is None and onset.shape[1] > 1:
                    onset = onset[:, cells]
                corroding |= onset.min(axis=1) < one.year
            alarm = np.where(corroding, one.detection, one.false_alarm)
            chances[:, k] = alarm if one.found else 1 - alarm
        return chances


@dataclass(frozen=True)
class _Profile:
    model: str
    names: Mapping[str, str]  # of the inputs, by the model's keys
    depth: Array
    thickness: Array
    age: Array
    limit: Array  # NaN unless the slice is only known to be below it
    error: float

    def content(self, values: Mapping[str, Array]) -> Array:
        inputs = {key: values[name] for key, name in self.names.items()}
        with np.errstate(all="ignore"):
            front = front_of(self.model, inputs)
            assert isinstance(front, ChlorideFront)  # checked on loading
            age = self.age / np.maximum(inputs["model_error"], 1e-12)
            return slice_mean(lambda at: front.content(at, age), self.depth, self.thickness)

    def __call__(self, values: Mapping[str, Array]) -> Array:
        content = self.content(values)
        if np.isnan(self.limit).all():
            return content
        # The misfit whose Gaussian likelihood is the chance of reading less than the limit.
        misfit = np.sqrt(-2 * log_ndtr((self.limit - content) / self.error))
        return np.where(np.isnan(self.limit), content, self.limit + self.error * misfit)


def _cells(grid: Grid, table: Measurements) -> Array:
    return grid.cell_at(*positions(table))


def _area(grid: Grid, inspection: Inspection) -> Array:
    """The cells whose centres lie in the inspected area, or else the one that holds it."""

    def within(centres: Array, extent: tuple[float, float] | None) -> Array:
        low, high = extent or (-np.inf, np.inf)
        inside = np.flatnonzero((centres >= low - 1e-6) & (centres <= high + 1e-6))
        return inside if inside.size else np.argsort(np.abs(centres - (low + high) / 2))[:1]

    rows, columns = within(grid.row_y, inspection.y), within(grid.x, inspection.x)
    return (rows[:, None] * grid.columns + columns).ravel()
