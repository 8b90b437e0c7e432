"""Conditional Monte Carlo for a girder.

The action named `LEAD` renews each year, and is integrated exactly. All else is sampled. The
variables that are common to the member come from a mixture, with one shift for each mechanism and
a quarter of the draws left alone, so no weight passes 4.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from validation.trial.answers.girders.layout import WEIGHT
from validation.trial.answers.girders.member import Girder, Sample
from validation.trial.answers.quantities import Array, fixed

LEAD = "traffic"
LEFT_ALONE = 0.25
WIDER = 1.5  # the pilot's scatter
BATCH, PILOT = 300, 1500


@dataclass(frozen=True)
class NoEvidence:
    weighs: bool = False
    survived: int = 0


class Loading:
    """The actions on sampled girders, of which those that renew are drawn as the years pass."""

    def __init__(self, sample: Sample, rng: np.random.Generator) -> None:
        self.sample, self.rng, self.layout = sample, rng, sample.layout
        self.sizes = {WEIGHT: sample.get("loads.unit_weight") * self.layout.gross_area}

    def _error(self, name: str) -> Array:
        return self.sample.get(f"loads.actions.{name}.model_error")

    def renew(self, year: int) -> None:
        sample = self.sample
        for name, action in self.layout.actions.items():
            path = f"loads.actions.{name}"
            if "renewal" not in action:
                self.sizes[name] = sample.get(path) * self._error(name)
            elif name != LEAD and (year - 1) % round(fixed(action["renewal"])) == 0:
                gaussian = self.rng.standard_normal(sample.count)
                self.sizes[name] = sample.girder.laws[path].value(gaussian) * self._error(name)

    def limits(self, resistances: dict[str, Array], factor: float = 1.0) -> Array:
        """The lead's Gaussian variable at failure, with all actions times a factor.

        The result is by mechanism and sample. Where the lead relieves a check, it is absent.
        """
        ones = np.ones(self.sample.count)
        sizes = [ones * size * (factor if n != WEIGHT else 1) for n, size in self.sizes.items()]
        limits = []
        for name, checks in self.layout.checks.items():
            others = np.array([checks.effects[action] for action in self.sizes]).T @ np.array(sizes)
            carried = resistances[name] / self.sample.get("loads.model_error", 1)
            room = carried[checks.section] - others + 1e-3  # an effect of nothing fails nothing
            limits.append((room / np.maximum(checks.effects[LEAD], 1e-9)[:, None]).min(axis=0))
        values = np.array(limits) / (factor * np.maximum(self._error(LEAD), 1e-9))
        return self.sample.girder.laws[f"loads.actions.{LEAD}"].gaussian(values)


class GirderSampler:
    evidence = NoEvidence()

    def __init__(self, member: Girder, year: int, rough: bool) -> None:
        self.member, self.year = member, year
        layout = member.layout
        rows = len(layout.steel) if layout.together else sum(each.bars for each in layout.steel)
        self.work = BATCH * len(layout.x) * (rows + 4) * (year + 5)
        # The pilot only steers, so the same draws serve every case.
        rng = np.random.default_rng(0)
        self.wide = WIDER * rng.standard_normal((len(member.common), PILOT))
        spread = (self.wide**2).sum(axis=0) * (1 - WIDER**-2)
        self.wide_weights = WIDER ** len(self.wide) * np.exp(-spread / 2)
        self.pilot = self._at_the_end(rng, self.wide)

    def _at_the_end(self, rng: np.random.Generator, common: Array) -> tuple[Loading, dict]:
        loading = Loading(Sample(self.member, rng, common), rng)
        loading.renew(1)
        return loading, loading.sample.resistances(self.year)

    def _threat(self, limits: Array) -> Array:
        """The chance of failing, had the girder always been as it is at the end."""
        return -np.expm1(self.year * special.log_ndtr(np.maximum(limits, -30)))

    def index(self, load_factor: float = 1.0) -> float:
        loading, resistances = self.pilot
        limits = loading.limits(resistances, load_factor).min(axis=0)
        return float(np.mean(self.wide_weights * self._threat(limits)))

    def _fitted(self, common: Array, weights: Array, limits: Array) -> tuple[Array, Array]:
        harm = weights * self._threat(limits) + 1e-300
        shifts = harm @ common.T / harm.sum(axis=1, keepdims=True)
        shares = harm.sum(axis=1) ** 0.5
        shares = np.append((1 - LEFT_ALONE) * shares / shares.sum(), LEFT_ALONE)
        return np.vstack([shifts, np.zeros(len(common))]), shares

    @cached_property
    def _mixture(self) -> tuple[Array, Array]:
        rng, (loading, resistances) = np.random.default_rng(1), self.pilot
        mixture = self._fitted(self.wide, self.wide_weights, loading.limits(resistances))
        for _ in range(2):
            common, weights = _draw(rng, *mixture, PILOT)
            loading, resistances = self._at_the_end(rng, common)
            mixture = self._fitted(common, weights, loading.limits(resistances))
        return mixture

    def batch(self, rng: np.random.Generator) -> float:
        common, weights = _draw(rng, *self._mixture, BATCH)
        loading, log_survival = Loading(Sample(self.member, rng, common), rng), 0.0
        for year in range(1, self.year + 1):
            loading.renew(year)
            limit = loading.limits(loading.sample.resistances(year)).min(axis=0)
            log_survival += special.log_ndtr(np.maximum(limit, -30))
        return float(np.mean(weights * -np.expm1(log_survival)))


def _draw(
    rng: np.random.Generator, shifts: Array, shares: Array, count: int
) -> tuple[Array, Array]:
    """Gaussian variables from the mixture, and their weights."""
    common = shifts[rng.choice(len(shares), count, p=shares)].T
    common = common + rng.standard_normal(common.shape)
    return common, 1 / (shares @ np.exp(shifts @ common - (shifts**2).sum(axis=1)[:, None] / 2))
