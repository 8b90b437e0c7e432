"""Members whose fields are drawn at the user's points.

Observations are of the member's grid. So the member is drawn first, and its fields at the points
are drawn given those at its cells. That is right for every kind of observation alike.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pitfield.arrays import Array
from pitfield.case.grid import Grid
from pitfield.case.layers import Layer
from pitfield.case.layout import split_face
from pitfield.case.mean_table import MeanTable
from pitfield.errors import InputError
from pitfield.member.members import Members
from pitfield.member.simulator import Simulator
from pitfield.simulation import limits, streams
from pitfield.simulation.drawing import Drawn
from pitfield.simulation.request import MM_PER_M
from pitfield.simulation.surveyed import with_moved_onsets
from pitfield.stochastic.covariance import Covariance
from pitfield.stochastic.joint import Marginal
from pitfield.stochastic.scattered import GivenGrid, Scattered
from pitfield.stochastic.streams import stream

_ON_EDGE = 1.0  # mm, by which a point may miss the member or its plane


class MembersAtPoints(Members):
    """Each point stands for an element of bar, of the size of the cell that it lies in."""

    def __init__(self, values: Mapping[str, Array], points: "Points") -> None:
        self._points, simulator = points, points.simulator
        rng, layers = stream(points.seed, streams.TIES), simulator.layout.layers
        super().__init__(values, simulator.sheets, layers, simulator.loading, None, rng)
        if any(np.isnan(one).any() for one in self.onset.values()):
            raise InputError("initiation is undefined for some draws. Narrow its distributions.")
        with_moved_onsets(self)

    def cells(self, layer: Layer) -> Array:
        return self._points.cells(layer.grid)[None]

    def of(self, layer: Layer, key: str) -> Array:
        return self.values[layer.names[key]]


class Points:
    """(point, 2 or 3) positions in mm."""

    def __init__(self, simulator: Simulator, positions: Array) -> None:
        self.simulator, self.seed = simulator, simulator.spec.run.seed
        self.inputs = simulator.layout.drawn()
        self.is_observed = bool(simulator.spec.observations)
        is_flat = positions.shape[1] == 2 or np.ptp(positions[:, 2]) <= _ON_EDGE
        self.positions = positions[:, :2] if is_flat else positions
        if self.is_observed and not is_flat:
            raise InputError(
                "The points differ in z, but the case's observations are of a face, and say "
                "nothing of its height. Give x and y alone; for a mesh, add --flat."
            )
        self.notes = self._check_placing()
        self._cells: dict[Grid, Array] = {}
        fields = [name for name, one in self.inputs.items() if one.variable.field]
        self.marginals = {name: self._marginal(name) for name in fields}
        self.random = [name for name in fields if name in simulator.joint.random]
        self._samplers: dict[tuple[Covariance, Grid | None], Scattered | GivenGrid] = {}
        self.samplers = {name: self._sampler(name) for name in self.random}

    def cells(self, grid: Grid) -> Array:
        """That in which each point lies. Beyond the member the grid repeats."""
        if grid not in self._cells:
            x, y = (
                np.where(np.abs(one - end / 2) > end / 2 + _ON_EDGE, one % end, one)
                for one, end in zip(self._on(grid).T, (grid.span, grid.width), strict=False)
            )
            self._cells[grid] = grid.cell_at(x, y)
        return self._cells[grid]

    def values(self, drawn: Drawn) -> dict[str, Array]:
        """The members' inputs, with all that vary over them at the points."""
        values, joint = dict(drawn.values), self.simulator.joint
        for name, sheet in self.simulator.sheets.items():
            if name not in self.marginals:  # it belongs to the cell's pits
                values[name] = values[name][:, self.cells(sheet.grid)]
        free = {name: self._free(name, drawn.numbers) for name in self.random}
        for name, marginal in self.marginals.items():
            gaussian = np.zeros((len(drawn), 1))
            if name in free:
                sources = joint.sources[name].items()
                gaussian = np.sum([factor * free[one] for one, factor in sources], axis=0)
                if isinstance(sampler := self.samplers[name], GivenGrid):
                    at_cells = _gaussian(joint.marginals[name], drawn.values[name])
                    gaussian = sampler.given(gaussian, at_cells)
            values[name] = marginal.values(gaussian)
        return values

    def _on(self, grid: Grid) -> Array:
        """The points count y from the web's corner, but a flange's grid from its own edge."""
        positions = self.positions.copy()
        positions[:, 1] += (grid.width - self.simulator.layout.grid.width) / 2
        return positions

    def _free(self, name: str, numbers: Array) -> Array:
        key = self.random.index(name)
        rngs = (stream(self.seed, streams.POINTS, int(number), key) for number in numbers)
        return np.array([self.samplers[name].draw(rng) for rng in rngs])

    def _sampler(self, name: str) -> Scattered | GivenGrid:
        variable, sheet = self.inputs[name]
        covariance, grid = variable.field, sheet.grid
        assert covariance is not None
        if (key := (covariance, grid if self.is_observed else None)) in self._samplers:
            return self._samplers[key]
        try:
            self._samplers[key] = (
                self._given_grid(name, covariance, grid)
                if self.is_observed
                else Scattered(covariance, self.positions)
            )
        except InputError as error:
            raise InputError(f"{split_face(name)[0]}.field: {error}") from None
        return self._samplers[key]

    def _given_grid(self, name: str, covariance: Covariance, grid: Grid) -> GivenGrid:
        if grid.cells > limits.CELLS_UNDER_POINTS:
            raise InputError(
                f"has {grid.cells:,} cells, over the limit of {limits.CELLS_UNDER_POINTS:,} for "
                "carrying observations to points. Use longer elements."
            )
        cells = np.column_stack([axis.ravel() for axis in np.meshgrid(grid.x, grid.row_y)])
        basis = self.simulator.joint.marginals[name].basis
        return GivenGrid(covariance, self._on(grid), cells, basis)

    def _marginal(self, name: str) -> Marginal:
        marginal, variable = self.simulator.joint.marginals[name], self.inputs[name].variable
        if variable.mean_table is None:
            return marginal
        mean = _mean_at(variable.mean_table, self._on(self.inputs[name].sheet.grid))
        if variable.keeps_cov:
            return replace(marginal, scale=mean / variable.mean)
        return replace(marginal, shift=mean - variable.mean)

    def _check_placing(self) -> list[str]:
        """Where a point lies matters only if the member differs from place to place."""
        layers, web = self.simulator.layout.layers, self.simulator.layout.grid
        size = np.array([web.span, max(layer.grid.width for layer in layers)])
        has_table = any(one.variable.mean_table for one in self.inputs.values())
        if (
            size[1] > web.width
            and web.bars > web.bars_per_strip
            and (self.is_observed or has_table)
        ):
            raise InputError(
                "Points cannot be placed on several webs under a flange, since the case does not "
                "say where the webs lie. Model one web with its own flange."
            )
        plan, middle = self.positions[:, :2], np.array([web.span, web.width]) / 2
        outside = (np.abs(plan - middle) > size / 2 + _ON_EDGE).any(axis=1)
        if not outside.any():
            return []
        first = int(np.argmax(outside))
        (_, low), (span, high) = (middle - size / 2) / MM_PER_M, (middle + size / 2) / MM_PER_M
        x, y = plan[first] / MM_PER_M
        text = (
            f"{outside.sum():,} of {len(plan):,} points lie outside the member, which has x from 0 "
            f"to {span:g} m and y from {low:g} to {high:g} m: the first is at ({x:g}, {y:g}) m."
        )
        if self.is_observed or has_table or not all(layer.present.all() for layer in layers):
            raise InputError(
                f"{text} The case differs from place to place, so give them in its coordinates."
            )
        return [f"{text} The fields go on beyond it. Check that the points are in metres."]


def _gaussian(marginal: Marginal, values: Array) -> Array:
    """The inverse of `marginal.values`."""
    if marginal.shift is not None:
        values = values - marginal.shift
    if marginal.scale is not None:
        # Under a mean of 0 nothing is left of the draw, and nothing was observed of it.
        if not marginal.scale.all():
            raise InputError("A mean_table with a mean of 0 cannot carry observations to points.")
        values = values / marginal.scale
    gaussian = marginal.distribution.to_normal(values)
    if not np.isfinite(gaussian).all():
        raise InputError(
            f"A field with a {marginal.distribution.name} distribution has values right on its "
            "bound, so observations cannot be carried to points. Reduce its scatter."
        )
    return gaussian


def _mean_at(table: MeanTable, positions: Array) -> Array:
    from scipy.ndimage import map_coordinates

    x, y = positions[:, 0], positions[:, 1]
    along, across = table.frame.from_member(x, y) if table.frame else (x, y)
    indices = [
        np.zeros(len(x)) if given is None else np.interp(wanted, given, np.arange(len(given)))
        for wanted, given in ((across, table.y), (along, table.x))
    ]
    return map_coordinates(table.mean, indices, order=1, mode="nearest")
