"""A member as a list of checks in series."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pitfield.arrays import Array
from pitfield.case.effects import Effects
from pitfield.case.functions import OWN
from pitfield.case.layout import Layout
from pitfield.case.member import MemberStudy
from pitfield.errors import InputError
from pitfield.member.bending import Bending
from pitfield.member.mechanism import Mechanism
from pitfield.member.members import Members
from pitfield.member.own.resistance import OwnBending, OwnShear
from pitfield.member.sections import Losses, Sections
from pitfield.member.shear_crack import ShearCrack
from pitfield.member.shear_truss import ShearTruss
from pitfield.physics.resistance import LEVER_FACTORS

MODES = ("bending", "shear")
NAMES = ("sagging", "hogging", "shear")
_VALUES_AT_ONCE = 40_000  # so that NumPy works within the processor's cache

#: The mechanisms of each model that [resistance] may name.
MECHANISMS: dict[str, list[Callable[[MemberStudy, Layout, Effects], Mechanism]]] = {
    **{
        model: [partial(Bending, "sagging"), partial(Bending, "hogging")] for model in LEVER_FACTORS
    },
    "critical_shear_crack": [ShearCrack],
    "variable_angle_truss": [ShearTruss],
    "own bending": [partial(OwnBending, "sagging"), partial(OwnBending, "hogging")],
    "own shear": [OwnShear],
}


class Checks:
    """Numbered through, one mechanism after another."""

    def __init__(self, spec: MemberStudy, layout: Layout, effects: Effects) -> None:
        named = {mode: table.model for mode, table in spec.resistance if table is not None}
        models = [f"own {mode}" if model == OWN else model for mode, model in named.items()]
        made = [make(spec, layout, effects) for model in models for make in MECHANISMS[model]]
        self.mechanisms = [one for one in made if len(one.section)]
        if not self.mechanisms:
            raise InputError("loads: cause none of the effects that [resistance] checks.")
        sizes = [len(one.section) for one in self.mechanisms]
        self.count, self.starts = sum(sizes), np.cumsum([0, *sizes])
        self.section = np.concatenate([one.section for one in self.mechanisms])
        self.mechanism = np.repeat(np.arange(len(sizes)), sizes)
        #: Whether the size of the load can change which check is the most overloaded.
        self.load_decides = bool(
            spec.resistance.shear
            or len(effects.patterns) > 1
            or spec.member.height.field
            or spec.member.width.field
        )

    def capacities(self, members: Members, losses: Losses, sample: Array, check: Array) -> Array:
        """(pick, year): the leading load at which each given check of each given sample fails."""
        capacities, every_year = (
            np.empty((len(sample), members.years)),
            np.arange(members.years) + 1,
        )
        for mechanism, picks, at in self.in_groups(members, sample, check, members.years):
            ages = every_year[:, None].repeat(len(picks), axis=1)
            capacities[picks] = np.atleast_2d(mechanism.capacity(at.aged(losses, ages))).T
        return capacities

    def in_groups(
        self, members: Members, sample: Array, check: Array, ages: int
    ) -> Iterator[tuple[Mechanism, Array, Sections]]:
        """Given checks of given samples, some of one mechanism at a time, with their indices."""
        size, mechanism_of = max(_VALUES_AT_ONCE // ages, 1), self.mechanism[check]
        for index, mechanism in enumerate(self.mechanisms):
            own = np.flatnonzero(mechanism_of == index)
            for first in range(0, len(own), size):
                picks = own[first : first + size]
                number = check[picks] - self.starts[index]
                at = Sections(members, sample[picks], mechanism.section[number], number)
                yield mechanism, picks, at

    def traits(self) -> Array:
        """(check, trait): what sets checks apart. A difference of 1 matters to their pf."""
        traits = []
        for index, mechanism in enumerate(self.mechanisms):
            amounts = [one.sum(axis=1) for bars in mechanism.reads for one in bars.counts.values()]
            own = np.array([*mechanism.effects, *amounts, np.ones(len(mechanism.section))]).T
            spread = np.zeros((self.count, own.shape[1]))
            spread[self.mechanism == index] = 10 * own / np.maximum(np.abs(own).max(0), 1e-300)
            traits.append(spread)
        return np.hstack(traits)
