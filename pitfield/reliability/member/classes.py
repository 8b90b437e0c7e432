"""Checks that are alike, so that what is learnt of one holds for the rest."""

import numpy as np

from pitfield.arrays import Array, grouped

_ALIKE = 0.02  # in every trait
_SHARES = (0.7, 0.25, 0.05)  # by a class's own weight, by its root, and alike for all


class Classes:
    """Classes are halved along the trait in which they are widest, so an odd check stands alone."""

    def __init__(self, traits: Array) -> None:
        self._traits = traits
        self._checks = [np.arange(len(traits))]
        self._widths = [np.ptp(traits, axis=0)]
        self.of_check = np.zeros(len(traits), int)

    def split(self, times: int, urgency: Array | None = None) -> None:
        """The widest classes, or those whose width times their `urgency` is greatest."""
        urgencies = [1.0] * len(self._checks) if urgency is None else list(urgency)
        for _ in range(times):
            widths = np.max(self._widths, axis=1)
            index = int(np.argmax(np.where(widths > _ALIKE, widths * urgencies, -1.0)))
            if widths[index] <= _ALIKE:
                return
            checks = self._checks[index]
            trait = self._traits[checks, self._widths[index].argmax()]
            above = trait > (trait.min() + trait.max()) / 2
            self.of_check[checks[above]] = len(self._checks)
            self._checks[index] = checks[~above]
            self._checks.append(checks[above])
            self._widths[index] = np.ptp(self._traits[checks[~above]], axis=0)
            self._widths.append(np.ptp(self._traits[checks[above]], axis=0))
            urgencies.append(urgencies[index])


def shares_by_class(weights: Array, drawn: Array, class_of: Array) -> Array:
    """(way, item): each class's part of the (sample, way) weights, spread evenly over its items.

    The items are checks or years, and `drawn` is each sample's. None is left without a share.
    """
    sizes = np.bincount(class_of)
    own = _normalised(grouped(weights.T, class_of[drawn], len(sizes)))
    flatter = _normalised(np.sqrt(own + 0.2 * own.mean(axis=0)))
    shares = _SHARES[0] * own + _SHARES[1] * flatter + _SHARES[2] / len(sizes)
    return (_normalised(shares) / sizes)[:, class_of]


def even_by_class(class_of: Array) -> Array:
    sizes = np.bincount(class_of)
    return 1 / (len(sizes) * sizes[class_of])


def _normalised(rows: Array) -> Array:
    return rows / np.maximum(rows.sum(axis=1, keepdims=True), 1e-300)
