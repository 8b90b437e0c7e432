"""What a mechanism sees of some sections of some sampled members.

A pick is one check of one sample. Arrays are by pick, or (age, pick) where they change with time.
"""

from collections.abc import Callable, Hashable, Mapping
from copy import copy
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from pitfield.arrays import Array
from pitfield.case.effects import EVERYWHERE
from pitfield.case.layers import Layer
from pitfield.member import steel, steel_sums
from pitfield.member.members import Members
from pitfield.member.steel import EachBar, Loss, Picks, Steel

NOTHING = 1e-12  # stands in for a resistance, a size or a factor that is 0 or less
_NO_EFFECT = 1e-30  # so that even with no resistance, no leading load fails a check that it spares

Value = TypeVar("Value")
#: What corrosion does to each layer. One that it leaves alone has no entry.
Losses = Mapping[Layer, Loss]


class Reinforcement:
    """The steel that a mechanism's checks read: for each layer, its bars by (check, cell)."""

    def __init__(self, counts: Mapping[Layer, Array]) -> None:
        self.counts = {
            layer: np.ascontiguousarray(one) for layer, one in counts.items() if one.any()
        }


class AsBuilt(NamedTuple):
    steel: Steel
    depth: Array
    onset: Array  # of the first of its bars


class Demand(NamedTuple):
    """A load effect is `base + leading·load`, with the load's model error."""

    base: Array
    leading: Array


class Sections:
    """As built, under the worst year's loads, until `aged` or `worn` says otherwise."""

    def __init__(self, members: Members, sample: Array, section: Array, check: Array) -> None:
        self.members, self.sample, self.check = members, sample, check
        self._tie_break = members.tie_breaks[sample + section]
        self._section = section if members.section is None else np.zeros_like(section)
        self._losses: Losses = {}
        self._ages: Array | None = None
        self._known: dict[Hashable, Any] = {}  # shared with the copies

    def aged(self, losses: Losses, ages: Array) -> Self:
        """At the end of some years, (age, pick), under the loads of each."""
        aged = self.worn(losses)
        aged._ages = ages
        return aged

    def worn(self, losses: Losses) -> Self:
        """At their worst: with the steel of the last year."""
        worn = copy(self)
        worn._losses = losses
        return worn

    def once(self, key: Hashable, compute: Callable[[], Value]) -> Value:
        """Something that does not change with age."""
        if key not in self._known:
            self._known[key] = compute()
        return self._known[key]

    def value(self, name: str) -> Array:
        """An input, or its mean over the section, kept above 0."""
        return self.once(name, lambda: np.maximum(self.mean(name), NOTHING))

    def mean(self, name: str) -> Array:
        """An input of either sign, or its mean over the section."""
        means = self.members.section_mean(name)
        index = self.sample * means.shape[1] + self._section if means.shape[1] > 1 else self.sample
        return means.take(index)

    @property
    def width(self) -> Array:
        """Of one strip."""
        return self.value("member.width") * (1 / self.members.loading.strips)

    @property
    def flange_width(self) -> Array:
        """Of one strip, and no less than its web."""
        return np.maximum(
            self.value("member.flange.width") / self.members.loading.strips, self.width
        )

    def as_built(self, bars: Reinforcement) -> AsBuilt:
        return self.once(bars, lambda: self._as_built(bars))

    def remaining(self, bars: Reinforcement) -> Steel:
        built = self.as_built(bars).steel
        if not (corroding := [layer for layer in bars.counts if layer in self._losses]):
            return built
        ages = 1 if self._ages is None else len(self._ages)
        left = Steel(*(one[None].repeat(ages, axis=0) for one in built))
        for layer in corroding:
            given = self.members.bars[layer], self._losses[layer], self._picks(bars, layer)
            if self._ages is None:
                steel_sums.subtract_last_losses(*given, self.members.years, left)
            else:
                steel_sums.subtract_losses(*given, self._ages, left)
        return left

    def each_bar(self, bars: Reinforcement) -> EachBar:
        """For a mechanism that needs more than the sums over the bars."""
        count, ages = len(self.sample), self._ages_by_pick()
        firsts = np.cumsum([0, *(one.shape[1] for one in bars.counts.values())])
        area, strength, depth = np.empty((3, count, firsts[-1]))
        each = EachBar(area, strength, depth, np.zeros((len(ages), count, firsts[-1]), np.float32))
        for layer, first in zip(bars.counts, firsts, strict=False):
            built, picks = self.members.bars[layer], self._picks(bars, layer)
            steel.list_bars(built, picks, first, each)
            if layer in self._losses:
                steel.list_losses(built, self._losses[layer], picks, ages, first, each.lost)
        return each

    def is_worn(self, bars: Reinforcement) -> bool:
        """Whether any of them can have lost steel."""
        return any(one in self._losses for one in bars.counts)

    def is_corroding(self, bars: Reinforcement) -> Array | bool:
        ages = self.members.years if self._ages is None else self._ages
        return self.is_worn(bars) and self.as_built(bars).onset < ages

    def demand(self, effects: Array) -> Demand:
        """From the (pattern, check) effects of unit loads."""
        if self.members.loading.is_steady:
            return self.once(id(effects), lambda: self._demand(effects))
        return self._demand(effects)

    def _ages_by_pick(self) -> Array:
        if self._ages is None:
            return np.full((1, len(self.sample)), self.members.years)
        return self._ages

    def _as_built(self, bars: Reinforcement) -> AsBuilt:
        area, force, lever, area_depth, onset = np.zeros((5, len(self.sample)))
        total = Steel(area, force, lever)
        onset += self.members.years
        for layer in bars.counts:
            picks = self._picks(bars, layer)
            steel_sums.add_as_built(self.members.bars[layer], picks, total, area_depth, onset)
        return AsBuilt(total, np.maximum(area_depth / np.maximum(area, NOTHING), NOTHING), onset)

    def _demand(self, effects: Array) -> Demand:
        unit = effects.take(self.check, axis=1)
        area = self.width * self.value("member.height")
        if "member.flange.width" in self.members.values:
            area += (self.flange_width - self.width) * self.value("member.flange.thickness")
        base = self.value("loads.unit_weight") * area * unit[EVERYWHERE]
        for pattern, load in self.members.other_loads.items():
            if load.shape[1] == 1:
                base = base + unit[pattern] * load.take(self.sample)
            elif self._ages is None:
                lowest, highest = load.min(axis=1)[self.sample], load.max(axis=1)[self.sample]
                base = base + np.maximum(unit[pattern] * lowest, unit[pattern] * highest)
            else:
                base = base + unit[pattern] * load[self.sample, self._ages - 1]
        # A leading load that relieves a check may be absent, so it counts as none.
        leading = np.maximum(unit[self.members.loading.leading_pattern], _NO_EFFECT)
        error = self.value("loads.model_error") * self._tie_break
        return Demand(error * base, error * leading)

    def _picks(self, bars: Reinforcement, layer: Layer) -> Picks:
        cells = layer.sheet.footprints
        if self.members.section is not None:
            cells = np.arange(cells.shape[1])[None]
        return Picks(self.sample, self._section, self.check, cells, bars.counts[layer])
