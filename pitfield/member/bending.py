"""Sagging and hogging, each on the steel that it puts in tension, with that steel yielding."""

import numpy as np

from pitfield.arrays import Array
from pitfield.case.effects import Effects
from pitfield.case.layout import Layout
from pitfield.case.member import MemberStudy
from pitfield.member.brittle import Block, highest_moment
from pitfield.member.mechanism import Mechanism, bars_at, is_adverse
from pitfield.member.sections import NOTHING, Sections
from pitfield.member.steel import Steel
from pitfield.physics.resistance import LEVER_FACTORS, bending_resistance, flanged_resistance


class Bending(Mechanism):
    mode = "bending"

    def __init__(self, name: str, spec: MemberStudy, layout: Layout, effects: Effects) -> None:
        assert spec.resistance.bending is not None
        self.name, self.model = name, spec.resistance.bending.model
        self.brittle_from = spec.corrosion.brittle_from
        self.has_corrosion_error = spec.resistance.bending.corrosion_error is not None
        sags = name == "sagging"
        self.has_flange = sags and spec.member.flange is not None
        moment = effects.moment[0] if sags else -effects.moment[1]
        moment = moment.reshape(len(moment), -1)
        self.section = np.flatnonzero(is_adverse(moment, effects.may_reverse))
        self.effects = moment[:, self.section]
        self.tension = bars_at(self.section, layout.on("bottom" if sags else "top"))
        self.reads = (self.tension,)

    def resistance(self, at: Sections) -> Array:
        moment = self.moment(at)
        if self.has_corrosion_error:
            moment = np.maximum(moment * self._corrosion_error(at), NOTHING)
        return at.value("resistance.bending.model_error") * moment

    def moment(self, at: Sections) -> Array:
        """Without the model's errors."""
        intact = at.once(self, lambda: self._moment(at, at.as_built(self.tension).steel))
        if self.brittle_from is None:
            worn = self._moment(at, at.remaining(self.tension))
        else:
            worn = highest_moment(at.each_bar(self.tension), self.brittle_from, self._block(at))
        # Losing steel never helps, even where the section is over-reinforced.
        return np.maximum(np.minimum(worn, intact), NOTHING)

    def _corrosion_error(self, at: Sections) -> Array:
        """exp(-k·loss). No draw of k counts as negative, so the capacity still only falls."""
        built = at.as_built(self.tension).steel.area
        loss = (built - at.remaining(self.tension).area) / np.maximum(built, NOTHING)
        return np.exp(-at.value("resistance.bending.corrosion_error") * loss)

    def _block(self, at: Sections) -> Block:
        strength, k = at.value("member.concrete_strength"), LEVER_FACTORS[self.model]
        web = strength * at.width
        if not self.has_flange:
            return Block(web, web, np.zeros_like(web), k)
        thickness = at.value("member.flange.thickness")
        return Block(web, strength * at.flange_width, thickness, k)

    def _moment(self, at: Sections, steel: Steel) -> Array:
        strength, k = at.value("member.concrete_strength"), LEVER_FACTORS[self.model]
        if not self.has_flange:
            return bending_resistance(steel.force, steel.lever, strength * at.width, k)
        return flanged_resistance(steel.force, steel.lever, *self._block(at))
