"""Bending, with the steel in tension yielding."""

import numpy as np

from pitfield.arrays import Array
from pitfield.case.member import MemberStudy
from pitfield.member.effects import Effects
from pitfield.member.layout import Layout
from pitfield.member.mechanism import Mechanism, bars_at, where_adverse
from pitfield.member.sections import Sections
from pitfield.physics.resistance import LEVER_FACTORS, bending_resistance


class Bending(Mechanism):
    name = mode = "bending"

    def __init__(self, spec: MemberStudy, layout: Layout, effects: Effects) -> None:
        assert spec.resistance.bending is not None
        self.lever_factor = LEVER_FACTORS[spec.resistance.bending.model]
        self.section = where_adverse(effects.moment)
        self.effects = effects.moment[:, self.section]
        self.tension = bars_at(self.section, layout.layers)
        self.reads = (self.tension,)

    def resistance(self, at: Sections) -> Array:
        concrete = at.value("member.concrete_strength") * at.width
        built, left = at.as_built(self.tension).steel, at.remaining(self.tension)
        intact = bending_resistance(built.force, built.lever, concrete, self.lever_factor)
        worn = bending_resistance(left.force, left.lever, concrete, self.lever_factor)
        # Losing steel never helps, even where the section is over-reinforced.
        moment = np.maximum(np.minimum(worn, intact), 0.0)
        return at.value("resistance.bending.model_error") * moment
