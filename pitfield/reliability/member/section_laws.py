"""The Gaussian law, given any readings, of the fields in the cells that one section reads."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.conditioning import Conditioner
from pitfield.stochastic.joint import Joint


class SectionLaws(NamedTuple):
    """The cells are `mean + on_common @ z` plus a part with the `covariance`, by section.

    z are the standardised common variables. Unless readings tie them to fields, none is listed.
    """

    mean: Array
    on_common: Array
    covariance: Array


class Posterior:
    """`footprints` are the (section, cell) of each field. A section's cells follow their order."""

    def __init__(
        self,
        joint: Joint,
        conditioner: Conditioner | None,
        common: list[str],
        footprints: Mapping[str, Array],
    ) -> None:
        self.joint, self.footprints = joint, footprints
        self.starts = np.cumsum([0, *(cells.shape[1] for cells in footprints.values())])
        self.spans = dict(zip(footprints, map(slice, self.starts, self.starts[1:]), strict=True))
        self.readings = conditioner.count if conditioner else 0
        self._explained = conditioner.explained if conditioner else {}
        self._means = conditioner.means if conditioner else {}

        explained = np.zeros((self.readings, len(common)))
        self.common_mean = np.zeros(len(common))
        for k, name in enumerate(common):
            if name in self._explained:
                explained[:, k] = self._explained[name][:, 0]
                self.common_mean[k] = self._means[name][0]
        indices = [joint.random.index(name) for name in common]
        covariance = joint.correlation[np.ix_(indices, indices)] - explained.T @ explained
        self.common_factor = np.linalg.cholesky(covariance + 1e-12 * np.eye(len(common)))
        self.common_whitening = np.linalg.inv(self.common_factor)
        self.tied = len(common) if explained.any() else 0
        self._explained_of_common = (explained @ self.common_whitening.T)[:, : self.tied]

    def at(self, sections: Array) -> SectionLaws:
        size = self.starts[-1]
        mean, covariance = np.zeros((len(sections), size)), np.zeros((len(sections), size, size))
        explained = np.zeros((len(sections), size, self.readings))
        cells = {name: footprint[sections] for name, footprint in self.footprints.items()}
        for name, span in self.spans.items():
            basis = self.joint.marginals[name].basis
            for other, other_span in self.spans.items():
                if rho := self.joint.rho(name, other):
                    covariance[:, span, other_span] = rho * basis.between(cells[name], cells[other])
            if name in self._explained:
                mean[:, span] = self._means[name][cells[name]]
                explained[:, span] = self._explained[name].T[cells[name]]
        on_common = -explained @ self._explained_of_common
        if self.readings:
            covariance -= explained @ explained.mT + on_common @ on_common.mT
        return SectionLaws(mean, on_common, covariance)

    def alike(self, sections: int) -> tuple[Array, Array]:
        """One section for each law, and each section's law. Only readings make them all differ."""
        if self._explained.keys() & self.footprints.keys():
            return np.arange(sections), np.arange(sections)
        shapes = [cells - cells[:, :1] for cells in self.footprints.values()]
        key = np.hstack([np.zeros((sections, 1), int), *shapes]) @ np.sqrt(
            np.arange(2, self.starts[-1] + 3)
        )
        _, examples, law = np.unique(key, return_index=True, return_inverse=True)
        return examples, law
