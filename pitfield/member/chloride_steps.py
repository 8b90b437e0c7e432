"""The steps of a survey of onset under a chloride front, compiled.

The chains ask for them a million times, and this is several times as quick as a general gauge. Its
margin is the same near 0: ln(onset/year) = ln(cover² / depth of the front²) / the front's pace.
"""

import math
from collections.abc import Mapping
from functools import cache

import numpy as np
from scipy.special import erfcinv

from pitfield.arrays import Array
from pitfield.case.layers import Layer
from pitfield.jit import formula, kernel, unsigned
from pitfield.physics.error_function import cubics, inverse_erfc_of_log
from pitfield.physics.initiation import ChlorideFront, front_of
from pitfield.stochastic.chains.signals import NUDGE, Gauge
from pitfield.stochastic.chains.softening import felt_within, soft_step
from pitfield.stochastic.distributions import looked_up

#: These and the cover may vary from site to site.
_LOCAL = "diffusion", "surface_chloride", "critical_chloride"
_COVER, _DIFFUSION, _SURFACE, _CRITICAL = range(4)
#: What the other inputs make of the front, for each chain.
_SPREAD, _PACE, _INITIAL, _CONVECTION = range(4)
_SHARES, _LEAST_SHARE, _ROUGHNESS = 2048, 0.01, 1e-3  # of the table that sieves the sites


def chloride_steps(layer: Layer, year: int, gauge: Gauge) -> "ChlorideSteps | None":
    """Unless the onset has another model, or more inputs that vary over the member."""
    names = layer.face.initiation_names
    if layer.face.onset_function or not set(_LOCAL) <= set(names):
        return None
    local = [layer.names["cover"], *(names[key] for key in _LOCAL)]
    return ChlorideSteps(layer, year, gauge, local) if gauge.varying <= set(local) else None


class ChlorideSteps:
    """A `Shortcut` for the chains."""

    def __init__(self, layer: Layer, year: int, gauge: Gauge, local: list[str]) -> None:
        self._model, self._year = str(layer.face.initiation), year
        self._behind = layer.behind
        self._local = {name: gauge.tabled(name) for name in local}
        others = {k: name for k, name in layer.face.initiation_names.items() if k not in _LOCAL}
        self._plain = {key: name for key, name in others.items() if name in gauge.columns}
        self._tables = np.array([gauge.tabled(name).table for name in self._plain.values()])
        fixed = {key: gauge.fixed[name] for key, name in others.items() if name in gauge.fixed}
        self._fixed = fixed | dict.fromkeys(_LOCAL, np.ones(()))

    def __call__(
        self, gaussian: Mapping[str, Array], odds: Array, width: Array, pulls: Mapping[str, Array]
    ) -> Array:
        chains = len(next(iter(gaussian.values())))
        fronts = self._fronts([gaussian[name] for name in self._plain.values()], chains)
        of_fixed = np.zeros((chains, 1))
        given = [np.ascontiguousarray(gaussian.get(name, of_fixed)) for name in self._local]
        values = np.empty((4, chains, len(odds)))
        for tabled, own, found in zip(self._local.values(), given, values, strict=True):
            tabled.read(own, found)

        logs, on_front = np.zeros((2, chains)), np.zeros((4, chains))
        picks = np.empty((2, chains * len(odds)), np.intp)
        count = _sieve(values, fronts[-1], odds, width, _reaches(), logs[0], picks)
        on_local = np.zeros((4, count))
        _feel(values, fronts[-1], odds, width, cubics(), picks, logs, on_local, on_front)

        for (name, tabled), own, force in zip(self._local.items(), given, on_local, strict=True):
            if name in pulls:
                tabled.pull(own, picks, force, pulls[name])
        on_plain = ((fronts[:-1] - fronts[-1]) * on_front).sum(axis=1) / NUDGE
        for name, force in zip(self._plain.values(), on_plain, strict=True):
            pulls[name][:, 0] += force
        return logs

    def _fronts(self, plain: list[Array], chains: int) -> Array:
        """(trial, number, chain). Each plain variable is nudged in one trial, none in the last."""
        trials = np.empty((len(plain), len(plain) + 1, chains))
        if plain:
            _nudge_each(np.concatenate(plain, axis=1), self._tables, trials)
        given = self._fixed | dict(zip(self._plain, trials, strict=True))
        front = front_of(self._model, given)
        assert isinstance(front, ChlorideFront)
        age = self._year / np.maximum(given["model_error"], 1e-12)
        numbers = np.empty((len(plain) + 1, 4, chains))
        numbers[:, _SPREAD] = front.ingress.spread(age)  # for a diffusion coefficient of 1
        numbers[:, _PACE] = np.maximum(front.ingress.pace(age), 1e-6)
        numbers[:, _INITIAL] = front.initial
        numbers[:, _CONVECTION] = front.convection_depth - self._behind
        return numbers


@cache
def _reaches() -> Array:
    """The squared depth of the front over its spread, by the critical share."""
    return (2 * erfcinv(np.clip(np.arange(_SHARES + 2) / _SHARES, 1e-300, 1.0))) ** 2


@kernel
def _nudge_each(gaussian: Array, tables: Array, trials: Array) -> None:
    for chain in range(len(gaussian)):
        for own in range(len(tables)):
            value, slope = looked_up(tables[own], gaussian[chain, own])
            for trial in range(trials.shape[1]):
                trials[own, trial, chain] = value + NUDGE * slope * (trial == own)


@kernel
def _sieve(
    values: Array,
    front: Array,
    odds: Array,
    width: Array,
    reaches: Array,
    true: Array,
    picks: Array,
) -> int:
    """Add up the steps whose side a rough table tells. The others are picked, and counted."""
    count, highest = 0, 0.0
    for site in unsigned(0, len(odds)):
        highest = max(highest, abs(odds[site]))
    for chain in unsigned(0, len(true)):
        per_width, total = felt_within(highest) * front[_PACE, chain], 0.0
        for site in unsigned(0, len(odds)):
            depth, spread, share = _site(values, front, chain, site)
            if share <= 0 or share >= 1 or depth <= 0 or spread <= 0:
                total += odds[site] * (share <= 0 or (share < 1 and depth <= 0))
                continue
            reached, needed = spread * _roughly(reaches, share), depth**2
            margin = (per_width * width[site] + _ROUGHNESS) * max(needed, reached)
            if abs(needed - reached) > margin and share > _LEAST_SHARE:
                total += odds[site] * (needed < reached)
            else:
                picks[0, count], picks[1, count] = chain, site
                count += 1
        true[chain] = total
    return count


@kernel
def _feel(
    values: Array,
    front: Array,
    odds: Array,
    width: Array,
    table: Array,
    picks: Array,
    logs: Array,
    on_local: Array,
    on_front: Array,
) -> None:
    """Add the picked steps to the log-likelihood and to the soft one's gain, with their forces."""
    for pick in range(on_local.shape[1]):
        chain, site = picks[0, pick], picks[1, pick]
        depth, spread, share = _site(values, front, chain, site)
        reach, pace = inverse_erfc_of_log(table, -math.log(share)), front[_PACE, chain]
        margin = math.log(depth**2 / (4 * reach**2 * spread)) / pace
        logs[0, chain] += odds[site] * (margin < 0)
        if abs(margin) >= felt_within(odds[site]) * width[site]:
            continue
        gain, slope, _ = soft_step(margin / width[site], odds[site])
        logs[1, chain] += gain

        force = slope / width[site] / pace  # on the logarithm in the margin
        rise = values[_SURFACE, chain, site] - front[_INITIAL, chain]
        on_critical = force * math.sqrt(math.pi) * math.exp(reach**2) / (reach * rise)
        on_local[_COVER, pick] = 2 * force / depth
        on_local[_DIFFUSION, pick] = -force / values[_DIFFUSION, chain, site]
        on_local[_SURFACE, pick] = -on_critical * share
        on_local[_CRITICAL, pick] = on_critical
        on_front[_SPREAD, chain] -= force / front[_SPREAD, chain]
        on_front[_PACE, chain] -= force * margin
        on_front[_INITIAL, chain] -= on_critical * (1 - share)
        on_front[_CONVECTION, chain] -= 2 * force / depth


@formula
def _site(values: Array, front: Array, chain: int, site: int) -> tuple[float, float, float]:
    """The bar's depth past the convection zone, the front's spread, and the critical share."""
    initial = front[_INITIAL, chain]
    rise = max(values[_SURFACE, chain, site] - initial, 1e-100)
    return (
        values[_COVER, chain, site] - front[_CONVECTION, chain],
        values[_DIFFUSION, chain, site] * front[_SPREAD, chain],
        (values[_CRITICAL, chain, site] - initial) / rise,
    )


@formula
def _roughly(reaches: Array, share: float) -> float:
    below = min(np.uint32(share * _SHARES), np.uint32(_SHARES))
    rise = reaches[below + np.uint32(1)] - reaches[below]
    return reaches[below] + (share * _SHARES - below) * rise
