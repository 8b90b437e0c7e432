"""Equally likely members given the observations, by rejection.

Candidates come in blocks of a size that the case alone sets, each from a stream of its own. One is
kept with a chance in proportion to its likelihood, and only if it stood for as long as the real
member has. So none depends on how many were asked for. With surveys they come from chains.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import count
from typing import Self

import numpy as np

from pitfield.arrays import Array
from pitfield.case.functions import OWN
from pitfield.case.observations import Inspection
from pitfield.errors import InputError
from pitfield.member.members import Members
from pitfield.member.series import Series
from pitfield.member.simulator import Simulator
from pitfield.simulation import streams
from pitfield.simulation.pits import OwnPits
from pitfield.simulation.surveyed import Walker, with_moved_onsets
from pitfield.stochastic.streams import stream

_VALUES_IN_BLOCK = 2_000_000
_SMALLEST_BLOCK, _LARGEST_BLOCK = 8, 1024
_PILOT_BLOCKS, _PILOT_MEMBERS = 32, 1_000  # it gives up once it is past both
_PILOT_KEEPS, _PILOT_KEEPS_AT_LEAST = 200, 20
_TRIES_PER_SURVIVOR = 100
_OWN_LOSSES = 20_000_000  # held at once: one for each place and year
_NOTED_SHARE, _REFUSED_SHARE = 0.01, 0.1


@dataclass(frozen=True)
class Drawn:
    """The inputs of some members, and each one's number among all candidates."""

    values: Mapping[str, Array]
    numbers: Array

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: Array | slice) -> Self:
        return type(self)({k: one[rows] for k, one in self.values.items()}, self.numbers[rows])

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        values = {k: np.concatenate([one.values[k] for one in parts]) for k in parts[0].values}
        return cls(values, np.concatenate([one.numbers for one in parts]))


class Drawing:
    def __init__(self, simulator: Simulator) -> None:
        self.simulator, self.spec, self.seed = simulator, simulator.spec, simulator.spec.run.seed
        sheets = [*simulator.sheets.values(), *(layer.sheet for layer in simulator.layout.layers)]
        per_member = simulator.joint.size + sum(sheet.grid.cells for sheet in sheets)
        self.block = min(max(_VALUES_IN_BLOCK // per_member, _SMALLEST_BLOCK), _LARGEST_BLOCK)
        self.walker = Walker(simulator, simulator.chains) if simulator.chains else None
        self._kept = self._beyond_ceiling = 0.0
        #: The likelihood at which a candidate is sure to be kept.
        self.ceiling = math.prod(
            one.detection if one.found else 1 - one.false_alarm
            for one in self.spec.observed(Inspection)
        )
        if self.spec.observations and not self.walker:  # chains take the readings too
            self.ceiling = self._pilot(self.ceiling)
        self._tried = self._stood = 0

    @property
    def missed_share(self) -> float:
        """An estimate of the posterior's share that lies above the ceiling, and is not drawn."""
        return self._beyond_ceiling / max(self._kept + self._beyond_ceiling, 1.0)

    def notes(self) -> Iterator[str]:
        if self.walker:
            yield from self.walker.notes()
        if self.missed_share >= _NOTED_SHARE:
            yield (
                "Some members fit the readings far better than the rest, and are drawn too seldom: "
                f"a probability from this sample may be off by about {self.missed_share:.2f}."
            )

    def batches(self, samples: int, size: int) -> Iterator[Drawn]:
        waiting: list[Drawn] = []
        held = 0
        for part in self._survivors():
            waiting.append(part)
            held += len(part)
            if held < min(size, samples):
                continue
            drawn = Drawn.joined(waiting)
            while len(drawn) >= (taken := min(size, samples)):
                yield drawn[:taken]
                drawn, samples = drawn[taken:], samples - taken
                if not samples:
                    return
            waiting, held = [drawn], len(drawn)

    def members(self, drawn: Drawn) -> Members:
        simulator, rng = self.simulator, stream(self.seed, streams.TIES)
        given = drawn.values, simulator.sheets, simulator.layout.layers, simulator.loading
        return with_moved_onsets(Members(*given, None, rng))

    def parts(self, count: int, places: int) -> list[slice]:
        """Members with pits are taken one by one, since each has streams of its own for them."""
        size = 1 if self.simulator.has_patterns else max(count, 1)
        if self.spec.corrosion.model == OWN:
            size = max(_OWN_LOSSES // (places * self.simulator.years), 1)
        return [slice(row, row + size) for row in range(0, count, size)]

    def pits(self, drawn: Drawn, until: int) -> OwnPits:
        return OwnPits(self.seed, int(drawn.numbers[0]), drawn.values, until)

    def _pilot(self, bound: float) -> float:
        """The inspections' likelihood has a known bound. That of the readings has to be sought."""
        total, ceiling, blocks = 0.0, 0.0, max(_PILOT_BLOCKS, -(-_PILOT_MEMBERS // self.block))
        for index in range(blocks):
            rng = stream(self.seed, streams.PILOT, index)
            members, likelihood = self.simulator.sample(self.block, rng)
            _check_defined(likelihood)
            seen = self.simulator.inspections.likelihoods(members).prod(axis=1)
            of_readings = likelihood[seen > 0] / seen[seen > 0]
            total += likelihood.sum()
            ceiling = max(ceiling, bound * of_readings.max(initial=0.0))
            if total > _PILOT_KEEPS * ceiling:
                break
        self._kept = total / ceiling if ceiling else 0.0
        if self._kept < _PILOT_KEEPS_AT_LEAST:
            raise InputError(
                "observations: are too unlikely under the case to draw equally likely members: "
                f"{self._kept:.0f} of {blocks * self.block:,} would be kept. Check them against "
                "the case's inputs, or widen their errors."
            )
        return ceiling

    def _likely(self) -> Iterator[tuple[Drawn, Array]]:
        """Each block's candidates that are kept, with their likelihoods over the ceiling."""
        tried = kept = 0
        for index in count():
            rng = stream(self.seed, streams.MEMBERS, index)
            values, likelihood = self._candidates(rng)
            _check_defined(likelihood)
            chance = likelihood / self.ceiling
            rows = np.flatnonzero(rng.random(len(chance)) < chance)
            numbers = tried + np.arange(len(chance))
            tried, kept = tried + len(chance), kept + len(rows)
            if self.walker and tried > _TRIES_PER_SURVIVOR * (kept + 3):
                raise InputError(
                    "observations: the inspections are too unlikely, given the surveys, to draw "
                    f"members: {kept} of {tried:,} agree with them. Check them against each other."
                )
            yield Drawn(values, numbers)[rows], chance[rows]

    def _candidates(self, rng: np.random.Generator) -> tuple[Mapping[str, Array], Array]:
        if self.walker:
            return self.walker.next_block(rng)
        members, likelihood = self.simulator.sample(self.block, rng)
        return members.values, likelihood

    def _survivors(self) -> Iterator[Drawn]:
        for likely, chances in self._likely():
            for rows in self.parts(len(likely), self.simulator.cells):
                part, chance = likely[rows], chances[rows]
                if self.spec.survived:
                    stood = self._has_stood(part)
                    part, chance = part[stood], chance[stood]
                self._kept += len(part)
                self._beyond_ceiling += float(np.maximum(chance - 1, 0.0).sum())
                if self.missed_share > _REFUSED_SHARE:
                    raise InputError(
                        "observations: a few members fit the readings so much better than the "
                        "rest that none can be drawn as equally likely. Widen the readings' error."
                    )
                yield part

    def _has_stood(self, drawn: Drawn) -> Array:
        simulator, years, members = self.simulator, self.spec.survived, self.members(drawn)
        rng = stream(self.seed, streams.TIES)
        (losses,) = simulator.losses(members, rng, self.pits(drawn, years))
        weakest = Series(simulator.checks, members).weakest(losses, np.full(len(drawn), -np.inf))
        load = simulator.loading.leading_load(members.values)
        stood = np.min((weakest.capacity - load)[:, :years], axis=1) >= 0
        self._tried, self._stood = self._tried + len(drawn), self._stood + int(stood.sum())
        if self._tried > _TRIES_PER_SURVIVOR * (self._stood + 3):
            raise InputError(
                f"observations: survival to year {years} is too unlikely under the case to draw "
                f"members: {self._stood} of {self._tried:,} stood. Check the loads and resistance."
            )
        return stood


def _check_defined(likelihood: Array) -> None:
    if not np.isfinite(likelihood).all():
        raise InputError(
            "observations: their likelihood is undefined for some draws. Narrow the "
            "distributions of [initiation]."
        )
