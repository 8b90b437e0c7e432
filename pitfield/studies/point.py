"""A point study by each of its methods."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from pitfield import limits
from pitfield.arrays import Array
from pitfield.case.common import Case
from pitfield.case.point import PointStudy
from pitfield.errors import spans
from pitfield.physics.targets import assessment_interval
from pitfield.reliability.point.approximations import TOLERATED, Approximations
from pitfield.reliability.point.influences import Influences, influences
from pitfield.reliability.point.limit_state import LimitState
from pitfield.reliability.point.outcome import Outcome, Status
from pitfield.reliability.point.sampling import sample
from pitfield.reliability.point.system import System, find_system
from pitfield.reliability.scheduling import single_threaded_blas
from pitfield.results import schema
from pitfield.results.indices import index_stderr, service_life
from pitfield.studies.session import Session, described

_EXPLANATIONS = {
    Status.SEARCH_FAILED: "the search for the design point did not converge in {years}, so there "
    "is no value (NaN). The limit state may be out of reach, or not smooth.",
    Status.FORMULA_UNDEFINED: "the formula is undefined in {years}, so there is no value (NaN). "
    "Use monte_carlo there.",
    Status.LIMIT_STATE_UNDEFINED: "the limit state is undefined (NaN) too often to give a "
    "probability in {years}.",
    Status.SEVERAL_DESIGN_POINTS: "the limit state has several design points in {years}, and may "
    "hide more, so there is no value (NaN). Use importance_sampling, or an expression with min "
    "and max.",
    Status.POOR_FIT: "the surface has a corner or a shape that the formula does not follow in "
    "{years}, so there is no value (NaN). Use importance_sampling there.",
    Status.NO_FAILURES_SEEN: "no sample failed in {years}: pf is too small for {samples:,} "
    "samples. It is stored as 0, and beta as infinite.",
    Status.NO_SURVIVORS_SEEN: "every sample failed in {years}. pf is stored as 1, and beta as "
    "minus infinity.",
    Status.IMPRECISE: "not converged in {years} after {samples:,} samples. Allow more samples.",
}
_CORNELL = (
    "cornell: mean(g)/std(g) is far from -Φ⁻¹(pf) when g is skewed, so its pf is only nominal."
)
_SYSTEM = (
    "The limit state is a system in {years}. The design point is that of its likeliest way of "
    "failing; the importance factors and the sensitivities are those of the whole system."
)
_TOO_MANY_BRANCHES = (
    f"The expression has too many branches to take apart (the limit is {limits.BRANCHES}), so it "
    "was searched as a whole, as a Python function is."
)


def point_study(case: Case[PointStudy], session: Session, name: str | None) -> xr.Dataset:
    spec, run = case.spec, case.spec.run
    g, system, found, partial = LimitState(spec), None, None, False
    outcomes: dict[str, Outcome] = {}
    notes: list[str] = []
    with single_threaded_blas():
        if {*run.methods} & {*TOLERATED, "importance_sampling"}:
            session.progress("searching for design points", None)
            system = find_system(g)
            approximations = Approximations(g, system)
            form_beta = approximations.outcome("form").beta
            found = influences(g, system, form_beta)
            notes += _system_notes(system, form_beta, run.years or 1)
        for method in run.methods:
            if method in TOLERATED:
                outcomes[method] = approximations.outcome(method)
            elif not partial:
                centres = system if method == "importance_sampling" else None
                execution = session.execution(name and f"{name}-{method}", case)
                try:
                    outcomes[method], partial = sample(g, method, centres, run, execution)
                except KeyboardInterrupt:
                    if not outcomes:
                        raise
                    partial = True
    results = _dataset(spec, g, outcomes, found)
    return described(results, case, "run", [*_notes(outcomes, run.years or 1), *notes], partial)


def _dataset(
    spec: PointStudy, g: LimitState, outcomes: dict[str, Outcome], found: Influences | None
) -> xr.Dataset:
    run, years = spec.run, np.arange(1, (spec.run.years or 1) + 1)

    def by_year(values: Any) -> Any:
        """A limit state without t is solved once."""
        return np.repeat(values, len(years) // len(g.years), axis=0)

    contents: dict[str, tuple[Sequence[str], Any]] = {"year": (["year"], years)}
    for key in ("pf", "pf_stderr", "beta", "status", "undefined_draws"):
        contents[key] = (
            ("method", "year"),
            np.array([by_year(getattr(one, key)) for one in outcomes.values()]),
        )
    pf, stderr, beta, status = (contents[key][1] for key in ("pf", "pf_stderr", "beta", "status"))
    contents["beta_stderr"] = ("method", "year"), index_stderr(beta, stderr)
    contents["samples"] = ["method"], [one.samples for one in outcomes.values()]
    contents["converged"] = ["method"], (status == Status.OK).all(axis=1)

    targets = {
        key: value
        for key in ("target_beta", "target_beta_annual")
        if (value := getattr(run, key)) is not None
    }
    contents |= {key: ([], value) for key, value in targets.items()}
    strictest = max(targets.values(), default=None)
    lives = [service_life([(p, error, strictest)]) for p, error in zip(pf, stderr, strict=True)]
    contents |= {key: (["method"], [life[key] for life in lives]) for key in lives[0]}
    if run.target_beta is not None and "t" not in g.arguments:
        errors = contents["beta_stderr"][1][:, 0]
        with np.errstate(invalid="ignore"):
            low, mid, high = (
                assessment_interval(beta[:, 0] + k * errors, run.target_beta) for k in (-1, 0, 1)
            )
            contents["assessment_interval"] = ["method"], mid
            contents["assessment_interval_stderr"] = (
                ["method"],
                np.where(errors == 0, 0.0, (high - low) / 2),
            )

    if found is not None:
        inputs = g.variables.values()
        scale, dims = np.array([one.dimension.usual_scale for one in inputs]), ("year", "input")
        contents |= {
            "design_point": (dims, by_year(found.design_point / scale)),
            "importance": (dims, by_year(found.importance)),
            "sensitivity_mean": (dims, by_year(found.by_mean * scale)),
            "sensitivity_std": (dims, by_year(found.by_std * scale)),
            "input_mean": (["input"], [one.distribution.mean for one in inputs] / scale),
            "input_std": (["input"], [one.distribution.std for one in inputs] / scale),
        }
    results = schema.dataset(contents)
    results.status.attrs["flag_values"] = np.array(list(Status), np.int32)
    results.status.attrs["flag_meanings"] = " ".join(one.name.lower() for one in Status)
    del results.status.attrs["units"]
    results.coords["method"] = schema.labels("method", list(outcomes), "reliability method")
    if found is not None:
        results.coords["input"] = schema.labels(
            "input", list(g.variables), "variable of the limit state"
        )
        usual = [one.dimension.usual or "-" for one in g.variables.values()]
        results.coords["input_unit"] = schema.labels("input", usual, "unit of the variable")
    return results


def _system_notes(system: System, form_beta: Array, years: int) -> Iterator[str]:
    if system.too_many_branches:
        yield _TOO_MANY_BRANCHES
    combined = np.broadcast_to(~system.is_plain & np.isfinite(form_beta), years)
    if combined.any():
        yield _SYSTEM.format(years=spans(np.flatnonzero(combined) + 1))


def _notes(outcomes: dict[str, Outcome], years: int) -> Iterator[str]:
    grouped: dict[str, list[str]] = {}
    for method, outcome in outcomes.items():
        status = np.broadcast_to(outcome.status, years)
        for code, explanation in _EXPLANATIONS.items():
            if (hit := np.flatnonzero(status == code) + 1).size:
                text = explanation.format(years=spans(hit), samples=outcome.samples)
                grouped.setdefault(text, []).append(method)
        if most := int(outcome.undefined_draws.max()):
            text = (
                f"the limit state was undefined in up to {most:,} of {outcome.samples:,} "
                "draws a year."
            )
            grouped.setdefault(text, []).append(method)
    yield from (f"{', '.join(methods)}: {text}" for text, methods in grouped.items())
    if "cornell" in outcomes:
        yield _CORNELL
