"""A point study as a function of independent standard normal variables and the year."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from copy import copy
from functools import partial
from typing import Any

import numpy as np

from pitfield.arrays import Array, Numbers
from pitfield.case.expressions import Term, evaluate
from pitfield.case.point import PointStudy
from pitfield.errors import InputError
from pitfield.physics.initiation import front_of
from pitfield.stochastic.joint import correlation_matrix


class LimitState:
    """Failure is where the margin is below 0. The last axis of `u` is the random variable."""

    def __init__(self, spec: PointStudy) -> None:
        self.model, self.arguments = spec.limit_state.model, spec.arguments
        self.variables = {
            name: one for name, one in spec.variables.items() if name in self.arguments
        }
        self.random = [name for name, one in self.variables.items() if one.is_random]
        self.mixing = np.linalg.cholesky(correlation_matrix(self.random, spec.pairs))
        self.seed = spec.run.seed
        self.years = np.arange(1.0, (spec.run.years or 1) + 1 if "t" in self.arguments else 2)
        self.smooth = np.ones(len(self.years), bool)  # by year: whether to search by depth
        self.origin: Array | None = None  # by year: where the search measures distances from
        self.term: Term | None = None
        self._formula: Callable[[Mapping[str, Numbers]], Numbers] | None = None
        if spec.limit_state.expression:
            self.term = spec.limit_state.expression.term
            self._formula = partial(evaluate, self.term)
        if spec.limit_state.function:
            self._formula = _UsersFunction(spec.limit_state.function, self)

    def branch(self, term: Term) -> "LimitState":
        """Another expression in the same variables."""
        other = copy(self)
        other.term, other._formula = term, partial(evaluate, term)
        return other

    def seen_from(self, origin: Array | None) -> "LimitState":
        other = copy(self)
        other.origin = origin
        return other

    def values(self, u: Array, *, tabulated: bool = False) -> dict[str, Numbers]:
        z = np.moveaxis(u @ self.mixing.T, -1, 0)
        values: dict[str, Numbers] = {name: one.mean for name, one in self.variables.items()}
        for name, column in zip(self.random, z, strict=True):
            law = self.variables[name].distribution
            values[name] = (
                law.draw(column)
                if tabulated and np.abs(column).max() < 10
                else law.from_normal(column)
            )
        return values

    def margin(
        self, values: Mapping[str, Numbers], t: Numbers, *, searching: bool = False
    ) -> Array:
        """For `searching`, a margin of the same sign with a slope to follow.

        Chloride at the bar is flat until the front is near; cover less the front's depth is not.
        """
        shape = np.broadcast_shapes(np.shape(t), *map(np.shape, values.values()))
        with np.errstate(all="ignore"):
            if self._formula:
                return np.broadcast_to(self._formula({**values, "t": t}), shape)
            inputs = dict(values)
            cover, age = inputs.pop("cover"), t / np.maximum(inputs["model_error"], 1e-12)
            front = front_of(str(self.model), inputs)
            margin = front.margin(cover, age)
            if searching:
                margin = np.where(self.smooth[t.astype(int) - 1], cover - front.depth(age), margin)
        return np.broadcast_to(margin, shape)

    def __call__(self, u: Array, t: Array) -> Array:
        """The margin for searching, at (year, point, variable)."""
        if self.origin is not None:
            u = u + self.origin[t.astype(int) - 1, None]
        return self.margin(self.values(u), t[:, None], searching=True)


class _UsersFunction:
    """Called with arrays if it gives the same answers that way, and one point at a time if not."""

    def __init__(self, function: Callable[..., Any], state: LimitState) -> None:
        self.function, self.arguments = function, state.arguments
        count = 7
        u = np.sin(np.arange(count * len(state.random)) ** 2.0).reshape(count, -1) / 2
        trial = state.values(u) | {"t": np.linspace(state.years[0], state.years[-1], count)}
        with np.errstate(all="ignore"):
            self.takes_arrays = False
            one_by_one = self(trial)
            try:
                together = self._on_arrays(trial)
                self.takes_arrays = np.allclose(together, one_by_one, 1e-9, 0, equal_nan=True)
            except (TypeError, ValueError, IndexError):
                self.takes_arrays = False

    def __call__(self, values: Mapping[str, Numbers]) -> Array:
        if self.takes_arrays:
            # A function that refuses one value far out in a tail still has the others.
            with suppress(ArithmeticError, ValueError):
                return self._on_arrays(values)
        arrays = np.broadcast_arrays(*(values[name] for name in self.arguments))
        rows = zip(*(array.ravel().tolist() for array in arrays), strict=True)
        return np.array([self._at(row) for row in rows], dtype=float).reshape(arrays[0].shape)

    def _on_arrays(self, values: Mapping[str, Numbers]) -> Array:
        arrays = np.broadcast_arrays(*(values[name] for name in self.arguments))
        columns = [array.flatten() for array in arrays]
        margin = self.function(**dict(zip(self.arguments, columns, strict=True)))
        return np.asarray(margin, dtype=float).reshape(arrays[0].shape)

    def _at(self, row: tuple[float, ...]) -> float:
        try:
            margin = self.function(**dict(zip(self.arguments, row, strict=True)))
        except (ArithmeticError, ValueError):  # the root of a negative number, say
            return np.nan
        if margin is None or isinstance(margin, bool | np.bool_ | str) or np.size(margin) != 1:
            raise InputError("limit_state.function must return one number, below 0 for failure.")
        return np.nan if np.iscomplexobj(margin) else float(np.ravel(margin)[0])
