"""The sums behind a member's maps: where its steel corrodes, how much is lost, and what fails."""

import numpy as np

from pitfield.arrays import Array, grouped
from pitfield.jit import at, kernel, unsigned
from pitfield.member.checks import MODES, NAMES
from pitfield.member.members import Members
from pitfield.member.sections import Losses
from pitfield.member.simulator import Simulator
from pitfield.member.steel import Loss, fill_loss_history
from pitfield.reliability.tally import Totals
from pitfield.studies.damage import Damage
from pitfield.studies.readings import Predictions
from pitfield.studies.shares import CLASSES, add_classes, add_years, class_of, share_totals


class Condition:
    """Of one corrosion model, over one batch."""

    def __init__(self, simulator: Simulator, model: str) -> None:
        self.simulator, layers, years = simulator, simulator.layout.layers, simulator.years
        surfaces = {layer: layer.steel_length for layer in layers}
        whole = sum(one.sum() for one in surfaces.values())
        #: Each cell's share of all the steel.
        self.shares = {layer: one / whole for layer, one in surfaces.items()}
        self.started = {layer: np.zeros((layer.grid.cells, years)) for layer in layers}
        self.lost = {layer: np.zeros((layer.grid.cells, years)) for layer in layers}
        self.corroding_classes, self.loss_classes = np.zeros((2, years, CLASSES))
        self.weight = 0.0
        self.parts: list[Damage | Predictions] = [Predictions(simulator)]
        if simulator.spec.cracking:
            self.parts.append(Damage(simulator, model))

    def add(self, members: Members, losses: Losses, weight: Array) -> None:
        if not weight.any():
            return
        starting = np.zeros((members.count, members.years))
        scratch = np.empty((2, members.years), np.float32)
        for layer, share in self.shares.items():
            onset = members.bars[layer].onset
            add_years(onset, weight, share, self.started[layer], starting)
            if layer in losses:
                sums = self.lost[layer], self.loss_classes
                _add_losses(onset, losses[layer], weight, share, scratch, *sums)
        add_classes(starting, weight, self.corroding_classes)
        self.weight += weight.sum()
        for part in self.parts:
            part.add(members, weight)

    def totals(self) -> Totals:
        weight, share = self.weight, np.concatenate(list(self.shares.values()))
        started = np.vstack(list(self.started.values())).T.cumsum(axis=0)
        lost = np.vstack(list(self.lost.values())).T
        self.loss_classes[:, 0] = weight - self.loss_classes[:, 1:].sum(axis=1)
        totals: Totals = {
            "p_initiated": (started, weight),
            "area_loss": (lost, weight),
            **share_totals("corroding_share", started @ share, self.corroding_classes, weight),
            "mean_area_loss": (lost @ share, weight),
            "area_loss_distribution": (self.loss_classes, weight),
        }
        if self.simulator.layout.is_layered:
            layer = np.repeat(
                np.arange(len(self.shares)), [len(one) for one in self.shares.values()]
            )
            within = share / np.bincount(layer, share)[layer]
            for name, by_cell in (("layer_corroding_share", started), ("layer_area_loss", lost)):
                totals[name] = grouped(by_cell * within, layer, len(self.shares)), weight
        for part in self.parts:
            totals |= part.totals(weight)
        return totals

    def of_failures(self, by_check: Array, total: float) -> Totals:
        grid, checks = self.simulator.layout.grid, self.simulator.checks
        beam, column = self.simulator.loading.effects.beam, checks.section % grid.columns
        span = beam.span_at(grid.x[column])
        from_midspan = grid.x[column] - beam.supports[span] - beam.spans[span] / 2
        mode = np.array([MODES.index(one.mode) for one in checks.mechanisms])[checks.mechanism]
        totals: Totals = {
            "squared_distance": (by_check @ from_midspan**2, by_check.sum(axis=1)),
            "failure_mode": (grouped(by_check, mode, len(MODES)), total),
        }
        if self.simulator.spec.has_signs:
            name = np.array([NAMES.index(one.name) for one in checks.mechanisms])[checks.mechanism]
            places = grouped(by_check, name * grid.columns + column, len(NAMES) * grid.columns)
            places = places.reshape(-1, len(NAMES), grid.columns)
            totals["mechanism_location"] = places, total
            totals["failure_mechanism"] = places.sum(axis=2), total
        return totals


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
                    by_class[t, class_of(lost[t])] += weight[i] * share[cell]
