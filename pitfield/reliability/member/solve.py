"""From a member study to a converged tally."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pitfield.case.member import MemberStudy
from pitfield.case.surveys import Survey
from pitfield.member.simulator import Simulator
from pitfield.reliability import forking
from pitfield.reliability.execution import Execution, Goal, accumulate, stored_state
from pitfield.reliability.member.audit import audit
from pitfield.reliability.member.batch import Plan, run_batch
from pitfield.reliability.member.chained import Walk, walk_of
from pitfield.reliability.member.influences import Influences
from pitfield.reliability.member.leading import main_axes
from pitfield.reliability.member.pilot import fit_to_members
from pitfield.reliability.member.plain import PlainPlan, run_plain_batch
from pitfield.reliability.member.pool import Pool
from pitfield.reliability.member.problem import LARGE, Problem, has_fresh_patterns
from pitfield.reliability.member.recording import NewRecorder
from pitfield.reliability.member.search import flattened, search
from pitfield.reliability.scheduling import on_cluster, on_threads, single_threaded_blas
from pitfield.reliability.tally import FEWEST_BATCHES, Tally, relative_error

_WORTH_A_FORK = 1_000  # readings, for each move of the chains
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


class _Asked(NamedTuple):
    spec: MemberStudy
    models: tuple[str, ...]
    baseline: str | None
    recorder: NewRecorder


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

    def errors(tally: Tally) -> float:
        return max(worst_error(problem, tally) if problem else 0.0, recorded_error(tally))

    def is_audited(tally: Tally) -> bool:
        """A run that fails its audit goes on, as that may be chance, to ten times its need."""
        is_far_past = errors(tally) <= run.target_cov / 10**0.5
        has_passed = audit(problem, plan.walk, tally).passed
        return has_passed or (is_far_past and tally.samples >= 10 * FEWEST_BATCHES * usual)

    with single_threaded_blas():
        asked = _Asked(spec, models, baseline, recorder)
        if execution.is_one_of_many:
            (plan,) = on_cluster(_prepared, asked, [(Execution(threads=1),)], execution.client)
        else:
            plan = _prepared(asked, execution)
        influences = plan.influences if isinstance(plan, Plan) else None
        problem = influences.problem if influences else None
        simulator, usual = plan.simulator, _batch_size(plan.simulator)
        most = run.max_samples or _default_max_samples(simulator, plan.walk, usual)
        goal = Goal(run.samples, run.target_cov, most, errors, is_audited, _growth(simulator))
        tally, batch_size = stored or (Tally(), goal.batch_size(usual))
        in_processes = simulator.cells <= LARGE  # threads suit larger ones, and share memory
        work = run_batch if problem else run_plain_batch
        interrupted = accumulate(work, plan, goal, tally, batch_size, execution, in_processes)
    return Solution(simulator, problem, plan.walk, tally, goal, interrupted, influences)


def _prepared(asked: _Asked, execution: Execution) -> Plan | PlainPlan:
    spec, run, store = asked.spec, asked.spec.run, execution.store
    each = partial(_each, spec, execution.threads)
    if not spec.may_fail:
        simulator = Simulator(spec, asked.models, each=each)
        walk = walk_of(simulator.chains, None, run.seed, each) if simulator.chains else None
        return PlainPlan(simulator, asked.recorder, store, walk)

    problem = Problem(spec, asked.models, each)
    usual = _batch_size(problem.simulator)
    plan = Plan(problem, asked.recorder, store, asked.baseline, Influences(problem), usual)
    if not problem.is_crude:
        execution.progress("finding the ways of failing", None)
        far_out = {name: np.array([-5.0, 5.0]) for name in problem.coordinates.common}
        pool = Pool(problem.simulator, far_out, None, store)
        found = search(problem, pool, execution.threads)
        most = _members_at_once(problem.simulator)
        count = min(max(min(most // 2, run.samples or most), 256), 2 * most)
        pilot = fit_to_members(problem, found, pool, count, execution.threads)
        axes = main_axes(problem, pilot.mixture)
        plan = replace(plan, pilot=pilot, for_checks=flattened(found), axes=axes)
    if problem.chains:
        mixture = plan.pilot.mixture if plan.pilot else None
        plan = replace(plan, walk=walk_of(problem.chains, mixture, run.seed, each))
    return plan


def _each(
    spec: MemberStudy, threads: int, work: Callable[[Any], Any], items: Iterable[Any]
) -> Iterable[Any]:
    """For the two halves of the chains."""
    is_dense = sum(len(one.table.rows) for one in spec.observed(Survey)) >= _WORTH_A_FORK
    if is_dense and threads > 1 and forking.is_allowed():
        return forking.each(work, items)
    return on_threads(lambda _, item: work(item), None, zip(items), threads)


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
    """A small member has a small pool of patterns, whose error more members would not lessen."""
    most = _members_at_once(simulator)
    if simulator.has_patterns and not simulator.chains and not has_fresh_patterns(simulator):
        return min(most, max(simulator.cells, 512))
    return most


def _members_at_once(simulator: Simulator) -> int:
    if has_fresh_patterns(simulator):
        return max(20_000 // simulator.cells, 4)
    # Each batch brings a new pool of pit patterns, and the pools must average out too.
    fewest = np.clip(64_000_000 // simulator.cells, 64, 256)
    return int(np.clip(4_000_000 // simulator.cells, fewest, 1024))


def _growth(simulator: Simulator) -> int:
    """Of the later batches over the first. A larger one would get no more chains."""
    if simulator.chains or simulator.spec.run.method == "crude":
        return 1
    return 2 if simulator.cells > LARGE and simulator.has_patterns else 8


def _default_max_samples(simulator: Simulator, walk: Walk | None, batch_size: int) -> int:
    """A few minutes' work on two cores."""
    effort = (
        simulator.cells * (simulator.years + 100) * (200 if has_fresh_patterns(simulator) else 1)
    )
    if walk is None:
        return int(np.clip(round(1.5e11 / effort, -3), 10_000, 5_000_000))
    batches = 1.5e11 / (effort * batch_size + _PER_SITE_AND_STEP * walk.work(batch_size))
    return int(max(batches, 2 * FEWEST_BATCHES)) * batch_size
