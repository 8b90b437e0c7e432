"""The sums behind a member's maps: where its steel corrodes, how much is lost, and what fails."""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import at, kernel, unsigned
from pitfield.member.checks import MODES, NAMES
from pitfield.member.members import Members
from pitfield.member.sections import Losses
from pitfield.member.simulator import Simulator
from pitfield.member.steel import Loss, fill_loss_history
from pitfield.reliability.tally import Totals
from pitfield.studies.damage import Damage
from pitfield.studies.maps import MapSums
from pitfield.studies.readings import Predictions
from pitfield.studies.shares import CLASSES, add_classes, add_years, class_of, share_totals


class _LossSums(NamedTuple):
    by_cell: Array  # cell, map year
    by_year: Array
    by_class: Array  # year, class


class Condition:
    """Of one corrosion model, over one batch."""

    def __init__(self, simulator: Simulator, model: str) -> None:
        self.simulator, layers, years = simulator, simulator.layout.layers, simulator.years
        surfaces = {layer: layer.steel_length for layer in layers}
        whole = sum(one.sum() for one in surfaces.values())
        #: Each cell's share of all the steel.
        self.shares = {layer: one / whole for layer, one in surfaces.items()}
        self.started, self.lost = MapSums(simulator), MapSums(simulator)
        #: (layer, year), as shares of all the steel.
        self.starting_steel, self.lost_steel = np.zeros((2, len(layers), years))
        self.corroding_classes, self.loss_classes = np.zeros((2, years, CLASSES))
        self.weight = 0.0
        self.parts: list[Damage | Predictions] = [Predictions(simulator)]
        if simulator.spec.cracking:
            self.parts.append(Damage(simulator, model))

    def add(self, members: Members, losses: Losses, weight: Array) -> None:
        if not weight.any():
            return
        starting = np.zeros((len(self.shares), members.count, members.years))
        scratch = np.empty((2, members.years), np.float32)
        map_of_year, mapped = self.simulator.map_of_year, self.simulator.spec.map_years - 1
        for k, (layer, share) in enumerate(self.shares.items()):
            onset = members.bars[layer].onset
            add_years(onset, weight, share, map_of_year, self.started[layer], starting[k])
            if layer in losses:
                sums = _LossSums(self.lost[layer], self.lost_steel[k], self.loss_classes)
                _add_losses(onset, losses[layer], weight, share, map_of_year, mapped, scratch, sums)
        self.starting_steel += weight @ starting
        add_classes(starting.sum(axis=0), weight, self.corroding_classes)
        self.weight += weight.sum()
        for part in self.parts:
            part.add(members, weight)

    def totals(self) -> Totals:
        weight, corroding = self.weight, self.starting_steel.cumsum(axis=1)
        self.loss_classes[:, 0] = weight - self.loss_classes[:, 1:].sum(axis=1)
        totals: Totals = {
            "p_initiated": (self.started.so_far(), weight),
            "area_loss": (self.lost.by_year(), weight),
            **share_totals("corroding_share", corroding.sum(0), self.corroding_classes, weight),
            "mean_area_loss": (self.lost_steel.sum(axis=0), weight),
            "area_loss_distribution": (self.loss_classes, weight),
        }
        if self.simulator.layout.is_layered:
            of_layers = np.array([share.sum() for share in self.shares.values()])
            totals["layer_corroding_share"] = corroding.T / of_layers, weight
            totals["layer_area_loss"] = self.lost_steel.T / of_layers, weight
        for part in self.parts:
            totals |= part.totals(weight)
        return totals

    def of_failures(self, by_place: Array, total: float) -> Totals:
        grid, mechanisms = self.simulator.layout.grid, self.simulator.checks.mechanisms
        beam = self.simulator.loading.effects.beam
        span, along = beam.span_at(grid.x), by_place.sum(axis=1)
        from_midspan = grid.x - beam.supports[span] - beam.spans[span] / 2
        is_of_mode = np.equal.outer([one.mode for one in mechanisms], MODES)
        totals: Totals = {
            "squared_distance": (along @ from_midspan**2, along.sum(axis=1)),
            "failure_mode": (by_place.sum(axis=2) @ is_of_mode, total),
        }
        if self.simulator.spec.has_signs:
            places = np.equal.outer(NAMES, [one.name for one in mechanisms]) @ by_place
            totals["mechanism_location"] = places, total
            totals["failure_mechanism"] = places.sum(axis=2), total
        return totals


@kernel
def _add_losses(
    onset: Array,
    loss: Loss,
    weight: Array,
    share: Array,
    map_of_year: Array,
    mapped: Array,
    scratch: Array,
    sums: _LossSums,
) -> None:
    """Add each cell's loss by year, and its `share` of the steel to the class of that loss.

    `mapped` are the indices of the years that have maps.
    """
    years, places, lost = len(map_of_year), scratch[0], scratch[1]
    for i in range(len(weight)):
        for cell in range(len(share) if weight[i] else 0):
            start, steel = at(onset, i, cell), weight[i] * share[cell]
            if start < years:
                fill_loss_history(loss, i, cell, start, places, lost)
                for k in unsigned(map_of_year[int(start)], len(mapped)):
                    sums.by_cell[cell, k] += weight[i] * lost[np.uint64(mapped[k])]
                for t in unsigned(int(start), years):
                    sums.by_year[t] += steel * lost[t]
                for t in unsigned(int(start), years):
                    sums.by_class[t, class_of(lost[t])] += steel
