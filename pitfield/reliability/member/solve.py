"""From a member study to a converged tally."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from pitfield.case.member import MemberStudy
from pitfield.member.simulator import Simulator
from pitfield.reliability.execution import Execution, Goal, accumulate, stored_state
from pitfield.reliability.member.audit import audit
from pitfield.reliability.member.batch import Plan, Recorder, run_batch
from pitfield.reliability.member.pilot import fit_to_members
from pitfield.reliability.member.pool import Pool
from pitfield.reliability.member.problem import Problem
from pitfield.reliability.member.search import flattened, search
from pitfield.reliability.scheduling import single_threaded_blas
from pitfield.reliability.tally import FEWEST_BATCHES, Tally, relative_error
from pitfield.stochastic.streams import stream

_ROUGH_POOL = 4  # names its random stream


@dataclass(frozen=True)
class Solution:
    problem: Problem
    tally: Tally
    goal: Goal
    interrupted: bool


def solve(
    spec: MemberStudy,
    models: tuple[str, ...],
    baseline: str | None,
    recorder: Callable[[Simulator], Recorder],
    execution: Execution,
) -> Solution:
    stored = stored_state(execution)
    execution.progress("preparing", None)
    with single_threaded_blas():
        problem = Problem(spec, models)
        run, usual = spec.run, _batch_size(problem)
        most = run.max_samples or _default_max_samples(problem)
        errors, audited = partial(worst_error, problem), partial(_is_audited, problem)
        goal = Goal(run.samples, run.target_cov, most, errors, audited)
        plan = Plan(problem, recorder, baseline)
        if not problem.is_crude:
            execution.progress("finding the ways of failing", None)
            far_out = {name: np.array([-5.0, 5.0]) for name in problem.coordinates.common}
            pool = Pool(problem.simulator, far_out, stream(run.seed, _ROUGH_POOL), rough=True)
            found = search(problem, pool, execution.threads)
            count = int(np.clip(usual // 2, 256, max(run.samples or usual, 256)))
            pilot = fit_to_members(problem, found, pool, count, execution.threads)
            plan = Plan(problem, recorder, baseline, pilot, flattened(found))
        tally, batch_size = stored or (Tally(), goal.batch_size(usual))
        interrupted = accumulate(run_batch, plan, goal, tally, batch_size, execution)
    return Solution(problem, tally, goal, interrupted)


def worst_error(problem: Problem, tally: Tally) -> float:
    """The largest relative error, over the forecast years, of what the case asks to converge."""
    errors = []
    for model in problem.models:
        errors.append(relative_error(tally[f"{model}/pf"])[problem.spec.survived :])
        if problem.spec.run.target_beta_annual is not None:
            # No member can fail in a year when neither load nor strength changes, or when all have.
            annual, pf = tally[f"{model}/pf_annual"], tally[f"{model}/pf"].value
            errors.append(relative_error(annual)[(annual.value > 0) & (pf < 0.999)])
    return float(np.concatenate(errors).max())


def _is_audited(problem: Problem, tally: Tally) -> bool:
    """A run that fails its audit goes on, as that may be chance, to ten times what it needed."""
    is_far_past = worst_error(problem, tally) <= problem.spec.run.target_cov / 10**0.5
    return audit(problem, tally).passed or (is_far_past and tally.batches >= 10 * FEWEST_BATCHES)


def _batch_size(problem: Problem) -> int:
    if problem.has_fresh_patterns:
        return max(20_000 // problem.cells, 4)
    # Each batch brings a new pool of pit patterns, and the pools must average out too.
    return int(np.clip(4_000_000 // problem.cells, 256, 1024))


def _default_max_samples(problem: Problem) -> int:
    """A few minutes' work on two cores."""
    effort = problem.cells * (problem.years + 100) * (200 if problem.has_fresh_patterns else 1)
    return int(np.clip(round(1.5e11 / effort, -3), 10_000, 5_000_000))
