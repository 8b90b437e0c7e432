"""Sampled members as built, with the age at which each bar starts to corrode."""

import math
from collections.abc import Mapping

import numpy as np

from pitfield.arrays import Array
from pitfield.case.grid import nearest_rows
from pitfield.case.layers import Layer, Sheet
from pitfield.member.loading import Loading
from pitfield.member.onset import onset_of
from pitfield.member.steel import Bars


class Members:
    """`values` are (sample, cell), or (sample, 1) where all cells have the same.

    With `section`, each sample is only what the checks at that section read of a member, and its
    cells are those of the section's footprint.
    """

    def __init__(
        self,
        values: Mapping[str, Array],
        sheets: Mapping[str, Sheet],
        layers: list[Layer],
        loading: Loading,
        section: Array | None,
        rng: np.random.Generator,
    ) -> None:
        self.values, self.sheets, self.section = values, sheets, section
        self.is_real = section is None
        self.count, self.years = len(values["loads.model_error"]), loading.years
        self.loading, self.other_loads = loading, loading.other_loads(values)
        #: In years; infinite for never.
        self.onset = {layer: self._onset(layer) for layer in layers}
        self.bars = {layer: self._bars(layer) for layer in layers}
        #: Factors next to 1 on the load, so that equal sections fail equally often.
        self.tie_breaks = 1 + 1e-10 * rng.random(self.count + layers[0].grid.sections)
        self._section_means: dict[str, Array] = {}

    def cells(self, layer: Layer) -> Array:
        """(sample or 1, cell): which of a layer's cells the values are for."""
        if self.section is None:
            return np.arange(layer.grid.cells)[None]
        return layer.sheet.footprints[self.section]

    def of(self, layer: Layer, key: str) -> Array:
        """An input at a layer's cells, such as its "cover" or "corrosion.uniform.rate"."""
        name = layer.names[key]
        values = self.values[name]
        if values.shape[1] == 1 or self.sheets[name] == layer.sheet:
            return values
        return values[:, self._nearest(self.sheets[name], layer.sheet)]

    def section_mean(self, name: str) -> Array:
        """(sample, section or 1): an input's mean over the bars of each section."""
        if name not in self._section_means:
            values = self.values[name]
            if values.shape[1] > 1:
                grid = self.sheets[name].grid
                strips = grid.strips if self.section is None else 1
                by_row = values.reshape(self.count, strips, grid.rows_per_strip, -1)
                values = by_row.mean(axis=2).reshape(self.count, -1)
            self._section_means[name] = values
        return self._section_means[name]

    def move_onsets(self, layer: Layer, sample: Array, cell: Array, onset: Array) -> None:
        shape = self.count, self.cells(layer).shape[1]
        self.onset[layer] = np.broadcast_to(self.onset[layer], shape).copy()
        self.onset[layer][sample, cell] = onset
        self.bars[layer] = self.bars[layer]._replace(onset=np.fmin(self.onset[layer], self.years))

    def _nearest(self, given: Sheet, wanted: Sheet) -> Array:
        """For each cell of one sheet, the cell of another that it lies in."""
        if self.section is None:
            return given.under(wanted)
        rows = nearest_rows(given.grid.rows_per_strip, wanted.grid.rows_per_strip)
        window = given.reach + np.arange(-wanted.reach, wanted.reach + 1)
        return (rows[:, None] * (2 * given.reach + 1) + window).ravel()

    def _onset(self, layer: Layer) -> Array:
        start = onset_of(self, layer)
        if layer.present.all() or not layer.corrodes:
            return start
        return np.where(layer.present[self.cells(layer)], start, np.inf)

    def _bars(self, layer: Layer) -> Bars:
        diameter = np.maximum(self.of(layer, "bar_diameter"), 0.0)
        area = math.pi / 4 * diameter**2
        force = np.zeros((self.count, 1))  # durability alone needs no strength
        if "yield_strength" in layer.names:
            force = area * np.maximum(self.of(layer, "yield_strength"), 0.0)
        depth = np.zeros((self.count, 1))  # stirrups have none
        if "height" in layer.names:
            depth = self.of(layer, "height") - layer.behind - diameter / 2 - self.of(layer, "cover")
        start = np.fmin(self.onset[layer], self.years)
        return Bars(*map(np.ascontiguousarray, (area, force, depth, start)))
