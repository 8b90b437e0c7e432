"""Monte Carlo, plain, by Latin hypercube or around the design points; and Cornell's index."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from pitfield.arrays import Array
from pitfield.case.point import METHODS, PointRun
from pitfield.reliability.execution import Execution, Goal, accumulate, stored_state
from pitfield.reliability.point.limit_state import LimitState
from pitfield.reliability.point.mixture import Draws, Mixture, draw, mixture_for
from pitfield.reliability.point.outcome import Outcome, Status
from pitfield.reliability.point.system import System
from pitfield.reliability.tally import Estimate, Tally, Totals, relative_error
from pitfield.stochastic.streams import stream

_VALUES_PER_BATCH = 1_600_000
_DEFAULT_EVALUATIONS = 200_000_000
_FEWEST_CARRYING = 10  # draws that must share the variance, for it to be believed


@dataclass(frozen=True)
class _Plan:
    g: LimitState
    method: str
    mixture: Mixture | None = None  # for importance sampling
    status: Array | None = None  # by year: why it has nowhere to sample


def sample(
    g: LimitState, method: str, system: System | None, run: PointRun, execution: Execution
) -> tuple[Outcome, bool]:
    """One method's outcome, and whether it was interrupted."""
    plan, cost = _Plan(g, method), len(g.years)
    if system:
        mixture = mixture_for(system, len(g.random))
        undefined = system.status == Status.LIMIT_STATE_UNDEFINED
        nowhere = np.array([not places for places in system.places])
        plan = _Plan(g, method, mixture, np.where(undefined | nowhere, system.status, Status.OK))
        cost *= max(mixture.centres.shape[1:])
    most = run.max_samples or min(max(_DEFAULT_EVALUATIONS // cost, 100_000), 20_000_000)

    def worst_error(tally: Tally) -> float:
        outcome = _outcome(plan, tally, run.target_cov)
        errors = relative_error(Estimate(outcome.pf, outcome.pf_stderr))
        if plan.mixture:  # a small error from a few weights is no reason to stop
            errors[_rests_on_few(tally)] += run.target_cov
        precise = np.isnan(outcome.pf) | (outcome.status == Status.OK) & (outcome.pf == 0)
        return float(errors[~precise].max(initial=0.0))

    goal = Goal(run.samples, run.target_cov, most, worst_error)
    usual = int(np.clip(_VALUES_PER_BATCH // cost, 256, 4096 if system else 16384))
    tally, batch_size = stored_state(execution) or (Tally(), goal.batch_size(usual))
    interrupted = accumulate(_batch, plan, goal, tally, batch_size, execution)
    return _outcome(plan, tally, run.target_cov), interrupted


def _batch(plan: _Plan, index: int, count: int) -> tuple[Totals, int]:
    g = plan.g
    rng = stream(g.seed, METHODS.index(plan.method), index)
    if plan.mixture:
        return _weighted_totals(draw(g, g.years, plan.mixture, rng, count), count), count
    shape = (count, len(g.random))
    if plan.method == "latin_hypercube":
        strata = rng.permuted(np.tile(np.arange(count)[:, None], shape[1]), axis=0)
        u = ndtri(np.clip((strata + rng.random(shape)) / count, 1e-300, 1 - 1e-16))
    else:
        u = rng.standard_normal(shape)

    margin = g.margin(g.values(u[:, None], tabulated=True), g.years)
    undefined = ~np.isfinite(margin) if plan.method == "cornell" else np.isnan(margin)
    totals = _means(count, tail=margin < 0, unknown=undefined, undefined_draws=undefined)
    if plan.method == "cornell":
        known = count - undefined.sum(axis=0).astype(float)
        values = np.clip(np.where(undefined, 0.0, margin), -1e60, 1e60)
        totals["mean"] = values.sum(axis=0), known
        totals["square"] = np.square(values).sum(axis=0), known
        with np.errstate(all="ignore"):
            index_here = _cornell(*(totals[name][0] / known for name in ("mean", "square")))
        totals["index"] = np.nan_to_num(index_here) * known, known
    return totals, count


def _weighted_totals(draws: Draws, count: int) -> Totals:
    squares = np.square(draws.rare)
    return _means(
        count,
        tail=draws.rare,
        unknown=draws.unknown,
        undefined_draws=draws.undefined,
        weight_squared=squares,
        weight_fourth=np.square(squares),
    )


def _means(count: int, **by_draw: Array) -> Totals:
    return {name: (one.sum(axis=0).astype(float), float(count)) for name, one in by_draw.items()}


def _rests_on_few(tally: Tally) -> Array:
    """Whether a few outsize weights make up the variance, a sign of more that were not drawn."""
    second, fourth = tally["weight_squared"].value, tally["weight_fourth"].value
    return tally.samples * second**2 < _FEWEST_CARRYING * fourth


def _cornell(mean: Array, square: Array) -> Array:
    variance = square - mean**2
    return mean / np.sqrt(np.where(variance > 1e-13 * square, variance, np.nan))


def _outcome(plan: _Plan, tally: Tally, target_cov: float) -> Outcome:
    (pf, stderr), unknown = tally["tail"], tally["unknown"].value
    status = np.zeros(len(pf), int)
    if plan.method == "cornell":
        beta = _cornell(tally["mean"].value, tally["square"].value)
        pf, stderr = (
            ndtr(-beta),
            tally["index"].stderr * np.exp(-(beta**2) / 2) / np.sqrt(2 * np.pi),
        )
        status[np.isnan(beta)] = Status.FORMULA_UNDEFINED
    elif plan.mixture:
        unit, survival = plan.mixture.unit, plan.mixture.origin_fails
        none_seen = np.where(survival, Status.NO_SURVIVORS_SEEN, Status.NO_FAILURES_SEEN)
        status = np.select([pf == 0, _rests_on_few(tally)], [none_seen, Status.IMPRECISE])
        tail, stderr, unknown = np.minimum(pf * unit, 1.0), stderr * unit, unknown * unit
        beta, pf = np.where(survival, 1, -1) * ndtri(tail), np.where(survival, 1 - tail, tail)
    else:
        beta = -ndtri(pf)
        status = np.select([pf == 0, pf == 1], [Status.NO_FAILURES_SEEN, Status.NO_SURVIVORS_SEEN])
        stderr = np.maximum(stderr, 1 / tally.samples)  # equal counts in all batches prove nothing

    rough = (status == Status.OK) & (pf > 0) & (stderr > target_cov * np.maximum(pf, 1e-300))
    status[rough] = Status.IMPRECISE
    # Had the undefined draws all failed, they would have added `unknown` to pf.
    spoilt = (unknown > np.maximum(stderr, 0.01 * pf)) | (unknown >= 1)
    status[spoilt] = Status.LIMIT_STATE_UNDEFINED
    if plan.status is not None:
        status = np.where(plan.status == Status.OK, status, plan.status)
        spoilt |= plan.status != Status.OK
    beta, pf, stderr = (np.where(spoilt, np.nan, values) for values in (beta, pf, stderr))
    draws = np.round(tally["undefined_draws"].value * tally.samples)
    return Outcome(beta, pf, stderr, status, draws, tally.samples)
