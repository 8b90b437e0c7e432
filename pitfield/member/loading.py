"""The actions on a member: how each lies on it, and how large it is in each year.

A capacity is the size of the leading load that a check can carry beside all other loads. The
leading load is the sum of the actions that change with time and lie as the most variable one does.
"""

from collections.abc import Mapping

import numpy as np

from pitfield import units
from pitfield.arrays import Array
from pitfield.case.effects import EVERYWHERE, arranged
from pitfield.case.member import MemberStudy


class Loading:
    def __init__(self, spec: MemberStudy) -> None:
        self.spec, self.years, self.strips = spec, spec.run.years, spec.strips
        self.actions = {f"loads.actions.{name}": one for name, one in spec.loads.actions.items()}
        self.layout, self.effects = arranged(spec)
        self.pattern_of = self.effects.pattern_of

        changing = [path for path, one in self.actions.items() if one.renewal or any(one.trend)]
        changing.sort(key=self._tail, reverse=True)
        self.leading_pattern = self.pattern_of[changing[0]] if changing else EVERYWHERE
        #: With the longest tail first.
        self.leading = [path for path in changing if self.pattern_of[path] == self.leading_pattern]
        #: Whether all other loads stay the same through life.
        self.is_steady = self.leading == changing

    def scale(self, path: str, values: Mapping[str, Array]) -> Array:
        """(sample, 1): what turns an action's value into a load on its pattern."""
        scale = values.get(f"{path}.model_error", np.ones_like(values["loads.model_error"]))
        if self.actions[path].dimension == units.AREA_LOAD:
            top = values.get("member.flange.width", values["member.width"])
            own_width = top.mean(axis=1, keepdims=True) / self.strips
            scale = scale * values.get("loads.tributary_width", own_width)
        return np.maximum(scale, 1e-12)

    def inputs_among(self, values: Mapping[str, Array]) -> dict[str, Array]:
        """Those of a member's values that its loads depend on."""
        wanted = "loads.", "member.width", "member.flange.width"
        return {name: one for name, one in values.items() if name.startswith(wanted)}

    def growth(self, path: str) -> Array:
        """By year: the factor of an action's trend."""
        return 1 + self.actions[path].trend[0] * np.arange(self.years)

    def leading_load(self, values: Mapping[str, Array]) -> Array:
        """(sample, year or 1). An action that has no values leaves only its added trend here."""
        nothing = np.zeros_like(values["loads.model_error"])
        return sum((self._by_year(path, values) for path in self.leading), nothing)

    def other_loads(self, values: Mapping[str, Array]) -> dict[int, Array]:
        """(sample, year or 1), by pattern."""
        loads: dict[int, Array] = {}
        for path, pattern in self.pattern_of.items():
            if path not in self.leading:
                loads[pattern] = loads.get(pattern, 0.0) + self._by_year(path, values)
        return loads

    def _by_year(self, path: str, values: Mapping[str, Array]) -> Array:
        action, year = self.actions[path], np.arange(self.years)
        value = values.get(path, np.zeros(1))
        if action.renewal and value.shape[-1] > 1:
            value = value[:, year // action.renewal]
        if any(action.trend):
            value = value * self.growth(path) + action.trend[1] * year
        return value * self.scale(path, values)

    def _tail(self, path: str) -> float:
        """The moment that a rare renewal adds to the usual one."""
        action = self.actions[path]
        if not action.renewal:
            return 0.0
        excess = float(action.distribution.from_normal(4.0)) - action.mean
        largest = np.abs(self.effects.moment[:, self.pattern_of[path]]).max()
        return excess * self.spec.mean_scale(action) * float(largest)
