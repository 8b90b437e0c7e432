"""Finding the value of one input that gives a reliability index."""

import math
import re
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Unpack

import numpy as np
import xarray as xr

from pitfield.case import units
from pitfield.case.common import Case
from pitfield.case.loading import load_case
from pitfield.case.member import MemberStudy
from pitfield.case.overrides import value_at
from pitfield.errors import InputError
from pitfield.results import schema
from pitfield.studies.run import solved
from pitfield.studies.session import CaseLike, Options, Session, begin

_DISCRETE = re.compile(
    r"run\..*|member\.(bars|bars_per_strip|spans?.*|element_length|built)|layers\.[^.]*\.bars"
    r"|stirrups\.legs"
)
_TRIALS = 30
_TRIAL_COV = 0.01
_LONGEST_STEP = math.log(2)
_OFF_THE_SCALE = 40.0  # stands for an infinite index


class _Trial(NamedTuple):
    position: float  # the logarithm of the value over its start, so that its sign cannot change
    excess: float  # of the index over the target
    stderr: float


def calibrate(
    case: CaseLike, vary: str, beta: float, year: int = 1, **options: Unpack[Options]
) -> xr.Dataset:
    """Find the value at the path `vary` that gives the index `beta` in `year`, and run with it.

    The results hold the value as `calibrated_value`, in the unit that the case uses for it, and as
    it would be written in the case in the attribute `calibrated`. A point study is calibrated by
    its first method. Other options are as for `run`.
    """
    base, session = begin(case, options)
    if isinstance(base.spec, MemberStudy) and not base.spec.may_fail:
        raise InputError(f"{base.path}: has no [loads] and [resistance], so no index to calibrate.")
    start, unit = _starting_value(base, vary)
    first_year, last_year = getattr(base.spec, "survived", 0) + 1, base.spec.run.years or 1
    if not first_year <= year <= last_year:
        raise InputError(f"The year to calibrate in must be from {first_year} to {last_year}.")
    if not -8 <= beta <= 10:
        raise InputError("The index to calibrate to must be from -8 to 10.")

    def written(position: float) -> float | str:
        value = float(f"{start * math.exp(position):.6g}")
        return value if unit is None else f"{value:g} {unit}"

    def attempt(position: float) -> _Trial:
        found, stderr = _index(base, session, {vary: written(position)}, year)
        return _Trial(position, found - beta, stderr)

    def lost(why: str) -> InputError:
        return InputError(
            f"{base.path}: no value of {vary} was found that gives beta = {beta:g} in year "
            f"{year}: {why}"
        )

    position, stderr = _search(attempt, written, lost)
    value = start * math.exp(position)
    results = solved(load_case(base, {vary: written(position)}), session, "run")
    found = {"calibrated_value": ((), value), "calibrated_value_stderr": ((), abs(value) * stderr)}
    results = results.assign(schema.dataset(found).data_vars)
    shown = written(position)
    by = "" if isinstance(base.spec, MemberStudy) else f", by {base.spec.run.methods[0]}"
    return session.finish(
        results.assign_attrs(
            calibrated=f'{vary} = "{shown}"' if unit is not None else f"{vary} = {shown}",
            calibrated_to=f"beta = {beta:g} in year {year}{by}",
        )
    )


def _starting_value(case: Case[Any], path: str) -> tuple[float, str | None]:
    given = value_at(case.document, path)
    start: tuple[float, str | None] | None = None
    if isinstance(given, str):
        start = units.split_quantity(given)
    elif isinstance(given, int | float) and not isinstance(given, bool):
        start = float(given), None
    if _DISCRETE.fullmatch(path):
        raise InputError(f"{case.path}: {path} takes only certain values. Use sweep for it.")
    if start is None or start[0] == 0:
        advice = f"Vary one of its numbers, such as {path}.mean." if isinstance(given, dict) else ""
        raise InputError(
            f"{case.path}: {path} must hold a number other than 0 to start from. "
            + (advice or "Check its spelling, or give it one with --set.")
        )
    return start


def _index(
    base: Case[Any], session: Session, setting: dict[str, Any], year: int
) -> tuple[float, float]:
    """The index and its error, from a run that goes no further than it must."""
    run, changes = base.spec.run, dict(setting)
    if run.years:
        changes["run.years"] = year
    if run.samples is None:
        changes["run.target_cov"] = min(run.target_cov, _TRIAL_COV)
    changes["run.target_beta_annual"] = None
    if not isinstance(base.spec, MemberStudy):
        changes["run.methods"] = run.methods[:1]
    label = " = ".join(map(str, next(iter(setting.items()))))
    labelled = replace(
        session, progress=lambda doing, _: session.progress(f"trying {label}: {doing}", None)
    )
    results = solved(load_case(base, changes), labelled, None, with_prior=False).isel(year=-1)
    if results.attrs["status"] == "partial":
        raise KeyboardInterrupt
    found, stderr = results.beta.item(), results.beta_stderr.item()
    if math.isnan(found):
        raise InputError(f"with {label} there is no index. {' '.join(schema.notes_of(results))}")
    return (found, stderr) if math.isfinite(found) else (math.copysign(_OFF_THE_SCALE, found), 0.0)


def _search(
    attempt: Callable[[float], _Trial],
    written: Callable[[float], object],
    lost: Callable[[str], InputError],
) -> tuple[float, float]:
    """Secant steps, kept inside the bracket once there is one. Returns a position and its error."""
    trials, position, refusal = [attempt(0.0)], 0.15, None
    for _ in range(_TRIALS):
        best = min(trials, key=lambda trial: abs(trial.excess))
        try:
            trials.append(attempt(position))
        except InputError as error:  # beyond what the case allows: turn round, or step back
            refusal = error
            position = -position / 2 if len(trials) == 1 else (position + best.position) / 2
            continue
        best = min(reversed(trials), key=lambda trial: abs(trial.excess))
        # A slope is taken only from a change that stands well clear of the noise.
        clear = [
            t
            for t in trials
            if abs(t.excess - best.excess) > max(6 * max(t.stderr, best.stderr), 1e-9)
        ]
        if not clear:
            if len(trials) > 7:
                raise lost("the index does not change with it. Try a later year, or another input.")
            position = -2 * trials[-1].position
            continue
        other = min(clear, key=lambda trial: abs(trial.position - best.position))
        slope = (other.excess - best.excess) / (other.position - best.position)
        position = best.position - float(
            np.clip(best.excess / slope, -_LONGEST_STEP, _LONGEST_STEP)
        )
        if abs(best.excess) <= max(1.5 * best.stderr, 1e-4):
            return position, best.stderr / abs(slope)
        if opposite := [trial.position for trial in trials if trial.excess * best.excess < 0]:
            low, high = sorted((best.position, min(opposite, key=lambda p: abs(p - best.position))))
            if (
                not low < position < high
                or abs(other.excess) > _OFF_THE_SCALE / 2
                or trials[-1] is not best
            ):
                position = (low + high) / 2
        elif abs(position) > 10 * _LONGEST_STEP or any(
            abs(t.position - position) < 1e-9 for t in trials
        ):
            break
    miss = f"the nearest, {written(best.position)}, misses it by {abs(best.excess):.2g}."
    raise lost(f"{miss}\n{refusal}" if refusal else miss)
