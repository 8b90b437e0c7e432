"""What the readings of a condition survey say of the bars beneath them."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from functools import cached_property, partial
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from pitfield.arrays import Array, Numbers
from pitfield.case.corrosion import MODELS
from pitfield.case.layers import Layer
from pitfield.case.layout import Layout
from pitfield.case.surveys import (
    LEAST_CURRENT,
    Cracks,
    Currents,
    HalfCell,
    SectionLosses,
    Survey,
    log_std,
)
from pitfield.member.chloride_steps import chloride_steps
from pitfield.member.cracking import cracking_keys, time_to
from pitfield.member.mass import MassLoss
from pitfield.member.members import Members
from pitfield.member.onset import AtCells, Inputs, onset_keys, onset_of
from pitfield.member.penetration import current_density, current_keys
from pitfield.physics.section_loss import uniform_loss
from pitfield.stochastic.chains.signals import Signal
from pitfield.stochastic.chains.softening import softened
from pitfield.stochastic.chains.target import Evidence

_FARTHEST = 15.0  # in the logarithm of a time: at once, or never
_SUREST = 1e-9  # no finding is taken as surer, so that one wrong row cannot rule out every member

Kind = TypeVar("Kind", bound=Survey)


class Law(NamedTuple):
    """Of the readings, where the sites are in one state."""

    mean: Numbers
    log: Numbers  # likelihood of the reading that was taken, but for any misfit
    shortfall: Numbers  # of that from what is usual
    variance: Numbers = 0.5  # of the shortfall


def _normal(measured: Numbers, mean: Numbers, std: float) -> Law:
    squares = np.square((measured - mean) / std)
    return Law(mean, -squares / 2 - np.log(std), (squares - 1) / 2)


class Surveyed(ABC, Generic[Kind]):
    """One survey over one layer. A site is a cell, whose readings count as one."""

    has_misfit: ClassVar[bool] = False

    def __init__(self, survey: Kind, layout: Layout, layer: Layer, mass: MassLoss | None) -> None:
        self.survey, self.layer, self.layout, self.mass = survey, layer, layout, mass
        self.readings, cells = layout.located(survey)[layer]
        self.cells, self.site_of = np.unique(cells, return_inverse=True)
        self.measured = self.as_one(survey.measured[self.readings])
        self.weight = self._weights()

    @abstractmethod
    def laws(self) -> tuple[Law, Law]:
        """Where a site has reached the survey's state, and where it has not."""

    def modelled(self, inputs: Inputs) -> tuple[Array, Array]:
        """Where a reading measures more than the state: its true value, and its misfit."""
        return np.zeros(1), np.zeros(1)

    def modelled_keys(self) -> list[str]:
        return self.mass.keys if self.mass else []

    def as_one(self, measured: Array) -> Array:
        return np.bincount(self.site_of, measured) / np.bincount(self.site_of)

    @cached_property
    def evidence(self) -> Evidence:
        if_so, if_not = self.laws()
        keys, state = onset_keys(self.layer), self.survey.state
        misfit = Signal(self._cells_of([*keys, *self.modelled_keys()]), self._misfit)
        if state != "corroding":
            keys += [*self.modelled_keys(), *cracking_keys(self.layer, state)]
        margin = Signal(self._cells_of(keys), self._margin)
        odds = self.weight * (if_so.log - if_not.log)
        if self.has_misfit:
            return Evidence(odds, margin, misfit)
        shortcut = partial(chloride_steps, self.layer, self.survey.year)
        return Evidence(odds, margin, shortcut=shortcut if state == "corroding" else None)

    def expected(self, members: Members) -> Law:
        """(sample, site)."""
        inputs, (if_so, if_not) = self._inputs(members), self.laws()
        if self.has_misfit:
            true, misfit = self.modelled(inputs)
            if_so = if_so._replace(mean=true, shortfall=if_so.shortfall + misfit**2 / 2)
        is_so = self._onset(members) + self._delay(inputs, self.cells) < self.survey.year
        return Law(*(np.where(is_so, *pair) for pair in zip(if_so, if_not, strict=True)))

    def sharpen(
        self, members: Members, widths: Mapping[Signal, Array], rng: np.random.Generator
    ) -> None:
        """For members from a soft likelihood, in place.

        A bar within its blur of the threshold may have been read as on the other side. It is then
        moved there, as if it had that little scatter of its own.
        """
        inputs, year, evidence = self._inputs(members), self.survey.year, self.evidence
        onset = self._onset(members)
        delay = np.broadcast_to(self._delay(inputs, self.cells), onset.shape)
        margin, beyond = _log_over(onset + delay, year), evidence.odds[None]
        if self.has_misfit:
            beyond = beyond - self.weight * self.modelled(inputs)[1] ** 2 / 2
        assert evidence.margin is not None
        near = softened(margin, beyond, widths[evidence.margin])
        is_wrong = (rng.random(len(near.site)) < near.passed) != (margin[near.chain, near.site] < 0)
        picks = near.chain[is_wrong], near.site[is_wrong]
        mirrored = np.maximum(year * np.exp(-margin[picks]) - delay[picks], 0.0)
        members.move_onsets(self.layer, picks[0], self.cells[picks[1]], mirrored)

    def years_corroding(self, inputs: Inputs) -> Array:
        """By the survey. Negative before the onset."""
        return self.survey.year - np.fmin(onset_of(inputs, self.layer), 1e6)

    def _inputs(self, members: Members) -> AtCells:
        at_sites = {}
        for name, cells in self._cells_of(self.layer.names).items():
            values = members.values[name]
            at_sites[name] = values[:, cells] if values.shape[1] > 1 else values
        return AtCells(at_sites)

    def _onset(self, members: Members) -> Array:
        shape = members.count, self.layer.grid.cells
        return np.broadcast_to(members.onset[self.layer], shape)[:, self.cells]

    def _delay(self, inputs: Inputs, cells: Array) -> Array:
        return time_to(self.survey.state, inputs, self.layer, cells, self.mass)

    def _margin(self, values: Mapping[str, Array], site: Array) -> Array:
        inputs = AtCells(values)
        time = onset_of(inputs, self.layer) + self._delay(inputs, self.cells[site])
        return _log_over(time, self.survey.year)

    def _misfit(self, values: Mapping[str, Array], _: Array) -> Array:
        return self.modelled(AtCells(values))[1] * np.sqrt(self.weight)

    def _cells_of(self, keys: Iterable[str]) -> dict[str, Array]:
        """By input: the cell of its own sheet that each site reads."""
        sheets = {
            self.layer.names[key]: self.layout.inputs[self.layer.names[key]].sheet for key in keys
        }
        return {name: sheet.under(self.layer.sheet)[self.cells] for name, sheet in sheets.items()}

    def _weights(self) -> Array:
        """The sites in one square of `count_as_one` share the weight of one reading."""
        if (side := self.survey.count_as_one) is None:
            return np.ones(len(self.cells))
        row, column = np.divmod(self.cells, self.layer.grid.columns)
        centres = np.array([self.layer.grid.x[column], self.layer.grid.row_y[row]])
        square = np.unique(np.floor(centres / side + 1e-9), axis=1, return_inverse=True)[1]
        return 1 / np.bincount(square)[square]


class _Potentials(Surveyed[HalfCell]):
    def laws(self) -> tuple[Law, Law]:
        active, passive = self.survey.laws
        return _normal(self.measured, *active), _normal(self.measured, *passive)


class _Damage(Surveyed[Cracks]):
    def as_one(self, measured: Array) -> Array:
        return (np.bincount(self.site_of, measured) > 0).astype(float)

    def laws(self) -> tuple[Law, Law]:
        return self._found_with(self.survey.detection), self._found_with(self.survey.false_alarm)

    def _found_with(self, chance: float) -> Law:
        chance = min(max(chance, _SUREST), 1 - _SUREST)
        odds, log = (
            np.log(chance / (1 - chance)),
            np.log(np.where(self.measured, chance, 1 - chance)),
        )
        return Law(chance, log, (chance - self.measured) * odds, chance * (1 - chance) * odds**2)


class _Currents(Surveyed[Currents]):
    """A reading is lognormal: on active steel with the true current as its median."""

    has_misfit = True

    def as_one(self, measured: Array) -> Array:
        return np.exp(super().as_one(np.log(np.maximum(measured, LEAST_CURRENT))))

    def laws(self) -> tuple[Law, Law]:
        passive = self.survey.passive
        std = log_std(passive.std / passive.mean)
        if_not = _normal(np.log(self.measured), np.log(passive.mean) - std**2 / 2, std)
        return _normal(0.0, 0.0, log_std(self.survey.error)), if_not._replace(mean=passive.mean)

    def modelled_keys(self) -> list[str]:
        return current_keys(self.layer, self._table)

    def modelled(self, inputs: Inputs) -> tuple[Array, Array]:
        # Before the onset the value counts for nothing, but the chains want it smooth.
        age = np.maximum(np.abs(self.years_corroding(inputs)), 1e-6)
        current = np.maximum(current_density(inputs, self.layer, self._table, age), 1e-9)
        return current, np.log(self.measured / current) / log_std(self.survey.error)

    @property
    def _table(self) -> str:
        return str(MODELS[self.layout.spec.corrosion.model])


class _Losses(Surveyed[SectionLosses]):
    """A reading is the mean loss along the element, with a normal error."""

    has_misfit = True

    def laws(self) -> tuple[Law, Law]:
        return _normal(0.0, 0.0, self.survey.error), _normal(self.measured, 0.0, self.survey.error)

    def modelled(self, inputs: Inputs) -> tuple[Array, Array]:
        assert self.mass is not None  # checked on loading
        age = np.maximum(self.years_corroding(inputs), 0.0)
        loss = uniform_loss(self.mass.after(inputs, self.cells, age))
        return loss, (self.measured - loss) / self.survey.error


def _log_over(time: Array, year: int) -> Array:
    with np.errstate(divide="ignore"):
        return np.maximum(np.fmin(np.log(time / year), _FARTHEST), -_FARTHEST)


KINDS: dict[str, type[Surveyed]] = {  # type: ignore[type-arg]
    "half_cell": _Potentials,
    "cracks": _Damage,
    "delamination": _Damage,
    "current": _Currents,
    "section_loss": _Losses,
}
