"""What the reader of a member's results must be told."""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from pitfield.case.observations import Inspection
from pitfield.errors import spans
from pitfield.reliability.member.solve import Solution
from pitfield.studies.influences import influence_notes
from pitfield.studies.member_results import effective_samples
from pitfield.studies.readings import survey_notes

_SURPRISING = 0.01  # a chance under the prior that is worth a warning
_FEW_SAMPLES, _FEW_OF_CHAINS = 500, 100
_MANY_INSPECTIONS = 10


def model_notes(solution: Solution, model: str, results: xr.Dataset) -> Iterator[str]:
    """What explains each zero, infinity and NaN, and what casts doubt on the observations."""
    if solution.problem:
        yield from _failure_notes(solution, model, results)
        yield from influence_notes(solution, model, results)
    if solution.simulator.spec.observations:
        yield from _observation_notes(solution, model)


def _failure_notes(solution: Solution, model: str, results: xr.Dataset) -> Iterator[str]:
    spec, tally, years = solution.simulator.spec, solution.tally, results.year.to_numpy()
    of = f" with {model}" * (len(solution.simulator.models) > 1)
    if (unseen := years[(results.pf.to_numpy() == 0) & (years > spec.survived)]).size:
        bound = (
            f"below about {3 / tally.samples:.1g}"
            if spec.run.method == "crude"
            else "too small to find"
        )
        yield (
            f"No sample failed{of} by {spans(unseen)}: pf is {bound}. It is stored as 0, beta as "
            "infinite, and what describes those failures as NaN."
        )
    annual, changes = results.pf_annual.to_numpy(), model != "none" and spec.run.method == "fast"
    if changes and (still := years[(annual == 0) & (results.pf.to_numpy() > 0)]).size:
        yield (
            f"No sample{of} first failed in {spans(still)}, so pf_annual is stored as 0 there. It "
            "may be small rather than 0."
            + " Set run.target_beta_annual to seek it."
            * (spec.run.target_beta_annual is None)
        )
    if (gone := years[np.isnan(results.pf_annual.to_numpy())]).size:
        yield f"No sample{of} survives into {spans(gone)}, so pf_annual is NaN there."


def _observation_notes(solution: Solution, model: str) -> Iterator[str]:
    spec, tally = solution.simulator.spec, solution.tally
    conditioner = solution.simulator.conditioner
    if conditioner and chdtrc(conditioner.count, conditioner.surprise) < _SURPRISING / 10:
        distance = (conditioner.surprise / conditioner.count) ** 0.5
        yield (
            f"The readings contradict the prior: they lie {distance:.1f} "
            "times as far from it as its scatter and their error allow. Check their units and "
            "error, and the case's distributions and correlation lengths."
        )
    yield from survey_notes(solution.simulator, tally, model)
    for one, chance in zip(
        spec.observed(Inspection), tally[f"{model}/inspections"].value, strict=True
    ):
        # Only a false alarm, or a miss, could explain it.
        unexplained = one.false_alarm if one.found else 1 - one.detection
        explained = one.detection if one.found else 1 - one.false_alarm
        if (chance - unexplained) / (explained - unexplained) < _SURPRISING:
            yield (
                f"The inspection of year {one.year} contradicts the prior, which gives what it "
                f"{'found' if one.found else 'did not find'} a chance of under 1 %. Check the case."
            )
    if (chance := float(tally[f"{model}/survival"].value)) < 5 * _SURPRISING:
        yield (
            f"Survival to year {spec.survived} contradicts the prior, which gives it a chance of "
            f"{chance:.1g}."
        )
    few = _FEW_OF_CHAINS if solution.walk else min(_FEW_SAMPLES, tally.samples / 20)
    if (effective := effective_samples(solution, model)) < few:
        many = len(spec.observed(Inspection)) > _MANY_INSPECTIONS
        yield (
            f"The observations leave only {effective:.0f} effective samples of {tally.samples:,}, "
            "so the results and their errors are unreliable. Use more samples."
            + ' Give a map of readings as a survey, such as kind = "half_cell".'
            * many
        )
