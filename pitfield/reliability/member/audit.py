"""A run's check on itself, for the faults that its standard error cannot show.

The expected number of failed checks is had twice: from the members, and from samples of single
checks. If the members' mixture passes a place by, the first falls short of the second.

Local failures, at a section whose fields are unusual, are also counted by themselves: they would be
lost among the many checks that fail together under a rare load.

With surveys, single checks can only be drawn from an approximation, so the counts are not compared.
The chains are audited instead.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pitfield.reliability.member.chained import Walk
from pitfield.reliability.member.problem import Problem
from pitfield.reliability.tally import Tally

_ERRORS, _SLACK = 4.0, 0.03  # by which the two may differ
_SHORTFALL = 0.3  # of the members' count, beyond which they never agree
_LEAST_LOCAL = 0.1  # of pf: fewer local failures than that are not compared
_RECALLED = 0.2  # the correlation that a chain may keep with its start
_HEAVIEST = 0.6  # of the target error: the share of an estimate that one sample may carry


class Audit(NamedTuple):
    findings: list[str]  # none if it passed
    ratio: float  # of the two counts where they disagree, or else in the last year; NaN if 0/0
    stderr: float

    @property
    def passed(self) -> bool:
        return not self.findings


def audit(problem: Problem | None, walk: Walk | None, tally: Tally) -> Audit:
    of_failures = _of_failures(problem, tally) if problem else Audit([], np.nan, np.nan)
    return of_failures._replace(findings=[*of_failures.findings, *_of_chains(walk, tally)])


def _of_chains(walk: Walk | None, tally: Tally) -> Iterator[str]:
    """Batches share their chains' starts, so they are independent only if those are forgotten."""
    if walk is None:
        return
    correlation, stderr = (one[walk.is_judged] for one in tally["chains/recalled"])
    if (is_recalled := correlation - _ERRORS / 2 * stderr > _RECALLED).any():
        yield (
            "the chains on the surveys still recall where they started, with a correlation of "
            f"{correlation[is_recalled].max():.2f}"
        )


def _of_failures(problem: Problem, tally: Tally) -> Audit:
    findings, worst = [], (-np.inf, np.nan, np.nan)
    years, spans = problem.goals.years[problem.goals.asked], len(problem.goals.ends)
    shortfall = max(_SHORTFALL, 2 * problem.spec.run.target_cov)
    for model in problem.models:
        of = f" with {model}" * (len(problem.models) > 1)
        findings += [text + of for text in _heavy_samples(problem, tally, model)]
        if f"{model}/audit" not in tally:
            continue
        ratio, stderr = tally[f"{model}/audit"]
        apart = np.abs(ratio - 1) / (_ERRORS * stderr + _SLACK)
        # One single check may hit what the members miss, and widen the error as much as the gap.
        apart[0, :spans] = np.maximum(apart[0, :spans], (1 - ratio[0, :spans]) / shortfall)
        apart[1, ~(tally[f"{model}/audit_scale"].value > _LEAST_LOCAL)] = np.nan
        if np.isnan(apart).all():
            continue
        goal = np.unravel_index(np.nanargmax(apart), apart.shape)
        told = goal if apart[goal] > 1 else (0, spans - 1)
        worst = max(worst, (apart[goal], ratio[told], stderr[told]))
        if apart[goal] > 1:
            findings.append(
                f"around year {years[goal[1]]} the members show {ratio[goal]:.2f} ± "
                f"{stderr[goal]:.2f} times the {'local ' * goal[0]}failures that their checks show "
                f"one by one{of}"
            )
    return Audit(findings, *worst[1:])


def _heavy_samples(problem: Problem, tally: Tally, model: str) -> Iterator[str]:
    """The fourth root of the sum of fourth powers is just above the largest term."""
    fourth_powers, total = tally.sums[f"{model}/heaviest"][:2]
    share = fourth_powers**0.25 / np.maximum(total, 1e-300)
    if share.max() > _HEAVIEST * max(problem.spec.run.target_cov, 0.02):
        places = [f"pf around year {year}" for year in problem.goals.years[problem.goals.asked]]
        what = [*places, "the weight"][share.argmax()]
        yield f"one sample may carry {share.max():.0%} of {what}"
