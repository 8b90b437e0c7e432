"""What a simulation gives for each cell of a layer, or each point."""

import numpy as np

from pitfield.arrays import Array
from pitfield.case.layers import Layer
from pitfield.jit import at, kernel
from pitfield.member.members import Members
from pitfield.member.sections import Losses
from pitfield.member.simulator import Simulator
from pitfield.member.steel import Loss, fill_loss_history

#: The age at which the cover reaches each state, by its name in the dataset.
DAMAGES = {"cracking": "cracked", "spalling": "spalled"}


def by_cell(
    simulator: Simulator, members: Members, layer: Layer, losses: Losses, years: Array
) -> dict[str, Array]:
    """Each is (sample, cell or 1) or (sample, year, cell), and has an entry in `meanings.py`.

    One more entry here reaches the grid, the points and every kind of file.
    """
    found = {"onset": members.onset[layer], "area_loss": _area_loss(members, layer, losses, years)}
    for name, state in DAMAGES.items() if simulator.spec.cracking else ():
        found[name] = simulator.reaching(state, members, simulator.models[0], layer)
    return found


def _area_loss(members: Members, layer: Layer, losses: Losses, years: Array) -> Array:
    lost = np.zeros((members.count, len(years), members.cells(layer).shape[1]), np.float32)
    if layer in losses:
        scratch = np.empty((2, years[-1]), np.float32)
        _fill_losses(members.bars[layer].onset, losses[layer], years, scratch, lost)
    return lost


@kernel
def _fill_losses(onset: Array, loss: Loss, years: Array, scratch: Array, lost: Array) -> None:
    places, history = scratch[0], scratch[1]
    for i in range(len(lost)):
        for cell in range(lost.shape[2]):
            start = at(onset, i, cell)
            if start < len(history):
                fill_loss_history(loss, i, cell, start, places, history)
                for k in range(len(years)):
                    if start < years[k]:
                        lost[i, k, cell] = history[years[k] - 1]
