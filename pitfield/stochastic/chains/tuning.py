"""From the prior to the posterior, with the settings that the chains need there."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.chains import jumps
from pitfield.stochastic.chains.ensemble import Ensemble
from pitfield.stochastic.chains.metric import Metric
from pitfield.stochastic.chains.metric_fitting import MetricFitter
from pitfield.stochastic.chains.moves import Move, Stepping
from pitfield.stochastic.chains.signals import Signal
from pitfield.stochastic.chains.target import Target

#: Of the scatter of a margin: the width of the steps of a survey that is too dense to be exact.
BLUR = 0.03

_POWERS = (0.01, 0.03, 0.1, 0.3) + (1.0,) * 12  # of the likelihood, in each round
# The rounds in which things are done.
_REFITS, _SEARCHES, _FIRST_SHARPENED, _LAST_HELPED = (0, 2, 4, 6, 9, 11), (5, 8, 15), 6, 11
_FIRST_BENT, _WORTH_A_BEND = 9, 0.8  # a round; and the speed with a bend over that without
_DRIFT, _MISMATCH, _DENSE_MISMATCH, _MOST_MISMATCH = 1.3, 1.8, 3.3, 6.0  # in the log density
_DENSE, _HOPELESS, _LAST_CLASSED = 3.0, 17.0, 10  # mismatches at the blur; a round
_FIRST_GENTLE, _SPOILT = 11, 0.17  # a round; and the share of paths that their drift may spoil
_LONGEST_STEP, _SOFTEST, _HARDEST = 0.3, 0.35, 0.004
_FIRST_JUDGED, _LAST_JUDGED = 7, 12  # the cap on the steps
_ENOUGH_WEIGHT, _LEAST_WEIGHT = 0.55, 0.3  # on average


def tuned(target: Target, ensemble: Ensemble) -> tuple[Stepping, jumps.Jumps]:
    """The readings are brought in by degrees. A step is a softness times its speed wide.

    The softness falls until the true likelihood can correct the soft one. Where too many sites
    lie at their thresholds for that, it stops at the blur, and the soft likelihood is sampled.
    The cap on the steps starts low, and rises until the samples keep enough of their weight.
    """
    cap = max(np.log(sum(len(one.odds) for one in target.evidence if one.margin)) - 0.5, 1.0)
    target = target.capped(cap)
    fitter, rng = MetricFitter(target), ensemble.rng
    stepping = Stepping(target, fitter.plain, {}, _LONGEST_STEP, is_exact=False)
    metric, softness, mismatch, found = fitter.plain, 2 * _SOFTEST, 0.0, jumps.NONE
    at_blur = 0.0
    for number, power in enumerate(_POWERS):
        if power <= _POWERS[3]:
            doubtful = jumps.disagreeing(target, ensemble.position)
        if number in _REFITS:
            if number >= _FIRST_SHARPENED:
                ensemble.recall_stragglers(target)
            last, metric = metric, fitter.fitted(ensemble.recent(), metric, power, rng)
            if number >= _FIRST_BENT and _DENSE < at_blur <= _HOPELESS:
                metric, slower = _perhaps_bent(fitter, ensemble.recent(), last, metric, rng)
                softness = min(softness * slower, _SOFTEST)
                stepping = replace(stepping, step=min(stepping.step * slower, _LONGEST_STEP))
        speeds = fitter.speeds(ensemble.recent(), metric, rng)
        is_exact, wanted, widest = False, softness, np.inf
        if number >= _FIRST_SHARPENED:
            blur, blurred = _blur(fitter, ensemble.recent(), speeds, rng)
            if number <= _LAST_CLASSED:  # the mismatch grows as the root of the softness
                at_blur = mismatch * (blurred / softness) ** 0.5
            wanted, is_exact = _sharpened(softness, mismatch, blurred, at_blur, number)
            widest = 1.5 * blur if at_blur > _HOPELESS else np.inf
        step = max(stepping.step * min(wanted / softness, 1.0), _HARDEST / 2)
        softness, widths = wanted, {signal: wanted * one for signal, one in speeds.items()}
        if widest < np.inf:  # or else the blur would depend on the chance estimates of the speeds
            widths[_largest(widths)] = np.minimum(widths[_largest(widths)], widest)
        stepping = Stepping(target, metric, widths, step, is_exact)
        count = 6 if metric.bend else 3
        moves = ensemble.moves(stepping, jumps.NONE, count, power, number < _LAST_HELPED)
        mismatch = float(np.median([one.mismatch for one in moves]))
        stepping = replace(stepping, step=_next_step(step, moves, number))
        if _FIRST_JUDGED <= number <= _LAST_JUDGED:
            cap = _raised(cap, stepping, moves, is_last=number == _LAST_JUDGED)
            fitter.target = target = target.capped(cap)
            stepping = replace(stepping, target=target)
        if number in _SEARCHES:
            found = _sought(fitter, replace(stepping, is_exact=True), ensemble, doubtful, found)
    return stepping, found


def _perhaps_bent(
    fitter: MetricFitter, positions: Array, last: Metric, plain: Metric, rng: np.random.Generator
) -> tuple[Metric, float]:
    """The better metric, and how much more slowly than the last it moves the thresholds."""
    signal = _largest(one.margin for one in fitter.target.evidence if one.margin)
    bent = fitter.fitted_with_bend(signal, positions, plain, rng)
    before, without, with_bend = (
        _at_thresholds(fitter.speeds(positions, one, rng)[signal], fitter.target, signal, positions)
        for one in (last, plain, bent)
    )
    if with_bend < _WORTH_A_BEND * without:
        return bent, before / with_bend
    return plain, before / without


def _at_thresholds(speeds: Array, target: Target, signal: Signal, positions: Array) -> float:
    """The usual speed of the sites that are nearest to theirs."""
    distance = np.abs(target.seen(signal, positions).signal)
    nearest = np.argsort(np.median(distance, axis=0))[: max(len(speeds) // 20, 1)]
    return float(np.median(speeds[nearest]))


def _next_step(step: float, moves: list[Move], number: int) -> float:
    """Past some length paths suddenly run away, so the last rounds change the step only gently."""
    drifts = np.array([one.drift for one in moves])
    if number < _FIRST_GENTLE:
        factor = _factor(_DRIFT, np.quantile(drifts, 0.85, method="lower"), 0.2)
    else:
        spoilt = np.mean(1 - 1 / (1 + drifts / (2 * _DRIFT)))
        factor = np.exp(_SPOILT - spoilt)
    return float(min(step * factor, _LONGEST_STEP))


def _raised(cap: float, stepping: Stepping, moves: list[Move], is_last: bool) -> float:
    """The number of wrong readings, and so the log of the mean weight, goes as exp(-cap)."""
    positions = np.vstack([one.position for one in moves])
    weight = stepping.weight(stepping.target.whole_gaussian(positions), len(positions)).mean()
    if weight >= _ENOUGH_WEIGHT:
        return cap
    if is_last and weight < _LEAST_WEIGHT:
        return np.inf
    return cap + float(np.log(np.log(max(weight, 1e-4)) / np.log(_ENOUGH_WEIGHT))) + 0.5


def _sought(
    fitter: MetricFitter,
    stepping: Stepping,
    ensemble: Ensemble,
    doubtful: Mapping[Signal, Array],
    known: jumps.Jumps,
) -> jumps.Jumps:
    """Try the sites that disagree now or did so early on, and make the jumps that are worth it."""
    position = ensemble.position
    wanted = {k: one | doubtful[k] for k, one in jumps.disagreeing(fitter.target, position).items()}
    lines = jumps.lines_through(fitter, position, wanted, ensemble.rng)
    halves = ensemble.by_half(
        lambda own, rng: jumps.chances_of(stepping, lines[own], position, rng)
    )
    found = jumps.worth_making([*lines[0::2], *lines[1::2]], np.concatenate(halves))

    def along_each(position: Array, rng: np.random.Generator) -> Array:
        for index in np.argsort(-found.chances)[: jumps.MOST_AT_ONCE]:
            position = jumps.jumped(stepping, found.lines[index], position, rng)[0]
        return position

    ensemble.update(along_each)
    # A line that was worth it earlier may have been tried from unlucky places this time.
    return jumps.worth_making(
        found.lines + known.lines, np.append(found.chances, known.chances / 8)
    )


def _sharpened(
    softness: float, mismatch: float, blurred: float, at_blur: float, number: int
) -> tuple[float, bool]:
    """The next softness, and whether the true likelihood can correct this one.

    `blurred` is the softness of the blur, and `at_blur` the mismatch there.
    """
    if at_blur > _HOPELESS:
        return min(blurred, _SOFTEST), False
    # With many sites the steps get so short that more paths may as well be refused.
    aim, most = (
        (_DENSE_MISMATCH, _MOST_MISMATCH) if at_blur > _DENSE else (_MISMATCH, 2 * _MISMATCH)
    )
    wanted = np.clip(softness * _factor(aim, mismatch, 1.5), _HARDEST, _SOFTEST)
    must_be_exact = at_blur <= _DENSE and number + 1 == len(_POWERS)
    return float(wanted), mismatch < most or must_be_exact


def _blur(
    fitter: MetricFitter, positions: Array, speeds: Mapping[Signal, Array], rng: np.random.Generator
) -> tuple[float, float]:
    """In the margin of the largest survey, and the softness at which its steps are that wide."""
    signal, target = _largest(speeds), fitter.target
    margin = np.clip(target.seen(signal, positions).signal, -3, 3)
    before = np.median(fitter.speeds(positions, fitter.plain, rng)[signal])
    near = speeds[signal][np.abs(margin).min(axis=0) <= np.quantile(np.abs(margin), 0.1)]
    blur = float(BLUR * min(before, np.median(margin.std(axis=1))))
    return blur, blur / float(np.median(near))


def _largest(signals: Iterable[Signal]) -> Signal:
    return max(signals, key=lambda one: one.sites)


def _factor(wanted: float, found: float, power: float) -> float:
    return float(np.clip((wanted / max(found, 1e-9)) ** power, 0.4, 1.6))
