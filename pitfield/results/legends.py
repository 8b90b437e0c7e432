"""The classes and colours in which a map is shown."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import xarray as xr

from pitfield.arrays import Array
from pitfield.results.owner_maps import ERRORS, INFINITE_INDEX, NOT_REACHED

Colour = tuple[int, int, int]

# ColorBrewer's YlOrRd, whose lightness falls steadily: darker is worse, to any eye.
_RAMP = np.array([(255, 255, 178), (254, 204, 92), (253, 141, 60), (240, 59, 32), (128, 0, 38)])
_OFF_THE_SCALE = (198, 219, 239)
_INDICES = [1.0, 1.5, 2.0, 2.5, 3.0, 3.5, 4.0, 4.5]
_CHANCES = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9]
_CLASSES = 7


@dataclass(frozen=True)
class Class:
    """The values above the class before, up to and with `upper`."""

    upper: float
    label: str
    colour: Colour


def legend_of(one: xr.DataArray) -> list[Class]:
    """Over all the years of the map, so that a colour means the same in each."""
    name, values = str(one.name), one.to_numpy()
    values = values[np.isfinite(values)]
    if name.startswith("year_"):
        return _years(values[values < NOT_REACHED], int(one.attrs["last_year"]))
    if name == "beta_section":
        found = _between(_INDICES, INFINITE_INDEX - 1, rising_is_worse=False)
        return [*found, Class(math.inf, "no failure found", _OFF_THE_SCALE)]
    if name.startswith("p_") and not name.endswith(ERRORS):
        return _between(_CHANCES)
    low, high = (values.min(), values.max()) if values.size else (0.0, 0.0)
    if name in ("pf_section", "failure_location") and high > 0:
        top = math.ceil(math.log10(high))
        marks = [digit * 10.0**power for power in range(top - 5, top) for digit in (1, 3)]
        return _between([mark for mark in marks if mark < high][1 - _CLASSES :])
    step = _round_step(high - low)
    steps = range(math.floor(low / step) + 1, math.ceil(high / step))
    return _between([step * count for count in steps] or [high])


def _between(
    marks: list[float], end: float = math.inf, *, rising_is_worse: bool = True
) -> list[Class]:
    labels = [
        f"up to {marks[0]:g}",
        *(f"{low:g} to {high:g}" for low, high in pairwise(marks)),
        f"over {marks[-1]:g}",
    ]
    colours = _colours(len(labels))[:: 1 if rising_is_worse else -1]
    return list(map(Class, [*marks, end], labels, colours))


def _years(years: Array, last: int) -> list[Class]:
    later = Class(math.inf, f"not by {last}", _OFF_THE_SCALE)
    if not years.size:
        return [later]
    first = int(years.min())
    step = max(int(_round_step(last - first)), 1)
    ends = [*range(-(-first // step) * step, last, step), last]
    starts = [first, *(end + 1 for end in ends[:-1])]
    labels = [f"{a} to {b}" if a < b else f"{b}" for a, b in zip(starts, ends, strict=True)]
    return [*map(Class, ends, labels, _colours(len(ends))[::-1]), later]


def _round_step(reach: float) -> float:
    least = reach / _CLASSES or 1.0
    power = 10.0 ** math.floor(math.log10(least))
    return next(digit * power for digit in (1, 2, 5, 10, 20) if digit * power >= least)


def _colours(count: int) -> list[Colour]:
    at = np.linspace(0, len(_RAMP) - 1, count)
    channels = [np.interp(at, np.arange(len(_RAMP)), one).round().astype(int) for one in _RAMP.T]
    return list(zip(*(one.tolist() for one in channels), strict=True))
