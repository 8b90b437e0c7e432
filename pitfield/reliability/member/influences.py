"""Which way each input's slopes are had.

An input has three: against its mean, its std, and a shift of its Gaussian values.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.case.layout import split_face
from pitfield.reliability.member.field_scores import FieldScore, field_score, scaled_modes
from pitfield.reliability.member.moves import Move, moves_of, section_spread, shift_from_moments
from pitfield.reliability.member.problem import Problem
from pitfield.reliability.member.reruns import ActionMoves
from pitfield.reliability.member.scores import Score, drifts, pulls

_MOST_MODES = 400


class Source(NamedTuple):
    """An input's three slopes are `combination` times some of the slopes that are summed."""

    way: str  # "scores", "actions" or "members"
    first: int
    combination: Array


class Influences:
    def __init__(self, problem: Problem) -> None:
        self.problem, simulator = problem, problem.simulator
        inputs = {n: one for n, one in simulator.layout.drawn().items() if one.variable.is_random}
        #: By the path in the case.
        self.variables = {split_face(name)[0]: one.variable for name, one in inputs.items()}
        #: An input that has none has no slopes.
        self.sources: dict[str, Source] = {}
        self.moves: dict[str, list[Move]] = {"actions": [], "members": []}
        self.scores: list[Score] = []
        self.field_scores: list[list[FieldScore]] = []  # input, face
        tied = pulls(simulator.joint)
        # The fields come last, as their rows do in the sums.
        for path, variable in sorted(self.variables.items(), key=lambda one: bool(one[1].field)):
            spreads = {n: section_spread(simulator, n) for n in inputs if split_face(n)[0] == path}
            scored = Source("scores", 3 * (len(self.scores) + len(self.field_scores)), np.eye(3))
            if path in problem.actions.integrated:
                self._add_moves("actions", path, spreads)
            elif not variable.field and (table := drifts(variable.distribution)) is not None:
                self.sources[path] = scored
                self.scores.append(Score(path, tied[path], table))
            elif variable.field and (faces := self._field_scores(spreads)):
                self.sources[path] = scored
                self.field_scores.append(faces)
            elif self._can_rerun(spreads):
                self._add_moves("members", path, spreads)
        self.actions = ActionMoves(problem, self.moves["actions"])

    @property
    def has_jumps(self) -> bool:
        """Whether a move changes a member's part in pf either wholly or not at all."""
        return not self.problem.actions.fast or self.problem.simulator.inspections.count > 0

    def _field_scores(self, spreads: Mapping[str, float]) -> list[FieldScore]:
        """None, where it has none or moves do better: a score's noise grows with the modes."""
        simulator = self.problem.simulator
        modes = sum(scaled_modes(simulator, name).sum() for name in spreads)
        if modes > _MOST_MODES and self._can_rerun(spreads):
            return []
        faces = [one for given in spreads.items() if (one := field_score(simulator, *given))]
        return faces if len(faces) == len(spreads) else []

    def _can_rerun(self, names: Collection[str]) -> bool:
        """A move would change what readings say, and crude samples seldom lie on the verge."""
        conditioner = self.problem.simulator.conditioner
        is_read = conditioner is not None and any(name in conditioner.observed for name in names)
        return not (is_read or self.problem.chains or self.problem.is_crude)

    def _add_moves(self, way: str, path: str, spreads: Mapping[str, float]) -> None:
        law = self.variables[path].distribution
        moves, combination = moves_of(spreads, law), np.eye(3)
        if len(spreads) == 1 and (changes := shift_from_moments(law)) is not None:
            moves, combination = moves[:2], np.vstack([np.eye(2), changes * max(spreads.values())])
        self.sources[path] = Source(way, len(self.moves[way]), combination)
        self.moves[way] += moves
