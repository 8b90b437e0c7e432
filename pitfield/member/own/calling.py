"""Calling a user's function, and holding it to what it must return.

The search for failures and the chains go so far out that a draw may make no physical sense. There
a value that is undefined counts as the worst. So if such draws are likely enough to matter, whole
members are sent to them, and those are judged strictly.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from pitfield.arrays import Array
from pitfield.case.functions import Function, name_of
from pitfield.errors import InputError

_ROUNDING = 1e-9
_SAME = 1e-4  # an iteration may stop a step sooner on fewer values


class Returns(NamedTuple):
    wording: str
    lowest: float
    highest: float
    worst: float


def evaluated(
    function: Function, arguments: Mapping[str, Array], returns: Returns, is_strict: bool
) -> Array:
    """In the shape that the arguments have together."""
    given = together(arguments)
    found = _called(function, given)
    if is_strict and found.size:
        is_valid = (found >= returns.lowest - _ROUNDING) & (found <= returns.highest + _ROUNDING)
        if not is_valid.all():
            first = np.unravel_index(np.argmin(is_valid), found.shape)
            value = "NaN" if np.isnan(found[first]) else f"{found[first]:.6g}"
            text = f"returned {value} for {listed(given, first)}. It must return {returns.wording}."
            raise fault(function, text)
        _check_alone(function, given, found)
    return np.where(np.isnan(found), returns.worst, found.clip(returns.lowest, returns.highest))


def together(arguments: Mapping[str, Array]) -> dict[str, Array]:
    """In one shape."""
    return dict(zip(arguments, np.broadcast_arrays(*arguments.values()), strict=True))


def fault(function: Function, text: str) -> InputError:
    return InputError(f"{function.place}: {name_of(function.call)} {text}")


def listed(arguments: Mapping[str, Array], index: tuple[int | np.intp, ...]) -> str:
    """The arguments of one element, in words."""
    return ", ".join(
        f"{name} = {values[index]:.6g}" for name, values in together(arguments).items()
    )


def _called(function: Function, given: Mapping[str, Array]) -> Array:
    """On flat copies, which the function may change."""
    like = next(iter(given.values()))
    flat = {name: np.array(one, float, order="C").ravel() for name, one in given.items()}
    try:
        with np.errstate(all="ignore"):
            returned = function.call(**flat)
            found = np.asarray(returned)
    except Exception as error:  # the user's code may raise anything
        cause = f"{type(error).__name__}: {str(error)[:200].rstrip('.')}"
        text = f"raised {cause}. It is called with arrays, whose values reach far into the tails."
        raise fault(function, text) from error
    if found.dtype.kind not in "iuf":
        kind = f"{found.dtype} values" if found.ndim else repr(returned)[:60]
        raise fault(function, f"returned {kind}. It must return an array of real numbers.")
    if found.shape != (like.size,):
        raise fault(
            function,
            f"returned the shape {found.shape} for arguments of the shape ({like.size},). It must "
            "return one value for each element.",
        )
    found = np.ma.filled(returned.astype(float), np.nan) if np.ma.isMA(returned) else found
    return found.astype(float, copy=False).reshape(like.shape)


def _check_alone(function: Function, given: Mapping[str, Array], found: Array) -> None:
    """A mean over the array, or a random number, would give a plausible and wrong result."""
    finite = np.where(np.isfinite(found), found, 0.0)
    chosen = np.array([found.size // 3, finite.argmax(), finite.argmin()])
    picks = np.unravel_index(chosen, found.shape)
    again = _called(function, {name: one[picks] for name, one in given.items()})
    if not np.allclose(again, found[picks], _SAME, _ROUNDING):
        raise fault(
            function,
            "gave other values for the same arguments. It must treat each element by itself, and "
            "draw no random numbers: give those as [inputs].",
        )
