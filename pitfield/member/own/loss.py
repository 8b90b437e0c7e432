"""A user's loss against age, as a curve by year for each bar, and as a loss of mass."""

import numpy as np

from pitfield.arrays import Array, Numbers
from pitfield.case.functions import Function
from pitfield.case.layers import Layer
from pitfield.member.members import Members
from pitfield.member.onset import Inputs, arguments_at, onset_keys, onset_of
from pitfield.member.own.calling import Returns, evaluated, fault, listed, together
from pitfield.member.steel import Loss
from pitfield.physics.section_loss import even_penetration, uniform_loss

_SHARE = Returns("the share of the area lost, from 0 to 1", 0.0, 1.0, 1.0)
_FALL = 1e-6  # that is taken for rounding
_VALUES_AT_ONCE = 40_000  # so that NumPy works within the processor's cache
_HALVINGS, _CHECKED_AGES = 16, 8
_INSTANT = 1e-9  # years


def loss_by_year(function: Function, members: Members, layer: Layer) -> Loss:
    """The function is asked at the end of each year, so that nothing is interpolated."""
    given = together(arguments_at(function, members, layer) | {"onset": members.bars[layer].onset})
    onset, years = given["onset"], np.arange(1, members.years + 1)
    corrodes = onset < members.years
    given = {name: one[corrodes][:, None] for name, one in given.items()}

    # The first curve is of the bars that stay intact. Each runs from year 0 to one past the last.
    curves = np.zeros((1 + corrodes.sum(), members.years + 2), np.float32)
    step = max(_VALUES_AT_ONCE // members.years, 1)
    for first in range(0, len(curves) - 1, step):
        some = {name: one[first : first + step] for name, one in given.items()}
        some["age"] = years - some["onset"]
        curves[1 + first : 1 + first + step, 1:-1] = _curves(function, some, members.is_real)
    curves[:, -1] = curves[:, -2]
    pattern = (corrodes.cumsum().reshape(onset.shape) * corrodes).astype(np.int32)
    no_slope = np.zeros(members.count, np.float32)
    return Loss(curves, pattern, onset.astype(np.float32, "C"), no_slope, pace=np.float32(1))


def _curves(function: Function, given: dict[str, Array], is_strict: bool) -> Array:
    """(bar, year)."""
    age, names = given["age"], function.reads(given)
    lost, has_begun = np.zeros(age.shape), age > 0
    arguments = {name: np.broadcast_to(given[name], age.shape)[has_begun] for name in names}
    lost[has_begun] = evaluated(function, arguments, _SHARE, is_strict)
    if (lost[:, 1:] >= lost[:, :-1]).all():
        return lost
    most = np.maximum.accumulate(lost, axis=1)
    if is_strict and (most - lost).max() > _FALL:
        at = np.unravel_index(np.argmax(most - lost > _FALL), lost.shape)
        words = listed({name: given[name] for name in dict.fromkeys(["age", *names])}, at)
        text = f"falls with age, from {most[at]:.6g} to {lost[at]:.6g} at {words}."
        raise fault(function, f"{text} Steel that is lost cannot come back.")
    return most


class EvenLoss:
    """The `MassLoss` of a bar that loses as much everywhere, up to an age of `years`."""

    def __init__(self, function: Function, layer: Layer, years: int) -> None:
        self._function, self._layer, self._years = function, layer, years
        self._reads_onset = bool(function.reads(["onset"]))
        self.keys = [layer.arguments[name] for name in function.reads(layer.arguments)]
        self.keys += onset_keys(layer) * self._reads_onset

    def after(self, inputs: Inputs, cells: Array, age: Array) -> Array:
        return even_penetration(self._lost(self._given(inputs), age))

    def age_at(self, inputs: Inputs, cells: Array, depth: Numbers) -> Array:
        """By halving. The last step is a straight line, since the chains need a slope."""
        given, wanted = self._given(inputs), uniform_loss(depth)
        if inputs.is_real:  # halving needs it to rise at ages that the bars do not reach, too
            ages = np.linspace(0, self._years, _CHECKED_AGES + 1)[1:]
            bars = {name: one.reshape(-1, 1) for name, one in together(given).items()}
            ages = np.tile(ages, (max(map(len, bars.values()), default=1), 1))
            _curves(self._function, bars | {"age": ages}, is_strict=True)
        start, width = np.zeros(np.shape(wanted)), float(self._years)
        is_reached = (self._lost(given, start + width) >= wanted) & (wanted < 1)
        for _ in range(_HALVINGS):
            width /= 2
            start = start + width * (self._lost(given, start + width) < wanted)
        low, high = self._lost(given, start), self._lost(given, start + width)
        part = np.clip((wanted - low) / np.maximum(high - low, 1e-300), 0.0, 1.0)
        return np.where(is_reached, start + width * part, np.inf)

    def _given(self, inputs: Inputs) -> dict[str, Array]:
        given = arguments_at(self._function, inputs, self._layer)
        if self._reads_onset:
            given["onset"] = np.fmin(onset_of(inputs, self._layer), self._years)
        return given

    def _lost(self, given: dict[str, Array], age: Array) -> Array:
        given = given | {"age": np.maximum(age, _INSTANT)}
        arguments = {name: given[name] for name in self._function.reads(given)}
        return evaluated(self._function, arguments, _SHARE, is_strict=False) * (age > 0)
