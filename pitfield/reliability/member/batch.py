"""One batch: a pure function of the plan and the batch's number."""

from dataclasses import dataclass

import numpy as np

from pitfield.arrays import Array
from pitfield.member.simulator import Simulator
from pitfield.reliability import forking
from pitfield.reliability.member import single_checks
from pitfield.reliability.member.alone import Alone
from pitfield.reliability.member.chained import Walk
from pitfield.reliability.member.influence_sums import InfluenceSums
from pitfield.reliability.member.influences import Influences
from pitfield.reliability.member.leading import leading_normals
from pitfield.reliability.member.mixture import Mixture
from pitfield.reliability.member.pilot import Pilot, grown
from pitfield.reliability.member.places import Places
from pitfield.reliability.member.pool import Pool
from pitfield.reliability.member.problem import Chunk, Failures, Problem
from pitfield.reliability.member.recording import NewRecorder, Weights
from pitfield.reliability.store import Store
from pitfield.reliability.tally import Totals
from pitfield.stochastic.streams import stream

_STREAM = 0
_AUDITED_CHECKS = 768  # in each batch
_GOLDEN = (5**0.5 - 1) / 2  # steps of it fill an interval most evenly
_FOLLOWED = (48, 32)  # members of a batch whose every check is followed: small ones, and large
_MANY_CHECKS = 500
_POOL_GROWTH = 1.5  # over that of a batch: the pools' error is the cheaper one to reduce


@dataclass(frozen=True)
class Plan:
    """The crude method has neither a pilot nor a mixture for single checks."""

    problem: Problem
    recorder: NewRecorder
    store: Store
    baseline: str | None
    influences: Influences
    usual_size: int  # of a batch; a larger one gets a larger pool
    pilot: Pilot | None = None
    for_checks: Mixture | None = None
    axes: Array | None = None  # of the quasi-random points
    walk: Walk | None = None  # with surveys

    @property
    def simulator(self) -> Simulator:
        return self.problem.simulator

    @property
    def self_normalised(self) -> bool:
        """Dividing by the weights' sum adds noise to a small pf, but keeps a large one below 1."""
        is_likely = self.pilot is not None and self.pilot.goals.max() > 0.3
        return bool(self.problem.spec.observations or is_likely)


def run_batch(plan: Plan, index: int, count: int) -> tuple[Totals, int]:
    problem, rng = plan.problem, stream(plan.problem.seed, _STREAM, index)
    growth = max(count / plan.usual_size, 1.0)
    mixture = grown(problem, plan.pilot.mixture, growth) if plan.pilot else problem.unshifted()
    given, aims, totals = plan.walk.taken(index, count, rng) if plan.walk else (None, None, {})
    aims = aims or mixture.draw(count, rng)
    leading = leading_normals(problem, aims, given, rng, plan.axes)
    sums = [_Sums(plan, model, index, count) for model in range(len(problem.models))]

    pool, common = None, {name: leading[name] for name in problem.coordinates.common}
    common = problem.simulator.joint.gaussian(common)
    if plan.pilot and plan.walk:
        pool = Pool(problem.simulator, common, index, plan.store)
    elif plan.for_checks:
        # The members and the single checks share their pit patterns, and so that part of the error.
        drawn = single_checks.draw_checks(plan.for_checks, min(_AUDITED_CHECKS, 4 * count), rng)
        both = {name: np.vstack([one, drawn.gaussian[name]]) for name, one in common.items()}
        pool = Pool(problem.simulator, both, index, plan.store, 1 + _POOL_GROWTH * (growth - 1))
        failed = single_checks.failed_checks(problem, drawn, mixture.local_coordinates, pool, rng)
        for one, expected in zip(sums, failed, strict=True):
            one.from_single_checks = expected * count

    evenly = (np.arange(count) * _GOLDEN + rng.random()) % 1
    influenced = InfluenceSums(plan.influences, plan.pilot, pool, index, count)
    for chunk in problem.chunks(mixture, aims, leading, given, influenced.patterns, rng):
        forking.stop_if_dropped()
        importance, unshifted = 1 / (chunk.ratios @ mixture.shares), ~aims.is_shifted[chunk.rows]
        failures = [one.add(chunk, importance, unshifted, evenly[chunk.rows]) for one in sums]
        influenced.add(chunk, importance, failures)
    totals |= influenced.totals(plan.self_normalised)
    totals |= {
        f"{model}/{name}": pair
        for model, one in zip(problem.models, sums, strict=True)
        for name, pair in one.totals().items()
    }
    if plan.baseline:
        base, base_total = totals[f"{plan.baseline}/pf"]
        for model in problem.models:
            # The denominators differ only where survival was observed; the scale corrects for that.
            totals[f"{model}/ratio"] = totals[f"{model}/pf"][0], base
            totals[f"{model}/ratio_scale"] = base_total, totals[f"{model}/pf"][1]
    return totals, count


class _Sums:
    """The weighted sums of one corrosion model over one batch."""

    def __init__(self, plan: Plan, model: int, index: int, count: int) -> None:
        self.plan, self.model, self.count = plan, model, count
        problem = plan.problem
        self.recorder = plan.recorder(problem.simulator, problem.models[model])
        self.alone, self.places = Alone(problem, index), Places(problem)
        self.system_of_alone = np.zeros(problem.years)
        self.from_single_checks: Array | None = None
        self.parts, self.fourth_powers = np.zeros((2, problem.goals.asked.sum() + 1))
        self.weights = Weights(problem.simulator.inspections.count)

    def add(self, chunk: Chunk, importance: Array, unshifted: Array, uniform: Array) -> Failures:
        problem, losses = self.plan.problem, chunk.losses[self.model]
        checks, survived = problem.checks, problem.spec.survived
        failures = chunk.failures(losses, with_load=checks.load_decides)
        chance, check = failures.chance, failures.weakest.check
        if checks.load_decides:
            check = chunk.series.most_overloaded(losses, failures.weakest, failures.load)
        weight = importance * chunk.likelihood
        self.places.add(weight[:, None] * chance, check, chunk.series.onset)

        posterior = weight * np.maximum(1 - chance[:, :survived].sum(axis=1), 0.0)
        parts = np.column_stack([weight[:, None] * problem.goals.asked_of(chance), posterior])
        if pilot := self.plan.pilot:
            parts = _relative_to(parts, np.append(pilot.goals[self.model], pilot.likelihood))
        self.parts += parts.sum(axis=0)
        self.fourth_powers += np.square(np.square(parts)).sum(axis=0)

        followed = self._followed(chunk, failures, importance, parts[:, :-1])
        chosen = np.divide(importance, followed, np.zeros(len(weight)), where=uniform < followed)
        self.alone.add(chunk, losses, failures, chosen)
        self.system_of_alone[survived:] += (chosen * chunk.likelihood) @ chance[:, survived:]

        # Without observations, the unshifted members are a plain sample: the best one for maps.
        mapped = posterior if problem.spec.observations else unshifted.astype(float)
        self.recorder.add(chunk.series.members, losses, mapped)
        self.weights.add(importance * chunk.reading_weight, chunk.inspection_chances, posterior)
        return failures

    def _followed(self, chunk: Chunk, failures: Failures, importance: Array, parts: Array) -> Array:
        """Each member's chance of having every check followed, by its part in the failures."""
        if (pilot := self.plan.pilot) is None:
            return failures.chance.any(axis=1).astype(float)
        crowds = importance[:, None] * self.plan.problem.crowds(chunk, failures)
        part = parts.mean(axis=1) + _relative_to(crowds, pilot.crowds[self.model]).mean(axis=1)
        wanted = _FOLLOWED[self.plan.problem.checks.count > _MANY_CHECKS]
        return np.minimum(part / 2 * min(wanted / self.count, 0.25), 1.0)

    def totals(self) -> Totals:
        problem = self.plan.problem
        total = self.weights.total if self.plan.self_normalised else float(self.count)
        annual = self.places.by_place.sum(axis=(1, 2))
        pf, of_system = annual.cumsum(), self.system_of_alone.cumsum()[problem.spec.map_years - 1]
        totals: Totals = {
            "pf": (pf, total),
            "pf_annual": (annual, total - (pf - annual)),
            "failure_location": (self.places.by_section.cumsum(axis=0), total),
            "onset_among_failures": (self.places.by_onset, pf[-1]),
            "section_share": (self.alone.by_section.T.cumsum(axis=0), of_system[:, None]),
            "followed": (self.alone.members * self.alone.rate, self.count),
            "heaviest": (self.fourth_powers, self.parts),
        }
        if self.from_single_checks is not None:
            from_members = problem.goals.asked_of(self.alone.failed_checks)
            totals["audit"] = from_members, self.from_single_checks
            totals["audit_scale"] = self.from_single_checks[1], problem.goals.asked_of(annual)
        totals |= self.recorder.of_failures(self.places.by_place.cumsum(axis=0), total)
        return totals | self.weights.totals() | self.recorder.totals()


def _relative_to(values: Array, rough: Array) -> Array:
    """What the pilot never saw counts as very large, but not so large that its powers overflow."""
    return np.minimum(values / np.maximum(rough, 1e-150), 1e30)
