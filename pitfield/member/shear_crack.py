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
        self.span = grid.span if spec.loads.effects is None else 0.0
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
        (shear, moment), opening = self._demands(at, at_peak=True), self._opening(at)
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
        demands = self._demands(at, at_peak=False)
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

    def _demands(self, at: Sections, at_peak: bool) -> tuple[Demand, Demand]:
        """Shear and moment."""
        shear, moment = at.demand(self.effects), at.demand(self.moments)
        if not self.span:
            return shear, moment
        of_shear, of_moment = at.once((self, at_peak), lambda: self._moved(at, self.span, at_peak))
        return (
            Demand(shear.base * of_shear, shear.leading * of_shear),
            Demand(moment.base * of_moment, moment.leading * of_moment),
        )

    def _moved(self, at: Sections, span: float, at_peak: bool) -> tuple[Array, Array]:
        """Factors on the listed effects, for where a sample's own d and worst place lie."""
        built, kind = at.as_built(self.tension), self.kind.take(at.check)
        depth = np.minimum(built.depth, span / 2)
        x = np.where(kind == _AT_DEPTH, depth, self.from_support.take(at.check))
        if at_peak and (picks := np.flatnonzero(kind == _AT_PEAK)).size:
            intact = self.resistance(at)[picks], _opening_of(at, built.steel.area)[picks]
            peak = worst_shear_place(span, depth[picks], *intact)
            x[picks] = np.where(np.abs(peak - x[picks]) <= self.step / 2, peak, x[picks])
        shear = shear_near_support(span_shear(x, span), span / 2, depth)
        return (
            np.maximum(shear / self.effects[0].take(at.check), NOTHING),
            span_moment(x, span) / np.maximum(self.moments[0], NOTHING).take(at.check),
        )


def _opening_of(at: Sections, area: Array) -> Array:
    return crack_opening(
        np.maximum(area, NOTHING),
        at.value("resistance.shear.steel_modulus"),
        at.value("resistance.shear.aggregate_size"),
    )
