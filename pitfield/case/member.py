"""The tables of a member study."""

from collections.abc import Iterator
from typing import Annotated, TypeVar

import numpy as np
from pydantic import ValidationInfo

from pitfield import limits
from pitfield.case import units
from pitfield.case.common import Run, Study, leaves
from pitfield.case.corrosion import Corrosion
from pitfield.case.grid import Grid
from pitfield.case.initiation import MODELS as INITIATION_MODELS
from pitfield.case.initiation import Initiation, default
from pitfield.case.observations import KINDS, Observation, Survival
from pitfield.case.quantities import (
    ANY,
    NOT_NEGATIVE,
    POSITIVE,
    Range,
    Variable,
    constant,
    read_value,
)
from pitfield.case.schema import Problem, Table, chosen_by, one_of, reading, whole
from pitfield.case.sources import table_of
from pitfield.case.variables import variable
from pitfield.physics.resistance import LEVER_FACTORS
from pitfield.tables import Column, Measurements

Size = Annotated[Variable, variable(units.LENGTH, allowed=POSITIVE, field=True)]
Strength = Annotated[Variable, variable(units.STRESS, allowed=POSITIVE, field=True)]
ModelError = Annotated[Variable, variable(allowed=POSITIVE)]
Action = Annotated[Variable, variable(units.LINE_LOAD, units.AREA_LOAD, action=True)]
PartialFactor = Annotated[float, constant(allowed=POSITIVE)]
Kind = TypeVar("Kind", bound=Observation)

_EFFECTS = (
    Column("x", (units.LENGTH,)),
    Column("moment", (units.Dimension("a moment per unit line load", "mm^2", "m^2"),)),
    Column("shear", (units.Dimension("a shear per unit line load", "mm", "m"),), required=False),
)


class Member(Table):
    span: Annotated[float, constant(units.LENGTH, POSITIVE)]
    element_length: Annotated[float, constant(units.LENGTH, POSITIVE)]
    bars: Annotated[int, whole(1, limits.CELLS)]
    bars_per_strip: Annotated[int | None, whole(1, limits.CELLS)] = None
    bars_corrode: Annotated[str, one_of("separately", "together")] = "separately"
    bar_diameter: Size
    height: Size
    width: Size
    cover: Annotated[Variable, variable(units.LENGTH, allowed=NOT_NEGATIVE, field=True)]
    concrete_strength: Strength
    yield_strength: Strength

    @property
    def grid(self) -> Grid:
        per_strip = self.bars_per_strip or self.bars
        per_row = per_strip if self.bars_corrode == "together" else 1
        return Grid(self.span, self.element_length, self.width.mean, self.bars, per_strip, per_row)

    @property
    def effective_depth(self) -> float:
        return self.height.mean - self.cover.mean - self.bar_diameter.mean / 2

    def problems(self) -> Iterator[Problem]:
        elements = self.span / self.element_length
        if elements < 1.5:
            yield "element_length", "must be at most half the span."
        elif abs(elements - round(elements)) > 1e-6:
            yield (
                "span",
                (
                    f"of {self.span:g} mm is not a multiple of the element length, "
                    f"{self.element_length:g} mm. Elements of "
                    f"{self.span / round(elements):.10g} mm fit."
                ),
            )
        if self.bars % (self.bars_per_strip or self.bars):
            yield "bars_per_strip", f"must divide the {self.bars} bars into whole strips."
        if (cells := self.bars * self.grid.columns) > limits.CELLS:
            yield (
                "",
                (
                    f"has {cells:,} cells (bars × sections), over the limit of {limits.CELLS:,}. "
                    "Use longer elements, or model fewer bars."
                ),
            )
        if self.cover.mean + self.bar_diameter.mean >= self.height.mean:
            yield "height", "must be more than the cover and the bar's diameter together."


class Bending(Table):
    model: Annotated[str, one_of(*LEVER_FACTORS)]
    model_error: ModelError = default(1)


class Shear(Table):
    model: Annotated[str, one_of("critical_shear_crack")]
    aggregate_size: Annotated[Variable, variable(units.LENGTH, allowed=NOT_NEGATIVE)]
    steel_modulus: Annotated[Variable, variable(units.STRESS, allowed=POSITIVE)] = default(
        "200 GPa"
    )
    bond_factor: Annotated[Variable, variable(allowed=Range("from 0.01 to 1", 0.01, 1))] = default(
        1
    )
    model_error: ModelError = default(1)


class Resistance(Table):
    bending: Bending | None = None
    shear: Shear | None = None

    @property
    def modes(self) -> list[str]:
        return [mode for mode, table in self if table is not None]

    def problems(self) -> Iterator[Problem]:
        if not self.modes:
            yield "", "needs [resistance.bending], [resistance.shear] or both."


class Loads(Table):
    model_error: ModelError = default(1)
    unit_weight: Annotated[Variable, variable(units.UNIT_WEIGHT, allowed=NOT_NEGATIVE)] = default(
        "0 kN/m^3"
    )
    tributary_width: Annotated[Variable | None, variable(units.LENGTH, allowed=POSITIVE)] = None
    effects: Annotated[Measurements | None, table_of(*_EFFECTS, complete=True)] = None
    actions: dict[str, Action] = default({})

    def problems(self) -> Iterator[Problem]:
        if not self.actions and not self.unit_weight.mean:
            yield "", "has no load. Add [loads.actions], or a unit_weight."
        if len(self.actions) > limits.ACTIONS:
            yield "actions", f"are over the limit of {limits.ACTIONS}. Combine some."
        if (table := self.effects) is not None:
            if (back := table.rows[1:][np.diff(table["x"]) < 0]).size:
                yield "effects", f"must run from low x to high x, but row {back[0]} steps back."
            if not np.any(table["moment"]):
                yield "effects", "has no moment anywhere."


class DesignCheck(Table):
    """Characteristic values, and the partial factors of TNO (2025), chapter 5."""

    permanent_load: Annotated[float, constant(units.LINE_LOAD, NOT_NEGATIVE)]
    variable_load: Annotated[float, constant(units.LINE_LOAD, NOT_NEGATIVE)]
    concrete_strength: Annotated[float, constant(units.STRESS, POSITIVE)]
    yield_strength: Annotated[float, constant(units.STRESS, POSITIVE)]
    gamma_g: PartialFactor = 1.2
    gamma_q: PartialFactor = 1.5
    gamma_c: PartialFactor = 1.5
    gamma_s: PartialFactor = 1.15
    gamma_v: PartialFactor = 1.4
    gamma_def: PartialFactor = 1.33


def _read_origin(value: object, _: ValidationInfo) -> tuple[float, float]:
    if not isinstance(value, list) or len(value) != 2:
        raise ValueError("must be [east, north], in the units of the CRS.")
    east, north = (read_value(one, [units.NUMBER], ANY)[0] for one in value)
    return east, north


def _read_bearing(value: object, _: ValidationInfo) -> float:
    if isinstance(value, str):
        value = value.strip().removesuffix("°").removesuffix("degrees").removesuffix("deg")
    return read_value(value, [units.NUMBER], Range("from -360 to 360 degrees", -360, 360))[0]


def _read_crs(value: object, _: ValidationInfo) -> str:
    import pyproj

    try:
        crs = pyproj.CRS.from_user_input(str(value))
    except (pyproj.exceptions.CRSError, ValueError):
        raise ValueError(
            f'"{str(value)[:60]}" is not a known coordinate system. Give a code such as '
            '"EPSG:28992".'
        ) from None
    if not crs.is_projected:
        kind = "is in degrees" if crs.is_geographic else "is not a map projection"
        raise ValueError(
            f'"{crs.name}" {kind}. Give a projected system in metres or feet, such as the '
            "site's UTM zone, and the origin in it."
        )
    if {axis.direction for axis in crs.axis_info[:2]} & {"west"}:
        raise ValueError(f'"{crs.name}" counts westwards. Give one that counts east and north.')
    return str(value)


class Site(Table):
    crs: Annotated[str, reading(_read_crs)]
    origin: Annotated[tuple[float, float], reading(_read_origin)]
    bearing: Annotated[float, reading(_read_bearing)]


class MemberRun(Run):
    years: Annotated[int, whole(1, limits.YEARS)]
    method: Annotated[str, one_of("fast", "crude")] = "fast"


class MemberStudy(Study):
    member: Member
    initiation: Annotated[Initiation | None, chosen_by("model", INITIATION_MODELS)] = None
    corrosion: Corrosion
    resistance: Resistance
    loads: Loads
    design_check: DesignCheck | None = None
    site: Site | None = None
    observations: list[Annotated[Observation, chosen_by("kind", KINDS)]] = default([])
    run: MemberRun

    @property
    def variables(self) -> dict[str, Variable]:
        """Every quantity that may be random, by its path."""
        return {path: one for path, one in leaves(self) if isinstance(one, Variable)}

    def observed(self, kind: type[Kind]) -> list[Kind]:
        return [one for one in self.observations if isinstance(one, kind)]

    @property
    def survived(self) -> int:
        """The last year that the member is known to have stood through."""
        return max((one.year for one in self.observed(Survival)), default=0)
