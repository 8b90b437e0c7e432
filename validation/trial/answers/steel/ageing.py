"""A rate that decays, bars that get brittle, and a moment that falls by more than its steel."""

import numpy as np

from validation.trial.answers.member import Gaussians, Member, Sections
from validation.trial.answers.quantities import Array


class AgeingMember(Member):
    def sample(self, gaussians: Gaussians, section: Array | None = None) -> Sections:
        return AgeingSections(self, gaussians, self.places(section))


class AgeingSections(Sections):
    @property
    def intact(self) -> Array:
        return np.pi / 4 * self.member.bars_per_strip / self.member.cells.bars * self.diameter**2

    def steel(self, year: int) -> Array:
        if self.member.corrosion != "uniform":
            return super().steel(year)
        power = 1 - self.get("corrosion.uniform.", "decay", 0)
        radius_lost = self._rate() * np.maximum(year - self.onset, 0) ** power / power
        area = self.intact * np.maximum(1 - 2 * radius_lost / self.diameter, 0) ** 2
        return np.broadcast_to(area, (self.member.cells.bars, *area.shape[1:]))

    def _bending(self, steel: Array) -> Array:
        # Stresses in units of the yield strength, which all the bars share.
        left = steel / self.intact
        is_brittle = 1 - left >= self.get("corrosion.", "brittle_from", 2)
        load = super()._bending(np.where(is_brittle, 0, steel))
        for stress in left:
            carried = np.where(is_brittle & (stress > left), 0, np.minimum(stress, left))
            load = np.maximum(load, super()._bending(self.intact * carried))
        k = self.get("resistance.bending.", "corrosion_error", 0)[0]
        return load * np.exp(-k * (1 - left.mean(axis=0)))
