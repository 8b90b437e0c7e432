"""A user's resistance of a section, in bending or in shear."""

from collections.abc import Callable, Iterable

import numpy as np

from pitfield.arrays import Array
from pitfield.case.arguments import of_resistance
from pitfield.case.effects import Effects
from pitfield.case.layout import Layout
from pitfield.case.member import MemberStudy
from pitfield.errors import InputError
from pitfield.member.bending import Bending
from pitfield.member.own.calling import Returns, evaluated, fault, listed
from pitfield.member.sections import NOTHING, Reinforcement, Sections
from pitfield.member.shear_truss import ShearTruss
from pitfield.member.steel import Steel

_LARGEST = 1e30
_UNITS = {"bending": "a finite moment in N·mm", "shear": "a finite force in N"}
_RISE = 1e-3  # of the resistance as built: any less is not refused
_FEWEST_RISING = 3  # members
_PATHS, _STEPS = 8, 16


class OwnBending(Bending):
    def __init__(self, name: str, spec: MemberStudy, layout: Layout, effects: Effects) -> None:
        super().__init__(name, spec, layout, effects)
        self.own = _Resistance(spec, self.mode, self.tension, None, self.has_flange)

    def moment(self, at: Sections) -> Array:
        return self.own(at)


class OwnShear(ShearTruss):
    """It is checked where the truss is, on the same steel."""

    def __init__(self, spec: MemberStudy, layout: Layout, effects: Effects) -> None:
        super().__init__(spec, layout, effects)
        self.own = _Resistance(spec, self.mode, self.tension, self.stirrups, False)

    def resistance(self, at: Sections) -> Array:
        return at.value("resistance.shear.model_error") * self.own(at)


class _Resistance:
    """`Series` leaves out years on the promise that it never rises as steel is lost.

    The usual formulas do rise at first in a rare, over-reinforced section. So it is cut off at its
    value as built, and refused only if it mostly rises, or if it rises again after a fall.
    """

    def __init__(
        self,
        spec: MemberStudy,
        mode: str,
        tension: Reinforcement,
        stirrups: Reinforcement | None,
        has_flange: bool,
    ) -> None:
        self.function, self.inputs = of_resistance(spec)[mode], list(spec.inputs)
        self.returns = Returns(_UNITS[mode], -_LARGEST, _LARGEST, NOTHING)
        self.tension, self.stirrups, self.has_flange = tension, stirrups, has_flange

    def __call__(self, at: Sections) -> Array:
        is_strict = at.members.is_real
        built = at.once(
            (self, "built"), lambda: self._arguments(at, lambda k: at.as_built(k).steel)
        )
        intact = at.once(self, lambda: self._of(built, is_strict))
        if not any(at.is_worn(bars) for bars in (self.tension, self.stirrups) if bars):
            return intact
        left = self._arguments(at, at.remaining)
        worn = self._of(left, is_strict)
        if is_strict and worn.ndim > 1:
            self._check_usually_falls(at.sample, left, worn, intact)
            self._check_never_recovers(built, left, worn / intact)
        return np.minimum(worn, intact)

    def _of(self, arguments: dict[str, Array], is_strict: bool) -> Array:
        return np.maximum(evaluated(self.function, arguments, self.returns, is_strict), NOTHING)

    def _arguments(
        self, at: Sections, steel_of: Callable[[Reinforcement], Steel]
    ) -> dict[str, Array]:
        built, steel, nothing = at.as_built(self.tension), steel_of(self.tension), 0 * at.width
        # Of a section that has lost all, rounding leaves a little of either sign.
        is_left = steel.force > 1e-6 * built.steel.force
        resultant = steel.lever / np.maximum(steel.force, NOTHING)
        offered = {
            "width": at.width,
            "height": at.value("member.height"),
            "concrete_strength": at.value("member.concrete_strength"),
            "area": np.maximum(steel.area, 0.0),
            "intact_area": built.steel.area,
            "force": np.maximum(steel.force, 0.0),
            "depth": built.depth,
        }
        if self.stirrups:
            legs = steel_of(self.stirrups)
            offered["stirrup_area"] = np.maximum(legs.area, 0.0)
            offered["stirrup_force"] = np.maximum(legs.force, 0.0)
        else:
            offered["force_depth"] = np.where(is_left, resultant, built.depth)
            offered["flange_width"] = at.flange_width if self.has_flange else at.width
            thickness = at.value("member.flange.thickness") if self.has_flange else nothing
            offered["flange_thickness"] = thickness
        offered |= {name: at.mean(f"inputs.{name}") for name in self.function.reads(self.inputs)}
        return {name: offered[name] for name in self.function.reads(offered)}

    def _check_usually_falls(
        self, sample: Array, left: dict[str, Array], worn: Array, intact: Array
    ) -> None:
        gain = worn / intact - 1
        if gain.max() > _RISE:
            rising, falling = (len(set(sample[(k > _RISE).any(axis=0)])) for k in (gain, -gain))
            if rising >= max(_FEWEST_RISING, falling):
                at = np.unravel_index(gain.argmax(), gain.shape)
                raise self._rising(intact[at[1]], worn[at], listed(left, at))

    def _check_never_recovers(
        self, built: dict[str, Array], left: dict[str, Array], kept: Array
    ) -> None:
        """On the way from as built to some of the worn sections."""
        age, pick = np.unravel_index(list(_watched(kept)), kept.shape)
        steps = np.linspace(0.0, 1.0, _STEPS + 1)[:, None]
        ends = {name: np.broadcast_to(one, kept.shape)[age, pick] for name, one in left.items()}
        path = {name: one[pick] + steps * (ends[name] - one[pick]) for name, one in built.items()}
        found = self._of(path, is_strict=True)
        found = np.minimum(found, found[0])
        least = np.minimum.accumulate(found, axis=0)
        if (rises := found - least > _RISE * found[0]).any():
            at = np.unravel_index(np.argmax(rises), rises.shape)
            raise self._rising(least[at], found[at], listed(path, at))

    def _rising(self, before: float, after: float, arguments: str) -> InputError:
        text = f"rises as steel is lost, from {before:.6g} to {after:.6g} at {arguments}."
        return fault(self.function, f"{text} It must only fall.")


def _watched(kept: Array) -> Iterable[int]:
    """Flat indices of the greatest and the least, and of some that have changed."""
    changed = np.flatnonzero(kept != 1)
    return [int(kept.argmax()), int(kept.argmin()), *changed[:: len(changed) // _PATHS + 1]]
