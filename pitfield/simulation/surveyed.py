"""Members given surveys, from chains that go on from one block to the next."""

from collections.abc import Iterator

import numpy as np

from pitfield.arrays import Array
from pitfield.case.layers import Layer
from pitfield.member.members import Members
from pitfield.member.onset import onset_of
from pitfield.member.simulator import Simulator
from pitfield.reliability.tally import Tally
from pitfield.stochastic.chains.warming import LONGEST_MEMORY, Chains
from pitfield.studies.readings import Predictions, survey_notes

_AT_ONCE, _NEVER = 1e-12, 1e12  # years


class Walker:
    """A block has one member of each chain, taken once the chain has forgotten its last."""

    def __init__(self, simulator: Simulator, chains: Chains) -> None:
        self.simulator, self.chains, self._position = simulator, chains, chains.states[-1]
        self.block = len(self._position)
        self._predictions, self._weight = Predictions(simulator), 0.0

    def next_block(self, rng: np.random.Generator) -> tuple[dict[str, Array], Array]:
        """The members' values, and the likelihood that is left, which is at most 1."""
        simulator, chains = self.simulator, self.chains
        for _ in range(chains.moves_to_forget(chains.memory)):
            self._position = chains.moved(self._position, rng)
        members, weight = simulator.sample_given_readings(self.block, rng, self._position)
        likelihood = weight * simulator.inspections.likelihoods(members).prod(axis=1)
        self._predictions.add(members, likelihood)
        self._weight += likelihood.sum()
        values = dict(members.values)
        if not chains.stepping.is_exact:
            values |= {_key(one.layer): _moves(members, one.layer) for one in simulator.surveys}
        return values, likelihood

    def notes(self) -> Iterator[str]:
        tally, model = Tally(), self.simulator.models[0]
        totals = self._predictions.totals(self._weight)
        tally.add({f"{model}/{name}": pair for name, pair in totals.items()}, 0)
        yield from survey_notes(self.simulator, tally, model)
        if self.chains.memory > LONGEST_MEMORY:
            yield (
                f"The chains on the surveys move slowly, so members that are {self.block} apart "
                "are alike, and a mean over them is less sure than their number suggests."
            )


def with_moved_onsets(members: Members) -> Members:
    """For members that were built anew from their values. A point moves as its cell did."""
    for layer, onset in members.onset.items():
        if (factor := members.values.get(_key(layer))) is not None:
            factor = factor[:, members.cells(layer)[0]]
            sample, cell = np.nonzero(factor != 1)
            moved = (np.clip(onset, _AT_ONCE, _NEVER) * factor)[sample, cell]
            members.move_onsets(layer, sample, cell, moved)
    return members


def _moves(members: Members, layer: Layer) -> Array:
    """(sample, cell): the factors by which `Surveyed.sharpen` moved the onsets."""
    before, after = onset_of(members, layer), members.onset[layer]
    is_moved = (after != before) & layer.present
    return np.where(is_moved, after / np.clip(before, _AT_ONCE, _NEVER), 1.0)


def _key(layer: Layer) -> str:
    return f"moves.{layer.name}"
