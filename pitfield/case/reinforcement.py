"""[faces], [layers] and [stirrups]: the steel of a real member."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated, Any

from pydantic import ValidationError, ValidationInfo

from pitfield import limits, units
from pitfield.case.functions import with_model
from pitfield.case.initiation import MODELS, TABLES, default
from pitfield.case.overrides import extended
from pitfield.case.quantities import (
    ANY,
    NOT_NEGATIVE,
    POSITIVE,
    Constant,
    Variable,
    constant,
    read_value,
)
from pitfield.case.schema import (
    Problem,
    Table,
    choose,
    failure,
    one_of,
    problems_in,
    reading,
    whole,
)
from pitfield.case.variables import variable

FACES = ("bottom", "top", "side")

Size = Annotated[Variable, variable(units.LENGTH, allowed=POSITIVE, field=True)]
Strength = Annotated[Variable | None, variable(units.STRESS, allowed=POSITIVE, field=True)]
Ranges = tuple[tuple[float, float], ...]


def _read_ranges(value: object, _: ValidationInfo) -> Ranges:
    is_several = isinstance(value, list) and value and all(isinstance(one, list) for one in value)
    ranges = []
    for ends in value if is_several else [value]:  # type: ignore[attr-defined]
        if not isinstance(ends, list) or len(ends) != 2:
            raise ValueError('must be a range such as ["1.6 m", "12.4 m"], or a list of ranges.')
        start, end = (read_value(one, [units.LENGTH], ANY)[0] for one in ends)
        if start >= end:
            raise ValueError(f'must run from low x to high x, not from "{ends[0]}" to "{ends[1]}".')
        ranges.append((start, end))
    return tuple(ranges)


_RANGES = Constant(reading(_read_ranges).func, dimension=units.POSITION)


def _read_initiation(value: object, info: ValidationInfo) -> dict[str, Any]:
    """The keys that the face does not share with [initiation], and the model if that differs."""
    shared = with_model((info.context or {}).get("initiation"))
    if not isinstance(value, dict):
        raise ValueError("must be a table.")
    if not isinstance(shared, dict):
        raise ValueError("replaces keys of [initiation], which is missing.")
    if "function" in value:
        raise failure([("function", "is one for all faces. Give it in [initiation].")])
    known = list(TABLES if "function" in shared else MODELS)
    if shared.get("model") not in known:  # that fault is reported there
        return {}
    try:
        model = choose(value.get("model", shared["model"]), known)
    except ValueError as error:
        raise failure([("model", str(error))]) from None
    inherited = {key: one for key, one in shared.items() if key in TABLES[model].model_fields}
    try:
        table = TABLES[model].model_validate(extended(inherited, value), context=info.context)
    except ValidationError as error:
        # Faults of shared keys are reported there, unless only this face's keys bring them about.
        problems = problems_in(error)
        own = [one for one in problems if one[0].partition(".")[0] in value]
        raise failure(own or problems) from None
    if model == shared["model"]:
        return {key: one for key, one in table.inputs.items() if key in value}
    own_keys = {key: one for key, one in table.inputs.items() if key in value or key not in shared}
    return {"model": model} | own_keys


class Face(Table):
    cover: Annotated[Variable, variable(units.LENGTH, allowed=NOT_NEGATIVE, field=True)]
    initiation: Annotated[dict[str, Any] | None, reading(_read_initiation)] = None
    corrodes: bool = True


class Faces(Table):
    bottom: Face | None = None
    top: Face | None = None
    side: Face | None = None


class BarLayer(Table):
    face: Annotated[str, one_of("bottom", "top")]
    bars: Annotated[int, whole(1, limits.CELLS)]
    bar_diameter: Size
    behind: Annotated[float, constant(units.LENGTH, NOT_NEGATIVE)] = default("0 mm")
    x: Annotated[Ranges | None, _RANGES] = None
    yield_strength: Strength = None


class StirrupZone(Table):
    x: Annotated[Ranges, _RANGES]
    spacing: Annotated[float, constant(units.LENGTH, POSITIVE)]


class Stirrups(Table):
    legs: Annotated[int, whole(1, limits.CELLS)]
    bar_diameter: Size
    spacing: Annotated[float, constant(units.LENGTH, POSITIVE)]
    yield_strength: Strength = None
    zones: list[StirrupZone] = default([])

    def problems(self) -> Iterator[Problem]:
        spacings = {"spacing": self.spacing}
        spacings |= {f"zones.{k}.spacing": zone.spacing for k, zone in enumerate(self.zones)}
        for key, spacing in spacings.items():
            if spacing <= self.bar_diameter.mean:
                yield key, "must be more than the bar's diameter."
        ranges = sorted(one for zone in self.zones for one in zone.x)
        for (_, end), (start, _) in pairwise(ranges):
            if start < end - 1e-3:
                yield "zones", f"overlap from x = {start / 1e3:g} m. Give each place one spacing."


class Flange(Table):
    width: Annotated[Variable, variable(units.LENGTH, allowed=POSITIVE)]
    thickness: Annotated[Variable, variable(units.LENGTH, allowed=POSITIVE)]
