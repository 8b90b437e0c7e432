"""What is asked of a simulation, checked at the door."""

from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Real
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from pitfield import units
from pitfield.arrays import Array
from pitfield.case.common import Case
from pitfield.case.loading import load_case
from pitfield.case.member import MemberStudy
from pitfield.case.quantities import Range, read_value
from pitfield.errors import InputError
from pitfield.member.corrosion import SINGLE_PIT
from pitfield.simulation import limits

CaseLike = Case[Any] | str | PathLike[str]
MM_PER_M = 1e3
WITH_PITS = ("pit_pattern", "localised")
_SPACING = Range("at least 1 mm, which is how closely pits are cut", 1.0)
_FARTHEST = 1e8  # m; the last decimals of a mm must survive


@dataclass(frozen=True)
class Request:
    case: Case[MemberStudy]
    samples: int
    years: Array
    points: Array | None  # (point, 2 or 3), in mm
    pits: bool
    spacing: float | None  # mm


def request(
    case: CaseLike,
    samples: int,
    *,
    years: int | Iterable[int] | None = None,
    points: ArrayLike | None = None,
    seed: int | None = None,
    pits: bool = False,
    spacing: str | None = None,
) -> Request:
    if seed is not None or not isinstance(case, Case):
        case = load_case(case, {} if seed is None else {"run.seed": seed})
    spec = case.spec
    if not isinstance(spec, MemberStudy):
        raise InputError(f"{case.path}: is a point study, which has no member to sample. Use run.")
    if not _is_whole(samples) or not 1 <= samples <= limits.SAMPLES:
        raise InputError(f"samples must be a whole number from 1 to {limits.SAMPLES:,}.")

    model, along_bars = spec.corrosion.model, pits or spacing is not None
    if along_bars and points is not None:
        raise InputError("pits and spacing are for the member's own bars, not points or a mesh.")
    if pits and model not in WITH_PITS:
        raise InputError(
            f'{case.path}: corrosion.model "{model}" has no pattern of pits to list. '
            f"Use one of: {', '.join(WITH_PITS)}."
        )
    if spacing is not None and model in SINGLE_PIT:
        raise InputError(
            f'{case.path}: corrosion.model "{model}" does not say where in an element its pit '
            "lies, so it has no area at a fine spacing. area_loss has the weakest section."
        )
    if years is None:
        is_large = along_bars or points is not None
        years = spec.run.years if is_large else range(1, spec.run.years + 1)
    return Request(
        case,
        int(samples),
        _years(years, spec.run.years),
        None if points is None else _points(points),
        bool(pits),
        None if spacing is None else _spacing(spacing, spec.member.element_length),
    )


def _is_whole(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and float(value).is_integer()


def _years(given: int | Iterable[int], last: int) -> Array:
    if isinstance(given, np.ndarray) or hasattr(given, "to_numpy"):
        given = np.ravel(np.asarray(given)).tolist()
    years = set()
    for year in given if isinstance(given, Iterable) else [given]:
        if not _is_whole(year) or year < 1:
            raise InputError("years must be ages of the member in whole years from 1, as 25, 50.")
        if year > last:
            raise InputError(
                f"years has {int(year)}, but the case ends at an age of {last}. "
                "Give ages, not calendar years, or raise run.years."
            )
        years.add(int(year))
    if not years:
        raise InputError("years is empty. Give at least one.")
    return np.array(sorted(years))


def _points(given: ArrayLike) -> Array:
    wanted = "points must be an (n, 2) or (n, 3) array of numbers, in metres"
    try:
        points = np.asarray(given)
    except (TypeError, ValueError):
        raise InputError(f"{wanted}.") from None
    if points.dtype.kind not in "iuf":
        raise InputError(f"{wanted}.")
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
        raise InputError(f"{wanted}, but its shape is {points.shape}.")
    if len(points) > limits.POINTS:
        raise InputError(f"{len(points):,} points are over the limit of {limits.POINTS:,}.")
    if (unusable := ~(np.abs(points) < _FARTHEST).all(axis=1)).any():
        row = np.argmax(unusable)
        raise InputError(f"points: row {row}, {points[row].tolist()}, is not a position in metres.")
    return points.astype(float) * MM_PER_M


def _spacing(given: object, element_length: float) -> float:
    if not isinstance(given, str):
        raise InputError('spacing must be a length with its unit, such as "10 mm".')
    try:
        spacing = read_value(given, [units.LENGTH], _SPACING)[0]
    except ValueError as error:
        raise InputError(f"spacing {error}") from None
    if spacing > element_length:
        raise InputError(f"spacing must be at most the element length, {element_length:g} mm.")
    return spacing
