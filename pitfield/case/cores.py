"""Chloride in cores, for fits and for observations: its columns, its ages and its bases."""

from dataclasses import replace
from typing import Any

import numpy as np

from pitfield import limits, units
from pitfield.case.quantities import Range
from pitfield.errors import InputError
from pitfield.tables import Column, Measurements

CONCRETE_DENSITY = 2350.0  # kg/m³
DENSITIES = Range('from "800 kg/m^3" to "6000 kg/m^3"', 800, 6000)
BINDER_CONTENTS = Range('from "20 kg/m^3" to "2500 kg/m^3"', 20, 2500)


def profile_columns(has_age: bool) -> list[Column]:
    """`has_age` says that the user has given one, so that the table need not."""
    return [
        Column("profile", required=False, once=True),
        Column(
            "age",
            (units.TIME,),
            not has_age,
            lowest=0,
            highest=limits.YEARS,
            once=True,
            dated=not has_age,
        ),
        Column("depth", (units.LENGTH,), lowest=0, across=True, ranges=True),
        Column(
            "chloride", units.MEASURED_CHLORIDE, lowest=0, highest=100, measured=True, censored=True
        ),
    ]


def with_age(table: Measurements, age: float | None) -> Measurements:
    if age is None:
        return table
    if "age" not in table:
        columns = table.columns | {"age": np.full(len(table.rows), age)}
        return replace(
            table, columns=columns, account=[*table.account, f"age: {age:.4g} years, as given"]
        )
    if not np.allclose(table["age"], age):
        raise InputError(f"{table.path}: has a column of ages, which the age given contradicts.")
    note = f"{table.path.name}: the age given had no effect: the table states it."
    return replace(table, notes=[*table.notes, note])


def deep_enough(depth: Any, skip_depth: float | None) -> Any:
    return depth >= (skip_depth or 0.0) * (1 - 1e-9)  # whatever rounding the units brought


def as_content(
    value: Any,
    given: units.Dimension,
    wanted: units.Dimension,
    binder_content: float | None,
    concrete_density: float | None,
) -> Any:
    """Chloride as % of binder, as % of concrete or per volume of concrete, from any of them."""
    if given == wanted:
        return value
    if binder_content is None and units.OF_BINDER in (given, wanted):
        other = "per volume" if units.PER_VOLUME in (given, wanted) else "as % of concrete"
        raise ValueError(f"is needed to convert between chloride {other} and % of binder.")
    in_kg_per_m3 = {
        units.PER_VOLUME: 1.0,
        units.OF_BINDER: (binder_content or 0.0) / 100,
        units.OF_CONCRETE: (concrete_density or CONCRETE_DENSITY) / 100,
    }
    return value * (in_kg_per_m3[given] / in_kg_per_m3[wanted])


def conversion_notes(
    given: set[units.Dimension],
    wanted: units.Dimension,
    binder_content: float | None,
    concrete_density: float | None,
) -> list[str]:
    """What a conversion took for granted, and what was given for it in vain."""
    kinds = given | {wanted}
    notes = []
    if units.OF_CONCRETE in kinds:
        density = f"{concrete_density or CONCRETE_DENSITY:,.0f} kg/m³"
        binder = f" and {binder_content or 0:.0f} kg/m³ of binder" * (units.OF_BINDER in kinds)
        notes.append(
            f"Chloride by mass of concrete is converted with a concrete density of {density}"
            f"{' (the default)' * (concrete_density is None)}{binder}."
        )
    elif concrete_density is not None:
        notes.append("The concrete density had no effect: no chloride is by mass of concrete.")
    if binder_content is not None and kinds == {units.OF_BINDER}:
        notes.append(
            "The binder content had no effect: the chloride is read as % of binder already. If it "
            'is not, give its unit as "% of concrete".'
        )
    elif binder_content is not None and units.OF_BINDER not in kinds:
        notes.append("The binder content had no effect: no chloride is in % of binder.")
    return notes
