"""A member study made ready to sample: fields factorised, readings absorbed, checks listed."""

from collections.abc import Collection, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from pitfield.arrays import Array
from pitfield.case.corrosion import MODELS
from pitfield.case.layers import Layer
from pitfield.case.layout import mean_by_cell
from pitfield.case.member import MemberStudy
from pitfield.case.surveys import Survey
from pitfield.errors import InputError
from pitfield.member import corrosion
from pitfield.member.checks import Checks
from pitfield.member.cracking import time_to
from pitfield.member.evidence import Inspections, as_evidence, readings_of
from pitfield.member.inputs import marginals_of
from pitfield.member.loading import Loading
from pitfield.member.mass import MassLoss, mass_loss
from pitfield.member.members import Members
from pitfield.member.patterns import (
    EXPONENT,
    FreshPatterns,
    Kind,
    LocalisedMaker,
    Maker,
    PatternMaker,
    PatternSource,
    crowding_decides,
    has_rare_patterns,
)
from pitfield.member.sections import Losses
from pitfield.member.surveys import KINDS, Surveyed
from pitfield.physics.localised import Pitting
from pitfield.stochastic.chains.ensemble import Each
from pitfield.stochastic.chains.target import Target
from pitfield.stochastic.chains.warming import Chains, warmed
from pitfield.stochastic.conditioning import Conditioner
from pitfield.stochastic.distributions import Gumbel
from pitfield.stochastic.fields import Independent
from pitfield.stochastic.joint import Joint, Marginal
from pitfield.stochastic.streams import standard_normal

_STANDARD_GUMBEL = Gumbel(np.euler_gamma, Gumbel.STD_PER_SCALE)


class Simulator:
    """For some corrosion models. Actions that are `left_out` get no values."""

    def __init__(
        self,
        spec: MemberStudy,
        models: tuple[str, ...],
        left_out: Collection[str] = (),
        loading: Loading | None = None,
        each: Each = map,
    ) -> None:
        self.spec, self.models, self.years = spec, models, spec.run.years
        #: By year: the index of the first map that includes it.
        self.map_of_year = np.searchsorted(spec.map_years, np.arange(1, self.years + 1))
        self.loading = loading or Loading(spec)
        self.layout = self.loading.layout
        #: Of the pit patterns that the models need.
        self.kinds = corrosion.pattern_kinds(spec.corrosion, models)
        self.has_patterns = bool(self.kinds)
        self.cells = sum(layer.grid.cells for layer in self.layout.layers)
        self._corroding = [layer for layer in self.layout.layers if layer.corrodes]

        inputs = {name: one for name, one in self.layout.drawn().items() if name not in left_out}
        marginals = marginals_of(inputs, self.years)
        #: Of each input that varies over the member.
        self.sheets = {name: one.sheet for name, one in inputs.items() if one.variable.field}
        for layer in filter(self._needs_severity, self._corroding):
            name = corrosion.severity_of(layer)
            marginals[name] = Marginal(_STANDARD_GUMBEL, Independent(layer.grid.cells))
            self.sheets[name] = layer.sheet
        self.joint = Joint(marginals, self.layout.pairs())
        self.inspections = Inspections(spec, self.layout)
        self.readings = readings_of(spec, self.layout)
        self._masses: dict[tuple[str | None, Layer], MassLoss | None] = {}
        self.surveys = list(self._surveyed())
        #: With surveys, what they and the readings can change comes from chains. Else it is kriged.
        self.chains = self._chains(each)
        is_kriged = self.readings and not self.chains
        self.conditioner = Conditioner(self.joint, self.readings) if is_kriged else None

    @cached_property
    def checks(self) -> Checks:
        return Checks(self.spec, self.layout, self.loading.effects)

    def sample(self, count: int, rng: np.random.Generator) -> tuple[Members, Array]:
        """Members given the readings and surveys, and the likelihood of what else has been seen."""
        positions = self.chains.sample(count, rng) if self.chains else None
        members, likelihood = self.sample_given_readings(count, rng, positions)
        return members, likelihood * self.inspections.likelihoods(members).prod(axis=1)

    def sample_given_readings(
        self, count: int, rng: np.random.Generator, positions: Array | None
    ) -> tuple[Members, Array]:
        """At some `positions` of the chains, if there are any. The weights are `gaussian`'s."""
        normals = self.joint.normals(count, rng)
        if self.chains and positions is not None:
            normals |= self.chains.target.normals(positions)
        gaussian, weight = self.gaussian(normals, count, rng)
        return self.members(gaussian, count, rng), weight

    def gaussian(
        self, normals: Mapping[str, Array], count: int, rng: np.random.Generator
    ) -> tuple[dict[str, Array], Array]:
        """The inputs' Gaussian values given the readings.

        Also how much likelier the readings are than their linearised form says: 1 if it is exact.
        With surveys it is the weight of the chains' samples.
        """
        gaussian = self.joint.gaussian(normals)
        if self.chains:
            return gaussian, self.chains.stepping.weight(gaussian, count)
        if self.conditioner is None:
            return gaussian, np.ones(count)
        noise = standard_normal(rng, count, self.conditioner.count)
        return gaussian, np.exp(np.minimum(self.conditioner.condition(gaussian, noise), 100.0))

    def members(
        self,
        gaussian: Mapping[str, Array],
        count: int,
        rng: np.random.Generator,
        section: Array | None = None,
    ) -> Members:
        """Whole members, or with `section` only what is read there."""
        values, fixed = {}, np.zeros((count, 1))
        for name, marginal in self.joint.marginals.items():
            cells: Array | slice = slice(None)
            if section is not None and name in self.sheets:
                cells = self.sheets[name].footprints[section]
            values[name] = marginal.values(gaussian.get(name, fixed), cells)
        members = Members(values, self.sheets, self.layout.layers, self.loading, section, rng)
        if section is None and any(np.isnan(one).any() for one in members.onset.values()):
            raise InputError("initiation is undefined for some draws. Narrow its distributions.")
        if section is None and self.chains and not self.chains.stepping.is_exact:
            for one in self.surveys:
                one.sharpen(members, self.chains.stepping.widths, rng)
        return members

    def losses(
        self, members: Members, rng: np.random.Generator, source: PatternSource | None = None
    ) -> list[Losses]:
        """By corrosion model. Without a `source` of pit patterns, each cell gets fresh ones."""
        tables, source = self.spec.corrosion, source or FreshPatterns()
        exposed = [corrosion.Exposed(members, one, tables, source, rng) for one in self._corroding]
        functions = [corrosion.MODELS[model] for model in self.models]
        return [{one.layer: loss(one) for one in exposed} if loss else {} for loss in functions]

    def mass_loss(self, model: str, layer: Layer) -> MassLoss | None:
        if (key := (MODELS[model], layer)) not in self._masses:
            self._masses[key] = mass_loss(self.spec, model, layer)
        return self._masses[key]

    def reaching(self, state: str, members: Members, model: str, layer: Layer) -> Array:
        """(sample, cell or 1): when the face over a layer is "corroding", "cracked" or "spalled".

        It is infinite for never, and where other steel lies before the layer.
        """
        mass = None if state == "corroding" else self.mass_loss(model, layer)
        time = members.onset[layer] + time_to(state, members, layer, members.cells(layer), mass)
        part = self.layout.outermost(layer.face.name).get(layer, np.zeros(layer.grid.columns))
        if part.all():
            return time
        return np.where(np.tile(part > 0, layer.grid.rows)[members.cells(layer)], time, np.inf)

    def pattern_makers(self, gaussian: Mapping[str, Array]) -> dict[tuple[Layer, Kind], Maker]:
        """For members whose plain variables stay within these Gaussian values."""

        def maker(layer: Layer, kind: Kind) -> Maker:
            if isinstance(kind, Pitting):
                return LocalisedMaker(kind, layer, crowding_decides(kind, layer))
            exponents = self.joint.marginals[EXPONENT].values(gaussian.get(EXPONENT, np.zeros(1)))
            return PatternMaker(kind, layer, exponents, self.years)

        return {(one, kind): maker(one, kind) for kind in self.kinds for one in self._corroding}

    def traits(self) -> Array:
        """(check, trait): what sets checks apart. A difference of 1 matters to their pf."""
        by_section = []
        for variable, sheet in self.layout.drawn().values():
            if variable.mean_table:
                mean = mean_by_cell(variable, sheet.grid)[sheet.footprints].mean(axis=1)
                by_section.append(mean / (variable.distribution.std or variable.mean / 10 or 1))
        return np.column_stack(
            [self.checks.traits(), *(t[self.checks.section] for t in by_section)]
        )

    def _surveyed(self) -> Iterator[Surveyed[Any]]:
        own = self.spec.corrosion.model
        for survey in self.spec.observed(Survey):
            for layer in self.layout.located(survey):
                mass = self.mass_loss(own, layer) if survey.needs_rate else None
                yield KINDS[survey.kind](survey, self.layout, layer, mass)

    def _chains(self, each: Each) -> Chains | None:
        if not self.surveys:
            return None
        evidence = [*(one.evidence for one in self.surveys), *map(as_evidence, self.readings)]
        if not (target := Target(self.joint, evidence)).size:
            raise InputError(
                "observations: the surveys have nothing to update, since all that they depend on "
                "is fixed. Give the cover or [initiation] a distribution."
            )
        return warmed(target, self.spec.run.seed, each)

    def _needs_severity(self, layer: Layer) -> bool:
        is_rare = any(has_rare_patterns(kind, layer) for kind in self.kinds)
        return is_rare or any(one in corrosion.SINGLE_PIT for one in self.models)
