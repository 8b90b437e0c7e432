"""Brings a draft to its β, by the answers' own rough estimates and never by the product's."""

from collections.abc import Callable

import numpy as np
from scipy import special

from validation.trial.answers.estimate import Sampler, chance_of_evidence
from validation.trial.answers.quantities import Document
from validation.trial.drafts import Draft, Family, Rival, changed, entry, times

LEAST_PF = 1e-14  # in the first year: no relative error can be had of a probability of 0
LEAST_EVIDENCE = 0.05  # below this the denominator of Bayes' rule takes too long
LOAD_REACH = 300.0


class Unfit(Exception):
    """The draft cannot be made a fair case, and another is drawn."""


def _factor(risk: Callable[[float], float], target: float, reach: float, steps: int) -> float:
    """Where a rising function meets its target, between 1/reach and reach."""
    low, high = 1 / reach, reach
    for _ in range(steps):
        middle = np.sqrt(low * high)
        low, high = (middle, high) if risk(middle) < target else (low, middle)
    return float(np.sqrt(low * high))


def _loaded(document: Document, factor: float) -> Document:
    actions = document["loads"]["actions"]
    scaled = {name: times(action, factor) for name, action in actions.items()}
    return changed(document, {"loads.actions": scaled})


class Scaling:
    def __init__(self, family: Family, draft: Draft, rng: np.random.Generator) -> None:
        self.family, self.draft, self.rng = family, draft, rng

    def _sampler(self, document: Document, year: int | None = None) -> Sampler:
        member = self.family.member(document, self.draft.tables)
        return self.family.sampler(member, year or document["run"]["years"], True)

    def _pf(self, sampler: Sampler) -> float:
        evidence = chance_of_evidence(sampler, self.rng, rough=True).value
        if evidence < LEAST_EVIDENCE:
            raise Unfit("the observations are too unlikely")
        return (sampler.batch(self.rng) + sampler.batch(self.rng)) / 2 / evidence

    def _to_index(self, document: Document, sampler: Sampler, index: float) -> Document:
        factor = _factor(sampler.index, index, LOAD_REACH, 14)
        if not 1.1 / LOAD_REACH < factor < LOAD_REACH / 1.1:
            raise Unfit("no load gives this β")
        return _loaded(document, factor)

    def _balanced(self, document: Document, rival: Rival, pf: float) -> Document:
        alone = self._sampler(changed(document, rival.absent))
        document = self._to_index(document, alone, pf / rival.gain)

        def tuned(factor: float) -> Document:
            factor = factor if rival.harmful else 1 / factor
            scaled = {path: times(entry(document, path), factor) for path in rival.knobs}
            return changed(document, scaled)

        return tuned(_factor(lambda f: self._sampler(tuned(f)).index(), pf, rival.reach, 7))

    def to(self, beta: float) -> Document:
        document, target = self.draft.document, float(special.ndtr(-beta))
        if self.draft.rival:
            document = self._balanced(document, self.draft.rival, target)
        sampler, index = self._sampler(document), target
        for _ in range(5):
            document = self._to_index(document, sampler, index)
            sampler = self._sampler(document)
            pf = self._pf(sampler)
            if pf <= 0:
                raise Unfit("nothing fails")
            if abs(special.ndtri(min(pf, 0.5)) + beta) < 0.15:
                break
            index *= target / pf
        else:
            raise Unfit("the load does not settle")
        if self._pf(self._sampler(document, sampler.evidence.survived + 1)) < LEAST_PF:
            raise Unfit("the first year is too safe")
        return document
