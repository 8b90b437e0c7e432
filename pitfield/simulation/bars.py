"""Along each longitudinal bar of one member: its pits, and the area that they leave."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.case.layers import STIRRUPS, Layer
from pitfield.errors import InputError
from pitfield.member.members import Members
from pitfield.member.patterns import Kind
from pitfield.member.penetration import penetration
from pitfield.member.simulator import Simulator
from pitfield.physics.localised import MOST_IN_PITS, Pitting
from pitfield.physics.pits import Pits
from pitfield.physics.residual_area import area_profile, bar_area
from pitfield.physics.section_loss import uniform_loss
from pitfield.simulation import limits
from pitfield.simulation.meanings import Contents, labels
from pitfield.simulation.pits import OwnPits, deeper_than, growth, holding, size_of
from pitfield.simulation.request import MM_PER_M, WITH_PITS, Request

_PIT_COLUMNS = ("pit_year", "pit_bar", "pit_x", "pit_angle", "pit_depth")


class _Element(NamedTuple):
    """A pitted element in one year."""

    year: int  # its index
    row: int
    start: float
    length: float
    pits: Pits


class AlongBars:
    def __init__(self, simulator: Simulator, request: Request) -> None:
        self.request, self.grid = request, simulator.layout.grid
        self.layers = [one for one in simulator.layout.layers if one.name != STIRRUPS]
        self.is_layered = simulator.layout.is_layered
        self.kind = simulator.kinds[0] if simulator.models[0] in WITH_PITS else None
        self.bars = sum(layer.grid.bars for layer in self.layers)
        self.cuts = int(self.grid.span / request.spacing + 1e-9) if request.spacing else 0
        #: Of one member, without its pits.
        self.values = self.bars * self.cuts * len(request.years)
        if self.values > limits.CUT_YEARS:
            raise InputError(
                f"spacing and years give {self.values:,} areas for each member, over the limit of "
                f"{limits.CUT_YEARS:,}. Use a wider spacing, or fewer years."
            )
        self.edges = np.linspace(0.0, self.grid.span, self.cuts + 1)
        self._starts = np.maximum(self.grid.x - self.grid.element_length / 2, 0.0)

    def coordinates(self) -> Contents:
        y = np.concatenate([layer.grid.bar_y for layer in self.layers]) / MM_PER_M
        found: Contents = {"bar": (["bar"], np.arange(1, self.bars + 1)), "bar_y": (["bar"], y)}
        if self.is_layered:
            names = [layer.name for layer in self.layers for _ in range(layer.grid.bars)]
            found["bar_layer"] = (["bar"], labels(names))
        if self.cuts:
            found["cut"] = (["cut"], (self.edges[1:] + self.edges[:-1]) / 2 / MM_PER_M)
        return found

    def of(
        self, members: Members, lost: dict[Layer, Array], source: OwnPits, first: int
    ) -> Contents:
        """`lost` is the (sample, year, cell) area loss, and `first` the first sample's number."""
        areas, listed, count = [], [np.empty((len(_PIT_COLUMNS), 0))], 0
        first_bar = 1
        for layer in self.layers:
            per_row, built = layer.grid.bars_per_row, members.bars[layer].area * layer.present
            if self.cuts:
                left = built[:, None] * (1 - lost[layer] * (self.kind is None))
                left = np.broadcast_to(left, lost[layer].shape)
                area = self._least(left.reshape(*left.shape[:2], layer.grid.rows, -1))
            for cell, element in self._elements(members, layer, source):
                if self.request.pits:
                    rows = self._rows(element, first_bar + element.row * per_row, per_row)
                    listed.append(rows)
                    _check_count(count := count + rows.shape[1])
                if self.cuts:
                    cuts, share = self._profile(members, layer, cell, element)
                    np.minimum.at(area[0, element.year, element.row], cuts, built[0, cell] * share)
            if self.cuts:
                areas.append(area.repeat(per_row, axis=2))
            first_bar += layer.grid.bars
        found: Contents = {}
        if self.cuts:
            found["bar_area"] = (["sample", "year", "bar", "cut"], np.concatenate(areas, axis=2))
        if self.request.pits:
            table = np.hstack(listed)
            table = table[:, np.lexsort(table[2::-1])]
            found["pit_sample"] = (["pit"], np.full(table.shape[1], first))
            for name, column in zip(_PIT_COLUMNS, table, strict=True):
                found[name] = (["pit"], column.astype(int) if name in _PIT_COLUMNS[:2] else column)
        return found

    def _least(self, by_column: Array) -> Array:
        """(..., cut) from (..., column). A step is no longer than an element, so it meets few."""
        low, high = self.edges[:-1] + 1e-6, self.edges[1:] - 1e-6
        columns = [self.grid.cell_at(x, 0 * x) for x in (low, (low + high) / 2, high)]
        return np.minimum.reduce([by_column[..., one] for one in columns])

    def _elements(
        self, members: Members, layer: Layer, source: OwnPits
    ) -> Iterator[tuple[int, _Element]]:
        if (kind := self.kind) is None or not layer.corrodes:
            return
        grown = np.vstack([growth(members, layer, kind, year) for year in self.request.years])
        grown = np.broadcast_to(grown, (len(grown), layer.grid.cells))
        for cell in map(int, np.flatnonzero(grown[-1] > 0)):
            pattern, size = source.of_cell(members, layer, kind, cell), size_of(layer, cell)
            row, column = divmod(cell, layer.grid.columns)
            for year in map(int, np.flatnonzero(grown[:, cell] > 0)):
                pits = _grown(pattern, kind, size, grown[year, cell])
                yield cell, _Element(year, row, self._starts[column], size[1], pits)

    def _rows(self, element: _Element, first_bar: int, bars: int) -> Array:
        """(column, pit). Bars that corrode together have the same pits."""
        x, angle, depth = (np.tile(one, bars) for one in element.pits)
        bar = np.repeat(first_bar + np.arange(bars), len(element.pits.x))
        year = np.full(len(x), self.request.years[element.year])
        return np.array([year, bar, (element.start + x) / MM_PER_M, angle, depth])

    def _profile(
        self, members: Members, layer: Layer, cell: int, element: _Element
    ) -> tuple[Array, Array]:
        """Sections through an element: the step that each lies in, and its share of area left."""
        assert self.kind is not None
        diameter, length = size_of(layer, cell)
        x, area = area_profile(element.pits, diameter, length, mouth_ratio=self.kind.mouth_ratio)
        share = area / bar_area(diameter)
        if isinstance(self.kind, Pitting):  # general attack thins the pitted bar in proportion
            year = self.request.years[element.year]
            kept = 1 - _mass_loss(members, layer, cell, year)
            share = share * min(kept / max(share.mean(), 1e-12), 1.0)
        place = element.start + np.clip(x, 1e-6, length - 1e-6)
        return (place / self.edges[1] + 1e-9).astype(int).clip(max=self.cuts - 1), share


def _grown(pattern: Pits, kind: Kind, size: tuple[float, float], growth: float) -> Pits:
    if not isinstance(kind, Pitting):
        return deeper_than(pattern._replace(depth=pattern.depth * growth), kind.threshold)
    if not len(pattern.x):
        return pattern
    share = min(float(uniform_loss(growth)), MOST_IN_PITS)
    return holding(pattern, *size, kind.mouth_ratio, max(share, 1e-30))


def _mass_loss(members: Members, layer: Layer, cell: int, year: int) -> float:
    after_one_year, power = penetration(members, layer, "uniform")
    age = np.maximum(year - members.bars[layer].onset, 0.0)
    depth = np.broadcast_to(after_one_year * age**power, (1, layer.grid.cells))
    return float(uniform_loss(depth[0, cell]))


def _check_count(pits: int) -> None:
    if pits > limits.PITS:
        raise InputError(
            f"A member has over {limits.PITS:,} pits to list, which is the limit. Ask for fewer "
            "years, or for the area at a spacing."
        )
