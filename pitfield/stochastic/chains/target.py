"""The posterior that the chains sample: its variables, and the likelihood of the readings.

Most readings only say on which side of a threshold a place lies, so the likelihood is made of
steps. The chains are steered by a copy in which those are softened.

A chain seldom climbs a high step, yet a failure may need just that: a reading that was wrong. So
the steps may be capped, and each sample then gets a weight that takes the cap back.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx

from pitfield.arrays import Array
from pitfield.stochastic.joint import Joint

_NUDGE = 1e-4  # for slopes
_WEAKEST_PULL = 0.01  # in the log-likelihood, for each width of a soft step
_FELT = 8.0  # a soft step is felt until its tail has fallen by e to this power


@dataclass(frozen=True, eq=False)
class Signal:
    """One number at each site, from the values of some inputs there.

    `function` gets those values and the sites that they are of, which broadcast together.
    """

    cells: Mapping[str, Array]  # by input: the cell that each site reads
    function: Callable[[Mapping[str, Array], Array], Array]

    @property
    def sites(self) -> int:
        return len(next(iter(self.cells.values())))


@dataclass(frozen=True, eq=False)
class Evidence:
    """A site's likelihood is exp(odds - misfit²/2) where its margin is below 0, and else 1."""

    odds: Array
    margin: Signal | None = None  # none: it is always below 0
    misfit: Signal | None = None

    @property
    def signals(self) -> list[Signal]:
        return [one for one in (self.margin, self.misfit) if one]


class Standing(NamedTuple):
    """Of each chain."""

    true: Array  # log-likelihood
    soft: Array
    force: Array  # chain, variable: the slope of the soft one


class Softened(NamedTuple):
    """At the (chain, site) picks that feel a soft step."""

    chain: Array
    site: Array
    gain: Array  # of the soft log-likelihood over the true one
    slope: Array  # against the margin
    passed: Array  # the chance that the step counts as passed


class Target:
    """A position is a row of the normal variables of all inputs that the evidence can change."""

    def __init__(self, whole: Joint, evidence: Sequence[Evidence]) -> None:
        self.evidence = self._uncapped = evidence
        self.signals = [signal for one in evidence for signal in one.signals]
        self.marginals = whole.marginals
        self.joint = whole.around({name for one in self.signals for name in one.cells})
        sizes = [self.marginals[name].basis.size for name in self.joint.random]
        ends = np.cumsum([0, *sizes])
        self.spans = dict(zip(self.joint.random, map(slice, ends, ends[1:]), strict=False))
        self.size, self.sites = int(ends[-1]), sum(len(one.odds) for one in evidence)
        self._cells = {
            name: one.shape[1] for name, one in self.gaussian(np.zeros((1, self.size))).items()
        }

        self._fixed = {signal: self._fixed_in(signal) for signal in self.signals}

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
        """The likelihood over the capped one. It is 1 where all capped readings are right."""
        log = np.zeros(chains)
        for whole, capped in zip(self._uncapped, self.evidence, strict=True):
            if whole is not capped:
                log += self._log_of(whole, gaussian, chains, widths)
                log -= self._log_of(capped, gaussian, chains, widths)
                log -= np.maximum(whole.odds - capped.odds, 0.0).sum()
        return np.exp(log)

    def normals(self, position: Array) -> dict[str, Array]:
        return {name: position[:, span] for name, span in self.spans.items()}

    def gaussian(self, position: Array) -> dict[str, Array]:
        return self.joint.gaussian(self.normals(position))

    def random_in(self, signal: Signal) -> list[str]:
        return [name for name in signal.cells if name in self.spans]

    def value(self, signal: Signal, gaussian: Mapping[str, Array], chains: int) -> Array:
        """(chain, site)."""
        values = dict(self._fixed[signal])
        for name in self.random_in(signal):
            own, cells = gaussian[name], signal.cells[name]
            there = own.take(cells, axis=1) if own.shape[1] > 1 else own
            values[name] = self.marginals[name].values(there, cells)
        every = np.arange(signal.sites)
        return np.broadcast_to(signal.function(values, every), (chains, len(every)))

    def slopes(
        self, signal: Signal, gaussian: Mapping[str, Array], chain: Array, site: Array
    ) -> Array:
        """(random input, ...) against its Gaussian value, at picks that may be an open grid."""
        random, shape = self.random_in(signal), np.broadcast_shapes(chain.shape, site.shape)
        values = {name: one[site] if one.ndim else one for name, one in self._fixed[signal].items()}
        for index, name in enumerate(random):
            plain, nudged = self._plain_and_nudged(
                name, gaussian[name], chain, signal.cells[name][site]
            )
            values[name] = np.empty((len(random) + 1, *shape))
            values[name][:], values[name][index] = plain, nudged
        found = np.broadcast_to(signal.function(values, site), (len(random) + 1, *shape))
        return (found[:-1] - found[-1]) / _NUDGE

    def levels(
        self, one: Evidence, gaussian: Mapping[str, Array], chains: int
    ) -> tuple[Array, Array, Array]:
        """(chain, site): the margin, the misfit, and the log-likelihood past the step."""
        shape = chains, len(one.odds)
        margin = self.value(one.margin, gaussian, chains) if one.margin else np.full(shape, -1.0)
        if one.misfit is None:
            return margin, np.zeros(1), np.broadcast_to(one.odds, shape)
        misfit = self.value(one.misfit, gaussian, chains)
        return margin, misfit, one.odds - misfit**2 / 2

    def log_likelihood(
        self, gaussian: Mapping[str, Array], chains: int, widths: Mapping[Signal, Array] | None
    ) -> Array:
        """The true one, or with `widths` the soft one."""
        return np.sum(
            [self._log_of(one, gaussian, chains, widths) for one in self.evidence], axis=0
        )

    def standing(self, position: Array, widths: Mapping[Signal, Array]) -> Standing:
        """With each step softened over a width of its margin."""
        gaussian, chains = self.gaussian(position), len(position)
        true, gain = np.zeros((2, chains))
        pulls: dict[str, Array] = {}
        for one in self.evidence:
            margin, misfit, beyond = self.levels(one, gaussian, chains)
            passed = (margin < 0).astype(float)
            true += np.einsum("cs,cs->c", passed, beyond)
            if one.margin and (near := softened(margin, beyond, widths[one.margin])).chain.size:
                gain += np.bincount(near.chain, near.gain, chains)
                passed[near.chain, near.site] = near.passed
                # The force only steers, so it may leave out the many sites that hardly pull.
                pulling = np.abs(near.slope) * widths[one.margin][near.site] > _WEAKEST_PULL
                chain, site, slope = (own[pulling] for own in (near.chain, near.site, near.slope))
                self._add_pulls(pulls, one.margin, gaussian, chain, site, slope)
            if one.misfit:
                chain, site = every_pick(passed)
                self._add_pulls(pulls, one.misfit, gaussian, chain, site, -passed * misfit)
        force = np.zeros_like(position)
        for name, pull in pulls.items():
            pulled_back = self.marginals[name].basis.pull_back(pull)
            for source, factor in self.joint.sources[name].items():
                force[:, self.spans[source]] += factor * pulled_back
        return Standing(true, true + gain, force)

    def _log_of(
        self,
        one: Evidence,
        gaussian: Mapping[str, Array],
        chains: int,
        widths: Mapping[Signal, Array] | None,
    ) -> Array:
        margin, _, beyond = self.levels(one, gaussian, chains)
        total = (beyond * (margin < 0)).sum(axis=1)
        if widths and one.margin:
            near = softened(margin, beyond, widths[one.margin])
            total += np.bincount(near.chain, near.gain, chains)
        return total

    def _plain_and_nudged(self, name: str, gaussian: Array, chain: Array, cell: Array) -> Array:
        marginal = self.marginals[name]
        if self._cells[name] == 1 and marginal.scale is None and marginal.shift is None:
            return marginal.values(gaussian.T + np.array([[0.0], [_NUDGE]])).take(chain, axis=1)
        there = gaussian[chain, cell if self._cells[name] > 1 else 0]
        return marginal.values(np.array([there, there + _NUDGE]), cell)

    def _fixed_in(self, signal: Signal) -> dict[str, Array]:
        """One number each, unless it has a mean that varies by site."""
        names = (name for name in signal.cells if name not in self.spans)
        values = {n: self.marginals[n].values(np.zeros(1), signal.cells[n]) for n in names}
        return {name: one if len(one) > 1 else one.reshape(()) for name, one in values.items()}

    def _add_pulls(
        self,
        pulls: dict[str, Array],
        signal: Signal,
        gaussian: Mapping[str, Array],
        chain: Array,
        site: Array,
        on_signal: Array,
    ) -> None:
        slopes = self.slopes(signal, gaussian, chain, site) * on_signal
        of_chain = np.broadcast_to(chain, slopes.shape[1:])
        for name, slope in zip(self.random_in(signal), slopes, strict=True):
            shape = chains, cells = gaussian[name].shape
            index = chain * cells + signal.cells[name][site] if cells > 1 else of_chain
            summed = np.bincount(index.ravel(), slope.ravel(), chains * cells).reshape(shape)
            pulls[name] = pulls[name] + summed if name in pulls else summed


def every_pick(values: Array) -> tuple[Array, Array]:
    """The chains and the sites of some (chain, site) values, as an open grid."""
    return np.arange(len(values))[:, None], np.arange(values.shape[1])[None]


def softened(margin: Array, beyond: Array, width: Array) -> Softened:
    """The step as if the margin had a normal error with the `width` of each site."""
    distance = margin / width
    picks = np.flatnonzero(distance**2 < 2 * (np.abs(beyond) + _FELT))
    chain, site = np.divmod(picks, margin.shape[1])
    distance, beyond = distance.take(picks), beyond[chain, site]
    is_past, exponent = distance < 0, -(distance**2) / 2
    # The logarithms of the chances that the error crosses the threshold, and that it does not.
    crosses = np.log(erfcx(np.abs(distance) / 2**0.5) / 2) + exponent
    stays = np.log1p(-np.exp(crosses))
    past, before = beyond + np.where(is_past, stays, crosses), np.where(is_past, crosses, stays)
    soft = np.maximum(past, before) + np.log1p(np.exp(-np.abs(past - before)))
    density = exponent - np.log(2 * np.pi) / 2 - soft
    slope = (np.exp(density) - np.exp(density + beyond)) / width[site]
    return Softened(chain, site, soft - beyond * is_past, slope, np.exp(past - soft))
