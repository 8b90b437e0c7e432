"""What a reading sees of the inputs: one number at each site, and its slopes."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.jit import at, kernel
from pitfield.stochastic.chains.tabled import Tabled
from pitfield.stochastic.distributions import Fixed, looked_up
from pitfield.stochastic.joint import Marginal

NUDGE = 1e-4  # of a Gaussian value
_ONE = np.ones(1)

Picks = tuple[Array, Array]  # of a chain and a site


@dataclass(frozen=True, eq=False)
class Signal:
    """One number at each site, from the values of some inputs there.

    `function` gets those values and the sites that they are of, which broadcast together. A misfit
    is always asked for all its sites.
    """

    cells: Mapping[str, Array]  # by input: the cell that each site reads
    function: Callable[[Mapping[str, Array], Array], Array]

    @property
    def sites(self) -> int:
        return len(next(iter(self.cells.values())))


class Seen(NamedTuple):
    """(chain, site); an input that is the same at all sites has one column."""

    signal: Array
    gaussian: dict[str, Array]  # by random input
    values: dict[str, Array]


class Gauge:
    """Reads one signal from the inputs' Gaussian values, which are given at their `drawn` cells."""

    def __init__(
        self, signal: Signal, marginals: Mapping[str, Marginal], drawn: Mapping[str, Array]
    ) -> None:
        self._function, self._sites = signal.function, np.arange(signal.sites)
        self._marginals = {name: _at(marginals[name], own) for name, own in signal.cells.items()}
        #: By random input: the column of its Gaussian values that each site reads, or the only one.
        self.columns: dict[str, Array] = {}
        self.fixed: dict[str, Array] = {}
        #: The inputs that are fields, even of a single mode, or have a mean that varies.
        self.varying = {
            name
            for name, one in self._marginals.items()
            if len(drawn.get(name, ())) > 1 or one.scale is not None or one.shift is not None
        }
        for name, marginal in self._marginals.items():
            if isinstance(marginal.distribution, Fixed):
                values = marginal.values(np.zeros(1))
                self.fixed[name] = values if len(values) > 1 else values.reshape(())
            elif len(drawn[name]) > 1:
                self.columns[name] = np.searchsorted(drawn[name], signal.cells[name])
            else:
                self.columns[name] = np.zeros(1, np.intp)

    def tabled(self, name: str) -> Tabled:
        marginal = self._marginals[name]
        scale, shift = np.broadcast_arrays(
            _ONE if marginal.scale is None else marginal.scale,
            0.0 if marginal.shift is None else marginal.shift,
        )
        columns = np.array(self.columns.get(name, [0]), np.uint32)
        return Tabled(marginal.distribution.table, columns, scale.copy(), shift.copy())

    def seen(self, gaussian: Mapping[str, Array], chains: int) -> Seen:
        there = {name: gaussian[name].take(own, axis=1) for name, own in self.columns.items()}
        values = {name: self._marginals[name].values(own) for name, own in there.items()}
        signal = self._function(self.fixed | values, self._sites)
        return Seen(_filled(signal, chains, len(self._sites)), there, values)

    def at(self, sites: Array, gaussian: Array) -> Array:
        """A margin at some sites, from their own (random input, ..., site) Gaussian values."""
        given = {name: one[sites] if one.ndim else one for name, one in self.fixed.items()}
        for name, own in zip(self.columns, gaussian, strict=True):
            given[name] = self._marginals[name].values(own, sites)
        return self._function(given, sites)

    def slopes(self, seen: Seen, picks: Picks | None = None) -> Array:
        """Against each random input's Gaussian value: (input, pick), or (input, chain, site)."""
        chain, site = picks or _every_pick(*seen.signal.shape)
        sites, shape = (site, site.shape) if picks else (self._sites, seen.signal.shape)
        count = len(self.columns)
        trials = np.empty((count, count + 1, len(site)))  # each input is nudged in one trial
        for k, name in enumerate(self.columns):
            marginal = self._marginals[name]
            table, scale = (
                marginal.distribution.table,
                _ONE if marginal.scale is None else marginal.scale,
            )
            _nudge(seen.values[name], seen.gaussian[name], table, scale, chain, site, k, trials)
        given = {name: one[sites] if one.ndim else one for name, one in self.fixed.items()}
        given.update(zip(self.columns, trials.reshape(count, count + 1, *shape), strict=True))
        found = _filled(self._function(given, sites), count + 1, *shape)
        return (found[:-1] - found[-1]) / NUDGE

    def pull(
        self, seen: Seen, force: Array, pulls: Mapping[str, Array], picks: Picks | None = None
    ) -> None:
        """Pass a force on the signal on to the (chain, column) pulls of its inputs."""
        chain, site = picks or _every_pick(*seen.signal.shape)
        forces = self.slopes(seen, picks) * force
        for (name, columns), own in zip(self.columns.items(), forces, strict=True):
            _add(own.ravel(), chain, site, columns, pulls[name])


def _at(marginal: Marginal, cells: Array) -> Marginal:
    scale, shift = (None if one is None else one[cells] for one in (marginal.scale, marginal.shift))
    return replace(marginal, scale=scale, shift=shift)


@lru_cache(maxsize=8)
def _every_pick(chains: int, sites: int) -> Picks:
    return np.divmod(np.arange(chains * sites), sites)


def _filled(values: Array, *shape: int) -> Array:
    return values if np.shape(values) == shape else np.broadcast_to(values, shape).copy()


@kernel
def _nudge(
    values: Array,
    gaussian: Array,
    table: Array,
    scale: Array,
    chain: Array,
    site: Array,
    own: int,
    trials: Array,
) -> None:
    for pick in range(len(site)):
        value = at(values, chain[pick], site[pick])
        for trial in range(trials.shape[1]):
            trials[own, trial, pick] = value
        slope = looked_up(table, at(gaussian, chain[pick], site[pick]))[1]
        trials[own, own, pick] += NUDGE * slope * scale[min(site[pick], len(scale) - 1)]


@kernel
def _add(force: Array, chain: Array, site: Array, columns: Array, pull: Array) -> None:
    for pick in range(len(site)):
        pull[chain[pick], columns[min(site[pick], len(columns) - 1)]] += force[pick]
