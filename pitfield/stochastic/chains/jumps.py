"""Jumps along lines, by which a small patch can cross its threshold, or come back, all at once.

A few readings that disagree with those around them make a second mode, behind a valley that a path
seldom crosses. A line moves one site's margin, and its neighbours' by their covariance with it. The
chain takes one of some evenly spaced points of the line by their densities, which is a Gibbs step.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.chains.metric_fitting import MetricFitter
from pitfield.stochastic.chains.moves import Stepping, Tilt
from pitfield.stochastic.chains.signals import Signal
from pitfield.stochastic.chains.target import Target

_POINTS, _SPACING = 22, 0.5  # of a line, in its standard deviations
_VALLEY = 2.0  # in the log density
_MOST_TRIED, _TRIALS = 240, 100_000  # lines; and sites × lines × chains
_WORTH = 0.01  # the chance of a jump over a valley
_MOST_IN_A_MOVE, _LINES_EACH = 8, 5
MOST_AT_ONCE = 40  # lines, while warming up


class Line(NamedTuple):
    direction: Array  # by variable
    gauge: Array  # the place along the line is gauge·position
    start: float  # of the stretch that holds its points


class Jumps(NamedTuple):
    lines: list[Line]
    chances: Array  # of a jump over a valley

    def made(
        self, stepping: Stepping, position: Array, rng: np.random.Generator, tilt: Tilt | None
    ) -> Array:
        if not self.lines:
            return position
        count, shares = min(-(-len(self.lines) // _LINES_EACH), _MOST_IN_A_MOVE), self.chances**0.5
        for index in rng.choice(len(self.lines), count, replace=False, p=shares / shares.sum()):
            position = jumped(stepping, self.lines[index], position, rng, tilt)[0]
        return position


NONE = Jumps([], np.empty(0))


def jumped(
    stepping: Stepping,
    line: Line,
    position: Array,
    rng: np.random.Generator,
    tilt: Tilt | None = None,
) -> tuple[Array, Array]:
    """The new positions, and each chain's chance of a jump over a valley."""
    target, chains = stepping.target, len(position)
    own = np.floor((position @ line.gauge - line.start) / _SPACING).astype(int)
    way = (np.arange(_POINTS) - own[:, None]) * _SPACING
    along, there = target.gaussian(line.direction[None]), target.gaussian(position)
    gaussian = {
        name: (one[:, None] + way[:, :, None] * along[name]).reshape(chains * _POINTS, -1)
        for name, one in there.items()
    }
    widths = None if stepping.is_exact else stepping.widths
    log = target.log_likelihood(gaussian, chains * _POINTS, widths).reshape(chains, -1)
    log -= (
        way * (position @ line.direction)[:, None] + way**2 * (line.direction @ line.direction) / 2
    )
    if tilt:
        slope = tilt.direction @ line.direction
        log += tilt.log_and_slope(tilt.raised(position) + way.T * slope)[0].T
    log = np.nan_to_num(log, nan=-1e300)
    is_on_stretch = (own >= 0) & (own < _POINTS)
    chosen = way[np.arange(chains), (log + rng.gumbel(size=log.shape)).argmax(axis=1)]
    moved = position + (chosen * is_on_stretch)[:, None] * line.direction
    return moved, _over_valleys(log, np.clip(own, 0, _POINTS - 1)) * is_on_stretch


def _over_valleys(log: Array, own: Array) -> Array:
    step = np.arange(_POINTS) - own[:, None]
    onwards = np.minimum.accumulate(np.where(step >= 0, log, np.inf), axis=1)
    backwards = np.minimum.accumulate(np.where(step <= 0, log, np.inf)[:, ::-1], axis=1)[:, ::-1]
    ends = np.minimum(log, np.take_along_axis(log, own[:, None], 1))
    density = np.exp(log - log.max(axis=1, keepdims=True))
    is_beyond = np.minimum(onwards, backwards) < ends - _VALLEY
    return (density * is_beyond).sum(axis=1) / density.sum(axis=1)


def disagreeing(target: Target, position: Array) -> dict[Signal, Array]:
    """By site: whether half of the chains or more lie on the other side than its reading says."""
    found = {}
    for one in target.evidence:
        if one.margin:
            is_passed = target.seen(one.margin, position).signal < 0
            found[one.margin] = np.mean(is_passed != (one.odds > 0), axis=0) >= 0.5
    return found


def lines_through(
    fitter: MetricFitter, position: Array, wanted: Mapping[Signal, Array], rng: np.random.Generator
) -> list[Line]:
    """Through the wanted sites with the clearest readings. Cover scans and cores stay true."""
    target = fitter.target
    sites = [
        (abs(one.odds[site]) + 1e-6 * rng.random(), one.margin, site)
        for one in target.evidence
        if one.margin
        for site in np.flatnonzero(wanted[one.margin] & (np.abs(one.odds) > 0.5))
    ]
    clearest = sorted(sites, key=lambda one: -one[0])[:_MOST_TRIED]
    metric = fitter.fitted(position, fitter.plain, 1.0, rng, with_steps=False)
    slopes = {signal: fitter.mean_slopes(signal, position) for signal in wanted}
    lines = []
    for _, signal, site in clearest:
        gradient = _local_gradient(target, signal, int(site), slopes[signal][:, site])
        direction = metric.velocity(gradient[None])[0]
        if (variance := gradient @ direction) > 1e-12:
            direction, gauge = direction / variance**0.5, gradient / variance**0.5
            lines.append(Line(direction, gauge, np.mean(position @ gauge) - _POINTS * _SPACING / 2))
    return lines


def _local_gradient(target: Target, signal: Signal, site: int, slopes: Array) -> Array:
    """Against the fields alone, if there are any: a plain variable would move every site."""
    gradient, names = np.zeros(target.size), list(target.gauges[signal].columns)
    fields = [name for name in names if target.marginals[name].basis.size > 1]
    for name, slope in zip(names, slopes, strict=True):
        if name in fields or not fields:
            cell = signal.cells[name][site] * bool(fields)
            loadings = target.marginals[name].basis.loadings(
                np.array([[cell]]), np.array([[slope]])
            )
            for source, factor in target.joint.sources[name].items():
                gradient[target.spans[source]] += factor * loadings[0]
    return gradient


def chances_of(
    stepping: Stepping, lines: list[Line], position: Array, rng: np.random.Generator
) -> Array:
    """Of a jump over a valley along each line, from the chains at its ends and some between."""
    few = np.clip(_TRIALS // (stepping.target.sites * len(lines) + 1), 2, 8)
    ranks = np.linspace(0, len(position) - 1, few).round().astype(int)
    starts = (position[np.argsort(position @ line.gauge)[ranks]] for line in lines)
    tried = (jumped(stepping, line, start, rng) for line, start in zip(lines, starts, strict=True))
    return np.array([chances.mean() for _, chances in tried])


def worth_making(lines: list[Line], chances: Array) -> Jumps:
    kept = np.flatnonzero(chances > _WORTH)
    return Jumps([lines[index] for index in kept], chances[kept])
