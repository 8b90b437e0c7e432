"""[[observations]]: what has been seen of the real structure."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import ValidationInfo

from pitfield import limits, units
from pitfield.arrays import Array
from pitfield.case.cores import (
    BINDER_CONTENTS,
    DENSITIES,
    as_content,
    conversion_notes,
    deep_enough,
    profile_columns,
    with_age,
)
from pitfield.case.quantities import ANY, POSITIVE, SHARE, constant, read_value
from pitfield.case.reinforcement import FACES
from pitfield.case.schema import Problem, Table, one_of, reading, whole
from pitfield.case.sources import on_member, read_source, table_of
from pitfield.tables import Column, Measurements

POSITION = (
    Column("x", (units.LENGTH,), once=True),
    Column("y", (units.LENGTH,), required=False, once=True),
)
COVER = Column(
    "cover",
    (units.LENGTH,),
    lowest=0,
    highest=900,
    measured=True,
    zero_means='that is how meters write "no bar". For a bar that does lie bare, write 0.1 mm.',
)


def positions(table: Measurements) -> tuple[Array, Array]:
    """x and y. A member with one row of bars needs no y."""
    return table["x"], table["y"] if "y" in table else 0 * table["x"]


def _read_cores(value: object, info: ValidationInfo) -> Measurements:
    age = info.data.get("age")
    columns = [*POSITION, *profile_columns(has_age=age is not None)]
    return with_age(on_member(*read_source(value, info, columns, complete=False)), age)


def _read_content(value: object, _: ValidationInfo) -> tuple[float, units.Dimension]:
    return read_value(value, units.MEASURED_CHLORIDE, POSITIVE)


def _read_extent(value: object, _: ValidationInfo) -> tuple[float, float]:
    ends = value if isinstance(value, list) else [value, value]
    if len(ends) != 2:
        raise ValueError('must be one position, or a range such as ["1 m", "2.5 m"].')
    low, high = sorted(read_value(end, [units.LENGTH], ANY)[0] for end in ends)
    return low, high


class Observation(Table):
    kind: str


class OfFace(Observation):
    face: Annotated[str | None, one_of(*FACES)] = None


class CoverReadings(OfFace):
    table: Annotated[Measurements, table_of(*POSITION, COVER)]
    error: Annotated[float, constant(units.LENGTH, POSITIVE)]


class ChlorideProfiles(OfFace):
    age: Annotated[float | None, constant(units.TIME, POSITIVE)] = None  # read before the table
    table: Annotated[Measurements, reading(_read_cores)]
    error: Annotated[tuple[float, units.Dimension], reading(_read_content)]
    skip_depth: Annotated[float | None, constant(units.LENGTH, POSITIVE)] = None
    binder_content: Annotated[float | None, constant(units.PER_VOLUME, BINDER_CONTENTS)] = None
    concrete_density: Annotated[float | None, constant(units.PER_VOLUME, DENSITIES)] = None

    @property
    def kept(self) -> Any:
        return deep_enough(self.table["depth"], self.skip_depth)

    def contents(self, wanted: units.Dimension) -> tuple[Any, float]:
        """The slices' chloride and its error, as the kind of content that the case uses."""
        given, mix = self.table.dimensions["chloride"], (self.binder_content, self.concrete_density)
        measured = as_content(self.table["chloride"], given, wanted, *mix)
        return measured, as_content(*self.error, wanted, *mix)

    def notes(self, wanted: units.Dimension) -> Iterator[str]:
        given, (error, of_error) = self.table.dimensions["chloride"], self.error
        yield from conversion_notes(
            {given, of_error}, wanted, self.binder_content, self.concrete_density
        )
        if given == units.OF_CONCRETE and of_error == units.OF_BINDER:
            yield (
                f"The error is {error:g} % of binder. If it is of the concrete, as the table is, "
                f'write "{error:g} % of concrete".'
            )
        if self.skip_depth is not None and np.all(self.kept):
            yield "skip_depth had no effect: no slice is shallower."

    def problems(self) -> Iterator[Problem]:
        if not np.any(self.kept):
            yield "skip_depth", "leaves no slices."
        if (unaged := self.table["age"] == 0).any():
            yield "table", f"has an age of 0 in {self.table.place(unaged)}."


class Inspection(OfFace):
    year: Annotated[int, whole(1, limits.YEARS)]
    found: bool
    detection: Annotated[float, constant(allowed=SHARE)]
    false_alarm: Annotated[float, constant(allowed=SHARE)]
    x: Annotated[tuple[float, float] | None, reading(_read_extent)] = None
    y: Annotated[tuple[float, float] | None, reading(_read_extent)] = None

    def problems(self) -> Iterator[Problem]:
        if self.detection <= self.false_alarm:
            yield "detection", "must be above false_alarm, or the inspection tells nothing."


class Survival(Observation):
    year: Annotated[int, whole(1, limits.YEARS)]


KINDS: dict[str, type[Observation]] = {
    "cover": CoverReadings,
    "chloride": ChlorideProfiles,
    "inspection": Inspection,
    "survival": Survival,
}
