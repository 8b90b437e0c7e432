"""How an action lies on the member, if not evenly on all of it."""

from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np

from pitfield import limits, units
from pitfield.case.quantities import NOT_NEGATIVE, POSITIVE, constant, listed
from pitfield.case.schema import Problem, Table
from pitfield.case.sources import table_of
from pitfield.tables import Column, Measurements

_EFFECTS = (
    Column("x", (units.LENGTH,)),
    Column("y", (units.LENGTH,), required=False),
    Column("moment", (units.MOMENT,)),
    Column("shear", (units.FORCE,), required=False),
    Column("least_moment", (units.MOMENT,), required=False),
    Column("least_shear", (units.FORCE,), required=False),
)


class PointLoad(Table):
    x: Annotated[float, constant(units.LENGTH, NOT_NEGATIVE)]
    load: Annotated[float, constant(units.FORCE)]


class Pattern(Table):
    """Its parts add up. The action is a factor on them."""

    line: Annotated[float | None, constant(units.LINE_LOAD, POSITIVE)] = None
    axles: Annotated[tuple[float, ...] | None, listed(units.FORCE, POSITIVE)] = None
    spacing: Annotated[tuple[float, ...] | None, listed(units.LENGTH, POSITIVE)] = None
    points: list[PointLoad] | None = None
    effects: Annotated[Measurements | None, table_of(*_EFFECTS, complete=True)] = None

    @property
    def moves(self) -> bool:
        """Whether it stands wherever it is worst, and so is an envelope."""
        table: Any = self.effects or ()
        return bool(self.line or self.axles) or "least_moment" in table or "least_shear" in table

    def problems(self) -> Iterator[Problem]:
        axles, gaps = len(self.axles or ()), len(self.spacing or ())
        if not (self.line or axles or self.points or self.effects):
            yield "", "needs line, axles, points or effects."
        if gaps != max(axles - 1, 0):
            yield "spacing", f"must list the {max(axles - 1, 0)} distances between {axles} axles."
        if axles > limits.AXLES:
            yield "axles", f"are over the limit of {limits.AXLES}. Give some as a line."
        if (table := self.effects) is not None:
            for y in np.unique(table.columns.get("y", 0.0)):
                own = np.flatnonzero(table.columns.get("y", 0 * table["x"]) == y)
                if (back := own[1:][np.diff(table["x"][own]) < 0]).size:
                    yield (
                        "effects",
                        f"must run from low x to high x, but {table.place(back[:1])} steps back.",
                    )
                    break
            for name in (one for one in ("moment", "shear") if f"least_{one}" in table):
                if name not in table or (table[f"least_{name}"] > table[name]).any():
                    yield "effects", f'needs a "{name}" that is nowhere below its "least {name}".'
