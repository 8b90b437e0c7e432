"""The [corrosion] table."""

import re
from collections.abc import Iterator
from typing import Annotated

from pydantic import BeforeValidator, ValidationInfo, field_validator

from pitfield.case import units
from pitfield.case.functions import OWN, Function, function_at
from pitfield.case.initiation import default
from pitfield.case.quantities import NOT_NEGATIVE, POSITIVE, SHARE, Range, Variable, constant
from pitfield.case.schema import Problem, Table, choose, failure, one_of
from pitfield.case.variables import variable
from pitfield.physics.localised import LOCALISING_MEAN, LOCALISING_STD, Pitting
from pitfield.physics.pits import PitLaw
from pitfield.physics.section_loss import EXPOSURE_RATES

#: Each model, and the table that it needs.
MODELS = {
    "none": None,
    "deepest_pit": "pits",
    "uniform": "uniform",
    "smeared": "pits",
    "pitting_factor": "pitting_factor",
    "pit_pattern": "pits",
    "localised": "uniform",
    OWN: "function",
}

#: What the tables that give a rate are called.
RATED = ("uniform", "pitting_factor")


class Pits(Table):
    location: Annotated[float, constant(units.LENGTH, POSITIVE)]
    scale: Annotated[float, constant(units.LENGTH, POSITIVE)]
    shape: Annotated[float, constant(allowed=Range("from -5 to 2", -5, 2))]
    at_age: Annotated[float, constant(units.TIME, POSITIVE)]
    specimen_area: Annotated[float, constant(units.AREA, POSITIVE)]
    growth_exponent: Annotated[Variable, variable(allowed=Range("from 0.01 to 3", 0.01, 3))]
    threshold: Annotated[float, constant(units.LENGTH, NOT_NEGATIVE)]
    mouth_ratio: Annotated[float, constant(allowed=Range("from 0.01 to 100", 0.01, 100))] = 1.0

    @property
    def law(self) -> PitLaw:
        """The law at the mean growth exponent."""
        return PitLaw(**dict(self) | {"growth_exponent": self.growth_exponent.mean})


def _rate_of_class(value: object) -> object:
    """Spell out "XS3", or { exposure = "XS3", field = ... }, as the distribution that it names."""
    if isinstance(value, str) and re.match(r"\s*x", value, re.IGNORECASE):
        value = {"exposure": value}
    if not isinstance(value, dict) or "exposure" not in value:
        return value
    if others := [key for key in value if key not in ("exposure", "field")]:
        raise failure([(others[0], "cannot be given here: the exposure class defines the rate.")])
    mean, cov = EXPOSURE_RATES[choose(str(value["exposure"]).strip().upper(), list(EXPOSURE_RATES))]
    field = {"field": value["field"]} if "field" in value else {}
    return {"dist": "lognormal", "mean": mean, "cov": cov, "unit": "um/year", **field}


class Penetration(Table):
    rate: Annotated[
        Variable | None,
        variable(units.RATE, allowed=NOT_NEGATIVE, field=True),
        BeforeValidator(_rate_of_class),
    ] = None
    current: Annotated[
        Variable | None, variable(units.CURRENT_DENSITY, allowed=NOT_NEGATIVE, field=True)
    ] = None

    def problems(self) -> Iterator[Problem]:
        if (self.rate is None) == (self.current is None):
            yield "", "needs either rate or current, not both."


class Uniform(Penetration):
    factor: Annotated[Variable | None, variable(allowed=POSITIVE, field=True)] = None
    decay: Annotated[Variable | None, variable(allowed=Range("from 0 to 0.9", 0, 0.9))] = None

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        if self.factor is not None and self.rate is not None:
            yield "factor", "multiplies a current. With a rate, put it into the rate."


class PittingFactor(Penetration):
    """With the user's own Gumbel law of the factor on a `length` of bar, or else Stewart's."""

    location: Annotated[float | None, constant(allowed=POSITIVE)] = None
    scale: Annotated[float | None, constant(allowed=POSITIVE)] = None
    length: Annotated[float | None, constant(units.LENGTH, POSITIVE)] = None

    def problems(self) -> Iterator[Problem]:
        yield from super().problems()
        missing = [key for key in ("location", "scale", "length") if getattr(self, key) is None]
        if len(missing) < 3:
            text = "is missing. A Gumbel law needs location, scale and the length of bar it is for."
            yield from ((key, text) for key in missing)


class Localised(Table):
    localising: Annotated[Variable, variable(allowed=SHARE)] = default(
        {"dist": "beta", "mean": LOCALISING_MEAN, "std": LOCALISING_STD, "lower": 0, "upper": 1}
    )
    area_per_pit: Annotated[float, constant(units.AREA, POSITIVE)] = default(
        f"{Pitting.area_per_pit} mm^2"
    )
    shape: Annotated[float, constant(allowed=Range("from -2 to 0.3", -2, 0.3))] = Pitting.shape
    mouth_ratio: Annotated[float, constant(allowed=Range("from 0.5 to 5", 0.5, 5))] = (
        Pitting.mouth_ratio
    )

    @property
    def pitting(self) -> Pitting:
        return Pitting(self.area_per_pit, self.shape, self.mouth_ratio)


class Corrosion(Table):
    model: Annotated[str, one_of(*MODELS)]
    pits: Pits | None = None
    uniform: Uniform | None = None
    pitting_factor: PittingFactor | None = None
    localised: Localised | None = None
    function: Annotated[Function | None, function_at("corrosion.function")] = None
    brittle_from: Annotated[float | None, constant(allowed=SHARE)] = None

    @field_validator("localised", mode="before")
    @classmethod
    def _calibrated(cls, table: object, info: ValidationInfo) -> object:
        """Only where it is used, so that other cases gain no random variable."""
        return {} if table is None and info.data.get("model") == "localised" else table

    def has_table_for(self, model: str) -> bool:
        table = MODELS[model]
        return table is None or getattr(self, table) is not None
