"""Load effects in a beam of one stiffness over simple supports, from its influence lines.

Lengths are in mm and forces in N. Sagging is positive, and shear is the slope of the moment.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.physics.load_effects import span_moment

_STEPS_PER_SPAN = 160  # of a moving load; the peak of a smooth line is then right to 0.01 %
_NUDGE = 1e-4  # mm, to put a load on one side of a jump
_VALUES_AT_ONCE = 500_000
_GAUSS = np.array([0.5 - 12**-0.5, 0.5 + 12**-0.5])  # exact for the cubic pieces of a line


class Cuts(NamedTuple):
    """Where effects are wanted. On a support, the span says which side is meant."""

    x: Array
    span: Array


class ContinuousBeam:
    """An effect is "moment" or "shear". An envelope is its highest and lowest value, (2, cut)."""

    def __init__(self, spans: Sequence[float]) -> None:
        self.spans, self.supports = np.array(spans), np.append(0.0, np.cumsum(spans))
        # Clapeyron's equation of three moments, for the inner supports.
        inner = np.diag(2 * (self.spans[:-1] + self.spans[1:]))
        inner += (np.diag(self.spans[1:-1], 1) + np.diag(self.spans[1:-1], -1))[
            : len(inner), : len(inner)
        ]
        self._support_moments = np.pad(np.linalg.inv(inner), 1)
        steps = np.arange(len(spans) * _STEPS_PER_SPAN + 1) / _STEPS_PER_SPAN
        self._places = np.interp(steps, np.arange(len(self.supports)), self.supports)

    def span_at(self, x: Array) -> Array:
        """On a support, the one to its right."""
        return np.searchsorted(self.supports[1:-1], x + _NUDGE / 10)

    def influence(self, effect: str, cuts: Cuts, place: Array) -> Array:
        """(cut, place): the effect of 1 N at each (cut or 1, place). Off the beam it has none."""
        loaded = self.span_at(place)
        length = self.spans[loaded]
        a = np.clip(place - self.supports[loaded], 0.0, length)
        b = length - a

        def over_support(support: Array) -> Array:
            left, right = (self._support_moments[support, loaded + k] for k in (0, 1))
            return -a * b / length * (left * (length + b) + right * (length + a))

        span = cuts.span[:, None]
        x, own_length = cuts.x[:, None] - self.supports[span], self.spans[span]
        left, right = over_support(span), over_support(span + 1)
        if effect == "moment":
            free = np.where(a < x, a * (own_length - x), b * x) / own_length
            return free * (loaded == span) + left + (right - left) * x / own_length
        free = np.where(a < x, -a, b) / own_length * (a > 0) * (b > 0)
        return free * (loaded == span) + (right - left) / own_length

    def under_even_load(self, effect: str, cuts: Cuts) -> Array:
        """By cut, of 1 N/mm on every span."""
        cubes = np.pad(self.spans**3, 1)
        over_supports = self._support_moments @ (cubes[:-1] + cubes[1:]) / -4
        left, right = over_supports[cuts.span], over_supports[cuts.span + 1]
        x, length = cuts.x - self.supports[cuts.span], self.spans[cuts.span]
        if effect == "moment":
            return span_moment(x, length) + left + (right - left) * x / length
        return length / 2 - x + (right - left) / length

    def under_line(self, effect: str, cuts: Cuts) -> Array:
        """The envelope of 1 N/mm on the parts that raise the effect, or on those that lower it."""
        parts = []
        for some in self._in_blocks(cuts, 2):
            fixed = np.broadcast_to(self._places, (len(some.x), len(self._places)))
            edges = np.sort(np.column_stack([fixed, some.x]), axis=1)
            steps = np.diff(edges)
            places = np.hstack([edges[:, :-1] + share * steps for share in _GAUSS])
            areas = self.influence(effect, some, places) * np.tile(steps, 2) / 2
            parts.append([np.maximum(areas, 0).sum(axis=1), np.minimum(areas, 0).sum(axis=1)])
        return np.hstack(parts)

    def under_axles(self, effect: str, cuts: Cuts, loads: Array, spacing: Array) -> Array:
        """The envelope of a vehicle, driven either way. It may be partly or wholly off."""
        behind, parts = np.append(0.0, np.cumsum(spacing)), []
        for some in self._in_blocks(cuts, len(loads)):
            # Each axle in turn stands at every step, and on either side of the cut.
            fixed = np.broadcast_to(self._places, (len(some.x), len(self._places)))
            stands = np.column_stack([fixed, some.x - _NUDGE, some.x + _NUDGE])
            highest, lowest = np.zeros((2, len(some.x)))
            for offsets in (behind, -behind):
                fronts = np.hstack([stands - offset for offset in offsets])
                each = (self.influence(effect, some, fronts + offset) for offset in offsets)
                total = np.sum([load * one for load, one in zip(loads, each, strict=True)], axis=0)
                highest = np.maximum(highest, total.max(axis=1))
                lowest = np.minimum(lowest, total.min(axis=1))
            parts.append([highest, lowest])
        return np.hstack(parts)

    def under_points(self, effect: str, cuts: Cuts, loads: Array, places: Array) -> Array:
        """The envelope of fixed loads, which has a width only where the shear jumps at a cut."""
        sides = []
        for nudge in (-_NUDGE, _NUDGE):
            within = self.supports[cuts.span] + _NUDGE, self.supports[cuts.span + 1] - _NUDGE
            beside = Cuts(np.clip(cuts.x + nudge, *within), cuts.span)
            sides.append(self.influence(effect, beside, places[None]) @ loads)
        return np.array([np.maximum(*sides), np.minimum(*sides)])

    def _in_blocks(self, cuts: Cuts, repeats: int) -> list[Cuts]:
        size = max(_VALUES_AT_ONCE // (len(self._places) * repeats**2), 1)
        starts = range(0, len(cuts.x), size)
        return [Cuts(cuts.x[k : k + size], cuts.span[k : k + size]) for k in starts]
