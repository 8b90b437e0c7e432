"""Shear with stirrups, by a truss whose struts lie at the best angle. EN 1992-1-1:2004, 6.2."""

import numpy as np

from pitfield.arrays import Array
from pitfield.case.effects import Effects
from pitfield.case.layers import Layer
from pitfield.case.layout import LEVER_ARM, Layout
from pitfield.case.member import MemberStudy
from pitfield.member.brittle import highest_force
from pitfield.member.mechanism import Mechanism
from pitfield.member.sections import Reinforcement, Sections
from pitfield.member.shear import shear_checks, tension_bars
from pitfield.physics.resistance import concrete_shear_resistance, truss_shear_resistance


class ShearTruss(Mechanism):
    name = mode = "shear"

    def __init__(self, spec: MemberStudy, layout: Layout, effects: Effects) -> None:
        self.section, _, self.effects = shear_checks(effects, effects.stations)
        self.tension = tension_bars(self.section, layout, effects)
        lever_arm = LEVER_ARM * effects.depth.ravel()[self.section]
        self.stirrups = Reinforcement(
            {layer: _mean_within(layer, self.section, lever_arm) for layer in layout.on("side")}
        )
        self.reads = (self.tension, self.stirrups)
        self.brittle_from = spec.corrosion.brittle_from

    def resistance(self, at: Sections) -> Array:
        strength, depth = at.value("member.concrete_strength"), at.as_built(self.tension).depth
        area = at.remaining(self.tension).area
        if self.brittle_from is None:
            stirrups = at.remaining(self.stirrups).force
        else:  # the legs that one crack crosses stretch together
            stirrups = highest_force(at.each_bar(self.stirrups), self.brittle_from)
        concrete = concrete_shear_resistance(strength, at.width, depth, area)
        truss = truss_shear_resistance(strength, at.width, LEVER_ARM * depth, stirrups)
        return at.value("resistance.shear.model_error") * np.maximum(concrete, truss)


def _mean_within(stirrups: Layer, section: Array, distance: Array) -> Array:
    """(check, cell): counts that average the legs per mm over the sections within a distance."""
    grid, steps = stirrups.grid, np.arange(-stirrups.sheet.reach, stirrups.sheet.reach + 1)
    column = section[:, None] % grid.columns + steps
    is_near = np.abs(steps) * grid.element_length <= distance[:, None] + 1e-6
    counted = is_near & (column >= 0) & (column < grid.columns)
    legs = stirrups.bars[np.clip(column, 0, grid.columns - 1)] * counted
    return np.tile(legs / counted.sum(axis=1, keepdims=True), grid.rows_per_strip)
