"""[[observations]] that map a face's condition: potentials, damage, currents and section loss."""

from collections.abc import Iterator
from typing import Annotated, ClassVar

import numpy as np

from pitfield import limits, units
from pitfield.arrays import Array
from pitfield.case.initiation import default
from pitfield.case.observations import POSITION, Observation, OfFace
from pitfield.case.quantities import POSITIVE, SHARE, Range, constant
from pitfield.case.schema import Problem, Table, one_of, whole
from pitfield.case.sources import table_of
from pitfield.tables import Column, Measurements

#: What to add to a reading, in mV, to have it against copper sulfate.
ELECTRODES = {"CSE": 0.0, "SCE": -75.0, "Ag/AgCl": -119.0}
#: Against copper sulfate: ASTM C876's two thresholds at even odds, with an assumed scatter.
USUAL_MEANS, _ASSUMED_STD = (-369.0, -181.0), 80.0
_LARGEST_POTENTIAL = 2_500.0  # mV
_LIKE_VOLTS = 2.5
LEAST_CURRENT = 1e-3  # µA/cm², for a reading of 0
_CLEARLY = 5.0  # in the log-likelihood

POTENTIAL = Column("potential", (units.POTENTIAL,), measured=True)
_SEEN = Column("seen", (units.NUMBER,), lowest=0, highest=1, measured=True, yes_or_no=True)
_CURRENT = Column("current", (units.CURRENT_DENSITY,), lowest=0, highest=1_000, measured=True)
_LOSS = Column("loss", (units.NUMBER,), highest=1, measured=True)


class Survey(OfFace):
    column: ClassVar[str]
    quantity: ClassVar[str]  # in words
    advice: ClassVar[str]  # where it contradicts the model
    state: ClassVar[str] = "corroding"  # that it tells of
    needs_rate: ClassVar[bool] = True  # whether it reads the corrosion model

    year: Annotated[int, whole(1, limits.YEARS)]
    table: Measurements
    count_as_one: Annotated[float | None, constant(units.LENGTH, POSITIVE)] = None

    @property
    def measured(self) -> Array:
        return self.table[self.column]

    def notes(self) -> Iterator[str]:
        return iter(())


class PotentialLaw(Table):
    mean: Annotated[
        float, constant(units.POTENTIAL, Range("from -1,500 to 1,000 mV", -1_500, 1_000))
    ]
    std: Annotated[float, constant(units.POTENTIAL, Range("from 1 to 1,000 mV", 1, 1_000))]


def potential_problem(table: Measurements) -> str:
    """Why some potentials cannot be in the unit that their table states, if so."""
    size, unit = np.abs(table["potential"]), table.written_units["potential"]
    if 0 < size.max() < _LIKE_VOLTS:
        return f'has potentials that look like volts, but its unit is "{unit}". Write V there.'
    if (large := size > _LARGEST_POTENTIAL).any():
        return (
            f"has a potential of {size.max():,.0f} mV in {table.place(large)}, which no steel has. "
            f'Check the value, and the unit "{unit}".'
        )
    if np.median(table["potential"]) > 250:
        return (
            "has mostly high positive potentials, as a meter gives with its leads reversed. "
            "Change their sign."
        )
    return ""


def count_backwards(potentials: Array, laws: list[tuple[float, float]]) -> Array:
    """Which lie so far beyond the narrower of the active and passive law as to favour the other."""
    (active, of_active), (passive, of_passive) = laws
    squares = ((potentials - passive) / of_passive) ** 2 - ((potentials - active) / of_active) ** 2
    says_active = squares / 2 + np.log(of_passive / of_active) > 0
    return np.where(says_active, potentials > passive, potentials < active)


class HalfCell(Survey):
    column, quantity, needs_rate = "potential", "half-cell potential", False
    advice = 'Check the electrode, or take active and passive from "pitfield fit half-cell".'

    table: Annotated[Measurements, table_of(*POSITION, POTENTIAL)]
    electrode: Annotated[str | None, one_of(*ELECTRODES)] = None
    active: PotentialLaw | None = None
    passive: PotentialLaw | None = None

    @property
    def laws(self) -> list[tuple[float, float]]:
        """The mean and std of a reading on active and on passive steel, as the meter shows it."""
        offset = ELECTRODES[self.electrode or "CSE"]
        return [
            (given.mean, given.std) if given else (usual - offset, _ASSUMED_STD)
            for given, usual in zip((self.active, self.passive), USUAL_MEANS, strict=True)
        ]

    def problems(self) -> Iterator[Problem]:
        (active, _), (passive, _) = self.laws
        if active >= passive:
            yield "active.mean", f"must be below the passive mean, {passive:g} mV."
        if text := potential_problem(self.table):
            yield "table", text

    def notes(self) -> Iterator[str]:
        if not (self.active and self.passive):
            yield (
                f"The potentials are read by ASTM C876's thresholds, against "
                f"{self.electrode or 'an assumed CSE'}. They shift with moisture and cover: "
                '"pitfield fit half-cell" gives this structure\'s own laws.'
            )
        elif self.electrode not in (None, "CSE"):
            yield f"active and passive are taken as against {self.electrode}, like the readings."
        if (backwards := count_backwards(self.measured, self.laws)).any():
            yield (
                f"The readings in {self.table.place(backwards)} lie beyond the narrower law, so "
                "they count for the other. Remove them, or give both laws one std."
            )


class Cracks(Survey):
    column, quantity, state = "seen", "cracks seen", "cracked"
    advice = "Check detection and false_alarm: not every crack comes from corrosion."

    table: Annotated[Measurements, table_of(*POSITION, _SEEN)]
    detection: Annotated[float, constant(allowed=SHARE)]
    false_alarm: Annotated[float, constant(allowed=SHARE)]

    def problems(self) -> Iterator[Problem]:
        if self.detection <= self.false_alarm:
            yield "detection", "must be above false_alarm, or the survey tells nothing."
        if (between := self.measured % 1 != 0).any():
            yield "table", f"must say 1 or 0, or yes or no, in {self.table.place(between)}."

    def notes(self) -> Iterator[str]:
        if self.measured.all():
            yield (
                "Damage was seen in every row. Places without a row count as not surveyed: if "
                "they were found sound, list them with a 0."
            )


class Delamination(Cracks):
    quantity, state = "delamination found", "spalled"


def log_std(cov: float) -> float:
    return float(np.sqrt(np.log1p(cov**2)))


class CurrentLaw(Table):
    mean: Annotated[float, constant(units.CURRENT_DENSITY, POSITIVE)]
    std: Annotated[float, constant(units.CURRENT_DENSITY, POSITIVE)]


class Currents(Survey):
    column, quantity = "current", "corrosion current"
    advice = "Check its unit and its error, and the scatter of the corrosion rate."

    table: Annotated[Measurements, table_of(*POSITION, _CURRENT)]
    error: Annotated[float, constant(allowed=Range("a CoV from 0.01 to 3", 0.01, 3))]
    passive: CurrentLaw = default({"mean": "0.05 uA/cm^2", "std": "0.05 uA/cm^2"})

    def notes(self) -> Iterator[str]:
        """The chains may not find a state that needs all low readings to change sides at once."""
        scatter, error = log_std(self.passive.std / self.passive.mean), log_std(self.error)
        log = np.log(np.maximum(self.measured, LEAST_CURRENT) / self.passive.mean) + scatter**2 / 2
        low = log[log < 3 * scatter]
        if len(low) < 2:
            return
        gain = np.sum((low / scatter) ** 2 - ((low - low.mean()) / error) ** 2) / 2
        if gain + len(low) * np.log(scatter / error) > _CLEARLY:
            yield (
                "The low currents fit slow corrosion at one rate better than they fit passive "
                "steel. The updating can miss that, and call them passive. If they are, set "
                "passive to their mean and std. If not, give a rate whose scatter reaches them."
            )


class SectionLosses(Survey):
    column, quantity = "loss", "section loss"
    advice = "Check its error, and that it is the mean loss along an element, not that in a pit."

    table: Annotated[Measurements, table_of(*POSITION, _LOSS)]
    error: Annotated[
        float,
        constant(allowed=Range('a share of the area from 0.001 to 0.5, such as "2 %"', 1e-3, 0.5)),
    ]


SURVEYS: dict[str, type[Observation]] = {
    "half_cell": HalfCell,
    "cracks": Cracks,
    "delamination": Delamination,
    "current": Currents,
    "section_loss": SectionLosses,
}
