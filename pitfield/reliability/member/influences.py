"""Which way each input's slopes are had.

An input has three: against its mean, its std, and a shift of its Gaussian values.
"""

from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from pitfield.case.layout import split_face
from pitfield.reliability.member.field_scores import FieldScore, field_score
from pitfield.reliability.member.moves import Move, moves_of, section_spread
from pitfield.reliability.member.problem import LARGE, Problem
from pitfield.reliability.member.reruns import ActionMoves
from pitfield.reliability.member.scores import GRID, Score, drifts, is_affine, pulls

MEAN, STD, SHIFT = ALL = range(3)
_MOST_MODES = 400  # a field's score grows noisy with them, and beyond this moves may do better
_HOPELESS_MODES = 8_000  # from which it is not worth its cost beside them


class Source(NamedTuple):
    way: str  # "scores", "actions" or "members"
    row: int  # among the slopes that this way sums


class Influences:
    def __init__(self, problem: Problem) -> None:
        self.problem, simulator = problem, problem.simulator
        inputs = {n: one for n, one in simulator.layout.drawn().items() if one.variable.is_random}
        #: By the path in the case.
        self.variables = {split_face(name)[0]: one.variable for name, one in inputs.items()}
        #: By path and slope. A slope that has none cannot be had; of two, the sharper counts.
        self.sources: dict[tuple[str, int], list[Source]] = {}
        self.moves: dict[str, list[Move]] = {"actions": [], "members": []}
        self.scores: list[Score] = []
        self.field_scores: list[list[FieldScore]] = []  # input, face
        self._pulls = pulls(simulator.joint)
        # The fields come last, as their rows do in the sums.
        for path, variable in sorted(self.variables.items(), key=lambda one: bool(one[1].field)):
            spreads = {n: section_spread(simulator, n) for n in inputs if split_face(n)[0] == path}
            if path in problem.actions.integrated:
                self._add_moves("actions", path, spreads, ALL)
                continue
            row = 3 * (len(self.scores) + len(self.field_scores))
            scored = self._add_field(path, spreads) if variable.field else self._add_plain(path)
            self.sources |= {(path, slope): [Source("scores", row + slope)] for slope in scored}
            if self._can_rerun(spreads):
                is_noisy = variable.field and scored and _modes(self.field_scores[-1]) > _MOST_MODES
                wanted = [slope for slope in ALL if is_noisy or slope not in scored]
                self._add_moves("members", path, spreads, wanted)
        self.actions = ActionMoves(problem, self.moves["actions"])

    def _add_plain(self, path: str) -> Collection[int]:
        """Returns the slopes that its score gives. That of a shift holds for any law."""
        table = drifts(self.variables[path].distribution)
        shift_only = np.outer([0.0, 0.0, -1.0], np.ones(len(GRID)))
        self.scores.append(Score(path, self._pulls[path], shift_only if table is None else table))
        return [SHIFT] if table is None else ALL

    def _add_field(self, path: str, spreads: Mapping[str, float]) -> Collection[int]:
        simulator = self.problem.simulator
        modes = sum(simulator.joint.marginals[name].basis.size for name in spreads)
        if modes > _HOPELESS_MODES and simulator.cells > LARGE and self._can_rerun(spreads):
            return []
        faces = [
            one
            for name, spread in spreads.items()
            if (one := field_score(simulator, name, self._pulls[name], spread))
        ]
        if len(faces) < len(spreads):
            return []
        self.field_scores.append(faces)
        return ALL if is_affine(self.variables[path].distribution) else [SHIFT]

    def _can_rerun(self, names: Collection[str]) -> bool:
        """A move would change what readings say, and must change a member's weight smoothly."""
        simulator = self.problem.simulator
        if not self.problem.actions.fast or simulator.inspections.count or simulator.chains:
            return False
        return not (simulator.conditioner and set(names) & set(simulator.conditioner.observed))

    def _add_moves(
        self, way: str, path: str, spreads: Mapping[str, float], wanted: Collection[int]
    ) -> None:
        moves = moves_of(spreads, self.variables[path].distribution)
        for slope in wanted:
            self.sources.setdefault((path, slope), []).append(Source(way, len(self.moves[way])))
            self.moves[way].append(moves[slope])


def _modes(faces: list[FieldScore]) -> float:
    return sum(one.is_scaled.sum() for one in faces)
