"""Shear without stirrups, by the critical shear crack. TNO (2025), eqs. 4.10 and 4.11."""

import numpy as np

from pitfield.arrays import Array
from pitfield.case.effects import Effects, Stations
from pitfield.case.layout import Layout
from pitfield.case.member import MemberStudy
from pitfield.member.mechanism import Mechanism
from pitfield.member.sections import NOTHING, Demand, Sections
from pitfield.member.shear import shear_checks, tension_bars
from pitfield.physics.continuous_beam import Cuts
from pitfield.physics.load_effects import shear_near_support, span_moment, span_shear
from pitfield.physics.resistance import (
    crack_opening,
    unstrained_shear_resistance,
    worst_shear_place,
)

_AT_SECTION, _AT_DEPTH, _BEYOND = range(3)
_PEAK = 0.5 - 12**-0.5  # of the span: the farthest that the worst place lies from a support
_FINE = 0.005  # of the span: sections this close miss under 0.01 % of the peak
_STEP = 0.01  # of the span, between places that are tried where no formula gives the worst


class ShearCrack(Mechanism):
    """The moment opens the crack, so the check fails where V·(1 + opening·M) passes V_0.

    Wherever the sections fall, it is also checked at d from each support and beyond, where the
    moment has grown more than the shear has fallen.
    """

    name = mode = "shear"

    def __init__(self, spec: MemberStudy, layout: Layout, effects: Effects) -> None:
        stations, x, kind = _places(spec, effects)
        self.section, station, self.effects = shear_checks(effects, stations, x)
        moments = np.abs(effects.envelope("moment", Cuts(x, stations.span))).max(axis=0)
        self.moments = moments[:, self.section // layout.grid.columns, station]
        self.tension = tension_bars(self.section, layout, effects)
        self.reads = (self.tension,)
        self.span = layout.grid.span if spec.is_simple_span else 0.0
        self.kind, self.step = kind[station], layout.grid.element_length
        self.from_support = np.minimum(x, layout.grid.span - x)[station]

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
        if at_peak and (picks := np.flatnonzero(kind == _BEYOND)).size:
            intact = self.resistance(at)[picks], _opening_of(at, built.steel.area)[picks]
            peak = worst_shear_place(span, depth[picks], *intact)
            x[picks] = np.where(np.abs(peak - x[picks]) <= self.step / 2, peak, x[picks])
        shear = shear_near_support(span_shear(x, span), span / 2, depth)
        listed_moment = self.moments[0].take(at.check)
        return (
            np.maximum(shear / np.abs(self.effects[0].take(at.check)), NOTHING),
            span_moment(x, span) / np.maximum(listed_moment, NOTHING),
        )


def _places(spec: MemberStudy, effects: Effects) -> tuple[Stations, Array, Array]:
    """The stations, with the x and the kind of each. A user's table knows its own supports."""
    grid, (columns, spans) = effects.grid, effects.stations
    places = [(x, span, _AT_SECTION) for x, span in zip(grid.x[columns], spans, strict=True)]
    supports, step = effects.beam.supports, grid.element_length
    for span, length in enumerate(effects.beam.spans if spec.loads.effects is None else ()):
        for support, inwards in ((supports[span], 1), (supports[span + 1], -1)):
            depth = min(effects.depth[:, round(support / step)].min(), length / 2)
            places.append((support + inwards * depth, span, _AT_DEPTH))
            if spec.is_simple_span and step > _FINE * length:
                # Each element in which a sample's worst place may lie.
                beyond = step * np.arange(round(depth / step), _PEAK * length / step + 0.5)
                beyond = np.maximum(beyond, 1.0)  # off the support, so that it has a moment
            elif step > 2 * _STEP * length and support in (supports[0], supports[-1]):
                beyond = np.arange(depth, _PEAK * length, _STEP * length)[1:]
            else:
                continue
            places += [(support + inwards * one, span, _BEYOND) for one in beyond]
    x, spans, kind = map(np.array, zip(*places, strict=True))
    return Stations(grid.cell_at(x, 0 * x), spans), x, kind


def _opening_of(at: Sections, area: Array) -> Array:
    return crack_opening(
        np.maximum(area, NOTHING),
        at.value("resistance.shear.steel_modulus"),
        at.value("resistance.shear.aggregate_size"),
    )
