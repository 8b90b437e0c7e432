"""Shear without stirrups, by the critical shear crack. TNO (2025), eqs. 4.10 and 4.11."""

import numpy as np

from pitfield.arrays import Array
from pitfield.case.member import MemberStudy
from pitfield.member.effects import Effects
from pitfield.member.layout import Layout
from pitfield.member.mechanism import Mechanism, bars_at
from pitfield.member.sections import NOTHING, Demand, Sections
from pitfield.physics.load_effects import shear_near_support, span_moment, span_shear
from pitfield.physics.residual_area import bar_area
from pitfield.physics.resistance import (
    crack_opening,
    unstrained_shear_resistance,
    worst_shear_place,
)

_AT_DEPTH, _AT_WORST = 1, 2  # the checks near a support; those at sections are 0


class ShearCrack(Mechanism):
    """The moment opens the crack, so the check fails where V·(1 + opening·M) passes V_0."""

    name = mode = "shear"

    def __init__(self, spec: MemberStudy, layout: Layout, effects: Effects) -> None:
        grid = layout.grid
        self.section = np.flatnonzero((effects.shear > 0).any(axis=0))
        self.effects, self.moments = effects.shear[:, self.section], effects.moment[:, self.section]
        self.span = grid.span if spec.loads.effects is None else None
        self.at_support = np.zeros(len(self.section), int)
        if self.span:
            self._add_checks_at_supports(spec, layout)
        self.tension = bars_at(self.section, layout.layers)
        self.reads = (self.tension,)

    def resistance(self, at: Sections) -> Array:
        """V_0, before the crack opens."""
        strength, depth = at.value("member.concrete_strength"), at.as_built(self.tension).depth
        unstrained = unstrained_shear_resistance(strength, at.width, depth)
        return at.value("resistance.shear.model_error") * unstrained

    def capacity(self, at: Sections) -> Array:
        """The larger root of a·load² + b·load + c."""
        (shear, moment), opening = self._demands(at), self._opening(at)
        a = opening * (shear.leading * moment.leading)
        b = shear.leading + opening * (shear.leading * moment.base + shear.base * moment.leading)
        c = (shear.base - self.resistance(at)) + opening * (shear.base * moment.base)
        root = np.sqrt(np.maximum(b * b - 4 * a * c, 0.0))
        if (b > 0).all():
            return -2 * c / (b + root)
        with np.errstate(divide="ignore", invalid="ignore"):  # each form where it does not cancel
            return np.where(b > 0, -2 * c / (b + root), (root - b) / np.maximum(2 * a, 1e-100))

    def utilisation(self, at: Sections, load: Array) -> Array:
        shear, moment = (np.maximum(one.base + one.leading * load, 0) for one in self._demands(at))
        return shear * (1 + self._opening(at) * moment) / np.maximum(self.resistance(at), NOTHING)

    def _opening(self, at: Sections) -> Array:
        bond = np.minimum(at.value("resistance.shear.bond_factor"), 1.0)
        area = at.remaining(self.tension).area * np.where(at.is_corroding(self.tension), bond, 1.0)
        return _opening_of(at, area)

    def _add_checks_at_supports(self, spec: MemberStudy, layout: Layout) -> None:
        """Wherever the sections fall: at d from each support, and at the worst place beyond."""
        member, shear, grid = spec.member, spec.resistance.shear, layout.grid
        assert shear is not None
        depth, area = (
            member.effective_depth,
            grid.bars_per_strip * bar_area(member.bar_diameter.mean),
        )
        strength = shear.model_error.mean * unstrained_shear_resistance(
            member.concrete_strength.mean, grid.width / grid.strips, depth
        )
        opening = crack_opening(area, shear.steel_modulus.mean, shear.aggregate_size.mean)
        places = min(depth, grid.span / 2), worst_shear_place(grid.span, depth, strength, opening)
        for kind, x in enumerate(places, _AT_DEPTH):
            columns = grid.cell_at(np.array([x, grid.span - x]), np.zeros(2))
            more = (np.arange(grid.strips)[:, None] * grid.columns + columns).ravel()
            ones = np.ones((1, len(more)))
            self.section = np.append(self.section, more)
            self.at_support = np.append(self.at_support, np.full(len(more), kind))
            self.effects = np.hstack([self.effects, span_shear(0.0, grid.span) * ones])
            self.moments = np.hstack([self.moments, span_moment(x, grid.span) * ones])

    def _demands(self, at: Sections) -> tuple[Demand, Demand]:
        """Shear and moment. Near the supports of a simple span they depend on the sample."""
        shear, moment = at.demand(self.effects), at.demand(self.moments)
        if not self.span:
            return shear, moment
        built, kind = at.as_built(self.tension), self.at_support[at.check]
        opening = _opening_of(at, built.steel.area)
        worst = worst_shear_place(self.span, built.depth, self.resistance(at), opening)
        x = np.where(kind == _AT_WORST, worst, np.minimum(built.depth, self.span / 2))
        listed_shear, listed_moment = self.effects[0, at.check], self.moments[0, at.check]
        of_shear = (
            np.maximum(shear_near_support(listed_shear, self.span / 2, x), 1e-9) / listed_shear
        )
        of_moment = np.where(kind, span_moment(x, self.span) / np.maximum(listed_moment, 1e-9), 1.0)
        return (
            Demand(shear.base * of_shear, shear.leading * of_shear),
            Demand(moment.base * of_moment, moment.leading * of_moment),
        )


def _opening_of(at: Sections, area: Array) -> Array:
    return crack_opening(
        np.maximum(area, NOTHING),
        at.value("resistance.shear.steel_modulus"),
        at.value("resistance.shear.aggregate_size"),
    )
