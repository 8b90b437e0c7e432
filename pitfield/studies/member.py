"""A member study under one corrosion model or several, before and after its observations."""

from dataclasses import replace
from functools import partial

import xarray as xr

from pitfield.case.common import Case
from pitfield.case.loading import load_case
from pitfield.case.member import MemberStudy
from pitfield.reliability.member.audit import audit
from pitfield.reliability.member.solve import Solution, solve
from pitfield.reliability.scheduling import single_threaded_blas
from pitfield.results import schema
from pitfield.results.placement import place
from pitfield.studies.condition import Condition
from pitfield.studies.damage import durability_error
from pitfield.studies.design_check import unity_checks
from pitfield.studies.drawing import drawing_of
from pitfield.studies.illustrations import illustrations
from pitfield.studies.influences import explain_gaps
from pitfield.studies.member_notes import model_notes
from pitfield.studies.member_results import model_results
from pitfield.studies.readings import listed_readings
from pitfield.studies.session import Session, described, fingerprint

_KEPT_OF_PRIOR = (
    "pf",
    "beta",
    "pf_annual",
    "beta_annual",
    "p_initiated",
    "corroding_share",
    "service_life",
    "cracked_share",
    "spalled_share",
    "limit_probability",
    "limit_year",
)


def member_study(
    case: Case[MemberStudy],
    session: Session,
    name: str | None,
    models: tuple[str, ...] | None = None,
    baseline: str | None = None,
    *,
    with_prior: bool = True,
) -> xr.Dataset:
    """With `models` the dataset has a dimension for them. `name` is that of the checkpoint."""
    spec = case.spec
    results, notes, is_partial = _solved(case, session, name, models, baseline)
    if spec.observations and with_prior and not is_partial:
        before = load_case(case, {"observations": None})
        labelled = replace(
            session, progress=lambda doing, share: session.progress(f"prior: {doing}", share)
        )
        try:
            prior, prior_notes, is_partial = _prior(before, labelled, name, models)
        except KeyboardInterrupt:
            is_partial = True
        else:
            notes += [f"Before the observations: {note}" for note in prior_notes]
            for key in (key for key in _KEPT_OF_PRIOR if key in prior):
                for old, new in ((key, f"{key}_prior"), (f"{key}_stderr", f"{key}_prior_stderr")):
                    results[new] = schema.variable(new, prior[old].dims, prior[old].to_numpy())
    for key in ("target_beta", "target_beta_annual"):
        if (target := getattr(spec.run, key)) is not None:
            results[key] = schema.variable(key, (), target)
    if spec.site:
        results = place(results, spec.site.crs, spec.site.origin, spec.site.bearing)
    results = described(results, case, "compare" if models else "run", notes, is_partial)
    results.attrs |= {"baseline": baseline} if models else {"corrosion_model": spec.corrosion.model}
    results.attrs["member"] = drawing_of(spec)
    if spec.member.built:
        results.attrs["built"] = str(spec.member.built)
    if checks := unity_checks(spec):
        results.attrs["design_check"] = "\n".join(map(str, checks))
    return results.assign_attrs(survived=str(spec.survived)) if spec.survived else results


def _prior(
    case: Case[MemberStudy], session: Session, name: str | None, models: tuple[str, ...] | None
) -> tuple[xr.Dataset, list[str], bool]:
    """The runs of a sweep that differ only in their observations share it."""

    def solved() -> tuple[xr.Dataset, list[str], bool]:
        results, notes, is_partial = _solved(case, session, name and f"{name}-prior", models, None)
        kept = [key for key in results if str(key).removesuffix("_stderr") in _KEPT_OF_PRIOR]
        return results[kept], notes, is_partial

    run = case.spec.run
    stopping = run.target_cov, run.samples, run.max_samples
    return session.store.made((fingerprint(case, models), stopping), solved)


def _solved(
    case: Case[MemberStudy],
    session: Session,
    name: str | None,
    models: tuple[str, ...] | None,
    baseline: str | None,
) -> tuple[xr.Dataset, list[str], bool]:
    run_models = models or (case.spec.corrosion.model,)
    execution = session.execution(name, case, models, baseline)
    error = partial(durability_error, case.spec, run_models)
    solution = solve(case.spec, run_models, baseline, Condition, error, execution)
    parts = [model_results(solution, model) for model in run_models]
    notes = [
        note
        for pair in zip(run_models, parts, strict=True)
        for note in model_notes(solution, *pair)
    ]
    results = parts[0]
    if models:
        results = xr.concat(
            parts, "model", data_vars="all", coords="minimal", compat="override", join="exact"
        )
        results.coords["model"] = schema.labels("model", models, "corrosion model")
    explain_gaps(results, solution, dict(zip(run_models, parts, strict=True)))
    with single_threaded_blas():
        results = results.merge(
            illustrations(solution.simulator).merge(listed_readings(solution.simulator)),
            combine_attrs="override",
            compat="override",
            join="exact",
        )
    convergence, shortfall = _convergence(solution)
    return results.assign(convergence.data_vars), shortfall + notes, solution.interrupted


def _convergence(solution: Solution) -> tuple[xr.Dataset, list[str]]:
    goal, samples = solution.goal, solution.tally.samples
    worst, verdict = (
        goal.worst_error(solution.tally),
        audit(solution.problem, solution.walk, solution.tally),
    )
    is_precise = worst <= goal.target_cov
    facts = {
        "samples": samples,
        "worst_cov": worst,
        "audit_passed": verdict.passed,
        "converged": is_precise and verdict.passed and not solution.interrupted,
    }
    if solution.problem and not (solution.problem.is_crude or solution.walk):
        facts |= {"audit_ratio": verdict.ratio, "audit_ratio_stderr": verdict.stderr}
    notes, key = [], "samples" if goal.samples else "max_samples"
    if not is_precise:
        unseen = "some years saw no failure" if solution.problem else "a limit is too rare to judge"
        error = f"the worst year's error is {worst:.1%}" if worst < 10 else unseen
        notes.append(
            f"Not converged: at {key} = {samples:,} {error}, against a target of "
            f"{goal.target_cov * 100:g} %. Raise run.{key}; --resume continues from here."
        )
    elif not verdict.passed:
        notes.append(
            f"Not converged: the run failed its audit, since {'; and '.join(verdict.findings)}. "
            "The results may be further off than their errors say. Try more samples, or another "
            "seed."
        )
    dataset = schema.dataset({name: ([], value) for name, value in facts.items()})
    return dataset, [] if solution.interrupted else notes
