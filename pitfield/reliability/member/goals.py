"""The probabilities that the sampling is fitted to and audited on, in some spans of years."""

import numpy as np

from pitfield.arrays import Array

_SPANS = 20  # shortest at first, where the probability changes fastest


class Goals:
    """Failure by the end of each span, and then failure within each."""

    def __init__(self, survived: int, years: int, annual: bool) -> None:
        places = np.linspace(0, 1, _SPANS + 1)[1:] ** 2.2
        self.ends = survived + np.unique(np.ceil(places * (years - survived) - 1e-9)).astype(int)
        self.starts = np.append(survived, self.ends[:-1])
        #: The last year of each goal, and whether the run is to converge on it.
        self.years = np.tile(self.ends, 2)
        self.asked = np.repeat([True, annual], len(self.ends))
        spans = np.searchsorted(np.append(survived, self.ends), np.arange(years), side="right")
        self.span_of_year = spans - spans[0]

    def of(self, chance: Array) -> Array:
        """(..., goal) from the (..., year) chance of a first failure."""
        within = np.add.reduceat(chance, self.starts, axis=-1)
        return np.concatenate([within.cumsum(axis=-1), within], axis=-1)

    def failing_year(self, chance: Array, rng: np.random.Generator) -> Array:
        """For each sample, the index of a year drawn by its (sample, model, year) chances."""
        running = chance[:, :, self.starts[0] :].sum(axis=1).cumsum(axis=1)
        drawn = rng.random((len(chance), 1)) * running[:, -1:]
        return self.starts[0] + (running < drawn).sum(axis=1)

    def asked_of(self, chance: Array) -> Array:
        return self.of(chance)[..., self.asked]


def relative(weight: Array, goals: Array) -> Array:
    """The (sample, goal) values that any sample has, each scaled to a weighted sum of 1."""
    totals = weight @ goals
    return goals.compress(totals > 1e-150, axis=1) / totals[totals > 1e-150]
