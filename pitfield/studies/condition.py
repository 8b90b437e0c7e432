"""The sums behind a member's maps: where its steel corrodes, how much is lost, and what fails."""

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import at, kernel, step, unsigned
from pitfield.member.checks import MODES
from pitfield.member.members import Members
from pitfield.member.sections import Losses
from pitfield.member.simulator import Simulator
from pitfield.member.steel import Loss, fill_loss_history
from pitfield.reliability.tally import Totals

CLASSES = 101  # of a share: none at all, then up to 1 %, 2 %, and so on


class Condition:
    """Of one corrosion model, over one batch."""

    def __init__(self, simulator: Simulator) -> None:
        self.simulator, layers, years = simulator, simulator.layout.layers, simulator.years
        surfaces = {layer: layer.steel_length for layer in layers}
        whole = sum(one.sum() for one in surfaces.values())
        #: Each cell's share of all the steel.
        self.shares = {layer: one / whole for layer, one in surfaces.items()}
        self.started = {layer: np.zeros((layer.grid.cells, years)) for layer in layers}
        self.lost = {layer: np.zeros((layer.grid.cells, years)) for layer in layers}
        self.corroding_classes, self.loss_classes = np.zeros((2, years, CLASSES))
        self.weight = 0.0

    def add(self, members: Members, losses: Losses, weight: Array) -> None:
        if not weight.any():
            return
        starting = np.zeros((members.count, members.years))
        scratch = np.empty((2, members.years), np.float32)
        for layer, share in self.shares.items():
            onset = members.bars[layer].onset
            _add_onsets(onset, weight, share, self.started[layer], starting)
            if layer in losses:
                sums = self.lost[layer], self.loss_classes
                _add_losses(onset, losses[layer], weight, share, scratch, *sums)
        _add_classes(starting, weight, self.corroding_classes)
        self.weight += weight.sum()

    def totals(self, by_section: Array, by_mechanism: Array, total: float) -> Totals:
        grid, weight = self.simulator.layout.grid, self.weight
        share = np.concatenate(list(self.shares.values()))
        started = np.vstack(list(self.started.values())).T.cumsum(axis=0)
        lost = np.vstack(list(self.lost.values())).T
        self.loss_classes[:, 0] = weight - self.loss_classes[:, 1:].sum(axis=1)
        from_midspan = np.tile(grid.x - grid.span / 2, grid.strips)
        is_mode = [[one.mode == m for m in MODES] for one in self.simulator.checks.mechanisms]
        return {
            "squared_distance": (by_section @ from_midspan**2, by_mechanism.sum(axis=1)),
            "failure_mode": (by_mechanism @ np.array(is_mode), total),
            "p_initiated": (started, weight),
            "area_loss": (lost, weight),
            "corroding_share": (started @ share, weight),
            "corroding_share_distribution": (self.corroding_classes, weight),
            "corroding_share_cdf": (self.corroding_classes.cumsum(axis=1), weight),
            "mean_area_loss": (lost @ share, weight),
            "area_loss_distribution": (self.loss_classes, weight),
        }


@kernel
def _add_onsets(onset: Array, weight: Array, share: Array, by_cell: Array, starting: Array) -> None:
    """Add the year in which each cell starts, to the map and to its member's share."""
    for i in range(len(weight)):
        for cell in range(len(share) if weight[i] else 0):
            first = int(at(onset, i, cell))
            if first < by_cell.shape[1]:
                by_cell[cell, first] += weight[i]
                starting[i, first] += share[cell]


@kernel
def _add_classes(starting: Array, weight: Array, by_class: Array) -> None:
    """Add the class of each member's corroding share, by year."""
    for i in range(len(weight)):
        corroding = 0.0
        for t in range(starting.shape[1] if weight[i] else 0):
            corroding += starting[i, t]
            by_class[t, _class_of(corroding)] += weight[i]


@kernel
def _add_losses(
    onset: Array,
    loss: Loss,
    weight: Array,
    share: Array,
    scratch: Array,
    by_cell: Array,
    by_class: Array,
) -> None:
    """Add each cell's loss by year, and its `share` of the steel to the class of that loss."""
    years, places, lost = by_cell.shape[1], scratch[0], scratch[1]
    for i in range(len(weight)):
        for cell in range(len(share) if weight[i] else 0):
            start = at(onset, i, cell)
            if start < years:
                fill_loss_history(loss, i, cell, start, places, lost)
                for t in unsigned(int(start), years):
                    by_cell[cell, t] += weight[i] * lost[t]
                for t in unsigned(int(start), years):
                    by_class[t, _class_of(lost[t])] += weight[i] * share[cell]


@step
def _class_of(share: float) -> np.uint32:
    return np.uint32(min(share * (CLASSES - 1) + (1 - 1e-9), CLASSES - 1))
