"""What one batch adds to the slopes of pf. It has its own random stream, so pf stays as it is.

pf is the weight of the failures over that of all members. Each way of `influences.py` sums both by
year in its first row, and their slopes in the rows after it.
"""

import math
from collections.abc import Sequence

import numpy as np

from pitfield.arrays import Array
from pitfield.member.patterns import PatternSource
from pitfield.reliability.member.influences import Influences
from pitfield.reliability.member.pilot import Pilot
from pitfield.reliability.member.problem import LARGE, Chunk, Failures
from pitfield.reliability.member.reruns import Dealt, rerun_members
from pitfield.reliability.member.subsample import Subsample
from pitfield.reliability.tally import FEWEST_BATCHES, Totals
from pitfield.stochastic.streams import stream

_STREAM = 17
#: Batches are summed in groups, so that any function of the sums can be given an error.
GROUPS = FEWEST_BATCHES
_MEMBERS, _FOR_ACTIONS = 24, 32  # of a batch, that are followed again
_OF_A_LARGE_BATCH = 0.2  # the most that those members may add to its cost
_EVENLY = 0.15  # of the choice, for the members that only a move would make matter


class InfluenceSums:
    def __init__(
        self,
        influences: Influences,
        pilot: Pilot | None,
        pool: PatternSource | None,
        index: int,
        count: int,
    ) -> None:
        self.influences, self.problem, self.pilot = influences, influences.problem, pilot
        self.group, self.rng = index % GROUPS, stream(self.problem.seed, _STREAM, index)
        #: The batch must take its pit patterns from here.
        self.patterns = Dealt(pool) if pool else None
        members = _MEMBERS
        if self.problem.simulator.cells > LARGE:
            copies = 1 + len(influences.moves["members"])
            members = min(math.ceil(_OF_A_LARGE_BATCH * count / copies), _MEMBERS)
        self._for_members = Subsample(members, count, self.rng)
        self._for_actions = Subsample(_FOR_ACTIONS, count, self.rng)
        self._gaussian: dict[str, list[Array]] = {
            name: [] for score in influences.scores for name in score.pulls
        }
        self._of_fields = np.zeros((len(influences.field_scores), 3, count))
        self._weight = np.empty(count)
        self._chance = np.empty((len(self.problem.models), count, self.problem.years))

    def add(self, chunk: Chunk, importance: Array, failures: Sequence[Failures]) -> None:
        """With the failures under each corrosion model."""
        rows, values, moves = chunk.rows, chunk.series.members.values, self.influences.moves
        for name, parts in self._gaussian.items():
            parts.append(chunk.gaussian[name])
        for total, faces in zip(self._of_fields, self.influences.field_scores, strict=True):
            for face in faces:
                total[:, rows] += face.of(self.problem.simulator, chunk.normals, chunk.gaussian)
        self._weight[rows] = weight = importance * chunk.likelihood
        for model, one in enumerate(failures):
            self._chance[model, rows] = one.chance
        if self.pilot is None or not any(moves.values()):
            return
        part = self._part(self.pilot, weight, self._chance[:, rows])
        if moves["actions"]:
            capacities = {model: one.weakest.capacity for model, one in enumerate(failures)}
            of_loads = self.problem.simulator.loading.inputs_among(values)
            self._for_actions.add(rows, part, weight, of_loads, capacities)
        if moves["members"]:
            dealt = self.patterns.last if self.patterns else {}
            patterns = {key: one.of_cell for key, one in dealt.items()}
            self._for_members.add(rows, part, weight, values, chunk.gaussian, patterns)

    def totals(self, self_normalised: bool) -> Totals:
        totals = self._of_scores(self_normalised)
        if self._for_actions:
            totals |= self._of_actions()
        if self._for_members:
            totals |= self._of_members()
        return totals

    def _part(self, pilot: Pilot, weight: Array, chance: Array) -> Array:
        """Each sample's part in pf, averaged over the years and the models."""
        goals, spec = self.problem.goals, self.problem.spec
        spans = len(goals.ends)
        lengths = (goals.ends - goals.starts) / (spec.run.years - spec.survived)
        factors = lengths / np.maximum(pilot.goals[:, :spans], 1e-150)
        from_span_on = factors[:, ::-1].cumsum(axis=1)[:, ::-1]
        by_year = from_span_on.repeat(goals.ends - goals.starts, axis=1)[:, :, None]
        part = (chance[:, :, spec.survived :] @ by_year)[:, :, 0].mean(axis=0)
        if spec.survived:  # a move changes the weight of the survivors too
            part = (2 * part + 1 / max(pilot.likelihood, 1e-150)) / 3
        return (1 - _EVENLY) * weight * part + _EVENLY

    def _failed_and_alive(self, chance: Array) -> tuple[Array, Array]:
        """(..., year): the chances of surviving as observed, with a failure since and at all."""
        survived = self.problem.spec.survived
        failed = np.zeros(chance.shape)
        np.cumsum(chance[..., survived:], axis=-1, out=failed[..., survived:])
        alive = np.maximum(1 - chance[..., :survived].sum(axis=-1, keepdims=True), 0.0)
        return failed, np.broadcast_to(alive, chance.shape)

    def _of_scores(self, self_normalised: bool) -> Totals:
        gaussian = {name: np.concatenate(parts) for name, parts in self._gaussian.items()}
        scores, intervals = self.influences.scores, self.problem.actions.intervals()
        own, totals = [score.of(gaussian) for score in scores], Totals()
        plain = np.vstack(
            [np.ones(len(self._weight)), *(one[..., 0] for one in own), *self._of_fields]
        )
        plain *= self._weight
        # An action's values count up to each year: later ones would add nothing but noise.
        yearly = {
            1 + 3 * k: one.cumsum(axis=2)[..., intervals[score.name]] * self._weight[:, None]
            for k, (score, one) in enumerate(zip(scores, own, strict=True))
            if score.name in intervals
        }

        def sums(chance: Array) -> Array:
            found = plain @ np.ascontiguousarray(chance)
            for row, so_far in yearly.items():
                found[row : row + 3] = np.einsum("dst,st->dt", so_far, chance)
            return found

        for model, chance in zip(self.problem.models, self._chance, strict=True):
            failed, alive = self._failed_and_alive(chance)
            top = sums(failed)
            # Without observations the weight of all members has no slope, but noise.
            bottom = sums(alive) if self_normalised else np.eye(len(top), 1) * len(chance)
            totals[f"{model}/influences/scores/{self.group}"] = top, bottom
        return totals

    def _of_actions(self) -> Totals:
        weight, (values, capacities) = self._for_actions.chosen()
        capacity, is_up = np.array(list(capacities.values())), self._sides(len(weight))
        chance = self.influences.actions.rerun(values, capacity, is_up, self.rng)
        return self._differences("actions", chance, weight, is_up)

    def _of_members(self) -> Totals:
        weight, (values, gaussian, patterns) = self._for_members.chosen()
        simulator, is_up = self.problem.simulator, self._sides(len(weight))
        moved = (one.values(simulator, gaussian, is_up) for one in self.influences.moves["members"])
        copies = [values, *({**values, **one} for one in moved)]
        last = self.patterns.last if self.patterns else {}
        dealt = {key: one._replace(of_cell=patterns[key]) for key, one in last.items()}
        chance = rerun_members(self.problem, copies, dealt, self.rng)
        return self._differences("members", chance, weight, is_up)

    def _sides(self, count: int) -> Array:
        """Whether each sample steps up."""
        return (np.arange(count) + self.rng.integers(2)) % 2 == 0

    def _differences(self, way: str, chances: Array, weight: Array, is_up: Array) -> Totals:
        """From (model, copy, sample, year) chances."""
        steps = np.array([move.step for move in self.influences.moves[way]])
        per_step = np.where(is_up, 1.0, -1.0) / steps[:, None]

        def sums(terms: Array) -> Array:
            slopes = np.einsum("ms,mst->mt", per_step, terms[1:] - terms[0])
            return np.vstack([terms[0].sum(axis=0), slopes])

        totals: Totals = {}
        for model, chance in zip(self.problem.models, chances, strict=True):
            failed, alive = self._failed_and_alive(chance)
            terms, key = weight[:, None] * failed, f"{model}/influences/{way}"
            totals[f"{key}/{self.group}"] = top, _ = sums(terms), sums(weight[:, None] * alive)
            totals[f"{key}/weights"] = np.square(terms[0]).sum(axis=0), top[0]
            totals[f"{key}/certainty"] = (terms[0] * failed[0]).sum(axis=0), top[0]
        return totals
