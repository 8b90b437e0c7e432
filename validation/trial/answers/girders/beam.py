"""Influence lines of a continuous beam: one long simple span, with its piers as redundants."""

import numpy as np

from validation.trial.answers.quantities import Array

ASIDE = 1e-3  # mm: just to one side of a support or a load
STEPS = 1500


class Beam:
    def __init__(self, spans: list[float]) -> None:
        self.supports = np.concatenate([[0], np.cumsum(spans)])
        self.length, self.piers = self.supports[-1], self.supports[1:-1]

    def _deflection(self, x: Array, load: Array) -> Array:
        near, far = np.minimum(x, load), self.length - np.maximum(x, load)
        return near * far * (self.length**2 - near**2 - far**2)

    def _simple(self, kind: str, x: float, load: Array) -> Array:
        if kind == "moment":
            return np.minimum(x, load) * (1 - np.maximum(x, load) / self.length)
        return (load > x) - load / self.length

    def influence(self, kind: str, x: float, load: Array) -> Array:
        """The "moment" or "shear" at x, under a unit force at each of the places `load`."""
        effect = self._simple(kind, x, load)
        if len(self.piers):
            flexibility = self._deflection(self.piers[:, None], self.piers)
            reactions = np.linalg.solve(flexibility, self._deflection(self.piers[:, None], load))
            effect = effect - self._simple(kind, x, self.piers) @ reactions
        return np.where((load >= 0) & (load <= self.length), effect, 0)

    def line(self, kind: str, x: float) -> Array:
        """The highest and the lowest effect of a unit line load. Their sum is that of all spans."""
        edges = np.union1d(np.linspace(0, self.length, STEPS), [x, *self.piers])
        parts = self.influence(kind, x, (edges[1:] + edges[:-1]) / 2) * np.diff(edges)
        return np.array([parts[parts > 0].sum(), parts[parts < 0].sum()])

    def axles(self, kind: str, x: float, forces: list[float], gaps: list[float]) -> Array:
        """The highest and the lowest effect of a vehicle, driven either way."""
        behind = np.concatenate([[0], np.cumsum(gaps)])
        route = np.linspace(-behind[-1] - 1, self.length + behind[-1] + 1, STEPS)
        effects = []
        for offsets in (behind, -behind):
            front = np.concatenate([route, x - offsets - ASIDE / 2, x - offsets + ASIDE / 2])
            each = [self.influence(kind, x, front + offset) for offset in offsets]
            effects.append(np.array(forces) @ np.array(each))
        return np.array([np.max(effects), np.min(effects)])
