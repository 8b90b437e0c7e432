"""The posterior that the chains sample: its variables, and the likelihood of the readings.

Most readings only say on which side of a threshold a place lies, so the likelihood is made of
steps. The chains are steered by a copy in which those are softened.

A chain seldom climbs a high step, yet a failure may need just that: a reading that was wrong. So
the steps may be capped, and each sample then gets a weight that takes the cap back.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.chains.narrowing import narrowed
from pitfield.stochastic.chains.signals import Gauge, Seen, Signal
from pitfield.stochastic.chains.softening import softened
from pitfield.stochastic.joint import Joint

_WEAKEST_PULL = 0.01  # in the log-likelihood, for each width of a soft step
_RULED_OUT = -1e15  # a log-likelihood


class Shortcut(Protocol):
    """A quicker way to the same steps as a margin's gauge gives."""

    def __call__(
        self, gaussian: Mapping[str, Array], odds: Array, width: Array, pulls: Mapping[str, Array]
    ) -> Array:
        """Adds to the pulls, and gives the true log-likelihood and the soft one's gain over it."""


@dataclass(frozen=True, eq=False)
class Evidence:
    """A site's likelihood is exp(odds - misfit²/2) where its margin is below 0, and else 1."""

    odds: Array
    margin: Signal | None = None  # none: it is always below 0
    misfit: Signal | None = None
    shortcut: Callable[[Gauge], Shortcut | None] | None = None

    @property
    def signals(self) -> list[Signal]:
        return [one for one in (self.margin, self.misfit) if one]


class Levels(NamedTuple):
    """Of one piece of evidence, by chain and site."""

    margin: Seen | None
    misfit: Seen | None
    passed: Array  # 1 where the margin is below 0
    beyond: Array  # the log-likelihood there; one row if it is the same for all chains


class Standing(NamedTuple):
    """Of each chain."""

    true: Array  # log-likelihood
    soft: Array
    force: Array  # chain, variable: the slope of the soft one


class Target:
    """A position is a row of the normal variables of all inputs that the evidence can change."""

    def __init__(self, whole: Joint, evidence: Sequence[Evidence]) -> None:
        self.evidence = self._uncapped = evidence
        self.marginals = whole.marginals
        signals = [signal for one in evidence for signal in one.signals]
        self.joint = whole.around({name for one in signals for name in one.cells})
        #: Its fields are drawn only where they are read, if that is quicker.
        self.narrowed, self._drawn = narrowed(self.joint, signals)
        self.gauges = {one: Gauge(one, self.marginals, self._drawn) for one in signals}
        self._shortcuts = {
            one.margin: one.shortcut(self.gauges[one.margin])
            for one in evidence
            if one.margin and one.shortcut
        }
        sizes = [self.marginals[name].basis.size for name in self.joint.random]
        ends = np.cumsum([0, *sizes]).tolist()
        self.spans = dict(zip(self.joint.random, map(slice, ends, ends[1:]), strict=False))
        self.size, self.sites = int(ends[-1]), sum(len(one.odds) for one in evidence)

    def capped(self, highest: float) -> "Target":
        """With no plain step higher than that, in the log-likelihood."""
        target = copy(self)
        target.evidence = [
            one
            if one.misfit or np.abs(one.odds).max() <= highest
            else replace(one, odds=np.clip(one.odds, -highest, highest))
            for one in self._uncapped
        ]
        return target

    def weight(
        self, gaussian: Mapping[str, Array], chains: int, widths: Mapping[Signal, Array] | None
    ) -> Array:
        """The likelihood over the capped one. It is 1 where all capped readings are right.

        Here alone the Gaussian values are those of whole members.
        """
        log, pairs = np.zeros(chains), zip(self._uncapped, self.evidence, strict=True)
        if changed := [(whole, capped) for whole, capped in pairs if whole is not capped]:
            gaussian = {name: gaussian[name].take(own, axis=1) for name, own in self._drawn.items()}
        for whole, capped in changed:
            levels = self.levels(whole, gaussian, chains)
            log += _log_of(whole, levels, widths)
            log -= _log_of(capped, levels._replace(beyond=capped.odds[None]), widths)
            log -= np.maximum(whole.odds - capped.odds, 0.0).sum()
        return np.exp(log)

    def normals(self, position: Array) -> dict[str, Array]:
        return {name: position[:, span] for name, span in self.spans.items()}

    def gaussian(self, position: Array) -> dict[str, Array]:
        """As the gauges read them."""
        return self.narrowed.gaussian(self.normals(position))

    def whole_gaussian(self, position: Array) -> dict[str, Array]:
        return self.joint.gaussian(self.normals(position))

    def seen(self, signal: Signal, position: Array) -> Seen:
        return self.gauges[signal].seen(self.gaussian(position), len(position))

    def levels(self, one: Evidence, gaussian: Mapping[str, Array], chains: int) -> Levels:
        margin, misfit, beyond = None, None, one.odds[None]
        if one.misfit:
            misfit = self.gauges[one.misfit].seen(gaussian, chains)
            beyond = np.fmax(beyond - misfit.signal**2 / 2, _RULED_OUT)
        if not one.margin:
            return Levels(None, misfit, np.ones(beyond.shape), beyond)
        margin = self.gauges[one.margin].seen(gaussian, chains)
        return Levels(margin, misfit, (margin.signal < 0).astype(float), beyond)

    def log_likelihood(
        self, gaussian: Mapping[str, Array], chains: int, widths: Mapping[Signal, Array] | None
    ) -> Array:
        """The true one, or with `widths` the soft one."""
        logs = [_log_of(one, self.levels(one, gaussian, chains), widths) for one in self.evidence]
        return np.sum(logs, axis=0)

    def standing(self, position: Array, widths: Mapping[Signal, Array]) -> Standing:
        """With each step softened over a width of its margin."""
        gaussian, chains = self.gaussian(position), len(position)
        logs = np.zeros((2, chains))
        pulls = {name: np.zeros(one.shape) for name, one in gaussian.items()}
        for one in self.evidence:
            if one.margin and (shortcut := self._shortcuts.get(one.margin)):
                logs += shortcut(gaussian, one.odds, widths[one.margin], pulls)
            else:
                logs += self._gauged(one, self.levels(one, gaussian, chains), widths, pulls)
        return Standing(logs[0], logs[0] + logs[1], self.narrowed.pull_back(pulls))

    def _gauged(
        self,
        one: Evidence,
        levels: Levels,
        widths: Mapping[Signal, Array],
        pulls: Mapping[str, Array],
    ) -> Array:
        """As a `Shortcut`, for any evidence."""
        margin, misfit, passed, beyond = levels
        logs = np.zeros((2, len(passed)))
        logs[0] = np.vecdot(passed, beyond)
        if one.margin and margin:
            width = widths[one.margin]
            near = softened(margin.signal, beyond, width)
            logs[1] = np.bincount(near.chain, near.gain, len(passed))
            passed[near.chain, near.site] = near.passed
            # The force only steers, so it may leave out the many sites that hardly pull.
            (pulling,) = (np.abs(near.slope) * width[near.site] > _WEAKEST_PULL).nonzero()
            if pulling.size:
                picks = near.chain[pulling], near.site[pulling]
                self.gauges[one.margin].pull(margin, near.slope[pulling], pulls, picks)
        if one.misfit and misfit:
            self.gauges[one.misfit].pull(misfit, -passed * misfit.signal, pulls)
        return logs


def _log_of(one: Evidence, levels: Levels, widths: Mapping[Signal, Array] | None) -> Array:
    margin, _, passed, beyond = levels
    total = np.vecdot(passed, beyond)
    if widths and one.margin and margin:
        near = softened(margin.signal, beyond, widths[one.margin])
        total += np.bincount(near.chain, near.gain, len(passed))
    return total
