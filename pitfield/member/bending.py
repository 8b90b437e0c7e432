"""Sagging and hogging, each on the steel that it puts in tension, with that steel yielding."""

import numpy as np

from pitfield.arrays import Array
from pitfield.case.effects import Effects
from pitfield.case.layout import Layout
from pitfield.case.member import MemberStudy
from pitfield.member.mechanism import Mechanism, bars_at, is_adverse
from pitfield.member.sections import NOTHING, Sections
from pitfield.member.steel import Steel
from pitfield.physics.resistance import LEVER_FACTORS, bending_resistance, flanged_resistance


class Bending(Mechanism):
    mode = "bending"

    def __init__(self, name: str, spec: MemberStudy, layout: Layout, effects: Effects) -> None:
        assert spec.resistance.bending is not None
        self.name, self.lever_factor = name, LEVER_FACTORS[spec.resistance.bending.model]
        sags = name == "sagging"
        self.has_flange = sags and spec.member.flange is not None
        moment = effects.moment[0] if sags else -effects.moment[1]
        moment = moment.reshape(len(moment), -1)
        self.section = np.flatnonzero(is_adverse(moment, effects.may_reverse))
        self.effects = moment[:, self.section]
        self.tension = bars_at(self.section, layout.on("bottom" if sags else "top"))
        self.reads = (self.tension,)

    def resistance(self, at: Sections) -> Array:
        intact = at.once(self, lambda: self._moment(at, at.as_built(self.tension).steel))
        worn = self._moment(at, at.remaining(self.tension))
        # Losing steel never helps, even where the section is over-reinforced.
        moment = np.maximum(np.minimum(worn, intact), NOTHING)
        return at.value("resistance.bending.model_error") * moment

    def _moment(self, at: Sections, steel: Steel) -> Array:
        strength, k = at.value("member.concrete_strength"), self.lever_factor
        if not self.has_flange:
            return bending_resistance(steel.force, steel.lever, strength * at.width, k)
        web, flange = strength * at.width, strength * at.flange_width
        thickness = at.value("member.flange.thickness")
        return flanged_resistance(steel.force, steel.lever, web, flange, thickness, k)
