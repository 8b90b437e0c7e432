"""A user's own Python function in place of a model. A file has no way to give one."""

import inspect
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic import PlainValidator, ValidationInfo

from pitfield.case.schema import Table, failure, reading

#: The model of a table that has a `function`.
OWN = "own"


@dataclass(frozen=True, eq=False)
class Function:
    """It says what it reads by the names of its parameters."""

    call: Callable[..., Any]
    place: str  # its path in the case
    required: tuple[str, ...]
    optional: tuple[str, ...]

    def reads(self, offered: Collection[str]) -> list[str]:
        return [name for name in (*self.required, *self.optional) if name in offered]

    def __str__(self) -> str:
        return f"Python function {name_of(self.call)}"


def name_of(function: Callable[..., Any]) -> str:
    while isinstance(function, partial):
        function = function.func
    return str(getattr(function, "__name__", type(function).__name__))


def function_at(place: str) -> PlainValidator:
    def read(value: object, _: ValidationInfo) -> Function:
        if not callable(value):
            raise ValueError("can be given only from Python: a case file never names code to run.")
        try:
            parameters = inspect.signature(value).parameters.values()
        except (TypeError, ValueError):
            parameters = {}.values()  # type: ignore[assignment]
        bound = value.keywords if isinstance(value, partial) else {}
        named = [
            one
            for one in parameters
            if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY) and one.name not in bound
        ]
        if not named:
            raise ValueError("must name the inputs that it reads as its parameters.")
        required = tuple(one.name for one in named if one.default is one.empty)
        optional = tuple(one.name for one in named if one.name not in required)
        return Function(value, place, required, optional)

    return reading(read)


def or_own(own: type[Table], built_in: Callable[[Any, ValidationInfo], Table]) -> PlainValidator:
    """A table that has either a built-in `model` or a `function`."""

    def read(value: object, info: ValidationInfo) -> Table:
        if not isinstance(value, dict) or "function" not in value:
            return built_in(value, info)
        if value.get("model", OWN) != OWN:
            raise failure([("function", "cannot go with model. Keep one.")])
        return own.model_validate(with_model(value), context=info.context)

    return reading(read)


def with_model(table: Any) -> Any:
    """A table as it was written, with the model that its `function` implies."""
    return {"model": OWN, **table} if isinstance(table, Mapping) and "function" in table else table


def with_functions_in_words(node: Any) -> Any:
    """A member's document in which its name stands for each function."""
    if isinstance(node, dict):
        return {key: with_functions_in_words(value) for key, value in node.items()}
    return name_of(node) if callable(node) else node
