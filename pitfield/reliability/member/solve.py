"""From a member study to a converged tally."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pitfield.case.member import MemberStudy
from pitfield.member.simulator import Simulator
from pitfield.reliability.execution import Execution, Goal, accumulate, stored_state
from pitfield.reliability.member.audit import audit
from pitfield.reliability.member.batch import Plan, run_batch
from pitfield.reliability.member.chained import Walk, walk_of
from pitfield.reliability.member.influences import Influences
from pitfield.reliability.member.pilot import fit_to_members
from pitfield.reliability.member.plain import PlainPlan, run_plain_batch
from pitfield.reliability.member.pool import Pool
from pitfield.reliability.member.problem import Problem, has_fresh_patterns
from pitfield.reliability.member.recording import NewRecorder
from pitfield.reliability.member.search import flattened, search
from pitfield.reliability.scheduling import on_threads, single_threaded_blas
from pitfield.reliability.tally import FEWEST_BATCHES, Tally, relative_error
from pitfield.stochastic.chains.tuning import Each

_GROWTH = 8
_PER_SITE_AND_STEP = 50  # what a chain costs, in years of one cell


@dataclass(frozen=True)
class Solution:
    simulator: Simulator
    problem: Problem | None  # none for durability alone
    walk: Walk | None
    tally: Tally
    goal: Goal
    interrupted: bool
    influences: Influences | None


def solve(
    spec: MemberStudy,
    models: tuple[str, ...],
    baseline: str | None,
    recorder: NewRecorder,
    recorded_error: Callable[[Tally], float],
    execution: Execution,
) -> Solution:
    """`recorded_error` is the largest relative error of what the recorder is to converge."""
    stored, run = stored_state(execution), spec.run
    execution.progress("preparing", None)

    def each(work: Callable[[Any], Any], items: Iterable[Any]) -> Iterable[Any]:
        return on_threads(lambda _, item: work(item), None, zip(items), execution.threads)

    def errors(tally: Tally) -> float:
        return max(worst_error(problem, tally) if problem else 0.0, recorded_error(tally))

    def is_audited(tally: Tally) -> bool:
        """A run that fails its audit goes on, as that may be chance, to ten times its need."""
        is_far_past = errors(tally) <= run.target_cov / 10**0.5
        has_passed = audit(problem, plan.walk, tally).passed
        return has_passed or (is_far_past and tally.samples >= 10 * FEWEST_BATCHES * usual)

    with single_threaded_blas():
        problem = Problem(spec, models, each) if spec.may_fail else None
        simulator = problem.simulator if problem else Simulator(spec, models, each=each)
        usual = _batch_size(simulator)
        plan: Plan | PlainPlan
        influences = Influences(problem) if problem else None
        if problem and influences:
            plan = _planned(
                Plan(problem, recorder, execution.store, baseline, influences),
                usual,
                each,
                execution,
            )
        else:
            walk = walk_of(simulator.chains, None, run.seed, each) if simulator.chains else None
            plan = PlainPlan(simulator, recorder, execution.store, walk)
        most = run.max_samples or _default_max_samples(simulator, plan.walk, usual)
        # A larger batch would get no more of the chains, or of fresh pits, for its time.
        growth = 1 if plan.walk or run.method == "crude" else _GROWTH
        goal = Goal(run.samples, run.target_cov, most, errors, is_audited, growth)
        tally, batch_size = stored or (Tally(), goal.batch_size(usual))
        work = run_batch if problem else run_plain_batch
        interrupted = accumulate(work, plan, goal, tally, batch_size, execution)
    return Solution(simulator, problem, plan.walk, tally, goal, interrupted, influences)


def _planned(plan: Plan, usual: int, each: Each, execution: Execution) -> Plan:
    problem, run = plan.problem, plan.problem.spec.run
    if not problem.is_crude:
        execution.progress("finding the ways of failing", None)
        far_out = {name: np.array([-5.0, 5.0]) for name in problem.coordinates.common}
        pool = Pool(problem.simulator, far_out, None, execution.store)
        found = search(problem, pool, execution.threads)
        count = int(min(max(min(usual // 2, run.samples or usual), 256), 2 * usual))
        pilot = fit_to_members(problem, found, pool, count, execution.threads)
        plan = replace(plan, pilot=pilot, for_checks=flattened(found))
    if problem.chains:
        mixture = plan.pilot.mixture if plan.pilot else None
        plan = replace(plan, walk=walk_of(problem.chains, mixture, run.seed, each))
    return plan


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


def _batch_size(simulator: Simulator) -> int:
    if has_fresh_patterns(simulator):
        return max(20_000 // simulator.cells, 4)
    # Each batch brings a new pool of pit patterns, and the pools must average out too.
    fewest = np.clip(64_000_000 // simulator.cells, 64, 256)
    return int(np.clip(4_000_000 // simulator.cells, fewest, 1024))


def _default_max_samples(simulator: Simulator, walk: Walk | None, batch_size: int) -> int:
    """A few minutes' work on two cores."""
    effort = (
        simulator.cells * (simulator.years + 100) * (200 if has_fresh_patterns(simulator) else 1)
    )
    if walk is None:
        return int(np.clip(round(1.5e11 / effort, -3), 10_000, 5_000_000))
    batches = 1.5e11 / (effort * batch_size + _PER_SITE_AND_STEP * walk.work(batch_size))
    return int(max(batches, 2 * FEWEST_BATCHES)) * batch_size
