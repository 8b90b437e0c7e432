"""The keys of each initiation model, for members and for point studies alike."""

from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import create_model

from pitfield.case import units
from pitfield.case.functions import OWN, Function, function_at
from pitfield.case.quantities import ANY, NOT_NEGATIVE, POSITIVE, SHARE, Range, Variable
from pitfield.case.schema import Problem, Table
from pitfield.case.variables import variable


def _input(*dimensions: units.Dimension, allowed: Range = POSITIVE) -> Any:
    return variable(*dimensions, allowed=allowed, field=True)


_OF_CONCRETE = Range("from 1e-6 to 1e6 mm^2/year. Check its unit", 1e-6, 1e6)
Factor = Annotated[Variable, _input()]
Age = Annotated[Variable, _input(units.TIME)]
Chloride = Annotated[Variable, _input(*units.CHLORIDE, allowed=NOT_NEGATIVE)]
Share = Annotated[Variable, _input(allowed=SHARE)]
Temperature = Annotated[
    Variable, _input(units.TEMPERATURE, allowed=Range('from "200 K" to "400 K"', 200, 400))
]


def default(value: object) -> Any:
    """A default as it would be written in a file; it is read like any other value."""
    return value


class Initiation(Table):
    model: str
    reference_age: Age
    model_error: Factor = default(1)

    @property
    def inputs(self) -> dict[str, Variable]:
        return {key: value for key, value in self if isinstance(value, Variable)}


class ChlorideIngress(Initiation):
    diffusion: Annotated[Variable, _input(units.DIFFUSIVITY, allowed=_OF_CONCRETE)]
    ageing: Annotated[Variable, _input(allowed=Range("from 0 to 2", 0, 2))]
    surface_chloride: Chloride
    critical_chloride: Chloride
    initial_chloride: Chloride = default(0)

    def problems(self) -> Iterator[Problem]:
        kind = self.surface_chloride.dimension
        for key, one in self.inputs.items():
            if key.endswith("chloride") and one.dimension != kind and (one.mean or one.is_random):
                yield key, f"must be {kind.description}, as surface_chloride is."


class DuraCrete(ChlorideIngress):
    environment_factor: Factor = default(1)
    test_factor: Factor = default(1)
    curing_factor: Factor = default(1)


class FibChloride(ChlorideIngress):
    convection_depth: Annotated[Variable, _input(units.LENGTH, allowed=NOT_NEGATIVE)] = default(
        "0 mm"
    )
    temperature: Temperature
    reference_temperature: Temperature = default("293 K")
    temperature_coefficient: Annotated[
        Variable, _input(units.TEMPERATURE_STEP, allowed=Range('from 0 to "50000 K"', 0, 5e4))
    ] = default("4800 K")


class AveragedDiffusion(ChlorideIngress):
    ageing_ends: Age


class FibCarbonation(Initiation):
    carbonation_rate: Annotated[Variable, _input(units.CARBONATION_RATE)]
    humidity: Share
    curing_time: Age
    curing_exponent: Annotated[Variable, _input(allowed=ANY)] = default(-0.567)
    co2: Share
    reference_co2: Annotated[Variable, _input(allowed=Range("above 0", 0, 1, True))] = default(
        "0.04 %"
    )
    rain_probability: Share = default(0)
    time_of_wetness: Share = default(0)
    rain_exponent: Factor = default(0.446)

    def problems(self) -> Iterator[Problem]:
        # A bare 0.042, meant as a percentage, would carbonate ten times too deep.
        if not 0.05 < self.co2.mean / self.reference_co2.mean < 50:
            yield "co2", 'is far from reference_co2. Write both as percentages, such as "0.042 %".'


MODELS: dict[str, type[Initiation]] = {
    "duracrete": DuraCrete,
    "fib_chloride": FibChloride,
    "averaged_diffusion": AveragedDiffusion,
    "fib_carbonation": FibCarbonation,
}


class _Own(Initiation):
    function: Annotated[Function, function_at("initiation.function")]

    def problems(self) -> Iterator[Problem]:
        contents = {k: one for k, one in self.inputs.items() if k.endswith("chloride")}
        if len({one.dimension for one in contents.values() if one.mean or one.is_random}) > 1:
            yield "", f"needs {' and '.join(contents)} in one kind of unit."


#: A user's function may read any key of the built-in models. None has a default.
OwnInitiation: type[Initiation] = create_model(  # type: ignore[call-overload]
    "OwnInitiation",
    __base__=_Own,
    __module__=__name__,
    **{
        key: (Annotated[Variable | None, *info.metadata], None)
        for table in MODELS.values()
        for key, info in table.model_fields.items()
        if key not in ("model", "model_error")
    },
)
TABLES = MODELS | {OWN: OwnInitiation}
