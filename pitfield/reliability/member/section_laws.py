"""The Gaussian law, given any readings, of the fields in the cells that one section reads."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.stochastic.conditioning import Conditioner
from pitfield.stochastic.joint import Joint

_ALIKE = 0.995  # a correlation
_VALUES_AT_ONCE = 4_000_000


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
        sections: int,
    ) -> None:
        self.joint, self.footprints, self.sections = joint, footprints, sections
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
        self._set_common(covariance)
        self.tied = len(common) if explained.any() else 0
        self._explained_of_common = (explained @ self.common_whitening.T)[:, : self.tied]

    def before_readings(self, sections: Array) -> SectionLaws:
        size = self.starts[-1]
        mean, covariance = np.zeros((len(sections), size)), np.zeros((len(sections), size, size))
        cells = {name: footprint[sections] for name, footprint in self.footprints.items()}
        for name, span in self.spans.items():
            basis = self.joint.marginals[name].basis
            for other, other_span in self.spans.items():
                if rho := self.joint.rho(name, other):
                    covariance[:, span, other_span] = rho * basis.between(cells[name], cells[other])
        return SectionLaws(mean, np.empty((*mean.shape, 0)), covariance)

    def at(self, sections: Array) -> SectionLaws:
        mean, _, covariance = self.before_readings(sections)
        explained = np.zeros((*mean.shape, self.readings))
        for name, span in self.spans.items():
            if name in self._explained:
                cells = self.footprints[name][sections]
                mean[:, span], explained[:, span] = (
                    self._means[name][cells],
                    self._explained[name].T[cells],
                )
        on_common = -explained @ self._explained_of_common
        if self.readings:
            covariance -= explained @ explained.mT + on_common @ on_common.mT
        return SectionLaws(mean, on_common, covariance)

    def unevenness(self, name: str) -> float:
        """The share of a field's variance that lies between the cells of one section."""
        cells = self.footprints[name][[self.sections // 2]]
        return 1 - float(self.joint.marginals[name].basis.between(cells, cells).mean())

    def stations(self, columns: int) -> Array:
        """By section: that which stands for it in whole members, whose weights sum over them all.

        Where the fields are so smooth that neighbours hardly differ, it is the middle of three.
        """
        section = np.arange(self.sections)
        column = section % columns
        middle = section - column + np.minimum(column // 3 * 3 + 1, columns - 1)
        for name, cells in self.footprints.items():
            pairs = cells[:columns, :1], cells[middle[:columns], :1]
            if self.joint.marginals[name].basis.between(*pairs).min() < _ALIKE:
                return section
        return middle if len(self.distinct[0]) == 1 else section

    def in_blocks(self, sections: Array, more_values: int = 0) -> list[Array]:
        """As many at a time as memory allows, if each also needs some more values."""
        cells = int(self.starts[-1])
        at_once = max(_VALUES_AT_ONCE // (cells * (cells + self.readings) + more_values + 1), 1)
        return np.split(sections, range(at_once, len(sections), at_once))

    @cached_property
    def distinct(self) -> tuple[Array, Array]:
        """A section of each law, and each section's law. Without readings only shapes differ."""
        if self._are_fields_updated():
            return np.arange(self.sections), np.arange(self.sections)
        shapes = [cells - cells[:, :1] for cells in self.footprints.values()]
        shape = np.hstack([np.zeros((self.sections, 1), int), *shapes])
        if (shape == shape[0]).all():
            return np.zeros(1, int), np.zeros(self.sections, int)
        return np.unique(shape, axis=0, return_index=True, return_inverse=True)[1:]

    def factorised(self) -> tuple[Array, SectionLaws]:
        """Each section's law, and the laws with a Cholesky factor for their covariance."""
        examples, law_of = self.distinct
        jitter, parts = 1e-8 * np.eye(self.starts[-1]), []
        for mean, on_common, covariance in map(self.at, self.in_blocks(examples)):
            parts.append((mean, on_common, np.linalg.cholesky(covariance + jitter)))
        return law_of, SectionLaws(*map(np.concatenate, zip(*parts, strict=True)))

    def _are_fields_updated(self) -> bool:
        return bool(self._explained.keys() & self.footprints.keys())

    def _set_common(self, covariance: Array) -> None:
        self.common_factor = np.linalg.cholesky(covariance + 1e-12 * np.eye(len(covariance)))
        self.common_whitening = np.linalg.inv(self.common_factor)


class ChainedPosterior(Posterior):
    """Variables that come from chains have the means and covariances of some of their draws.

    That is only an approximation. It guides the search, and the weights do not rest on it.
    """

    def __init__(
        self,
        joint: Joint,
        states: Mapping[str, Array],
        common: list[str],
        footprints: Mapping[str, Array],
        sections: int,
    ) -> None:
        super().__init__(joint, None, common, footprints, sections)
        self._states, draws = states, len(next(iter(states.values())))
        self._fields = [name for name in footprints if name in states]
        own = [k for k, name in enumerate(common) if name in states]
        values = np.zeros((draws, len(common)))
        for k in own:
            values[:, k] = states[common[k]][:, 0]
        self.common_mean = values.mean(axis=0)
        values -= self.common_mean
        covariance = self.common_factor @ self.common_factor.T
        covariance[np.ix_(own, own)] = values[:, own].T @ values[:, own] / draws
        self._set_common(covariance)
        self.tied = len(common) if own and self._fields else 0
        self._common = (values @ self.common_whitening.T)[:, : self.tied]
        self.readings = draws  # as much memory as they would take

    def at(self, sections: Array) -> SectionLaws:
        mean, _, covariance = self.before_readings(sections)
        on_common = np.zeros((*mean.shape, self.tied))
        if self._fields:
            own = np.r_[tuple(self.spans[name] for name in self._fields)]
            drawn = [self._states[n].T[self.footprints[n][sections]] for n in self._fields]
            values = np.concatenate(drawn, axis=1)  # section, cell, draw
            mean[:, own] = values.mean(axis=2)
            values -= mean[:, own, None]
            on_common[:, own] = values @ self._common / values.shape[2]
            values -= on_common[:, own] @ self._common.T
            covariance[:, own[:, None], own] = values @ values.mT / values.shape[2]
        return SectionLaws(mean, on_common, covariance)

    def _are_fields_updated(self) -> bool:
        return bool(self._fields)
