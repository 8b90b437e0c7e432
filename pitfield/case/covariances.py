"""A variable's `field`: a standard model of GSTools by name, or from Python any `CovModel`."""

import math
from collections.abc import Iterator
from typing import Annotated, Any

import numpy as np
from pydantic import ValidationInfo

from pitfield import units
from pitfield.case.overrides import is_cov_model
from pitfield.case.quantities import NOT_NEGATIVE, POSITIVE, SHARE, Range, constant, read_value
from pitfield.case.schema import Problem, Table, failure, one_of, reading
from pitfield.stochastic.covariance import (
    ARGUMENTS,
    PROBES,
    STANDARD,
    Covariance,
    GivenModel,
    standard_model,
)

_MM_PER_M = 1e3
_DEGREES = Range("in degrees, from -360 to 360", -360, 360)
_MATERN = Range("from 0.2 to 20", 0.2, 20)  # beyond 20 GSTools swaps it for a Gaussian


def read_field(value: object, info: ValidationInfo) -> Covariance:
    if is_cov_model(value):
        return _from_python(value, 0.0)
    if isinstance(value, dict) and is_cov_model(model := value.get("model")):
        if others := [key for key in value if key not in ("model", "floor")]:
            raise failure([(others[0], "cannot go with a CovModel, which says it all but floor.")])
        rest = {**value, "model": "gaussian", "length": "1 m"}
        return _from_python(model, _Field.model_validate(rest, context=info.context).floor)
    return _Field.model_validate(value, context=info.context).covariance()


def with_models_in_words(node: Any) -> Any:
    """A case's document in which text stands for each `CovModel`, and tells any two apart."""
    if isinstance(node, dict):
        return {key: with_models_in_words(value) for key, value in node.items()}
    if isinstance(node, list):
        return [with_models_in_words(value) for value in node]
    if not is_cov_model(node):
        return node
    # Its own repr rounds to three digits.
    values = (f"{key}={np.asarray(getattr(node, key)).tolist()!r}" for key in ["dim", *node.arg])
    digest = GivenModel.of(node).digest if node.len_scale else "no length"
    return f"Python CovModel {node.name}({', '.join(values)}, rescale={node.rescale}), {digest}"


def _read_lengths(value: object, _: ValidationInfo) -> tuple[float, float]:
    pair = value if isinstance(value, list) else [value, value]
    if len(pair) != 2:
        raise ValueError('must be one length, or two: ["2 m", "1 m"] for along and across.')
    along, across = (read_value(one, [units.LENGTH], POSITIVE)[0] for one in pair)
    return along, across


class _Field(Table):
    model: Annotated[str, one_of(*STANDARD)]
    length: Annotated[tuple[float, float], reading(_read_lengths)]
    floor: Annotated[float, constant(allowed=SHARE)] = 0.0
    nugget: Annotated[float, constant(allowed=SHARE)] = 0.0
    angle: Any = None
    smoothness: Annotated[float | None, constant()] = None
    alpha: Annotated[float | None, constant()] = None
    hurst: Annotated[float | None, constant()] = None
    shortest: Annotated[float | None, constant(units.LENGTH, NOT_NEGATIVE)] = None

    def problems(self) -> Iterator[Problem]:
        if self.floor + self.nugget > 1 + 1e-12 or (self.nugget and self.floor == 1):
            yield "nugget", "and floor are shares of the variance, and add up to more than 1."
        if self.angle is not None:
            yield from self._angle_problems()
        for key in ARGUMENTS:
            if (value := getattr(self, key)) is None:
                continue
            if key not in STANDARD[self.model][1]:
                owners = [f'"{name}"' for name, (_, keys) in STANDARD.items() if key in keys]
                yield key, f"is only for the models {', '.join(owners)}."
            elif key != "shortest" and (wording := _out_of_range(self.model, key, value)):
                yield key, f"must be {wording}."

    def _angle_problems(self) -> Iterator[Problem]:
        # Not a quantity, since "30 deg" would pass for a number and be turned into radians.
        is_number = isinstance(self.angle, int | float) and not isinstance(self.angle, bool)
        if not (is_number and _DEGREES.lowest <= self.angle <= _DEGREES.highest):
            yield "angle", f"must be a number without quotes, {_DEGREES.wording}."
        elif self.angle and self.length[0] == self.length[1]:
            yield "angle", 'has no effect with one length. Give two, such as ["2 m", "1 m"].'

    def covariance(self) -> Covariance:
        shape = {key: getattr(self, key) for key in ARGUMENTS}
        if self.model == "matern" and self.smoothness is None:
            shape["smoothness"] = 1.0  # so that it equals a field that spells the default out
        along, across = self.length
        return Covariance(
            self.model,
            along,
            across,
            self.floor,
            nugget=self.nugget,
            angle=self.angle or 0.0,
            **shape,
        )


def _out_of_range(model: str, key: str, value: float) -> str | None:
    """The range that GSTools allows, in words, if the value is outside it."""
    if model == "matern":
        return None if _MATERN.lowest <= value <= _MATERN.highest else _MATERN.wording
    low, high, *kind = standard_model(model).opt_arg_bounds[ARGUMENTS[key]]
    open_below, open_above = (end == "o" for end in (kind[0] if kind else "cc"))
    at_open_end = (open_below and value == low) or (open_above and value == high)
    if low <= value <= high and not at_open_end:
        return None
    start, end = "above" if open_below else "from", "and below" if open_above else "up to"
    return f"{start} {low:g} {end} {high:g}"


def _from_python(model: Any, floor: float) -> Covariance:
    """Its lengths are in metres. Its variance only says what share the nugget is."""
    if model.latlon or model.temporal or model.dim > 3:
        raise ValueError("must be a CovModel of up to three dimensions, without latlon or time.")
    if not 0 < model.sill < math.inf:
        raise ValueError("is a CovModel without variance. Give it a var above 0.")
    nugget = (1 - floor) * model.nugget / model.sill
    if not model.var:  # a pure nugget, so that any shape will do
        return Covariance("exponential", _MM_PER_M, _MM_PER_M, floor, nugget=nugget)
    lengths = [float(one) * _MM_PER_M for one in model.len_scale_vec]
    if not all(0 < one < math.inf for one in lengths):
        raise ValueError("is a CovModel without a length. Give it a len_scale above 0, in metres.")
    _check_correlation(model)
    angle, pitch, roll = [*map(math.degrees, model.angles), 0.0, 0.0, 0.0][:3]
    return Covariance(
        model.name,
        lengths[0],
        lengths[min(1, model.dim - 1)],
        floor,
        nugget=nugget,
        angle=angle,
        through=lengths[2] if model.dim == 3 else None,
        tilts=(pitch, roll),
        given=GivenModel.of(model),
    )


def _check_correlation(model: Any) -> None:
    named = f"is a CovModel, {model.name}, whose correlation"
    try:
        with np.errstate(all="ignore"):
            values = np.asarray(model.correlation(PROBES * model.len_scale), float)
    except Exception as error:  # the user's code may raise anything
        raise ValueError(f"{named} raised {type(error).__name__}: {error}") from None
    if values.shape != PROBES.shape:
        raise ValueError(f"{named} does not give one value for each distance of an array.")
    if not (abs(values[0] - 1) < 1e-6 and (np.abs(values) < 1 + 1e-6).all()):
        raise ValueError(f"{named} must be 1 at no distance, and from -1 to 1 at all others.")
