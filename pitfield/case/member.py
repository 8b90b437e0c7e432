"""The tables of a member study."""

import math
from collections.abc import Iterator
from itertools import islice
from typing import Annotated, TypeVar

import numpy as np
from pydantic import BeforeValidator, ValidationInfo

from pitfield import limits
from pitfield.arrays import Array
from pitfield.case import units
from pitfield.case.common import Run, Study, leaves
from pitfield.case.corrosion import Corrosion
from pitfield.case.cracking import Cracking, Limit
from pitfield.case.functions import Function, function_at, or_own, with_model
from pitfield.case.grid import Grid
from pitfield.case.initiation import MODELS as INITIATION_MODELS
from pitfield.case.initiation import Initiation, OwnInitiation, default
from pitfield.case.observations import KINDS, Observation, Survival
from pitfield.case.quantities import (
    NOT_NEGATIVE,
    POSITIVE,
    Range,
    Variable,
    constant,
    listed,
)
from pitfield.case.reinforcement import BarLayer, Faces, Flange, Size, Stirrups, Strength
from pitfield.case.schema import Problem, Table, chosen_by, one_of, whole
from pitfield.case.site import Site
from pitfield.case.sources import table_of
from pitfield.case.surveys import SURVEYS
from pitfield.case.variables import variable
from pitfield.physics.resistance import CORROSION_ERROR, LEVER_FACTORS
from pitfield.tables import Column, Measurements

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
    built: Annotated[int | None, whole(1800, 2300)] = None
    span: Annotated[float | None, constant(units.LENGTH, POSITIVE)] = None
    spans: Annotated[tuple[float, ...] | None, listed(units.POSITION, POSITIVE)] = None
    element_length: Annotated[float, constant(units.LENGTH, POSITIVE)]
    bars: Annotated[int | None, whole(1, limits.CELLS)] = None
    bars_per_strip: Annotated[int | None, whole(1, limits.CELLS)] = None
    bars_corrode: Annotated[str, one_of("separately", "together")] = "separately"
    bar_diameter: Annotated[
        Variable | None, variable(units.LENGTH, allowed=POSITIVE, field=True)
    ] = None
    height: Size
    width: Size
    flange: Flange | None = None
    cover: Annotated[Variable | None, variable(units.LENGTH, allowed=NOT_NEGATIVE, field=True)] = (
        None
    )
    concrete_strength: Strength = None
    yield_strength: Strength = None

    @property
    def lengths(self) -> tuple[float, ...]:
        """Of the spans."""
        return self.spans or (self.span or 0.0,)

    @property
    def top_width(self) -> Variable:
        return self.flange.width if self.flange else self.width

    def problems(self) -> Iterator[Problem]:
        if self.span is None and not self.spans:
            yield "span", "is missing."
        elif self.span is not None and self.spans is not None:
            yield "spans", "cannot go with span. Keep one."
        elif len(self.lengths) > limits.SPANS:
            yield "spans", f"are over the limit of {limits.SPANS}. Model part of the structure."
        else:
            yield from islice(self._span_problems(), 1)
        if flange := self.flange:
            if flange.width.mean < self.width.mean:
                yield "flange.width", "must be at least member.width, which is the web's."
            if flange.thickness.mean >= self.height.mean:
                yield "flange.thickness", "must be less than the height."

    def _span_problems(self) -> Iterator[Problem]:
        for index, span in enumerate(self.lengths):
            elements = span / self.element_length
            if elements < 1.5:
                yield "element_length", "must be at most half the span."
            elif abs(elements - round(elements)) > 1e-6:
                fitting = span / round(elements)
                if len(self.lengths) > 1:
                    common = math.gcd(*(round(one) for one in self.lengths))
                    fitting = common / max(round(common / self.element_length), 1)
                text = (
                    f"of {span:g} mm is not a multiple of the element length, "
                    f"{self.element_length:g} mm. Elements of {fitting:.10g} mm fit."
                )
                yield f"spans.{index}" if self.spans else "span", text


def _as_measured(value: object) -> object:
    if isinstance(value, bool) or (isinstance(value, str) and value.isalpha()):
        if value != "measured":
            raise ValueError('must be "measured", a number or a distribution.')
        return {"dist": "gamma", **CORROSION_ERROR}
    return value


class Bending(Table):
    model: Annotated[str, one_of(*LEVER_FACTORS)]
    model_error: ModelError = default(1)
    corrosion_error: Annotated[
        Variable | None, variable(allowed=NOT_NEGATIVE), BeforeValidator(_as_measured)
    ] = None


class OwnBending(Bending):
    model: str
    function: Annotated[Function, function_at("resistance.bending.function")]


def _read_bending(value: object, info: ValidationInfo) -> Bending:
    return Bending.model_validate(value, context=info.context)


class Shear(Table):
    model: str


class VariableAngleTruss(Shear):
    model_error: ModelError = default(1)


class CriticalShearCrack(Shear):
    aggregate_size: Annotated[Variable, variable(units.LENGTH, allowed=NOT_NEGATIVE)]
    steel_modulus: Annotated[Variable, variable(units.STRESS, allowed=POSITIVE)] = default(
        "200 GPa"
    )
    bond_factor: Annotated[Variable, variable(allowed=Range("from 0.01 to 1", 0.01, 1))] = default(
        1
    )
    model_error: ModelError = default(1)


class OwnShear(Shear):
    function: Annotated[Function, function_at("resistance.shear.function")]
    model_error: ModelError = default(1)


_SHEAR = {"critical_shear_crack": CriticalShearCrack, "variable_angle_truss": VariableAngleTruss}


class Resistance(Table):
    bending: Annotated[Bending | None, or_own(OwnBending, _read_bending)] = None
    shear: Annotated[Shear | None, or_own(OwnShear, chosen_by("model", _SHEAR).func)] = None

    @property
    def modes(self) -> list[str]:
        return [mode for mode, table in self if table is not None]


class Loads(Table):
    model_error: ModelError = default(1)
    unit_weight: Annotated[Variable, variable(units.UNIT_WEIGHT, allowed=NOT_NEGATIVE)] = default(
        "0 kN/m^3"
    )
    tributary_width: Annotated[Variable | None, variable(units.LENGTH, allowed=POSITIVE)] = None
    effects: Annotated[Measurements | None, table_of(*_EFFECTS, complete=True)] = None
    actions: dict[str, Action] = default({})

    def problems(self) -> Iterator[Problem]:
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


_DEFAULT_MAP_VALUES, _LARGE_MAP = 5_500_000, 1_000_000
_ROUND_STEPS = (2, 5, 10, 20, 25, 50, 100, 200, 500, 1000)


class MemberRun(Run):
    years: Annotated[int, whole(1, limits.YEARS)]
    method: Annotated[str, one_of("fast", "crude")] = "fast"
    map_years: list[Annotated[int, whole(1, limits.YEARS)]] | None = None


class MemberStudy(Study):
    member: Member
    faces: Faces | None = None
    layers: dict[str, BarLayer] | None = None
    stirrups: Stirrups | None = None
    initiation: Annotated[
        Initiation | None, or_own(OwnInitiation, chosen_by("model", INITIATION_MODELS).func)
    ] = None
    corrosion: Annotated[Corrosion, BeforeValidator(with_model)]
    cracking: Cracking | None = None
    resistance: Resistance = default({})
    loads: Loads = default({})
    inputs: dict[str, Annotated[Variable, variable(field=True)]] = default({})
    design_check: DesignCheck | None = None
    site: Site | None = None
    observations: list[Annotated[Observation, chosen_by("kind", KINDS | SURVEYS)]] = default([])
    run: MemberRun

    @property
    def variables(self) -> dict[str, Variable]:
        """Every quantity that may be random, by its path."""
        return {path: one for path, one in leaves(self) if isinstance(one, Variable)}

    @property
    def may_fail(self) -> bool:
        """Whether it asks about collapse, and not about durability alone."""
        return bool({"resistance", "loads"} & self.model_fields_set)

    @property
    def owners_limits(self) -> list[Limit]:
        return self.cracking.limits if self.cracking else []

    @property
    def strips(self) -> int:
        bars = next(iter(self.layers.values())).bars if self.layers else self.member.bars or 1
        return bars // (self.member.bars_per_strip or bars)

    @property
    def grid(self) -> Grid:
        """That of the sections and the maps, with a row for each bar of the fullest layer."""
        bars = max(one.bars for one in self.layers.values()) if self.layers else self.member.bars
        return self.grid_for(bars or 1, self.member.width.mean)

    @property
    def map_cells(self) -> int:
        """The values of one map in one year, in which each layer is as full as the fullest."""
        layers = len(self.layers or ()) + bool(self.stirrups) or 1
        return layers * self.grid.bars * self.grid.columns

    @property
    def map_years(self) -> Array:
        """Those that have maps, up to the last. By default all, or round ones if all do not fit."""
        last, chosen = self.run.years, self.run.map_years
        if chosen is None and self.map_cells * last <= limits.MAP_VALUES:
            return np.arange(1, last + 1)
        if chosen is None:
            most = max(_DEFAULT_MAP_VALUES // self.map_cells, 1)
            step = next(one for one in _ROUND_STEPS if one * most >= last)
            chosen = list(range(step, last, step))
        return np.unique([*(year for year in chosen if year < last), last])

    @property
    def map_type(self) -> type[np.floating]:
        """Large maps are kept in single precision, whose rounding is far below their errors."""
        return np.float32 if self.map_cells * len(self.map_years) > _LARGE_MAP else np.float64

    def grid_for(self, bars: int, width: float) -> Grid:
        member, per_strip = self.member, bars // self.strips
        per_row = per_strip if member.bars_corrode == "together" else 1
        return Grid(sum(member.lengths), member.element_length, width, bars, per_strip, per_row)

    @property
    def has_load_patterns(self) -> bool:
        return any(one.pattern for one in self.loads.actions.values())

    @property
    def is_simple_span(self) -> bool:
        """Whether it has one span, with every load on all of it."""
        is_single = len(self.member.lengths) == 1
        return is_single and not self.has_load_patterns and self.loads.effects is None

    @property
    def has_signs(self) -> bool:
        """Whether sagging and hogging are told apart."""
        return bool(self.layers) or self.has_load_patterns or len(self.member.lengths) > 1

    def mean_scale(self, action: Variable) -> float:
        """What turns an action's value into a load on one strip, on average."""
        scale = action.model_error.mean if action.model_error else 1.0
        if action.dimension != units.AREA_LOAD:
            return scale
        width = self.loads.tributary_width
        return scale * (width.mean if width else self.member.top_width.mean / self.strips)

    def problems(self) -> Iterator[Problem]:
        yield from self._of_collapse() if self.may_fail else self._of_durability()
        yield from self._of_steel()

    def _of_collapse(self) -> Iterator[Problem]:
        for key in ("concrete_strength", "yield_strength"):
            if getattr(self.member, key) is None:
                yield f"member.{key}", "is missing."
        for key in {"resistance", "loads"} - self.model_fields_set:
            yield key, "is missing. For durability alone, leave out both [loads] and [resistance]."
            return
        if not self.resistance.modes:
            yield "resistance", "needs [resistance.bending], [resistance.shear] or both."
        if not self.loads.actions and not self.loads.unit_weight.mean:
            yield "loads", "has no load. Add [loads.actions], or a unit_weight."

    def _of_durability(self) -> Iterator[Problem]:
        if self.initiation is None:
            yield "initiation", "is missing, and so are [loads] and [resistance]. Add either."
        of_collapse = {
            "design_check": self.design_check,
            "run.target_beta": self.run.target_beta,
            "run.target_beta_annual": self.run.target_beta_annual,
        } | {
            f"observations.{index}": one
            for index, one in enumerate(self.observations)
            if isinstance(one, Survival)
        }
        for path in (path for path, one in of_collapse.items() if one is not None):
            yield path, "is about collapse, which needs [loads] and [resistance]."

    def _of_steel(self) -> Iterator[Problem]:
        """It is given in one of two ways."""
        one_layer = ("bars", "bar_diameter", "cover")
        given = [key for key in one_layer if getattr(self.member, key) is not None]
        layered = [key for key in ("faces", "layers", "stirrups") if getattr(self, key) is not None]
        if not layered:
            yield from ((f"member.{key}", "is missing.") for key in one_layer if key not in given)
        elif given:
            text = (
                f"cannot go with [{layered[0]}]. Give either bars, bar_diameter and cover in "
                "[member], or [faces] and [layers]."
            )
            yield f"member.{given[0]}", text
        elif not self.layers:
            yield "layers", "is missing. Add a table such as [layers.main]."

    def observed(self, kind: type[Kind]) -> list[Kind]:
        return [one for one in self.observations if isinstance(one, kind)]

    @property
    def survived(self) -> int:
        """The last year that the member is known to have stood through."""
        return max((one.year for one in self.observed(Survival)), default=0)
