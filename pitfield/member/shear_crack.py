"""Shear without stirrups, by the critical shear crack. TNO (2025), eqs. 4.10 and 4.11."""

import numpy as np

from pitfield.arrays import Array
from pitfield.case.grid import Grid
from pitfield.case.member import MemberStudy
from pitfield.member.effects import Effects
from pitfield.member.layout import Layout
from pitfield.member.mechanism import Mechanism, bars_at, where_adverse
from pitfield.member.sections import NOTHING, Demand, Sections
from pitfield.physics.load_effects import shear_near_support, span_moment, span_shear
from pitfield.physics.resistance import (
    crack_opening,
    unstrained_shear_resistance,
    worst_shear_place,
)

_AT_SECTION, _AT_DEPTH, _AT_PEAK = range(3)
_PEAK = 0.5 - 12**-0.5  # of the span: the farthest that the worst place lies from a support
_FINE = 0.005  # of the span: sections this close miss under 0.01 % of the peak


class ShearCrack(Mechanism):
    """The moment opens the crack, so the check fails where V·(1 + opening·M) passes V_0."""

    name = mode = "shear"

    def __init__(self, spec: MemberStudy, layout: Layout, effects: Effects) -> None:
        grid = layout.grid
        self.section = where_adverse(effects.shear)
        self.effects, self.moments = effects.shear[:, self.section], effects.moment[:, self.section]
        self.span = grid.span if spec.loads.effects is None else None
        self.kind, self.step = np.full(len(self.section), _AT_SECTION), grid.element_length
        self.from_support = np.minimum(grid.x, grid.span - grid.x)[self.section % grid.columns]
        if self.span:
            self._add_checks_at_supports(grid, spec.member.effective_depth)
        self.tension = bars_at(self.section, layout.layers)
        self.reads = (self.tension,)

    def resistance(self, at: Sections) -> Array:
        """V_0, before the crack opens."""
        strength, depth = at.value("member.concrete_strength"), at.as_built(self.tension).depth
        unstrained = unstrained_shear_resistance(strength, at.width, depth)
        return at.value("resistance.shear.model_error") * unstrained

    def capacity(self, at: Sections) -> Array:
        """The larger root of a·load² + b·load + c."""
        (shear, moment), opening = self._demands(at, self._peak(at)), self._opening(at)
        a = opening * (shear.leading * moment.leading)
        b = shear.leading + opening * (shear.leading * moment.base + shear.base * moment.leading)
        c = (shear.base - self.resistance(at)) + opening * (shear.base * moment.base)
        root = np.sqrt(np.maximum(b * b - 4 * a * c, 0.0))
        if (b > 0).all():
            return -2 * c / (b + root)
        with np.errstate(divide="ignore", invalid="ignore"):  # each form where it does not cancel
            return np.where(b > 0, -2 * c / (b + root), (root - b) / np.maximum(2 * a, 1e-100))

    def utilisation(self, at: Sections, load: Array) -> Array:
        """At the section itself: a peak beside it would move with the size of the overload."""
        demands = self._demands(at, self.from_support[at.check])
        shear, moment = (np.maximum(one.base + one.leading * load, 0) for one in demands)
        return shear * (1 + self._opening(at) * moment) / np.maximum(self.resistance(at), NOTHING)

    def _opening(self, at: Sections) -> Array:
        bond = np.minimum(at.value("resistance.shear.bond_factor"), 1.0)
        area = at.remaining(self.tension).area * np.where(at.is_corroding(self.tension), bond, 1.0)
        return _opening_of(at, area)

    def _add_checks_at_supports(self, grid: Grid, depth: float) -> None:
        """Wherever the sections fall: at d from each support, and at the worst place beyond it."""
        depth, step = min(depth, grid.span / 2), grid.element_length
        from_support = np.minimum(grid.x, grid.span - grid.x)
        at_depth = grid.cell_at(np.array([depth, grid.span - depth]), np.zeros(2))
        may_hold_peak = (from_support + step / 2 > depth) & (
            from_support - step / 2 < _PEAK * grid.span
        )
        beyond = np.flatnonzero(may_hold_peak & (step > _FINE * grid.span))
        for kind, columns in ((_AT_DEPTH, at_depth), (_AT_PEAK, beyond)):
            more = (np.arange(grid.strips)[:, None] * grid.columns + columns).ravel()
            x = np.maximum(from_support[more % grid.columns] * (kind == _AT_PEAK), depth)
            self.section = np.append(self.section, more)
            self.kind = np.append(self.kind, np.full(len(more), kind))
            self.from_support = np.append(self.from_support, from_support[more % grid.columns])
            self.effects = np.hstack([self.effects, [np.maximum(span_shear(x, grid.span), 1.0)]])
            self.moments = np.hstack([self.moments, [span_moment(x, grid.span)]])

    def _peak(self, at: Sections) -> Array:
        """Where each check stands: at the sample's worst place, if that is in its element."""
        x, is_at_peak = self.from_support[at.check], self.kind[at.check] == _AT_PEAK
        if not (self.span and is_at_peak.any()):
            return x
        built = at.as_built(self.tension)
        opening = _opening_of(at, built.steel.area)
        peak = worst_shear_place(self.span, built.depth, self.resistance(at), opening)
        return np.where(is_at_peak & (np.abs(peak - x) <= self.step / 2), peak, x)

    def _demands(self, at: Sections, x: Array) -> tuple[Demand, Demand]:
        """Shear and moment at x from a support. On a simple span they follow the sampled depth."""
        shear, moment = at.demand(self.effects), at.demand(self.moments)
        if not self.span:
            return shear, moment
        depth = np.minimum(at.as_built(self.tension).depth, self.span / 2)
        x = np.where(self.kind[at.check] == _AT_DEPTH, depth, x)
        shear_there = shear_near_support(span_shear(x, self.span), self.span / 2, depth)
        of_shear = np.maximum(shear_there / self.effects[0, at.check], NOTHING)
        of_moment = span_moment(x, self.span) / np.maximum(self.moments[0, at.check], NOTHING)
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
