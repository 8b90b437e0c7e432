"""Quantities of a case, and the ranges that they may take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pydantic import PlainValidator, ValidationInfo

from pitfield.case import units
from pitfield.case.mean_table import MeanTable
from pitfield.case.schema import reading
from pitfield.stochastic import fields
from pitfield.stochastic.distributions import Distribution, Fixed
from pitfield.units import Dimension


@dataclass(frozen=True)
class Range:
    wording: str
    lowest: float = -math.inf
    highest: float = math.inf
    open: bool = False

    def check(self, value: float) -> float:
        at_end = self.open and value in (self.lowest, self.highest)
        if at_end or not self.lowest <= value <= self.highest:
            raise ValueError(f"must be {self.wording}.")
        return value


ANY = Range("a number")
POSITIVE = Range("above 0", 0, open=True)
NOT_NEGATIVE = Range("0 or more", 0)
SHARE = Range('from 0 to 1, or a percentage such as "75 %"', 0, 1)
INNER_SHARE = Range("above 0 and below 1", 0, 1, open=True)


@dataclass(frozen=True)
class Variable:
    """A quantity that may be random, in the units used inside the program."""

    distribution: Distribution
    dimension: Dimension
    field: fields.Covariance | None = None
    mean_table: MeanTable | None = None
    keeps_cov: bool = False  # where the mean varies; otherwise it keeps its std
    renewal: int | None = None  # years
    trend: tuple[float, float] = (0.0, 0.0)  # per year: a share of the value, and an amount
    pattern: Any = None  # of an action that is a factor on one
    model_error: "Variable | None" = None  # of an action

    @property
    def mean(self) -> float:
        return self.distribution.expected

    @property
    def is_random(self) -> bool:
        return not isinstance(self.distribution, Fixed)


@dataclass(frozen=True)
class Constant(PlainValidator):
    dimension: Dimension = units.NUMBER


def constant(dimension: Dimension = units.NUMBER, allowed: Range = ANY) -> PlainValidator:
    """A key that takes one value, and no distribution."""

    def read(value: object, _: ValidationInfo) -> float:
        if isinstance(value, dict):
            raise ValueError("takes a single value; it cannot have a distribution.")
        return read_value(value, [dimension], allowed)[0]

    return Constant(reading(read).func, dimension=dimension)


def listed(dimension: Dimension, allowed: Range) -> PlainValidator:
    """A key that takes a list of fixed values, or one."""

    def read(value: object, _: ValidationInfo) -> tuple[float, ...]:
        values = value if isinstance(value, list) else [value]
        return tuple(read_value(one, [dimension], allowed)[0] for one in values)

    return Constant(reading(read).func, dimension=dimension)


def read_value(
    value: object, dimensions: Sequence[Dimension], allowed: Range
) -> tuple[float, Dimension]:
    number, convert = units.read_quantity(value, dimensions)
    return allowed.check(convert(number)), convert.dimension
