"""A few members of a batch, followed again under each move with all their random numbers held.

A rerun gives (model, copy, sample, year) chances of a first failure. The first copy of each member
is as it was, and the others have a move each.
"""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from pitfield.arrays import Array
from pitfield.case.layers import Layer
from pitfield.member.members import Members
from pitfield.member.patterns import Kind, PatternSource, Pitted
from pitfield.member.series import Series
from pitfield.reliability.member.actions import tabulate, within_strata
from pitfield.reliability.member.moves import Move
from pitfield.reliability.member.problem import LARGE, Problem, chunk_size
from pitfield.reliability.member.survival import Actions, Exceedance, first_failures
from pitfield.stochastic.distributions import Distribution

_NORMALS = np.linspace(-4.0, 30.0, 341)  # further down, a very skewed law's values round to 0


class Dealt:
    """A source of pit patterns that remembers what it dealt last."""

    def __init__(self, source: PatternSource) -> None:
        self._source = source
        self.last: dict[tuple[Layer, Kind], Pitted] = {}

    def pitted(
        self,
        members: Members,
        layer: Layer,
        kind: Kind,
        rank: Array | None,
        rng: np.random.Generator,
    ) -> Pitted:
        self.last[layer, kind] = self._source.pitted(members, layer, kind, rank, rng)
        return self.last[layer, kind]


class _DealtAgain(NamedTuple):
    dealt: Mapping[tuple[Layer, Kind], Pitted]
    rows: Array

    def pitted(
        self,
        members: Members,
        layer: Layer,
        kind: Kind,
        rank: Array | None,
        rng: np.random.Generator,
    ) -> Pitted:
        before = self.dealt[layer, kind]
        return before._replace(of_cell=before.of_cell[self.rows])


class ActionMoves:
    """Of the integrated actions. The capacities stay, so these cost little."""

    def __init__(self, problem: Problem, moves: Sequence[Move]) -> None:
        self.plan, self.moves = problem.actions, moves
        self._tables = [
            [self._table(*changed) for changed in (move.up, move.down)]
            if self.plan.fast in move.spreads
            else None
            for move in moves
        ]

    def rerun(
        self, values: Mapping[str, Array], capacity: Array, is_up: Array, rng: np.random.Generator
    ) -> Array:
        """From the (model, sample, year) capacities."""
        chance = np.empty((len(capacity), 1 + len(self.moves), *capacity.shape[1:]))
        copies = list(self._copies(self.plan.draw(values, rng), within_strata(rng)))
        for side, rows in enumerate((np.flatnonzero(is_up), np.flatnonzero(~is_up))):
            for model, own in enumerate(capacity):
                for copy, actions in enumerate(copies):
                    chance[model, copy, rows] = first_failures(actions[side], rows, own[rows])
        return chance

    def _table(self, changed: Distribution, shift: float) -> Exceedance:
        """A smooth change is interpolated, as a whole new table of a gamma law is slow."""
        law, usual = (
            self.plan.loading.actions[str(self.plan.fast)].distribution,
            self.plan.exceedance,
        )
        if law.name != "gamma" or law.truncated:
            return tabulate(changed, shift)
        change = changed.to_normal(law.from_normal(_NORMALS)) - _NORMALS
        normals = -ndtri(usual.table)
        return usual._replace(table=ndtr(shift - normals - np.interp(normals, _NORMALS, change)))

    def _copies(self, actions: Actions, strata: Array) -> Iterator[list[Actions]]:
        if self.plan.slow:
            law = self.plan.loading.actions[self.plan.slow].distribution
            actions = actions._replace(slow_values=law.draw(strata))
        yield [actions, actions]
        for move, tables in zip(self.moves, self._tables, strict=True):
            if tables:
                yield [actions._replace(fast=table) for table in tables]
            else:
                slow = (law.draw(strata + shift) for law, shift in (move.up, move.down))
                yield [actions._replace(slow_values=values) for values in slow]


def rerun_members(
    problem: Problem,
    copies: Sequence[Mapping[str, Array]],
    dealt: Mapping[tuple[Layer, Kind], Pitted],
    rng: np.random.Generator,
) -> Array:
    """Whole members, from the values of each copy and the patterns that they had."""
    count = len(next(iter(copies[0].values())))
    if problem.simulator.cells > LARGE:  # one by one, to save memory
        chance = [
            [_piece(problem, [one], dealt, row, deepcopy(own)) for one in copies]
            for row, own in zip(np.arange(count)[:, None], rng.spawn(count), strict=True)
        ]
        return np.concatenate([np.concatenate(one, axis=1) for one in chance], axis=2)
    size = max(chunk_size(problem.simulator) // len(copies), 1)
    pieces = np.array_split(np.arange(count), -(-count // size))
    return np.concatenate([_piece(problem, copies, dealt, one, rng) for one in pieces], axis=2)


def _piece(
    problem: Problem,
    copies: Sequence[Mapping[str, Array]],
    dealt: Mapping[tuple[Layer, Kind], Pitted],
    rows: Array,
    rng: np.random.Generator,
) -> Array:
    """All copies go through together, since a call costs as much as dozens of members."""
    simulator, shape = problem.simulator, (len(copies), len(rows))
    values = {name: np.concatenate([one[name][rows] for one in copies]) for name in copies[0]}
    members = Members(
        values, simulator.sheets, simulator.layout.layers, simulator.loading, None, rng
    )
    actions, every = problem.actions.draw(values, rng), np.arange(members.count)
    actions = actions._replace(slow_variant=actions.slow_variant[every % len(rows)])
    series, chance = Series(problem.checks, members), []
    for losses in simulator.losses(members, rng, _DealtAgain(dealt, np.tile(rows, len(copies)))):
        capacity = series.weakest(losses, actions.least_load()).capacity
        chance.append(first_failures(actions, every, capacity).reshape(*shape, -1))
    return np.array(chance)
