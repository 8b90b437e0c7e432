"""The chance that the actions ever pass a given history of capacities.

One action, the lead, is integrated exactly. Any others are sampled, and in one year chosen at
random they are drawn where they do harm. The weight counts every year in which that could have
happened, and a fifth of the draws are left alone, so no weight passes 5.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from validation.trial.answers.quantities import Array, Document, Law, fixed

FOR_LIFE = 10_000
LEFT_ALONE = 0.2
STEP = 0.4
NODES = np.arange(-4.8, 8.9, STEP)


@dataclass(frozen=True)
class Action:
    law: Law
    renewal: int
    growth: float  # a share of its value, each year

    def value(self, gaussian: Array, year: Array | int) -> Array:
        return self.law.value(gaussian) * (1 + self.growth * (year - 1))

    @property
    def reach(self) -> float:
        return float(np.diff(self.law.value(np.array([0.0, 4.0])))[0])


class Actions:
    def __init__(self, document: Document, years: int) -> None:
        self.years = years
        self.year = np.arange(1, years + 1)[:, None]
        self.certain = np.zeros((years, 1))
        random = {}
        for name, entry in document["loads"]["actions"].items():
            table = entry if isinstance(entry, dict) else {"value": entry}
            trend = table.get("trend", "0 %/year")
            growth, amount = (fixed(trend), 0.0) if "%" in trend else (0.0, fixed(trend))
            self.certain += amount * (self.year - 1)
            if "value" in table:
                self.certain += fixed(table["value"]) * (1 + growth * (self.year - 1))
            else:
                renewal = round(fixed(table.get("renewal", FOR_LIFE)))
                random[f"loads.actions.{name}"] = Action(Law.of(table), renewal, growth)
        pairs = [pair for pair in document.get("correlations", []) if pair["between"][0] in random]
        paired, self.rho = (pairs[0]["between"], pairs[0]["rho"]) if pairs else ([], 0.0)
        # A correlated pair comes first, so that the sampled actions are independent.
        order = sorted(random, key=lambda path: (path not in paired, -random[path].reach))
        self.random = [random[path] for path in order]
        self.others = self.random[1:]
        if self.random:
            self._tabulate()

    def _tabulate(self) -> None:
        index = np.indices([len(NODES)] * len(self.others))
        self.nodes = NODES[index].reshape(len(self.others), len(NODES) ** len(self.others))
        self.masses = np.prod(STEP * _density(self.nodes), axis=0)
        steps = np.linspace(-6, 10, 161)
        self.levels = self.certain[-1] + sum(each.value(steps, self.years) for each in self.random)
        tail = np.clip(self._passed_at_nodes(self.levels) @ self.masses, 1e-200, 1)
        self.log_tail = np.log(tail)
        renewals = -(-self.years // min(action.renewal for action in self.random))
        self.log_ever = np.log(np.minimum(renewals * tail, 1))

    def _lead_limit(self, value: Array, others: Array | list[Array]) -> Array:
        """The lead's own Gaussian variable at a value, given the other actions."""
        gaussian = self.random[0].law.gaussian(value)
        if self.rho:
            return (gaussian - self.rho * others[0]) / np.sqrt(1 - self.rho**2)
        return gaussian

    def _passed_at_nodes(self, capacity: Array) -> Array:
        """In the last year: (capacity, node)."""
        room = capacity[:, None] - self.certain[-1]
        for action, nodes in zip(self.others, self.nodes, strict=True):
            room = room - action.value(nodes, self.years)
        room = room / (1 + self.random[0].growth * (self.years - 1))
        return special.ndtr(-self._lead_limit(room, self.nodes))

    def threat(self, capacity: Array) -> Array:
        """Near an upper bound on failing, for a capacity that has fallen to this by the end.

        It only steers the sampling: all that an answer needs is that it is positive wherever
        failure is possible.
        """
        if not self.random:
            return (capacity < self.certain.max()).astype(float)
        return np.exp(np.interp(capacity, self.levels, self.log_ever))

    def _draw_others(
        self, rng: np.random.Generator, capacity: Array, weights: Array
    ) -> tuple[list[Array], Array]:
        """Their Gaussian variables by year and sample, and the weight of each sample."""
        count = capacity.shape[1]
        tails = np.exp(np.interp(capacity, self.levels, self.log_tail))
        emphasis = weights * tails[-1] + 1e-300
        typical = capacity[-1, rng.choice(count, 24, p=emphasis / emphasis.sum())]
        harm = self._passed_at_nodes(typical) * self.masses + 1e-300
        box_chance = (harm / harm.sum(axis=1, keepdims=True)).mean(axis=0)
        year_chance = 0.9 * tails / tails.sum(axis=0) + 0.1 / self.years

        year = (year_chance.cumsum(axis=0)[:-1] < rng.random(count)).sum(axis=0)
        moved = np.flatnonzero(rng.random(count) > LEFT_ALONE)
        box = rng.choice(len(box_chance), len(moved), p=box_chance)
        gaussians = []
        for action, nodes in zip(self.others, self.nodes, strict=True):
            period = np.arange(self.years) // action.renewal
            draws = rng.standard_normal((period[-1] + 1, count))
            draws[period[year[moved]], moved] = nodes[box] + STEP * (rng.random(len(moved)) - 0.5)
            gaussians.append(draws[period])

        stacked = np.array(gaussians)
        index = np.rint((stacked - NODES[0]) / STEP).astype(int)
        inside = ((index >= 0) & (index < len(NODES))).all(axis=0)
        flat = np.ravel_multi_index(tuple(index), [len(NODES)] * len(index), mode="clip")
        ratio = inside * box_chance[flat] / np.prod(STEP * _density(stacked), axis=0)
        return gaussians, 1 / (LEFT_ALONE + (1 - LEFT_ALONE) * (year_chance * ratio).sum(axis=0))

    def _log_survival(self, room: Array, others: list[Array]) -> Array:
        if not len(room):
            return np.zeros(room.shape[1])
        starts = np.arange(0, len(room), self.random[0].renewal)
        least = np.minimum.reduceat(room, starts, axis=0)
        limit = self._lead_limit(least, [gaussian[starts] for gaussian in others])
        return special.log_ndtr(np.maximum(limit, -30)).sum(axis=0)

    def failure(
        self, rng: np.random.Generator, capacity: Array, weights: Array, after: int = 0
    ) -> Array:
        """For each sample, an unbiased estimate of a first failure later than the year `after`.

        `capacity` is by year and sample. `weights` say which samples matter most.
        """
        room = capacity - self.certain
        if not self.random:
            return ((room < 0).any(axis=0) & ~(room[:after] < 0).any(axis=0)).astype(float)
        others, weight = [], np.ones(1)
        if self.others:
            others, weight = self._draw_others(rng, capacity, weights)
        for action, gaussian in zip(self.others, others, strict=True):
            room = room - action.value(gaussian, self.year)
        room = room / (1 + self.random[0].growth * (self.year - 1))
        before, by_end = self._log_survival(room[:after], others), self._log_survival(room, others)
        return weight * np.exp(before) * -np.expm1(by_end - before)


def _density(gaussian: Array) -> Array:
    return np.exp(-(gaussian**2) / 2) / np.sqrt(2 * np.pi)
