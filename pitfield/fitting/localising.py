"""The degree of localising, from bars whose mass loss and weakest loss are both known.

Each structure has one localising, so it counts once however many bars it has. Its tests have a
scatter of their own, and share the error of the sound bars that they are measured against.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.special import betainc, expit, logsumexp, softmax

from pitfield.arrays import Array, Numbers
from pitfield.physics.localised import Pitting, beta_shapes, read_excess
from pitfield.physics.section_loss import even_penetration

#: Of the classes of localising. They are narrowest near 0, where a small change shows most.
EDGES = np.linspace(0, 1, 241) ** 3
CLASSES = (EDGES[1:] + EDGES[:-1]) / 2
CONTROL_COV = 0.02  # assumed, of the yield force of sound bars of one delivery
_SCATTERS = np.geomspace(0.003, 0.2, 30)  # of one test, as a share of the sound bar's force
_PATTERNS = 400  # for each size of bar
_SIZE_STEPS = np.array([[0.02], [0.05]])  # in the logarithm of diameter, and of length

# The beta laws that structures may follow, all equally likely beforehand: (sum, mean), in even
# steps of the logarithm of the sum of the two shapes, and of the logit of the mean.
_MEANS, _SUMS = np.meshgrid(expit(np.linspace(-6, 4, 81)), np.geomspace(0.5, 50, 25))


class Bars(NamedTuple):
    """By bar. Losses are shares of 1, and sizes in mm."""

    structure: Array  # numbered from 0
    diameter: Array
    length: Array
    mass_loss: Array
    loss: Array  # of yield force, or of area at the weakest section
    control_error: Array  # the std of what its loss is measured against, as a share


class Evidence(NamedTuple):
    """By structure."""

    log_likelihood: Array  # structure, class
    bias: Array  # structure, class: the model's mean loss less the measured one
    scatter: Array  # of one test

    def without(self, structure: int) -> "Evidence":
        return Evidence(*(np.delete(one, structure, axis=0) for one in self))


class Population(NamedTuple):
    """The localising of one more structure, and how well the beta law behind it is known."""

    mean: float
    std: float
    means: Array  # of each candidate law
    stds: Array
    weights: Array
    log_evidence: float


class Patterns:
    """The same patterns serve all the bars of about one size, and every localising."""

    def __init__(self, bars: Bars, pitting: Pitting, count: int = _PATTERNS) -> None:
        rng, self.bars = np.random.default_rng(0), bars
        steps = np.round(np.log([bars.diameter, bars.length]) / _SIZE_STEPS)
        self.size = np.unique(steps, axis=1, return_inverse=True)[1]
        self.curves = [
            pitting.curves(
                bars.diameter[own].mean(),
                bars.length[own].mean(),
                rng.standard_exponential(count),
                rng,
            )
            for own in self.size == np.arange(self.size.max() + 1)[:, None]
        ]

    def moments(self) -> tuple[Array, Array]:
        """(bar, class): the mean and the std of its weakest loss."""
        mass_loss = self.bars.mass_loss[:, None]
        given, size = CLASSES * even_penetration(mass_loss), self.size[:, None]
        mean, std = (
            read_excess(np.array([moment(one, axis=0) for one in self.curves]), size, given)
            for moment in (np.mean, np.std)
        )
        return mass_loss + (1 - mass_loss) * mean, (1 - mass_loss) * std

    def draws(self, bar: int, localising: Array, rng: np.random.Generator) -> Array:
        """Of one bar's weakest loss, for each given localising."""
        curves, mass_loss = self.curves[self.size[bar]], self.bars.mass_loss[bar]
        pattern = rng.integers(len(curves), size=localising.shape)
        excess = read_excess(curves, pattern, localising * even_penetration(mass_loss))
        return mass_loss + (1 - mass_loss) * excess


def evidence_of(patterns: Patterns) -> Evidence:
    """A bar's loss is taken as normal about the model's mean. The scatter is summed out."""
    bars, (mean, std) = patterns.bars, patterns.moments()
    by_structure, bias = [], []
    for own in bars.structure == np.arange(bars.structure.max() + 1)[:, None]:
        misfit = bars.loss[own, None] - mean[own]
        bias.append(-misfit.mean(axis=0))
        shared_error = float(np.sqrt(np.mean(bars.control_error[own] ** 2)))
        by_structure.append(
            [_log_density(misfit, std[own] ** 2 + one**2, shared_error) for one in _SCATTERS]
        )
    joint: Array = np.array(by_structure)  # structure, scatter, class
    likeliest = logsumexp(joint, axis=2).argmax(axis=1)
    return Evidence(logsumexp(joint, axis=1), np.array(bias), _SCATTERS[likeliest])


def _log_density(misfit: Array, variance: Array, shared_error: float) -> Array:
    """Of (bar, class) normal errors with a common part, by the Sherman-Morrison formula."""
    widening = 1 + shared_error**2 * (1 / variance).sum(axis=0)
    explained = (shared_error * (misfit / variance).sum(axis=0)) ** 2 / widening
    own = (misfit**2 / variance + np.log(variance)).sum(axis=0)
    return -(own - explained + np.log(widening)) / 2


def class_shares(mean: Numbers, std: Numbers) -> Array:
    """(..., class): under a beta law."""
    a, b = (np.asarray(one)[..., None] for one in beta_shapes(mean, std))
    return np.maximum(np.diff(betainc(a, b, EDGES)), 1e-300)


def population_of(evidence: Evidence) -> Population:
    """The mean leaves the structures' losses without bias; the likelihood gives the scatter.

    The likelihood alone would overstate the loss. It can put a structure that lost less force than
    mass no lower than at 0, while it follows those that lost more all the way.
    """
    top = evidence.log_likelihood.max(axis=1, keepdims=True)
    by_law = np.log(_candidates() @ np.exp(evidence.log_likelihood - top).T).sum(axis=2)
    bias = _candidates() @ evidence.bias.mean(axis=0)
    means = np.array([np.interp(0.0, one, _MEANS[0]) for one in bias])
    unbiased = np.array(
        [np.interp(m, _MEANS[0], row) for m, row in zip(means, by_law, strict=True)]
    )
    weights = softmax(unbiased)
    mean = weights @ means
    std = np.sqrt(weights @ (_variance(means, _SUMS[:, 0]) + (means - mean) ** 2))
    stds, chances = np.sqrt(_variance(_MEANS, _SUMS)).ravel(), softmax(by_law).ravel()
    log_evidence = float(logsumexp(by_law) + top.sum())
    return Population(float(mean), float(std), _MEANS.ravel(), stds, chances, log_evidence)


def _variance(mean: Array, total: Array) -> Array:
    return mean * (1 - mean) / (total + 1)


@cache
def _candidates() -> Array:
    return class_shares(_MEANS, np.sqrt(_variance(_MEANS, _SUMS)))


def updated(log_likelihood: Array, mean: float, std: float) -> Array:
    """(structure, class): the chances of each one's localising, from a beta law beforehand."""
    joint = log_likelihood + np.log(class_shares(mean, std))
    return np.exp(joint - logsumexp(joint, axis=1, keepdims=True))
