"""The moment and shear along a member, under a unit of each pattern of load."""

from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.case.layout import Layout
from pitfield.case.load_patterns import Pattern
from pitfield.case.member import MemberStudy
from pitfield.physics.continuous_beam import ContinuousBeam, Cuts
from pitfield.tables import Measurements

EVERYWHERE = 0  # the pattern of a load of 1 N/mm on the whole member
_NUDGE = 1e-6  # mm, to read a table on one side of a jump


class Stations(NamedTuple):
    """Where shear is checked: each section, and a pier on both sides."""

    column: Array
    span: Array


class Effects:
    """An envelope is (highest and lowest, pattern, strip, place). Sagging is positive."""

    def __init__(self, spec: MemberStudy, layout: Layout) -> None:
        self.spec, self.layout, self.grid = spec, layout, layout.grid
        self.beam = ContinuousBeam(spec.member.lengths)
        self.patterns: list[Pattern | None] = [None]
        self.pattern_of = {}
        for name, action in spec.loads.actions.items():
            if action.pattern not in self.patterns:
                self.patterns.append(action.pattern)
            self.pattern_of[f"loads.actions.{name}"] = self.patterns.index(action.pattern)

        x, columns = self.grid.x, np.arange(self.grid.columns)
        piers = np.round(self.beam.supports[1:-1] / self.grid.element_length).astype(int)
        spans = self.beam.span_at(x)
        self.stations = Stations(np.append(columns, piers), np.append(spans, spans[piers] - 1))
        self.moment = self.envelope("moment", Cuts(x, spans))
        #: (strip, column), under the mean loads that neither renew nor move.
        self.permanent_moment = np.tensordot(self.mean_loads(permanent=True), self.moment[0], 1)
        usual = self.permanent_moment
        if not usual.any():  # with no permanent load, the others must say
            usual = np.tensordot(self.mean_loads(), self.moment.mean(axis=0), 1)
        #: (strip, column): whether the top is the face in tension, for shear.
        self.hogs = usual < -1e-9 * np.abs(usual).max()
        top, bottom = layout.effective_depth("top"), layout.effective_depth("bottom")
        #: (strip, column): the mean effective depth of that face.
        self.depth = np.where(self.hogs, top, bottom)

    def mean_loads(self, *, permanent: bool = False) -> Array:
        """By pattern, on one strip."""
        member, loads, strips = self.spec.member, self.spec.loads, self.grid.strips
        area = member.width.mean * member.height.mean
        if member.flange:
            area += (member.flange.width.mean - member.width.mean) * member.flange.thickness.mean
        amounts = np.zeros(len(self.patterns))
        amounts[EVERYWHERE] = loads.unit_weight.mean * area / strips
        for action, pattern in zip(loads.actions.values(), self.pattern_of.values(), strict=True):
            if not (permanent and (action.renewal or (action.pattern and action.pattern.moves))):
                amounts[pattern] += action.mean * self.spec.mean_scale(action)
        return amounts

    @property
    def may_reverse(self) -> bool:
        """Whether a load acts upwards. On a member without layers that does no harm."""
        actions = self.spec.loads.actions.values()
        return self.layout.is_layered and any(one.mean < 0 for one in actions)

    def shear(self, stations: Stations, x: Array | None = None) -> Array:
        """At the stations, or at `x` in their spans. Within d of a support it is that at d."""
        x = self.grid.x[stations.column] if x is None else x
        start, end = self.beam.supports[stations.span], self.beam.supports[stations.span + 1]
        depth = np.minimum(self.depth.min(axis=0)[stations.column], (end - start) / 2)
        moved = Cuts(np.clip(x, start + depth, end - depth), stations.span)
        return self.envelope("shear", moved, Cuts(x, stations.span))

    def envelope(self, effect: str, cuts: Cuts, unmoved: Cuts | None = None) -> Array:
        """Tables and fixed points are taken at the `unmoved` cuts: a heavy one may be within d."""
        beam, unmoved = self.beam, unmoved or cuts
        envelope = np.zeros((2, len(self.patterns), self.grid.strips, len(cuts.x)))
        if (table := self.spec.loads.effects) is None:
            envelope[:, EVERYWHERE] = beam.under_even_load(effect, cuts)
        else:
            envelope[:, EVERYWHERE] = self._from_rows(table, slice(None), effect, unmoved)[:, None]
            if not self.layout.is_layered:  # its bars are taken to be in tension everywhere
                envelope[:, EVERYWHERE] = np.abs(envelope[:, EVERYWHERE]).max(axis=0)
        for pattern, own in zip(self.patterns[1:], envelope.swapaxes(0, 1)[1:], strict=True):
            assert pattern is not None
            if pattern.line:
                own += pattern.line * beam.under_line(effect, cuts)[:, None]
            if pattern.axles:
                vehicle = np.array(pattern.axles), np.array(pattern.spacing or ())
                own += beam.under_axles(effect, cuts, *vehicle)[:, None]
            if pattern.points:
                own += self._under_points(pattern, effect, unmoved)[:, None]
            if pattern.effects:
                own += self._from_table(pattern.effects, effect, unmoved)
        if not (self.spec.loads.unit_weight.mean or EVERYWHERE in self.pattern_of.values()):
            envelope[:, EVERYWHERE] = 0.0  # nothing lies that way, so it needs no steel
        # Rounding must not leave a load effect where there is none, as at an end support.
        return envelope * (np.abs(envelope) > 1e-9 * np.abs(envelope).max((0, 2, 3))[:, None, None])

    def _under_points(self, pattern: Pattern, effect: str, cuts: Cuts) -> Array:
        """The moment peaks under a load, and that counts at the nearest section."""
        loads, places = np.transpose([(one.load, one.x) for one in pattern.points or ()])
        envelope = self.beam.under_points(effect, cuts, loads, places)
        if effect == "moment":
            peaks = self.beam.under_points(
                effect, Cuts(places, self.beam.span_at(places)), loads, places
            )
            _count_peaks(envelope, cuts.x, places, np.where([loads > 0, loads < 0], peaks, np.nan))
        return envelope

    def _from_table(self, table: Measurements, effect: str, cuts: Cuts) -> Array:
        """(2, strip, cut). A strip takes the worst of the y in it, or else lies between two."""
        if "y" not in table:
            return self._from_rows(table, slice(None), effect, cuts)[:, None]
        given = np.unique(table["y"])
        lines = np.array([self._from_rows(table, table["y"] == y, effect, cuts) for y in given])
        step, by_strip = self.spec.member.top_width.mean / self.grid.strips, []
        for strip in range(self.grid.strips):
            centre = (strip + 0.5) * step
            if (inside := np.abs(given - centre) < step / 2 - 1e-3).any():
                by_strip.append([lines[inside, 0].max(axis=0), lines[inside, 1].min(axis=0)])
            else:
                place = np.interp(centre, given, np.arange(len(given)))
                shares = np.maximum(1 - np.abs(place - np.arange(len(given))), 0.0)
                by_strip.append(np.tensordot(shares, lines, 1))  # type: ignore[arg-type]
        return np.stack(by_strip, axis=1)

    def _from_rows(
        self, table: Measurements, rows: Array | slice, effect: str, cuts: Cuts
    ) -> Array:
        """(2, cut). At a jump both sides count, and a peak counts at the nearest section."""
        if effect not in table:
            return np.zeros((2, len(cuts.x)))
        x, highest = table["x"][rows], table[effect][rows]
        lowest = table.columns.get(f"least_{effect}", table[effect])[rows]
        envelope, peaks = [], []
        for sign, values in ((1, highest), (-1, lowest)):
            sides = [np.interp(cuts.x + nudge, x, sign * values) for nudge in (-_NUDGE, _NUDGE)]
            envelope.append(sign * np.maximum(*sides))
            size = np.pad(sign * values, 1)
            is_peak = (size[1:-1] >= size[:-2]) & (size[1:-1] >= size[2:]) & (size[1:-1] > 0)
            peaks.append(np.where(is_peak & (x >= 0) & (x <= self.grid.span), values, np.nan))
        return _count_peaks(np.array(envelope), cuts.x, x, np.array(peaks))


def _count_peaks(envelope: Array, x: Array, places: Array, peaks: Array) -> Array:
    """Widen an envelope, in place, by the (2, place) peaks that are not NaN, at the nearest x."""
    for row, widen in enumerate((np.maximum, np.minimum)):
        for k in np.flatnonzero(~np.isnan(peaks[row])):
            distance = np.abs(x - places[k])
            nearest = x == x[distance.argmin()]
            envelope[row, nearest] = widen(envelope[row, nearest], peaks[row, k])
    return envelope


def arranged(spec: MemberStudy) -> tuple[Layout, Effects]:
    """The stirrups' reach depends on the loads, which decide the face in tension."""
    layout = Layout(spec)
    effects = Effects(spec, layout)
    layout.add_stirrups(effects.depth.max(axis=0))
    return layout, effects
