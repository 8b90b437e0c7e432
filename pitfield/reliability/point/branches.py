"""An expression with min, max or abs, taken apart into a system of smooth branches.

The system fails when any of its cut sets does, and a cut set when all its conditions hold.
"""

from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np

from pitfield import limits
from pitfield.arrays import Array, Numbers
from pitfield.case.expressions import Call, Term, names_in, substituted
from pitfield.reliability.point.limit_state import LimitState
from pitfield.stochastic.streams import stream

_TRIAL_POINTS = 4096


class Condition(NamedTuple):
    """That a smooth term is below 0. A `switch` only says which argument of a corner applies."""

    term: Term
    switch: bool = False


CutSet = tuple[Condition, ...]


class TooManyBranches(Exception):
    pass


def cut_sets(g: LimitState) -> list[CutSet]:
    """Those of an expression. Without a corner it has one, of one condition."""
    assert g.term is not None
    return _Splitter(g).split(Condition(g.term))


class _Splitter:
    def __init__(self, g: LimitState) -> None:
        self.g, self.branches = g, 0

    def split(self, condition: Condition) -> list[CutSet]:
        corner = self._outermost_corner(condition.term)
        if corner is None:
            self.branches += 1
            # Switches multiply: each of n arguments has one against each of the others.
            if self.branches > 4 * limits.BRANCHES:
                raise TooManyBranches
            return [(condition,)]
        options = self._distinct_arguments(corner)
        branches = [
            condition._replace(term=substituted(condition.term, corner, one)) for one in options
        ]
        whole = self._on_trial(condition.term)
        parts = np.array([self._on_trial(branch.term) for branch in branches])
        # Under a sum, a positive factor or a monotone function, the expression is simply the least
        # or the greatest of its branches. A branch that is undefined does not fail.
        if np.array_equal(whole, np.fmin.reduce(parts), equal_nan=True):
            return _any_of([self.split(branch) for branch in branches])
        if np.array_equal(whole, np.maximum.reduce(parts), equal_nan=True):
            return _all_of([self.split(branch) for branch in branches])
        # Otherwise each branch holds only where its argument is the one that the corner takes.
        cases = []
        for option, branch in zip(options, branches, strict=True):
            switches = [_switch(corner, option, other) for other in options if other != option]
            cases.append(_all_of([self.split(one) for one in (branch, *switches)]))
        return _any_of(cases)

    def _outermost_corner(self, term: Term) -> Call | None:
        """A corner in the year or in fixed values alone is none in the random variables."""
        if not isinstance(term, Call):
            return None
        if term.operation in ("min", "max", "abs"):
            return None if names_in(term).isdisjoint(self.g.random) else term
        for argument in term.arguments:
            if corner := self._outermost_corner(argument):
                return corner
        return None

    def _distinct_arguments(self, corner: Call) -> list[Term]:
        options = list(corner.arguments)
        if corner.operation == "abs":
            options.append(Call("negative", corner.arguments))
        return list({self._on_trial(one).tobytes(): one for one in options}.values())

    def _on_trial(self, term: Term) -> Array:
        return self.g.branch(term).margin(*self._trial)

    @cached_property
    def _trial(self) -> tuple[dict[str, Numbers], Array]:
        """Values and years all over the space, out to about ten standard deviations."""
        rng = stream(0, len(self.g.random), 2)
        u = rng.standard_normal((_TRIAL_POINTS, len(self.g.random)))
        u *= rng.uniform(1, 3.5, (_TRIAL_POINTS, 1))
        return self.g.values(u), np.resize(self.g.years, _TRIAL_POINTS)


def _switch(corner: Call, taken: Term, other: Term) -> Condition:
    lower, higher = (taken, other) if corner.operation == "min" else (other, taken)
    return Condition(Call("subtract", (lower, higher)), switch=True)


def _any_of(systems: list[list[CutSet]]) -> list[CutSet]:
    """A cut set that includes another adds nothing, and is left out."""
    kept: list[CutSet] = []
    for cut in sorted((cut for system in systems for cut in system), key=len):
        if not any(set(smaller) <= set(cut) for smaller in kept):
            kept.append(cut)
        if len(kept) > limits.BRANCHES:
            raise TooManyBranches
    return kept


def _all_of(systems: list[list[CutSet]]) -> list[CutSet]:
    together: list[CutSet] = [()]
    for system in systems:
        joined = [tuple(dict.fromkeys(one + other)) for one, other in product(together, system)]
        together = _any_of([joined])
    if any(len(cut) > limits.BRANCHES for cut in together):
        raise TooManyBranches
    return together
