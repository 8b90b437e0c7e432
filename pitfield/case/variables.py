"""Keys that may be random: distribution tables, with their fields, renewals and trends."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationError, ValidationInfo

from pitfield import limits, units
from pitfield.case.covariances import read_field
from pitfield.case.load_patterns import Pattern
from pitfield.case.mean_table import read_mean_table
from pitfield.case.quantities import (
    ANY,
    NOT_NEGATIVE,
    POSITIVE,
    Range,
    Variable,
    constant,
    read_value,
)
from pitfield.case.schema import Table, failure, one_of, problems_in, reading
from pitfield.stochastic.covariance import Covariance
from pitfield.stochastic.distributions import FAMILIES, Distribution, Fixed, Gumbel, Uniform
from pitfield.units import Conversion, Dimension

_FACTOR = Range("a factor of 0 or more on the pattern", 0)


def variable(
    *dimensions: Dimension, allowed: Range = ANY, field: bool = False, action: bool = False
) -> PlainValidator:
    """A key that may be random. `allowed` applies to its mean."""
    accepted = dimensions or (units.NUMBER,)
    form = _FieldTable if field else _ActionTable if action else _DistributionTable

    def read(value: object, info: ValidationInfo) -> Variable:
        if not isinstance(value, dict):
            number, dimension = read_value(value, accepted, allowed)
            return Variable(Fixed(number), dimension)
        if "field" in value and not field:
            raise failure([("field", "is for member, initiation and corrosion-rate variables.")])
        return form.model_validate(value, context=info.context).variable(accepted, allowed, info)

    return reading(read)


class _DistributionTable(Table):
    dist: Annotated[str | None, one_of(*FAMILIES)] = None
    unit: str | None = None
    mean: Any = None
    cov: Annotated[
        float | None, constant(allowed=Range("from 0 to 5: write 30 % as 0.3", 0, 5))
    ] = None
    std: Any = None
    lower: Any = None
    upper: Any = None
    location: Any = None
    scale: Any = None

    def variable(
        self, dimensions: Sequence[Dimension], allowed: Range, info: ValidationInfo
    ) -> Variable:
        convert = self._conversion(dimensions)
        return Variable(self._distribution(convert, allowed), convert.dimension)

    def _conversion(self, dimensions: Sequence[Dimension]) -> Conversion:
        """From `unit`, or else from the first parameter that carries a unit of its own."""
        written = (v for v in (self.mean, self.location, self.lower) if isinstance(v, str))
        parts = None if self.unit is not None else units.split_quantity(next(written, ""))
        unit = parts[1] if parts else self.unit or ""
        if not unit and all(dimension.unit for dimension in dimensions):
            raise failure([("unit", f'is missing. Add, say, unit = "{dimensions[0].usual}".')])
        with _blaming(""):
            return units.conversion(unit, dimensions)

    def _parameter(self, key: str, convert: Conversion) -> float | None:
        if (value := getattr(self, key)) is None:
            return None
        with _blaming(key):
            if isinstance(value, str) or (self.unit is None and convert.dimension.unit):
                number, convert = units.read_quantity(value, [convert.dimension])
            else:
                number = units.read_quantity(value, [units.NUMBER])[0]
        return number * convert.scale if key in ("std", "scale") else convert(number)

    def _distribution(
        self, convert: Conversion, allowed: Range, mean: float | None = None
    ) -> Distribution:
        _require(self.dist is not None, "dist", f"is missing. Use one of: {', '.join(FAMILIES)}.")
        lower, upper = self._parameter("lower", convert), self._parameter("upper", convert)
        bounded = lower is not None and upper is not None
        low, high = -math.inf if lower is None else lower, math.inf if upper is None else upper
        _require(low < high, "upper", "must be above lower.")
        if self.dist == "uniform" and bounded:
            self._refuse(("mean", "cov", "std", "location", "scale"), "lower and upper define it")
            mean, std, low, high = (low + high) / 2, (high - low) / 12**0.5, -math.inf, math.inf
        elif self.dist == "gumbel" and (self.location is not None or self.scale is not None):
            self._refuse(("mean", "cov", "std"), "location and scale define it")
            mean, std = self._gumbel_moments(convert)
        else:
            self._refuse(("location", "scale"), 'only a "gumbel" takes it')
            mean, std = self._moments(convert, mean)
        _require(self.dist != "beta" or bounded, "", "is a beta, which needs lower and upper.")
        if std == 0:
            _require(low <= mean <= high, "mean", "must lie between lower and upper.")
            distribution: Distribution = Fixed(mean)
        else:
            distribution = FAMILIES[str(self.dist)](mean, std, low, high)
            _check_exists(distribution, convert)
        with _blaming("mean"):
            allowed.check(distribution.expected)
        return distribution

    def _moments(self, convert: Conversion, mean: float | None) -> tuple[float, float]:
        mean = self._parameter("mean", convert) if mean is None else mean
        std = self._parameter("std", convert)
        if mean is None:
            raise failure([("mean", "is missing.")])
        _require((std is None) != (self.cov is None), "", "needs either cov or std, not both.")
        if std is not None:
            _require(std >= 0, "std", "must be 0 or more.")
            return mean, std
        _require(not convert.offset, "cov", "is ambiguous for degrees. Give std instead.")
        _require(mean != 0, "cov", "means nothing when the mean is 0. Give std instead.")
        return mean, abs(mean) * (self.cov or 0.0)

    def _gumbel_moments(self, convert: Conversion) -> tuple[float, float]:
        location, scale = self._parameter("location", convert), self._parameter("scale", convert)
        if location is None or scale is None:
            raise failure([("", "needs both location and scale.")])
        _require(scale > 0, "scale", "must be above 0.")
        return location + np.euler_gamma * scale, scale * Gumbel.STD_PER_SCALE

    def _refuse(self, keys: Sequence[str], reason: str) -> None:
        for key in keys:
            _require(getattr(self, key) is None, key, f"cannot be given here: {reason}.")


class _FieldTable(_DistributionTable):
    field: Annotated[Covariance | None, reading(read_field)] = None
    mean_table: Any = None

    def variable(
        self, dimensions: Sequence[Dimension], allowed: Range, info: ValidationInfo
    ) -> Variable:
        variable = self._mapped(dimensions, allowed, info) or super().variable(
            dimensions, allowed, info
        )
        return replace(variable, field=self.field)

    def _mapped(
        self, dimensions: Sequence[Dimension], allowed: Range, info: ValidationInfo
    ) -> Variable | None:
        if self.mean_table is None:
            return None
        self._refuse(("mean", "lower", "upper", "location", "scale"), "mean_table sets the mean")
        _require(self.field is not None, "field", "is missing: mean_table is the mean of a field.")
        shifts = self.dist in ("normal", "gumbel", "uniform")
        _require(self.std is None or shifts, "std", "cannot go with a varying mean here. Give cov.")
        convert = self._conversion(dimensions)
        with _blaming("mean_table"):
            table = read_mean_table(self.mean_table, info, convert.dimension, self.unit)
        try:
            (NOT_NEGATIVE if self.std is None else allowed).check(allowed.check(table.mean.min()))
        except ValueError as error:
            raise failure([("mean_table", f"has a mean out of range: each {error}")]) from None
        distribution = self._distribution(convert, allowed, float(table.mean.mean()))
        return Variable(distribution, convert.dimension, None, table, keeps_cov=self.std is None)


class _ActionTable(_DistributionTable):
    value: Any = None
    renewal: Annotated[float | None, constant(units.TIME, POSITIVE)] = None
    trend: Any = None
    pattern: Pattern | None = None
    model_error: Annotated[Variable | None, variable(allowed=POSITIVE)] = None

    def variable(
        self, dimensions: Sequence[Dimension], allowed: Range, info: ValidationInfo
    ) -> Variable:
        if self.pattern:
            dimensions, allowed = [units.NUMBER], _FACTOR
        if self.pattern and self.value is None and self.dist is None and self.mean is None:
            variable = Variable(Fixed(1.0), units.NUMBER)
        elif self.value is None:
            variable = super().variable(dimensions, allowed, info)
        else:
            self._refuse(tuple(_DistributionTable.model_fields), "the action has one value")
            with _blaming("value"):
                number, dimension = read_value(self.value, dimensions, allowed)
            variable = Variable(Fixed(number), dimension)
        variable = replace(variable, renewal=self._interval(), trend=self._trend(variable))
        return replace(variable, pattern=self.pattern, model_error=self.model_error)

    def _interval(self) -> int | None:
        if self.renewal is None:
            return None
        years = round(self.renewal)
        _require(
            years >= 1 and abs(self.renewal - years) < 0.002 * years,
            "renewal",
            "must be a whole number of years. For an action that changes faster, give the "
            'distribution of its yearly maximum, and "1 year".',
        )
        return min(years, limits.YEARS)

    def _trend(self, variable: Variable) -> tuple[float, float]:
        if self.trend is None:
            return 0.0, 0.0
        advice = f'needs a unit: "1 %/year" for a share, or "0.1 {variable.dimension.usual}/year".'
        _require(isinstance(self.trend, str), "trend", advice)
        kinds = [units.per_year(one) for one in dict.fromkeys([units.NUMBER, variable.dimension])]
        with _blaming("trend"):
            rate, kind = read_value(self.trend, kinds, ANY)
        return (rate, 0.0) if kind == kinds[0] else (0.0, rate)


def _check_exists(distribution: Distribution, convert: Conversion) -> None:
    mean, low, high = distribution.mean, distribution.lower, distribution.upper
    if distribution.name in ("lognormal", "gamma", "weibull"):
        _require(mean > 0, "mean", f"must be above 0 for a {distribution.name} distribution.")
        _require(distribution.std <= 100 * mean, "std", "is over 100 times the mean.")
    _require(distribution.std > 1e-7 * abs(mean), "", "has next to no scatter. Give one value.")
    if distribution.name == "beta":
        _require(low < mean < high, "mean", "must lie between lower and upper.")
        widest = math.sqrt((mean - low) * (high - mean))
        _require(
            distribution.std < widest * (1 - 1e-6),
            "",
            "is an impossible beta distribution: with this mean and these bounds its std must be "
            f"below {widest / convert.scale:.3g}. Reduce the scatter, or widen the bounds.",
        )
    elif distribution.truncated:
        _require(not isinstance(distribution, Uniform), "", "needs both bounds, or neither.")
        _require(distribution.mass > 1e-9, "", "has next to no probability within its bounds.")


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        raise failure(
            (f"{key}.{path}".strip("."), text) for path, text in problems_in(error)
        ) from None
    except ValueError as error:
        raise failure([(key, str(error))]) from None


def _require(holds: bool, key: str, otherwise: str) -> None:
    if not holds:
        raise failure([(key, otherwise)])
